"""The arrays of a NumPy file, ``.npy`` or ``.npz``. No pickle is ever loaded."""

import io
import math
import warnings
import zipfile
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.text import MAX_NUMBERS, FilePath, check_size


def is_numpy(path: FilePath, data: bytes) -> bool:
    """The suffix alone does not tell, since ``np.savetxt`` writes text under any name."""
    is_marked = data.startswith(npy.MAGIC_PREFIX) or (data[:2] == b"PK" and b".npy" in data[:200])
    return is_marked or (Path(path).suffix.lower() in (".npy", ".npz") and b"\0" in data)


def _array(data: bytes) -> Array:
    """A view of the bytes, so that a header cannot claim memory. Objects are left unread."""
    file = io.BytesIO(data)
    is_first = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):  # of headers that Python 2 wrote
        shape, by_column, dtype = read_header(file)
    if dtype.hasobject:
        return np.array(None)
    numbers, found = math.prod(shape), len(data) - file.tell()
    if numbers * dtype.itemsize != found:
        raise ValueError(f"its {found:,} bytes are not one array of the shape {shape}")
    if numbers > MAX_NUMBERS:
        raise ValueError(f"it holds more than the limit of {MAX_NUMBERS:,} numbers")
    return np.frombuffer(data, dtype, offset=file.tell()).reshape(
        shape, order="F" if by_column else "C"
    )


def numpy_arrays(path: FilePath, data: bytes) -> dict[str, Array]:
    """Each array by its name. That of a ``.npy`` file has the name ""."""
    try:
        if not data.startswith(b"PK"):
            return {"": _array(data)}
        archive = zipfile.ZipFile(io.BytesIO(data))
        items = [item for item in archive.infolist() if item.filename.endswith(".npy")]
        check_size(f"{path}, unpacked,", sum(item.file_size for item in items))
        return {i.filename[:-4]: _array(archive.open(i).read(i.file_size)) for i in items}
    except InputError:
        raise
    except Exception as error:  # a damaged file raises errors of many kinds
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{path} is damaged or is no NumPy file that can be read ({cause:.100}). Copy it "
            "anew, or save the matrix alone with np.save."
        ) from None
