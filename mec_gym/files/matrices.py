"""The one matrix of real numbers in a MATLAB or NumPy file."""

from collections.abc import Mapping

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.matlab import is_matlab, matlab_arrays
from mec_gym.files.numpy_files import is_numpy, numpy_arrays
from mec_gym.files.text import FilePath

#: What to save in place of each kind of array that holds no real numbers, and of any other ("").
_MATLAB_REMEDIES = {"c": "abs(...).^2", "": "a full one with two dimensions"}
_NUMPY_REMEDIES = {
    "c": "np.abs(...) ** 2",
    "O": "np.array(..., float), since Python objects need a pickle, which is never loaded",
    "": "np.array(..., float)",
}


def _chosen(path: FilePath, arrays: Mapping[str, Array], name: str) -> str:
    matrices = [key for key, array in arrays.items() if array.ndim > 1 and array.size > 1]
    candidates = [name] if name in arrays else matrices or list(arrays)
    if len(candidates) != 1:
        raise InputError(
            f"{path} has no variable {name}; it has {', '.join(arrays) or 'none':.200}. "
            "Give the matrix that name, or save it alone."
        )
    return candidates[0]


def read_matrix(path: FilePath, data: bytes, name: str) -> tuple[str, Array] | None:
    """A label for messages, and the variable `name` or, without one, the only matrix.

    None if the file is of neither kind.
    """
    if is_numpy(path, data):
        arrays, remedies = numpy_arrays(path, data), _NUMPY_REMEDIES
    elif is_matlab(path, data):
        arrays, remedies = matlab_arrays(path, data), _MATLAB_REMEDIES
    else:
        return None
    name = _chosen(path, arrays, name)
    matrix, source = arrays[name], f"{path}, variable {name}" if name else str(path)
    if matrix.dtype.kind not in "fiu":
        remedy = remedies.get(matrix.dtype.kind, remedies[""])
        raise InputError(f"{source} is not a matrix of real numbers. Save {remedy}.")
    return source, matrix.astype(float)
