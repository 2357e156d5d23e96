"""Which of the rows under a header are its entries. There may be millions."""

import array
import collections
import operator
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from mec_gym.files import rows as row_tools
from mec_gym.files.columns import plain
from mec_gym.files.rows import Row, cell_at, is_value, tidy

#: Notes below the entries are found within this many rows.
_NOTE_ROWS = 200
#: So many cells are looked at together, which bounds the memory for their words.
_CHUNK = 10_000


def _tidied(cells: list[Any]) -> Sequence[Any]:
    """One column's cells without stray spaces. It is quick for a column that has none."""
    kinds = set(map(type, cells))
    if kinds == {str}:
        texts = ("\0".join(cells[at : at + _CHUNK]) for at in range(0, len(cells), _CHUNK))
        if all(plain(text) == text and " \0" not in text and "\0 " not in text for text in texts):
            return cells
    return cells if kinds <= {float, int} else tidy(0, cells)[1]


class Entries:
    """The rows that are not empty, comments, the header again, or notes at the end.

    Args:
        rows: Those under the header, as the file has them.
        header: The header's cells.
        places: The columns to keep.
        numeric: Those of them that hold quantities or times.
    """

    def __init__(
        self,
        rows: Iterable[Row],
        header: Sequence[Any],
        places: Collection[int],
        numeric: Collection[int],
    ) -> None:
        self._places, self._numeric = sorted(places) or [0], numeric
        #: The number of each entry's row.
        self.numbers = array.array("q")
        #: The comments, and the notes at the end.
        self.notes: list[Row] = []
        self._cells: list[Any] = []
        self._empty: list[int] = []
        self._wide: Row | None = None
        self._latest: collections.deque[Row] = collections.deque(maxlen=_NOTE_ROWS)
        self._gather(rows, header)
        self._drop_notes()
        self._columns: dict[int, Sequence[Any]] = {}

    @property
    def last(self) -> Row:
        return tidy(*self._latest[-1])

    @property
    def first_empty(self) -> int | None:
        """The first empty row above the last entry."""
        return self._empty[0] if self._empty and self._empty[0] < self.numbers[-1] else None

    @property
    def first_wide(self) -> Row | None:
        """The first entry with more cells than the header."""
        return self._wide if self._wide and self._wide[0] <= self.numbers[-1] else None

    def column(self, place: int) -> Sequence[Any]:
        if place not in self._columns:
            cells = self._cells[self._places.index(place) :: len(self._places)]
            self._columns[place] = _tidied(cells)
        return self._columns[place]

    def _gather(self, rows: Iterable[Row], header: Sequence[Any]) -> None:
        width, probe, (first, *others) = len(header), min(self._numeric, default=0), self._places
        pick = operator.itemgetter(first, *others) if others else lambda cells: (cells[first],)
        keep, count, remember = self._cells.extend, self.numbers.append, self._latest.append
        for row in rows:
            number, cells = row
            cell = cells[probe] if len(cells) == width else ""
            # A whole row with a number is an entry, and needs no closer look.
            if not isinstance(cell, float) and not str(cell).lstrip("-")[:1].isdigit():
                number, cells = row = tidy(number, cells)
                if not row_tools.is_filled(row):
                    self._empty.append(number)
                    continue
                if cells == header or row_tools.is_comment(row):
                    self.notes.append(row)
                    continue
                if not self._wide and any(cells[width:]):
                    self._wide = row
                cells = [*cells, *[""] * (width - len(cells))]
            keep(pick(cells))
            count(number)
            remember(row)

    def _drop_notes(self) -> None:
        """Notes follow an empty row, or read as prose. Other text is a mistake in an entry."""
        start = None
        for index in range(len(self._latest) - 1, 0, -1):
            row = tidy(*self._latest[index])
            is_sentence = self._is_sentence(row)
            if not is_sentence and any(is_value(cell_at(row, at)) for at in self._places):
                break
            if is_sentence or row[0] - 1 in self._empty[-_NOTE_ROWS:]:
                start = index
        while start and len(self._latest) > start:
            self.notes.append(tidy(*self._latest.pop()))
            del self.numbers[-1], self._cells[-len(self._places) :]

    def _is_sentence(self, row: Row) -> bool:
        """Prose that cannot be an entry's name: it stands alone, or where a number belongs."""
        at, cell = next((at, cell) for at, cell in enumerate(row[1]) if cell != "")
        if is_value(cell) or (at not in self._numeric and len(row[1]) > 1):
            return False
        has_values = any(is_value(cell_at(row, place)) for place in self._places)
        return row_tools.is_prose(str(cell) if has_values else row_tools.text_of(row))
