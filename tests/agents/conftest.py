import sys
from pathlib import Path

import pytest

import agents
from agents import cli
from agents.jobs import plugins

TINY = {"steps": 2000, "copies": 2, "validations": 2, "validation_episodes": 2}


@pytest.fixture
def command(monkeypatch, capsys, tmp_path, example):
    """Run ``mec-gym`` in this process, in an empty folder. Gives its exit code and output."""
    monkeypatch.chdir(tmp_path)
    # What a plugin registers is gone after the test.
    monkeypatch.setattr("agents.jobs.plugins.LOADED", {})

    def run(line, *words):
        monkeypatch.setattr(sys, "argv", ["mec-gym", *line.split(), *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return ended.value.code, *capsys.readouterr()

    yield run
    for path in plugins.LOADED:
        del sys.modules[Path(path).stem]


@pytest.fixture
def tiny():
    return dict(TINY)


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """A finished run of a few steps, not to be changed."""
    out = tmp_path_factory.mktemp("trained") / "run"
    return agents.train("EnergyHarvesting", out=out, tune=TINY, episode_steps=20)
