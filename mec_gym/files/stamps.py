"""Dates and times of day as people write them, in seconds. What cannot be read is NaN."""

import collections
import contextlib
import datetime
import functools
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mec_gym.core.configuration.units import ascii_form
from mec_gym.core.numerics.types import Array

DAY_S = 86_400
_CLOCK = re.compile(
    r"[ ,T]?([0-2]?\d):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
#: Forms that are rewritten first: a period stands for its start, and PVGIS has 20240630:1400.
_REWRITTEN = {
    re.compile(r"(?m)(?<=:\d\d)(?:\.0+)?(Z?)/\d{4}-.*"): r"\1",
    re.compile(r"(?m)^(\d{8}):(\d\d)(\d\d)$"): r"\1 \2:\3",
}
_PLAIN_DATES = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_ORDERS = (("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y"))


class Stamps(NamedTuple):
    #: Each row's midnight since 1970, with the day first and with the month first. It is empty if
    #: the rows have no dates.
    midnights_s: list[Array]
    #: From that midnight, in UTC where a zone is given.
    clock_s: Array


def _midnight_s(text: str, forms: tuple[str, ...]) -> float:
    text = re.sub(
        r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", re.sub(r"[-/., ]+", " ", text.rstrip(" ,T"))
    )
    for form in _PLAIN_DATES + forms:
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(text, form).replace(tzinfo=datetime.UTC).timestamp()
    return math.nan


def _clock_s(text: str) -> float:
    if not (clock := _CLOCK.fullmatch(text)):
        return math.nan if text else 0
    hours, minutes, seconds, half, sign, zone_hours, zone_minutes = clock.groups()
    hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
    time_s = 3600 * hour + 60 * int(minutes) + float((seconds or "0").replace(",", "."))
    if sign:
        time_s -= int(sign + "60") * (60 * int(zone_hours) + int(zone_minutes or 0))
    return time_s


def _numbered(texts: Iterable[str]) -> tuple[list[str], Array]:
    """The different texts, which are few, and each row's place among them."""
    places: dict[str, int] = collections.defaultdict(itertools.count().__next__)
    found = np.fromiter(map(places.__getitem__, texts), int)
    return list(places), found


def read_stamps(cells: Sequence[object]) -> Stamps:
    stamps = list(map(str, cells))
    for form, replacement in _REWRITTEN.items():
        if form.search(str(cells[0])):
            stamps = form.sub(replacement, "\n".join(stamps)).split("\n")
    if not all(map(str.isascii, stamps)):
        stamps = list(map(ascii_form, stamps))
    # A time of day begins two characters before the first colon.
    cuts = [at - 2 if (at := s.find(":")) > 1 else len(s) * (at < 0) for s in stamps]
    dates, date_at = _numbered(stamp[:cut] for stamp, cut in zip(stamps, cuts, strict=True))
    clocks = (stamp[cut:] for stamp, cut in zip(stamps, cuts, strict=True))
    clock_s = np.fromiter(map(functools.lru_cache(DAY_S)(_clock_s), clocks), float)
    if not dates[0]:  # then every row needs a time of day, and none a date
        is_bare = np.equal(cuts, list(map(len, stamps)))
        return Stamps([], np.where((date_at > 0) | is_bare, math.nan, clock_s))
    days = [np.array([_midnight_s(date, forms) for date in dates]) for forms in _ORDERS]
    if np.array_equal(days[0], days[1], equal_nan=True):
        del days[1]
    return Stamps([midnights_s[date_at] for midnights_s in days], clock_s)
