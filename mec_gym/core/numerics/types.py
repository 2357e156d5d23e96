"""Type aliases, and the conventions of the compiled functions (*kernels*).

A *copy* is one system in a batch. States, decisions and outcomes have a leading axis of copies,
which kernels index with ``b``. ``p`` is the record of parameters. A name's suffix is its SI unit,
as in ``battery_j``.
"""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: ``Config.params``: an array of one record, which a kernel opens with ``p = params[0]``.
Params: TypeAlias = NDArray[Any]
#: One element of a structured array. Kernels read its fields as attributes.
Record: TypeAlias = Any
#: The lower and upper end of a uniform draw.
Range: TypeAlias = tuple[float, float]
#: What a slot's decision led to: arrays with a leading batch axis, named as in ``info``.
Outcome: TypeAlias = dict[str, Array]
