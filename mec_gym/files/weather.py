"""The solar data of public sources, which pvlib reads. It is imported only for such a file."""

import re
import tempfile
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.grids import is_workbook
from mec_gym.files.table import Table
from mec_gym.files.text import FilePath, check_rows, decode

#: A source is recognised within this many bytes.
_HEAD = 50_000
#: What pvlib's readers raise on a damaged file.
_PVLIB_ERRORS = ValueError, LookupError, TypeError, AttributeError, ArithmeticError, NameError
_COMPONENTS = ["poa_direct", "poa_sky_diffuse", "poa_ground_diffuse"]


class Source(NamedTuple):
    name: str
    #: Matches from the file's start into the last line before the readings.
    opening: str
    #: From ``pvlib.iotools`` and a file, to a frame and its metadata.
    read: Callable[[Any, Path], tuple[Any, Any]]
    #: The general reader takes a file that pvlib refuses, such as one that was cut or edited.
    is_table: bool = True
    #: For a source whose rows count, whatever their dates: how many make an hour.
    rows_an_hour: Callable[[re.Match[str], Any], int] | None = None


def _pvgis(tools: Any, file: Path) -> tuple[Any, Any]:
    text = file.read_text()
    read = tools.read_pvgis_tmy if "time(UTC)" in text else tools.read_pvgis_hourly
    return read(file, pvgis_format="json" if text.startswith("{") else "csv")


def _tmy2(tools: Any, file: Path) -> tuple[Any, Any]:
    """pvlib takes the town's name for one word."""
    file.write_text(re.sub(r"(?<=\d{5} ).*?(?= [A-Z]{2} +-?\d)", "town", file.read_text(), count=1))
    frame, metadata = tools.read_tmy2(file)
    return frame.rename(columns={"GHI": "ghi"}), metadata


SOURCES = (
    Source(
        "EPW",
        r"(?i)LOCATION,(?:.*\n){7}DATA PERIODS,\s*\d+,\s*(\d+)",
        lambda tools, file: tools.read_epw(file),
        is_table=False,
        rows_an_hour=lambda opening, frame: int(opening[1]),
    ),
    Source(
        "TMY3",
        r"\d+,.*\nDate \(MM/DD/YYYY\),Time \(HH:MM\),",
        lambda tools, file: tools.read_tmy3(file),
        rows_an_hour=lambda opening, frame: frame.index.minute.nunique(),
    ),
    Source(
        "TMY2",
        r"\d{5} .* [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+ *$",
        _tmy2,
        is_table=False,
        rows_an_hour=lambda opening, frame: 1,
    ),
    Source(
        "NSRDB",
        r"Source,Location ID,.*\n.*\nYear,Month,Day,",
        lambda tools, file: tools.read_nsrdb_psm4(file),
    ),
    Source("PVGIS", r"Latitude \(decimal degrees\):(?:.*\n)+?time(?:\(UTC\))?,", _pvgis),
    Source("PVGIS", r'\{\s*"(?:inputs|outputs|meta)"', _pvgis, is_table=False),
    Source(
        "CAMS",
        r"(?:#.*\n)+# Observation period;",
        lambda tools, file: tools.read_cams(file, label="left"),
    ),
    Source(
        "SolarAnywhere",
        r"\d+,.*\nObservationTime\(LST\),",
        lambda tools, file: tools.read_solaranywhere(file),
    ),
)


def _frame(source: Source, text: str) -> Any:
    """Some readers take only a path, so all get the decoded text as a file."""
    from pvlib import iotools

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder) / "weather"
        file.write_text(text, encoding="ascii", errors="replace")
        return source.read(iotools, file)[0]


def _irradiance(frame: Any) -> list[Any]:
    """On level ground, or on the panel that PVGIS was asked about. Never that of a clear sky."""
    if set(_COMPONENTS) <= set(frame):
        return list(frame[_COMPONENTS].sum(axis=1, skipna=False))
    return list(frame["poa_global" if "poa_global" in frame else "ghi"])


def _row_numbers(text: str, opening: re.Match[str], count: int) -> Sequence[int]:
    """The lines of the readings. Some readers stop at an empty line, and would lose the rest."""
    if text.startswith("{"):
        return range(1, count + 1)
    above = opening[0].count("\n") + 1
    lines = enumerate(text.split("\n")[above:], above + 1)
    numbers = [number for number, line in lines if line.lstrip()[:1].isdigit()]
    if len(numbers) != count:
        raise ValueError(f"it finds {count} of {len(numbers)} rows")
    return numbers


def _counted_s(
    path: FilePath, frame: Any, rows_an_hour: int, numbers: Sequence[int]
) -> list[float]:
    for at in np.flatnonzero(np.diff(frame.index.hour[::rows_an_hour]) % 24 != 1).tolist():
        raise InputError(
            f"{path}, row {numbers[(at + 1) * rows_an_hour]}: its hour does not follow the one "
            "before. Restore the rows as they were published."
        )
    return [row * (3600 / rows_an_hour) for row in range(len(frame))]


def _table(
    path: FilePath, text: str, source: Source, opening: re.Match[str], columns: Sequence[Column]
) -> Table | None:
    try:
        frame = _frame(source, text)
        readings, numbers = _irradiance(frame), _row_numbers(text, opening, len(frame))
        if source.rows_an_hour:
            times: dict[str, Any] = {
                "time_s": _counted_s(path, frame, source.rows_an_hour(opening, frame), numbers)
            }
        else:
            times = {"timestamp": list(frame.index.tz_localize(None).strftime("%Y-%m-%d %H:%M:%S"))}
    except InputError:
        raise
    except _PVLIB_ERRORS as error:
        if source.is_table:
            return None
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{path} begins as a file of {source.name}, but pvlib cannot read it ({reason}). Use "
            "the file as it was published, or a table with time and ghi."
        ) from None
    return Table.of(str(path), {**times, "GHI": readings}, columns, numbers)


def read_weather(path: FilePath, data: bytes, columns: Sequence[Column]) -> Table | None:
    """The times and the irradiance, or None if the file is one for the general reader."""
    head = "" if is_workbook(data) else decode(path, data[:_HEAD]).lstrip()
    for source in SOURCES:
        if opening := re.match(source.opening, head, re.MULTILINE):
            text = decode(path, data).strip() + "\n"
            check_rows(path, text)
            return _table(path, text, source, opening, columns)
    return None
