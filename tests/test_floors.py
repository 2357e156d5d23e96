import runpy
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[1]


def test_the_lowest_target_pins_every_direct_dependency_at_its_floor():
    pins = dict(pin.split("==") for pin in runpy.run_path(ROOT / ".ci/floors.py")["floors"]())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    needs = project["dependencies"] + extras["cluster"] + extras["masks"] + extras["multiagent"]
    floors = {
        need.name: next(end.version for end in need.specifier if end.operator == ">=")
        for need in map(Requirement, needs)
    }
    assert pins == floors | {"torch": "2.13.0"}
    assert Version(pins["pvlib"]) >= Version("0.13.1")  # reads our TMY3 call
    assert Version(pins["pydantic"]) >= Version("2.12")
