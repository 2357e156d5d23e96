"""Names of functions in other people's files. A module that runs leaves a marker file."""

import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import agents
from agents.jobs import plugins
from mec_gym import InputError, make_model

ROOT = Path(__file__).parents[3]
MARKS = "import pathlib\npathlib.Path(__file__).with_suffix('.ran').touch()\ndef f(slot): ...\n"
RECORD = '{"format_version": 1}'
OWN = """
import functools, os, pathlib
from os import getcwd
HERE, SEEN = pathlib.Path(), []
def f(slot, level=1): ...
louder, shout = functools.partial(f, level=2), functools.partial(print)
class Parts(dict):
    @staticmethod
    def f(slot): ...
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes files into the working directory, which is on the import path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")
    monkeypatch.setattr(plugins, "LOADED", {})

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        importlib.invalidate_caches()

    yield write
    for name in list(sys.modules):
        if name.partition(".")[0] in ("theirs", "note", "mine", "sched"):
            del sys.modules[name]


def part(name):
    return make_model("EnergyHarvesting", arrival_model=name).config.arrival_model


def markers():
    return [path.name for path in Path().rglob("*.ran")]


def test_loading_a_run_does_not_run_its_code(write):
    run = shutil.copytree(ROOT / "tests" / "stored" / "1" / "EnergyHarvesting", Path("theirs"))
    spec = json.loads((run / "run.json").read_text())
    spec["config"]["arrival_model"] = "theirs.note:f"
    write({"theirs/run.json": json.dumps(spec), "theirs/note.py": MARKS})
    with pytest.raises(InputError, match=r"note.py, which is inside the run folder.*--plugin"):
        agents.load("theirs")
    assert not markers()


@pytest.mark.parametrize(
    ("record", "code", "name"),
    [
        ("theirs/run.json", "theirs/note.py", "theirs.note.f"),
        ("theirs/run.json", "theirs/__init__.py", "theirs.nothing:f"),
        ("theirs/run.json", "theirs/a/b/note.py", "theirs.a.b.note:f"),
        ("theirs/benchmark.json", "theirs/runs/note.py", "theirs.runs.note:f"),
        ("theirs/sweep.json", "theirs/note.py", "theirs.note:f"),
        ("run.json", "note.py", "note:f"),
    ],
)
def test_no_file_of_a_run_folder_is_imported(write, record, code, name):
    write({record: RECORD, code: MARKS})
    with pytest.raises(InputError, match="inside the run folder"):
        part(name)
    assert not markers()


def test_nor_is_it_imported_by_way_of_another_module(write):
    optional = "try:\n    import theirs.note\nexcept ImportError:\n    pass\ndef f(slot): ..."
    write({"theirs/run.json": RECORD, "theirs/note.py": MARKS, "mine.py": optional})
    with pytest.raises(InputError, match="inside the run folder"):
        part("mine:f")
    assert not markers()


def test_code_that_the_user_has_loaded_may_be_named(write):
    write({"theirs/run.json": RECORD, "theirs/note.py": MARKS})
    file = Path("theirs/note.py").resolve()
    plugins.load({str(file): file.read_bytes()})
    assert part("theirs.note:f") is part("note:f") is sys.modules["note"].f
    plugins.load({"mine.v2.py": b"def f(slot): ..."})
    assert part("mine.v2:f") is sys.modules["mine.v2"].f
    imported = importlib.import_module("theirs.note")
    assert part("theirs.note:f") is imported.f


@pytest.mark.parametrize(
    "name",
    [
        "builtins:print",
        "os.getcwd",
        "this:s",
        "mine:os.getcwd",
        "mine.os.path.join",
        "mine:getcwd",
        "mine:shout",
        "mine:HERE.exists",
        "mine:SEEN.append",
        "mine:Parts.fromkeys",
        "mine:f.__globals__.get",
    ],
)
def test_a_scenario_cannot_reach_the_standard_library(write, capsys, name):
    write({"mine.py": OWN, "s.toml": f"arrival_model = '{name}'"})
    with pytest.raises(InputError, match="standard library"):
        make_model("EnergyHarvesting", config="s.toml")
    assert not capsys.readouterr().out  # importing `this` prints


def test_a_packages_program_is_not_started(write):
    write({"mine/__main__.py": MARKS})
    with pytest.raises(InputError, match="start a program"):
        part("mine.__main__:f")
    assert not markers()


def test_own_modules_are_found_beside_runs_and_other_programs_files(write):
    write({"mine/parts.py": OWN, "sched.py": OWN, "run.json": "{}", "theirs/run.json": RECORD})
    sys.modules.pop("sched", None)
    assert part("mine.parts:f") is part("mine.parts.f") is sys.modules["mine.parts"].f
    assert part("mine.parts:louder").keywords == {"level": 2}
    assert part("mine.parts:Parts.f").__qualname__ == "Parts.f"
    assert part("sched:f") is sys.modules["sched"].f


def test_a_new_process_finds_an_own_module(write):
    write({"mine.py": MARKS})
    code = f"import sys; sys.path.append({str(ROOT)!r})\n"
    code += "from mec_gym.core.configuration.names import resolve; resolve('mine:f')"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert markers() == ["mine.ran"]
