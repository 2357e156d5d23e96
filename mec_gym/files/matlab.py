"""The arrays of a MATLAB file."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files import matlab_to_npz
from mec_gym.files.text import MAX_NUMBERS, FilePath


def is_matlab(path: FilePath, data: bytes) -> bool:
    """Files of version 4 have no mark but their suffix."""
    return Path(path).suffix.lower() == ".mat" or (data.startswith(b"MATLAB ") and b"\0" in data)


def matlab_arrays(path: FilePath, data: bytes) -> dict[str, Array]:
    """Each variable by its name."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a MATLAB file of version 7.3. Save it with save(..., '-v7').")
    command = [sys.executable, "-P", matlab_to_npz.__file__, str(MAX_NUMBERS)]
    done = subprocess.run(command, input=data, capture_output=True)
    if done.returncode:
        complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        cause = complaint.partition(": ")[2] or "it crashed the reader"
        raise InputError(
            f"{path} is damaged or is no MATLAB file that can be read ({cause:.100}). Copy it "
            "anew, or save the matrix alone with save(..., '-v7')."
        )
    names, *arrays = np.load(io.BytesIO(done.stdout)).values()
    return dict(zip(names.tolist(), arrays, strict=True))
