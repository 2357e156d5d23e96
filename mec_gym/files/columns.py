"""The columns that a reader looks for, and the headings that stand for them."""

import difflib
import functools
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from mec_gym.core.configuration import units
from mec_gym.core.numerics.types import Array, Range
from mec_gym.errors import InputError

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_SEPARATOR = re.compile(r"[ _]in[ _]|\s*[,/]\s*|[ _-]+")


def plain(text: str) -> str:
    """Without stray spaces and invisible marks."""
    if not text.isascii():
        text = re.sub("[\u200b\u200e\u200f\u2060]", "", unicodedata.normalize("NFC", text))
    return " ".join(text.split())


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


@dataclass(frozen=True)
class Column:
    """A quantity that a reader looks for in a table, and the headings that may name it."""

    name: str
    #: The SI unit of the values that are read.
    unit: str = ""
    #: Other headings, in order of preference, which imply the unit as the name does.
    aliases: tuple[str, ...] = ()
    #: Headings that leave the unit open, so the file must state it.
    stems: tuple[str, ...] = ()
    limits: Range = (0, math.inf)
    #: The SI unit of its sum over a row's time, which a file may give in its place.
    summed: str = ""
    #: A pattern of headings that name another quantity, however much they resemble this one.
    unlike: str = ""
    #: A pattern of the first cell, by which a first column without a heading is this one.
    unnamed: str = ""
    #: It holds names, not quantities or times.
    is_text: bool = False
    #: Headings that imply another unit than the name does, each with that unit.
    scaled: tuple[tuple[str, str], ...] = ()
    #: A pattern of headings that look like this one. A warning names any that is not read.
    like: str = ""
    #: Every heading that fits is kept, for the reader to choose among `Table.rivals`.
    has_rivals: bool = False
    #: ``(table, column) -> values``, where other columns decide what its numbers mean.
    read: Callable[..., Array] | None = None

    def match(self, heading: str) -> tuple[int, str | None] | None:
        """The rank of the name that a heading matches, and its unit. None if it matches none.

        The unit is "" where the name implies it, and None where the name leaves it open.
        """
        if self.unlike and re.search(self.unlike, heading, re.IGNORECASE):
            return None
        heading = units.ascii_form(heading)
        readings: list[tuple[str, str | None]] = [(heading, None)]
        if bracketed := _BRACKETED.fullmatch(heading):
            readings.insert(0, (bracketed[1], bracketed[2]))
        for cut in _SEPARATOR.finditer(heading):
            suffix = heading[cut.end() :].replace("_per_", "/").replace("_", "/")
            if self.spellings(suffix):
                readings.append((heading[: cut.start()], suffix))
        for name, symbol in readings:
            if found := self._headings.get(_key(name)):
                rank, implied = found
                return rank, symbol or implied
        return None

    def resembles(self, heading: str) -> bool:
        """The heading is one of its names, a misspelling of one, or fits `like`."""
        if not self.like:
            return False
        if self.match(heading) or re.search(self.like, heading.lower()):
            return True
        return bool(difflib.get_close_matches(_key(heading.split("(")[0]), self._headings, 1, 0.82))

    @functools.cached_property
    def _headings(self) -> dict[str, tuple[int, str | None]]:
        """For each of its names, what `match` gives."""
        names: list[tuple[str, str | None]] = [(name, "") for name in (self.name, *self.aliases)]
        names += [*((stem, None) for stem in self.stems), *self.scaled]
        return {_key(name): (rank, unit) for rank, (name, unit) in reversed([*enumerate(names)])}

    def spellings(self, symbol: str) -> list[str]:
        """The units of this column's kind that differ from `symbol` in letter case at most."""
        wanted = units.ascii_form(symbol).lower()
        symbols = units.symbols(self.unit) + (units.symbols(self.summed) if self.summed else [])
        return [known for known in symbols if known.lower() == wanted]

    def unit_of(self, symbol: str) -> str:
        """The SI unit that `symbol` converts to: the column's own, or that of its sum."""
        is_sum = self.summed and set(self.spellings(symbol)) & set(units.symbols(self.summed))
        return self.summed if is_sum else self.unit

    def known_symbol(self, symbol: str) -> str:
        """The unit in its proper letter case, where the case leaves no doubt."""
        spellings = self.spellings(symbol)
        if symbol in ("kb", "mb", "gb") or (symbol == "MW" and spellings):
            meant = "mW, or give megawatts in kW" if symbol == "MW" else "a unit such as KB or kbit"
            raise InputError(f"the unit {symbol!r} can be read in two ways; write {meant}")
        factors = {units.to_si(1, known, self.unit_of(known)) for known in spellings}
        return spellings[0] if len(factors) == 1 else symbol
