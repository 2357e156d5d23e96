"""Quantities as papers print them: ``"23 dBm"``, ``"0.2 MHz"``, ``"300-1200 KB"``."""

import re
import unicodedata
from decimal import Decimal
from typing import Any

from mec_gym.core.configuration.each import Each
from mec_gym.errors import InputError

_PREFIXES = {"n": "1e-9", "u": "1e-6", "m": "1e-3", "": "1", "k": "1e3", "K": "1e3"}
_PREFIXES |= {"M": "1e6", "G": "1e9"}


def _prefixed(symbols: str, prefixes: str, factor: int | Decimal = 1) -> dict[str, Decimal]:
    return {
        prefix + symbol: Decimal(_PREFIXES[prefix]) * factor
        for symbol in symbols.split()
        for prefix in ("", *prefixes)
    }


#: For each SI unit, the factor of every other unit of its kind. 1 KB is 8,000 bits.
_FACTORS: dict[str, dict[str, Decimal]] = {
    "s": _prefixed("s sec", "num")
    | {"milliseconds": Decimal("1e-3")}
    | _prefixed("second seconds", "")
    | _prefixed("min minute minutes", "", 60)
    | _prefixed("h hour hours", "", 3600)
    | _prefixed("d day days", "", 86400),
    "Hz": _prefixed("Hz cycles/s", "kKMG"),
    "W": _prefixed("W", "numk"),
    "W/Hz": _prefixed("W/Hz", "num"),
    "W/m2": _prefixed("W/m2", "mk")
    | _prefixed("W/cm2", "um", 10_000)
    | _prefixed("Wh/m2/day W-hr/m2/day", "k", 1 / Decimal(24))
    | dict.fromkeys(["MJ/m2/day"], 10**6 / Decimal(86400))
    | dict.fromkeys(["MJ/m2/h", "MJ/m2/hr", "MJ/hr"], 10**6 / Decimal(3600)),  # NASA omits the m2
    "J": _prefixed("J", "numkM") | _prefixed("Wh", "mkM", 3600),
    "J/m2": _prefixed("Wh/m2 W-hr/m2", "k", 3600)
    | _prefixed("J/m2", "mkM")
    | _prefixed("J/cm2", "", 10_000),
    "bit": _prefixed("bit bits b", "kKMG") | _prefixed("B byte bytes Bytes", "kKMG", 8),
    "bit/s": _prefixed("bit/s bits/s bps b/s", "kKMG") | _prefixed("B/s", "kKMG", 8),
    "cycles": _prefixed("cycles cycle Cycles", "kKMG"),
    "cycles/bit": _prefixed("cycles/bit cycle/bit", "kK") | {"cycles/byte": Decimal("0.125")},
    "m": _prefixed("m", "mk") | {"cm": Decimal("0.01")} | _prefixed("metres meters", ""),
    "deg": _prefixed("° degree degrees", ""),
    "m/s": {"m/s": Decimal(1), "km/h": 1 / Decimal("3.6")},
    "m2": {"m2": Decimal(1), "cm2": Decimal("1e-4"), "mm2": Decimal("1e-6")},
    "J/cycle": _prefixed("J/cycle", "num"),
    "": {"%": Decimal("0.01")},
}
#: Logarithmic units: the SI unit and the level in dB of one such unit.
_DECIBELS = {"dBm": ("W", 30), "dBW": ("W", 0), "dBm/Hz": ("W/Hz", 30), "dBW/Hz": ("W/Hz", 0)}
_DECIBELS |= {"dB": ("W/W", 0)}

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*((?:[^\W\d]|%)[\w/]*)?")
_PLAIN = str.maketrans("µμ−×·", "uu-**")
_PER_AREA = re.compile(r"(?<=[WhJ])[ .*]?m\^?-2\b")
_RAISED = re.compile("[⁻⁰¹²³⁴-⁹]+")
_POWER_OF_TEN = re.compile(r"(?:(?<=\d)\s*[x*]\s*|(?<![\d,])(?<!\d\.)())10\^(?=[-+]?\d)")


def ascii_form(text: str) -> str:
    """With ``u`` for µ, ``m2`` for m², ``2e6`` for 2×10⁶, and plain digits and minus signs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", text)).translate(_PLAIN)
    if "^" in text:
        text = _POWER_OF_TEN.sub(lambda match: "e" if match[1] is None else "1e", text)
    if "-2" in text:
        text = _PER_AREA.sub("/m2", text)
    return text.replace("m^2", "m2").replace("M^2", "M2").strip()


def symbols(unit: str) -> list[str]:
    """Every unit that converts to the SI unit `unit`."""
    logarithmic = [name for name, (kind, _) in _DECIBELS.items() if kind == unit]
    return list(dict.fromkeys([unit, *logarithmic, *_FACTORS.get(unit, {})]))


def to_si(number: str | float, symbol: str, unit: str) -> float:
    """The value in the SI unit `unit` of `number` times the unit `symbol`."""
    if symbol == unit or (symbol := ascii_form(symbol)) in ("", unit):
        return float(number)
    factors = _FACTORS.get(unit, {})
    if symbol in factors:
        return float(Decimal(str(number)) * factors[symbol])
    if symbol in _DECIBELS and _DECIBELS[symbol][0] == unit:
        return float(10 ** (min(float(number) - _DECIBELS[symbol][1], 3000) / 10))
    if not unit:
        raise InputError(f"it is a plain number, so leave out the unit {symbol!r}")
    examples = ", ".join(symbols(unit)[:6])
    raise InputError(f"{symbol!r} does not convert to {unit}; use a unit such as {examples}")


def parse(text: str, unit: str) -> list[float]:
    """One value, or the two ends of a range: ``40-140 m``, ``2 ms..1 s`` or ``(40, 140)``."""
    plain = ascii_form(text)
    one = _QUANTITY.pattern
    if match := _QUANTITY.fullmatch(plain):
        return [to_si(match[1], match[2] or "", unit)]
    match = re.fullmatch(rf"{one}\s*(?:\.\.|–|-|\sto\s)\s*{one}", plain.replace("..", " .. "))
    match = match or re.fullmatch(rf"[(\[]\s*{one}\s*,\s*{one}\s*[)\]]", plain)
    if not match:
        raise InputError(
            "write a number with a decimal point and an optional unit, or a range as 1..2"
        )
    last = match[4] or ""
    return [to_si(match[1], match[2] or last, unit), to_si(match[3], last, unit)]


def parse_each(text: str, unit: str) -> list[float]:
    """The values of ``each(4, 8 GHz)``. As in a range, the last unit holds where there is none."""
    listed = re.fullmatch(r"each\s*\((.*)\)", ascii_form(text), re.DOTALL)
    parts = listed[1].split(",") if listed else []
    found = [match for part in parts if (match := _QUANTITY.fullmatch(part.strip()))]
    if not parts or len(found) < len(parts):
        raise InputError("write one number for each, with commas between them, as in each(1, 2)")
    return [to_si(match[1], match[2] or found[-1][2] or "", unit) for match in found]


def items(listed: str) -> list[str]:
    """What commas separate, but for the comma inside a range's brackets."""
    return re.split(r",(?![^(\[]*[)\]])", listed)


def show(value: Any, digits: int = 5) -> str:
    """A parameter's value in few signs, for a table or a message."""
    if isinstance(value, Each):
        return f"each({','.join(show(item, digits) for item in value.each)})"
    if isinstance(value, tuple):
        return "–".join(dict.fromkeys(show(end, digits) for end in value))
    if isinstance(value, float):
        return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
