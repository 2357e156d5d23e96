"""Tables for one column of a paper."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from agents.report.drawing import STYLES
from agents.report.quantities import Quantity, Row, is_policy, metric_name

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
    | {"±": r"$\pm$", "×": r"$\times$", "µ": r"$\mu$", "−": "$-$", "\n": " ", "\r": " "}
    | {
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    }
)
#: In inches: the room between two columns, and the most that the names get before they wrap.
_GAP, _NAMES = 8 / 72, 1.0


class Bold(str):
    """A cell with the best figure."""


def with_best(cells: Sequence[str], best: Callable[..., float] | None) -> list[str]:
    """Each cell begins with a number, or is empty. Those that show the `best` one become bold."""
    numbers = [float(cell.split()[0].replace(",", "")) if cell and best else None for cell in cells]
    if best is None or len(rivals := {n for n in numbers if n is not None}) < 2:
        return list(cells)
    return [Bold(c) if n == best(rivals) else c for c, n in zip(cells, numbers, strict=True)]


def column(quantity: Quantity, rows: Sequence[Row | None]) -> list[str]:
    """A cell for each row, with the same decimals. A reference is never bold."""
    values = [row and quantity.of(row) for row in rows]
    digits = 3 if any(row and quantity.ci95(row) is not None for row in rows) else 2
    typical = np.median([abs(value) for value in values if value] or [1])
    decimals = int(np.clip(digits - np.floor(np.log10(typical)), 0, 6))
    cells = []
    for row, value in zip(rows, values, strict=True):
        width = row and quantity.ci95(row)
        interval = "" if width is None else f" ± {width:.{decimals}f}"
        cells.append("" if value is None else f"{value:z.{decimals}f}{interval}")
    rivals = [cell * bool(row and is_policy(row)) for cell, row in zip(cells, rows, strict=True)]
    return [
        bold or cell for bold, cell in zip(with_best(rivals, quantity.best), cells, strict=True)
    ]


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def _figure(cell: str) -> str:
    text = _escaped(re.sub(r"^-(?=\d)", "−", cell))
    return rf"\textbf{{{text}}}" if isinstance(cell, Bold) else text


def _name(cell: str) -> str:
    """It may wrap after a sign, and within a word that is too long for a line."""
    marked = re.sub(r"[:,=/](?=\S)|\w{8}(?=\w{5})", lambda found: f"{found[0]}\0", cell)
    return r"\allowbreak{}".join(map(_escaped, marked.split("\0")))


def _header(text: str) -> list[str]:
    """Its lines. A unit has its own."""
    name, bracket, unit = text.partition(" (")
    return [*textwrap.wrap(name, 13), *[f"({unit}"] * bool(bracket)] or [""]


def _blocks(table: Sequence[Sequence[str]]) -> Iterator[list[int]]:
    """The columns after the first, in as few groups as fit beside it."""
    style = STYLES["ieee"]
    with style.applied():
        texts = ([*_header(header), *cells] for header, *cells in zip(*table, strict=True))
        names, *widths = (1.06 * style.inches(max(own, key=len)) + _GAP for own in texts)
    room, block = style.width - min(names, _NAMES), list[int]()
    for index, width in enumerate(widths):
        if block and sum(widths[each - 1] for each in block) + width > room:
            yield block
            block = []
        block.append(index + 1)
    yield block


def latex_table(
    table: Sequence[Sequence[str]],
    caption: str,
    label: str,
    below: Sequence[str] = (),
    comments: Sequence[str] = (),
) -> str:
    """Columns that do not fit go on in a second block. `below` is printed, and `comments` not."""
    lines = [
        r"% Needs \usepackage{booktabs,tabularx}.",
        *(f"% {' '.join(comment.split())}" for comment in comments),
        r"\begin{table}",
        rf"\caption{{{_escaped(caption)}}}",
        rf"\label{{tab:{metric_name(label.encode('ascii', 'ignore').decode())}}}",
        r"\footnotesize\setlength{\tabcolsep}{4pt}",
    ]
    for block in _blocks(table):
        stacks = (r" \\ ".join(map(_escaped, _header(table[0][i]))) for i in block)
        header = [
            _name(table[0][0]),
            *(rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{stack}\end{{tabular}}" for stack in stacks),
        ]
        rows = [
            [_name(row[0]), *(_figure(row[i]) for i in block)]
            for row in table[1:]
            if any(row[i] for i in block)
        ]
        columns = r"@{}>{\raggedright\arraybackslash}X" + "r" * len(block) + "@{}"
        lines += [
            rf"\begin{{tabularx}}{{\columnwidth}}{{{columns}}}",
            *(r"\toprule", " & ".join(header) + r" \\", r"\midrule"),
            *(" & ".join(row) + r" \\" for row in rows),
            *(r"\bottomrule", r"\end{tabularx}\par\smallskip"),
        ]
    return "\n".join([*lines, *map(_escaped, below), r"\end{table}", ""])
