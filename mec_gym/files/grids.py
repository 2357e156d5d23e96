"""The cells of a file, before any has a meaning."""

import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from mec_gym.errors import InputError
from mec_gym.files.columns import plain
from mec_gym.files.text import MAX_FILE_BYTES, FilePath, check_size, decode, encoding_of

#: A row's number as an editor or a spreadsheet shows it, and its cells. An empty cell is "".
Row = tuple[int, list[Any]]
#: The header must stand within this many rows that are not empty.
HEADER_ROWS = 100


class Grid(NamedTuple):
    source: str
    #: The header, then the rows below it that are not empty.
    rows: list[Row]
    delimiter: str = ""
    encoding: str = ""


def tidy(number: int, cells: Sequence[Any]) -> Row:
    return number, [plain(c) if isinstance(c, str) else "" if c is None else c for c in cells]


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    return (row for row in rows if row[1].count("") < len(row[1]))


def _text_rows(path: FilePath, text: str, delimiter: str) -> Iterator[Row]:
    lines = (line.strip(" ") for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, unbalanced = 1, text.count('"') % 2
    try:
        for cells in reader:
            if reader.line_num > start and unbalanced:
                raise csv.Error("a quotation mark is not closed")
            yield tidy(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {start}: {error}. Mend the row.") from None


def _header(rows: Iterator[Row], score: Callable[[Row], int]) -> tuple[int, Row]:
    """The first of the rows that name the most columns, and their number."""
    scored = [(score(row), row) for row in itertools.islice(_filled(rows), HEADER_ROWS)]
    return max(scored, key=lambda pair: (pair[0], _is_bare(pair[1])), default=(0, (0, [])))


def _is_bare(row: Row) -> bool:
    return not str(row[1][0]).startswith("#")


def _below(rows: Iterator[Row], header: Row) -> list[Row]:
    return [row for row in _filled(rows) if row[0] >= header[0]]


def _text_grid(path: FilePath, data: bytes, score: Callable[[Row], int]) -> Grid:
    text = decode(path, data)
    found = {mark: _header(_text_rows(path, text, mark), score) for mark in ";,\t| "}
    # Spaces divide cells only where nothing else does. A lone column may hold decimal commas.
    delimiter = max(found, key=lambda m: (found[m][0], len(found[m][1][1]) * (m != " ")))
    rows = _below(_text_rows(path, text, delimiter), found[delimiter][1])
    if len(found[delimiter][1][1]) == 1:
        delimiter = ""
    return Grid(str(path), rows, delimiter, encoding_of(data))


def _sheets(path: FilePath, data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_size(f"{path}, unpacked,", unpacked, 4 * MAX_FILE_BYTES)
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return {
                sheet.title: list(itertools.starmap(tidy, enumerate(sheet.values, 1)))
                for sheet in book.worksheets
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of many kinds
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _workbook_grid(path: FilePath, data: bytes, score: Callable[[Row], int]) -> Grid:
    sheets = _sheets(path, data)
    found = {title: _header(iter(rows), score) for title, rows in sheets.items()}
    title = max(found, key=lambda title: found[title][0])
    rivals = [other for other in found if found[other][0] == found[title][0] > 0]
    if len(rivals) > 1:
        raise InputError(
            f"{path} has such a table on the sheets {', '.join(map(repr, rivals))}. Save the one "
            "that you mean as a file of its own."
        )
    source = f"{path}, sheet {title!r}" if len(sheets) > 1 else str(path)
    return Grid(source, _below(iter(sheets[title]), found[title][1]))


def find_grid(path: FilePath, data: bytes, score: Callable[[Row], int]) -> Grid:
    """The table whose header scores highest, over the sheets or the possible delimiters."""
    return (_workbook_grid if data.startswith(b"PK\3\4") else _text_grid)(path, data, score)
