"""A harvest trace: a table of power or irradiance, or a TMY3 or EPW weather file."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.errors import InputError, require
from mec_gym.files.columns import Column
from mec_gym.files.data import Data, FromFile
from mec_gym.files.grids import Grid
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath, decode, read_bytes
from mec_gym.files.times import DATE, TIME, elapsed_s

POWER = Column("power_w", "W", stems=("power", "harvest", "harvested power"), limits=(0, 1e9))
#: The limit lies above any sunlight on Earth, and below the 9999 that marks a missing reading.
IRRADIANCE = Column(
    "irradiance_w_per_m2",
    "W/m2",
    ("irradiance", "ghi", "solar irradiance", "global horizontal irradiance", "solar radiation"),
    limits=(0, 3000),
)
_TMY3 = re.compile(r"\d+,.*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),")
_EPW = re.compile(r"LOCATION,(?:.*\n){7}DATA PERIODS,\s*\d+,\s*(\d+)", re.IGNORECASE)


def _weather(path: FilePath, text: str, columns: Sequence[Column]) -> Table:
    """Global horizontal irradiance. A typical year joins months of many years, so rows count."""
    tools = require("pvlib", "weather").iotools
    epw = _EPW.match(text)
    try:
        frame, _ = (tools.read_epw if epw else tools.read_tmy3)(io.StringIO(text))
        readings = frame["ghi"].tolist()
        step_s, first_row = (3600 / int(epw[1]), 9) if epw else (3600, 3)
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{path} begins as {'an EPW' if epw else 'a TMY3'} file, but pvlib cannot read it "
            f"({reason}). Use the file as it was published, or a table with time and ghi."
        ) from None
    jumps = np.flatnonzero(np.diff(frame.index.hour[:: round(3600 / step_s)]) % 24 != 1)
    if len(jumps):
        row = first_row + (jumps[0] + 1) * round(3600 / step_s)
        raise InputError(
            f"{path}, row {row}: its hour does not follow the one before. Restore the rows as they "
            "were published."
        )
    rows = [(first_row + i, [i * step_s, reading]) for i, reading in enumerate(readings)]
    return Table(Grid(str(path), [(first_row - 1, [TIME.name, "GHI"]), *rows]), columns)


def _read(path: FilePath, columns: Sequence[Column]) -> Table:
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        text = decode(path, data).lstrip()
        if _EPW.match(text) or _TMY3.match(text):
            return _weather(path, text, columns)
    return Table.read(path, columns, data)


def _trace(table: Table) -> dict[str, Array]:
    given = [column for column in (POWER, IRRADIANCE) if column in table]
    if len(given) != 1:
        raise table.lacks(f"one of the columns {POWER.name} and {IRRADIANCE.name} (or ghi)")
    values, times_s = table.numbers(given[0]), elapsed_s(table)
    if times_s is None:
        if empty := table.first_empty_row:
            warnings.warn(
                f"{table.source}, row {empty} is empty and takes no time. If a reading is missing "
                "there, fill it in.",
                stacklevel=2,
            )
        return {given[0].name: values}
    order = np.argsort(times_s)
    return {TIME.name: times_s[order], given[0].name: values[order]}


#: Its last column is the power or the irradiance. The times, if it has any, come before.
Trace = Annotated[Data | None, FromFile((TIME, DATE, POWER, IRRADIANCE), _trace, _read)]
