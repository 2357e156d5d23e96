"""A script: a MATLAB file on stdin becomes NumPy's npz on stdout, or a complaint on stderr.

One wrong byte can crash SciPy's reader, and the process with it. So it gets a process of its own.
"""

import io
import math
import sys
import warnings

import numpy as np


def convert(data: bytes, most_numbers: int) -> bytes:
    """A variable that is no full array of numbers becomes an empty text."""
    from scipy.io import loadmat, whosmat

    if sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))) > most_numbers:
        raise ValueError(f"it holds more than the limit of {most_numbers:,} numbers")
    variables = {key: v for key, v in loadmat(io.BytesIO(data)).items() if key[:2] != "__"}
    arrays = [
        value if isinstance(value, np.ndarray) and value.dtype.kind in "fiuc" else np.array("")
        for value in variables.values()
    ]
    file = io.BytesIO()
    np.savez(file, np.array(list(variables), str), *arrays)
    return file.getvalue()


if __name__ == "__main__":
    import scipy.io  # noqa: F401 (its own warnings are no fault of the file)

    warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
    sys.stdout.buffer.write(convert(sys.stdin.buffer.read(), int(sys.argv[1])))
