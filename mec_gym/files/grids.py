"""The cells of a file, before any has a meaning."""

import contextlib
import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mec_gym.errors import InputError
from mec_gym.files.columns import Column
from mec_gym.files.headers import HEADER_ROWS, Header, find_header
from mec_gym.files.rows import Row, filled, is_value
from mec_gym.files.text import FilePath, check_rows, check_size, decode, encoding_of

#: The header is looked for within this many characters.
_HEAD = 1_000_000


class Grid(NamedTuple):
    source: str
    header: Header
    #: The rows below the header, as the file has them. They can be gone through once.
    rows: Iterable[Row]
    delimiter: str = ""
    encoding: str = ""


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4")


def _text_rows(path: FilePath, text: str, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # smaller than a StringIO
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, unbalanced = 1, text.count('"') % 2
    del text  # the cells need its memory
    try:
        for cells in reader:
            if unbalanced and reader.line_num > start:
                raise csv.Error("a quotation mark is not closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {start}: {error}. Mend the row.") from None


def _top_rows(text: str, delimiter: str) -> list[Row]:
    """The first rows under this delimiter, up to any error. The full read reports errors."""
    rows: list[Row] = []
    with contextlib.suppress(InputError):
        for row in itertools.islice(
            filled(_text_rows("", text[:_HEAD], delimiter)), 2 * HEADER_ROWS
        ):
            rows.append(row)
    return rows


def _below(rows: Iterable[Row], header: Header) -> Iterator[Row]:
    return itertools.dropwhile(lambda row: row[0] <= header.row[0], rows)


def _spaced_header(rows: list[Row], columns: Sequence[Column]) -> Header:
    """The header of a space-separated table, if an entry below has at least as many words.

    That rules out a single heading such as ``Clear sky GHI``. NumPy puts a # before its header.
    """
    unmarked = [(number, cells[1:] if cells[0] == "#" else cells) for number, cells in rows]
    for header in (find_header(candidates, columns) for candidates in (rows, unmarked)):
        entries = (row for row in _below(rows, header) if any(map(is_value, row[1])))
        if any(_words(row) >= _words(header.row) for row in entries):
            return header
    return Header()


def _words(row: Row) -> int:
    return len(row[1]) - row[1].count("")


def _text_grid(path: FilePath, data: bytes, columns: Sequence[Column]) -> Grid:
    text = decode(path, data)
    check_rows(path, text)
    found = {mark: find_header(_top_rows(text, mark), columns) for mark in ";,\t|"}
    found[" "] = _spaced_header(_top_rows(text, " "), columns)
    # Spaces divide cells only where nothing else does. A lone column may hold decimal commas.
    delimiter = max(found, key=lambda m: (found[m].score, len(found[m].row[1]) * (m != " ")))
    header = found[delimiter]
    rows = _below(_text_rows(path, text, delimiter), header)
    return Grid(str(path), header, rows, delimiter * (len(header.row[1]) > 1), encoding_of(data))


def _sheets(path: FilePath, data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_size(f"{path}, unpacked,", unpacked)
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return {sheet.title: list(enumerate(sheet.values, 1)) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of many kinds
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _workbook_grid(path: FilePath, data: bytes, columns: Sequence[Column]) -> Grid:
    sheets = _sheets(path, data)
    found = {title: find_header(rows, columns) for title, rows in sheets.items()}
    title = max(found, key=lambda title: found[title].score)
    rivals = [
        other for other in found if found[other].score == found[title].score != Header().score
    ]
    if len(rivals) > 1:
        raise InputError(
            f"{path} has such a table on the sheets {', '.join(map(repr, rivals))}. Save the one "
            "that you mean as a file of its own."
        )
    source = f"{path}, sheet {title!r}" if len(sheets) > 1 else str(path)
    return Grid(source, found[title], _below(sheets[title], found[title]))


def find_grid(path: FilePath, data: bytes, columns: Sequence[Column]) -> Grid:
    """The table whose header scores highest, over the sheets or the possible delimiters."""
    return (_workbook_grid if is_workbook(data) else _text_grid)(path, data, columns)
