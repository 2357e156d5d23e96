"""The numbers of a user's file as a value, so that a configuration outlives the file."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import core_schema

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath


@dataclass(frozen=True, repr=False)
class Data:
    """Columns of numbers in SI units: immutable, hashable and equal by content."""

    #: The name of the file, as a label only.
    file: str
    names: tuple[str, ...]
    content: bytes
    #: Of the rules by which a model uses the numbers. Stored data keeps the version that it had.
    version: int = 1

    @classmethod
    def of(cls, file: str, columns: Mapping[str, Array], version: int = 1) -> "Data":
        return cls(file, tuple(columns), np.array(list(columns.values()), "<f8").tobytes(), version)

    @property
    def values(self) -> Array:
        """A read-only array of shape ``(columns, rows)``."""
        return np.frombuffer(self.content, "<f8").reshape(len(self.names), -1)

    def __repr__(self) -> str:
        return f"{self.file} ({self.values.shape[1]:,} rows)"

    def as_dict(self) -> dict[str, Any]:
        labels = {"file": self.file} | ({"version": self.version} if self.version > 1 else {})
        return labels | dict(zip(self.names, self.values.tolist(), strict=True))


@dataclass(frozen=True)
class FromFile:
    """Marks a field, ``Annotated[Data | None, FromFile(...)]``, that a user gives as a path.

    The field also takes a dict of columns, which is the form that it has in JSON.
    """

    columns: Sequence[Column]
    #: Picks and checks the columns to keep.
    convert: Callable[[Table], Mapping[str, Array]]
    read: Callable[[FilePath, Sequence[Column]], Table] = Table.read
    #: What new data gets as `Data.version`.
    version: int = 1

    def load(self, value: Any, name: str) -> Data | None:
        if value is None or (isinstance(value, str) and value.lower() == "none"):
            return None
        if isinstance(value, Data):
            if set(value.names) <= {column.name for column in self.columns}:
                return value
        elif isinstance(value, str | os.PathLike):
            table = self.read(value, self.columns)
            return Data.of(Path(value).name, self.convert(table), self.version)
        elif isinstance(value, Mapping):
            columns = dict(value)
            # Only the stored form names its file.
            version = columns.pop("version", 1) if "file" in columns else self.version
            file = str(columns.pop("file", name))
            if version not in range(1, self.version + 1):
                raise InputError(f"{file} is stored in version {version!r:.20}. Upgrade mec-gym.")
            table = Table.of(file, columns, self.columns)
            table.is_stored = "file" in value
            return Data.of(file, self.convert(table), version)
        raise InputError(f"{name} cannot be {value!r:.60}: give a file, or a dict of its columns.")

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            lambda value, info: self.load(value, str(info.field_name)),
            serialization=core_schema.plain_serializer_function_ser_schema(
                lambda data: data.as_dict(), when_used="unless-none"
            ),
        )
