"""Write the parameter tables into the environments' pages: ``python docs/generate.py [ENV...]``."""

import re
import sys
from pathlib import Path

import mec_gym
from agents.report.parameters import parameter_rows
from mec_gym.registry import folder

_TABLE = re.compile(r"(?<=<!-- parameters -->\n).*?(?=<!-- /parameters -->)", re.S)


def page(name: str) -> Path:
    return Path(__file__).parent / "environments" / f"{folder(name)}.md".replace("_", "-")


def refreshed(name: str) -> str:
    """The page with the table that the code gives now."""
    header, *rows = parameter_rows(name)
    rows = [header, ["---"] * len(header), *([f"`{key}`", *rest] for key, *rest in rows)]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    table += "\nValues marked † are ours; the others are the paper's. `a–b` is drawn uniformly.\n"
    return _TABLE.sub(lambda _: table, page(name).read_text(encoding="utf-8"))


if __name__ == "__main__":
    for name in sys.argv[1:] or mec_gym.model_names():
        page(name).write_text(refreshed(name), encoding="utf-8")
