"""Print pip constraints that hold what users install at the floors of pyproject.toml.

torch keeps its tested version: each other one is a download of gigabytes.
"""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def floors() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras, needs = project["optional-dependencies"], project["dependencies"]
    for extra in re.findall(r"\w+", extras["all"][0].partition("[")[2]):
        needs += extras[extra]
    pins = [re.sub(r"(\[.*\])?>=([^,]+).*", r"==\2", need) for need in needs]
    tested = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    torch = next(pin for pin in tested if pin.startswith("torch=="))
    return [torch if pin.startswith("torch==") else pin for pin in pins]


if __name__ == "__main__":
    print(*floors(), sep="\n")
