"""A user's file as bytes and as text, however it was encoded."""

import codecs
import os
from pathlib import Path
from typing import TypeAlias
from xml.parsers import expat

from mec_gym.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

#: Room for ten years of readings, one a minute.
MAX_FILE_BYTES, MAX_ROWS = 200_000_000, 6_000_000
#: Of a MATLAB or NumPy file, at 8 bytes each.
MAX_NUMBERS = MAX_FILE_BYTES // 8
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def check_size(path: FilePath, size: int, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds {size / 1e6:,.1f} MB, which is past the limit of {limit / 1e6:g} MB. "
            "Save the part that you need as a file of its own."
        )


def check_rows(path: FilePath, text: str) -> None:
    if (rows := text.count("\n")) > MAX_ROWS:
        raise InputError(
            f"{path} has {rows:,} rows, which is past the limit of {MAX_ROWS:,}. Save a part of "
            "it, or means over longer steps, as a file of its own."
        )


def read_bytes(path: FilePath, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            check_size(path, os.fstat(file.fileno()).st_size, limit)
            data = file.read(limit + 1)  # a pipe does not tell its size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    check_size(path, len(data), limit)
    return data


def encoding_of(data: bytes) -> str:
    """The encoding that the bytes mark or imply, or else the Western Windows code page."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    text = data.decode(errors="replace")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return "cp1252" if 2 * text.count("\ufffd") > beyond_ascii else "utf-8"


def decode(path: FilePath, data: bytes) -> str:
    """The text, with plain line ends and without byte-order marks."""
    text = data.decode(encoding_of(data), errors="replace").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save a table as CSV or as xlsx.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def xml_parser(path: FilePath) -> expat.XMLParserType:
    """A parser that refuses entities."""

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f"{path} declares the XML entity {name!r:.60}, and entities can expand without "
            "limit. Remove its DOCTYPE, and write the values out."
        )

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    return parser
