"""One self-contained HTML page. Every text goes through `escape`."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from importlib import resources
from typing import Any

from mec_gym.core.configuration.units import show


def _table(rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, row: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"

    body = "\n".join(line("td", row) for row in rows[1:])
    return f'<div class="scroll"><table>{line("th", rows[0])}\n{body}</table></div>'


def _details(title: str, values: Mapping[str, Any]) -> str:
    rows = [
        [
            name,
            show(tuple(v) if isinstance(v, list) and len(v) == 2 and name != "net_arch" else v)[
                :120
            ],
        ]
        for name, v in values.items()
    ]
    return (
        f"<details><summary>{escape(title)}</summary>{_table([['name', 'value'], *rows])}</details>"
    )


def html_page(
    title: str,
    tables: Sequence[tuple[str, Sequence[Sequence[str]]]],
    notes: Sequence[str],
    pictures: Mapping[str, bytes],
    command: str,
    details: Mapping[str, Mapping[str, Any]],
    missing: Sequence[str] = (),
) -> str:
    """`notes` starts with the line that says what was measured; the others are by title."""
    title = escape(title)
    css = (resources.files(__package__) / "page.css").read_text(encoding="utf-8")
    parts = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<link rel="icon" href="data:,"><title>{title}</title><style>{css}</style></head>',
        f"<body><h1>{title}</h1><p>{escape(notes[0])}</p>",
    ]
    if missing:
        parts.append(f'<p class="warning">Not finished: {escape(", ".join(missing))}</p>')
    parts += [
        *(f"<h2>{escape(name)}</h2>" * bool(name) + _table(rows) for name, rows in tables),
        '<ul class="notes">',
        *(f"<li>{escape(n)}</li>" for n in notes[1:]),
        "</ul>",
    ]
    for name, png in pictures.items():
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        parts.append(f'<h2>{escape(name)}</h2><img alt="{escape(name)}" src="{source}">')
    if command:
        parts.append(f"<h2>Repeating it</h2><pre>{escape(command)}</pre>")
    parts += [*(_details(*each) for each in details.items()), "</body></html>"]
    return "\n".join(parts)
