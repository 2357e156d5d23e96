"""A harvest trace: a table of power or irradiance, or the solar data of a public source."""

import re
import warnings
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from mec_gym.core.numerics.types import Array
from mec_gym.files.columns import Column
from mec_gym.files.data import Data, FromFile
from mec_gym.files.readings import NIGHT_OFFSET, mean_power
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath, read_bytes
from mec_gym.files.times import TIME, TIMES, elapsed_s
from mec_gym.files.weather import read_weather

_CLEAR_SKY = "clear|clr"
POWER = Column(
    "power_w",
    "W",
    stems=("power", "harvest", "harvested power"),
    limits=(NIGHT_OFFSET, 1e9),
    summed="J",
    unlike=_CLEAR_SKY,
)
_USUAL = (
    "irradiance",
    "ghi",
    "solar irradiance",
    "global horizontal irradiance",
    "solar radiation",
)
#: The limit lies above any sunlight on Earth, and below the 9999 that marks a missing reading.
IRRADIANCE = Column(
    "irradiance_w_per_m2",
    "W/m2",
    (*_USUAL, "global horizontal irradiance (GHI)", "G(h)", "G(i)"),
    # NASA POWER's unit depends on the community and the time step that were asked for.
    ("ALLSKY_SFC_SW_DWN", "irradiation", "global horizontal irradiation", "insolation"),
    limits=(NIGHT_OFFSET, 3000),
    summed="J/m2",
    unlike=_CLEAR_SKY,
)


def _read(path: FilePath, columns: Sequence[Column]) -> Table:
    data = read_bytes(path)
    table = read_weather(path, data, columns)
    return Table.read(path, columns, data) if table is None else table


def _trace(table: Table) -> dict[str, Array]:
    given = [column for column in (POWER, IRRADIANCE) if column in table]
    if len(given) != 1:
        is_clear = re.search(_CLEAR_SKY, " ".join(table.headings), re.IGNORECASE)
        wanted = f"one of the columns {POWER.name} and {IRRADIANCE.name} (or ghi)"
        raise table.lacks(f"{wanted}, as measured and not of a clear sky" if is_clear else wanted)
    times_s = elapsed_s(table)
    values = mean_power(table, given[0], times_s)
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
Trace = Annotated[Data | None, FromFile((*TIMES, POWER, IRRADIANCE), _trace, _read)]
