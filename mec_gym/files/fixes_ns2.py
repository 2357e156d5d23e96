"""Fixes from an ns-2 movement script, where ``setdest`` gives a destination and a speed."""

import collections
import math
import re
from collections.abc import Iterator

from mec_gym.errors import InputError
from mec_gym.files.fixes import GAP_S, PLANE, lines_of, table_of
from mec_gym.files.rows import Row
from mec_gym.files.table import Table
from mec_gym.files.text import MAX_ROWS, FilePath

_NUMBER = r"\s+(-?\d{1,12}(?:\.\d*)?(?:[eE]-\d+|[eE]\+?0?\d)?)"
_NODE = r"\\?\$node_\((\d+)\)\s+"
_SET = re.compile(rf"{_NODE}set\s+([XYZ])_{_NUMBER}")
_SETDEST = re.compile(rf'\$ns_?\s+at{_NUMBER}\s+"{_NODE}setdest{_NUMBER * 3}\s*"')
#: The time in seconds, the line's number, the destination as x + 1j × y, and the speed in m/s.
_Command = tuple[float, int, complex, float]


def _corners(place: complex, commands: list[_Command]) -> Iterator[tuple[float, int, complex]]:
    """The time, line and place of each start and stop. A command ends the move before it."""
    yield 0.0, commands[0][1], place
    next_s = [*(command[0] for command in commands[1:]), math.inf]
    for (time_s, line, goal, speed), until_s in zip(commands, next_s, strict=True):
        yield time_s, line, place
        if speed > 0 and goal != place:
            travel_s = abs(goal - place) / speed
            if time_s + travel_s < until_s:
                place = goal
                yield time_s + travel_s, line, place
            else:
                place += (goal - place) * (until_s - time_s) / travel_s


def _script(path: FilePath, data: bytes) -> dict[str, tuple[complex, list[_Command]]]:
    """Each node's first place, and its commands in the order of time."""
    starts: dict[str, dict[str, float]] = collections.defaultdict(dict)
    commands: dict[str, list[_Command]] = collections.defaultdict(list)
    for line, text in lines_of(data):
        if found := _SETDEST.fullmatch(text):
            time_s, node, x, y, speed = found.groups()
            commands[node].append((float(time_s), line, complex(float(x), float(y)), float(speed)))
        elif found := _SET.fullmatch(text):
            starts[found[1]][found[2]] = float(found[3])
        elif "$god_" not in text:  # those lines count the hops between nodes
            raise InputError(
                f"{path}, line {line}: {text!r:.80} is cut off or unknown. Write $node_(0) set X_ "
                '10, or $ns_ at 2 "$node_(0) setdest 50 60 1.5".'
            )
    for node in (*commands, *starts):
        if not {"X", "Y"} <= starts[node].keys():
            raise InputError(f"{path}: node {node} has no start. Set its X_ and its Y_.")
    last_s = max((max(own)[0] for own in commands.values()), default=0)
    places = {node: complex(start["X"], start["Y"]) for node, start in starts.items()}
    return {
        node: (place, sorted(commands[node]) or [(last_s, 1, place, 0)])
        for node, place in places.items()
    }


def _rows(path: FilePath, data: bytes) -> Iterator[Row]:
    """A long move or pause gets fixes on the way, so that it does not count as a gap."""
    script, count = _script(path, data), 0.0
    for node in list(script):
        before_s, before = -1.0, None
        for time_s, line, place in _corners(*script.pop(node)):
            if before is not None and time_s > before_s + GAP_S:
                if (count := count + (time_s - before_s) / GAP_S) > MAX_ROWS / 10:
                    raise InputError(
                        f"{path}, line {line}: node {node} arrives only after {time_s:g} s. Check "
                        "the times and the speeds."
                    )
                steps = int((time_s - before_s) // GAP_S) + 1
                for share in (step / steps for step in range(1, steps)):
                    at = before + share * (place - before)
                    yield line, (node, before_s + share * (time_s - before_s), at.real, at.imag)
            if before is None or time_s > before_s + 1e-6:
                yield line, (node, time_s, place.real, place.imag)
                before_s, before = time_s, place


def read_ns2(path: FilePath, data: bytes) -> Table:
    """A node is present from time 0 until its last move ends."""
    return table_of(path, PLANE, _rows(path, data))
