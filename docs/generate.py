"""Write the tables of parameters and features into the environments' pages.

python docs/generate.py [ENV...]
"""

import re
import sys
from pathlib import Path

import mec_gym
from agents.report.parameters import parameter_rows
from mec_gym.registry import folder


def page(name: str) -> Path:
    return Path(__file__).parent / "environments" / f"{folder(name)}.md".replace("_", "-")


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *([f"`{key}`", *rest] for key, *rest in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _parameters(name: str) -> str:
    header, *rows = parameter_rows(name)
    note = "Values marked † are ours; the others are the paper's. `a–b` is drawn uniformly."
    return f"{_table(header, rows)}\n{note}\n"


def _features(name: str, version: int) -> str:
    """Features that repeat for each server or channel are listed for the first."""
    rows, last = [], None
    for key, meaning in mec_gym.make_model(name, turns_version=version).turns.meanings.items():
        if repeat := re.match(r"([a-z]+)([2-9]|\d\d+)_", key):
            last = repeat
        else:
            rows.append([key, meaning])
    note = f"\nThe `{last[1]}1_` features then repeat, up to `{last[0]}`.\n" if last else ""
    return _table(["feature", "meaning"], rows) + note


def refreshed(name: str) -> str:
    """The page with the tables that the code gives now. ``features-2`` marks version 2's."""
    text = page(name).read_text(encoding="utf-8")
    default, *others = mec_gym.make_model(name).turns_versions()
    tables = {"parameters": _parameters(name), "features": _features(name, default)}
    marks = {version: f"features-{version}" for version in others}
    tables |= {mark: _features(name, v) for v, mark in marks.items() if f"<!-- {mark} -->" in text}
    for mark, table in tables.items():
        before, rest = text.split(f"<!-- {mark} -->\n")
        text = f"{before}<!-- {mark} -->\n{table}{rest[rest.index(f'<!-- /{mark} -->') :]}"
    return text


if __name__ == "__main__":
    for name in sys.argv[1:] or mec_gym.model_names():
        page(name).write_text(refreshed(name), encoding="utf-8")
