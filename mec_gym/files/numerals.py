"""Numbers as spreadsheets write them in any country: ``1,234.5``, ``1.234,5``, ``1 234,5``."""

import re

from mec_gym.core.configuration.units import ascii_form

_CELL = re.compile(r"([-+]?[.,]?\d(?:[\d.,]|[ '’_](?=\d))*)([eE][-+]?\d{1,3})? ?(\D.*)?")
_UNMISTAKABLE = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_WHOLE = r"\d*|[1-9]\d{0,2}(?:[G '’_]\d{3})+|[1-9]\d?(?:[G]\d\d)+[G]\d{3}"
#: For each decimal mark, the form of a number. The other mark may divide its groups of digits.
_FORMS = {
    mark: re.compile(rf"[-+]?(?:{_WHOLE.replace('G', group)})(?:[{mark}]\d*)?")
    for mark, group in {".": ",", ",": "."}.items()
}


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
