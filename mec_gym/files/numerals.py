"""Numbers as spreadsheets write them in any country: ``1,234.5``, ``1.234,5``, ``1 234,5``."""

import re
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

from mec_gym.core.configuration.units import ascii_form

_CELL = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’_](?=\d))*)([eE][-+]?\d{1,3})? ?(\D.*)?")
_UNMISTAKABLE = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_WHOLE = r"\d*|[1-9]\d{0,2}(?:[G '’_]\d{3})+|[1-9]\d?(?:[G]\d\d)+[G]\d{3}"
#: For each decimal mark, the form of a number. The other mark may divide its groups of digits.
_FORMS = {
    mark: re.compile(rf"[-+]?(?:{_WHOLE.replace('G', group)})(?:[{mark}]\d*)?")
    for mark, group in {".": ",", ",": "."}.items()
}
_SHAPE = str.maketrans("23456789", "11111111")


def read_numeral(text: str) -> tuple[dict[str, str], str]:
    """The number in Python's form for each decimal mark that fits the text, and its unit."""
    if _UNMISTAKABLE.fullmatch(text):
        return {".": text} if "." in text else {".": text, ",": text}, ""
    match = _CELL.fullmatch(ascii_form(text).replace("–", "-").removeprefix("'"))
    if not match:
        return {}, ""
    digits, exponent, symbol = match.groups("")
    readings = {
        mark: re.sub(rf"[^-\d{mark}]", "", digits).replace(",", ".") + exponent
        for mark, form in _FORMS.items()
        # A number with an exponent has no groups of thousands.
        if form.fullmatch(digits) and not (exponent and re.search(rf"[^-+\d{mark}]", digits))
    }
    return readings, symbol


def shapes(cells: Iterable[Any]) -> set[str]:
    """The cells' digit patterns, such as ``1,110.1 KB``: far fewer texts with the same format."""
    texts = "\n".join([cell for cell in cells if isinstance(cell, str)])
    return set(texts.translate(_SHAPE).split("\n"))


def bare_numerals(cells: Sequence[Any], mark: Callable[[], str]) -> Sequence[Any] | None:
    """The cells in Python's form, if all are numbers, or texts of digits and one decimal mark.

    `mark` gives the table's own, for where three digits after a mark leave a doubt.
    """
    kinds = set(map(type, cells))
    if kinds != {str}:
        return cells if all(kind is not bool and issubclass(kind, Real) for kind in kinds) else None
    texts = "\n".join(cells)
    used = "," if "," in texts else "."
    if not re.fullmatch(rf"[-+0-9eE{used}\n]*", texts):
        return None
    if re.search(rf"[{used}]\d\d\d\b", texts) and mark() != used:
        return None
    return texts.replace(",", ".").split("\n") if used == "," else cells
