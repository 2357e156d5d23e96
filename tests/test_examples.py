"""The examples and the docs' code samples run as they stand."""

import doctest
import inspect
import re
import runpy
import subprocess
import sys
import typing
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import agents
import baselines
import mec_gym
from agents.learners.algorithms import droo
from mec_gym import extend, scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def samples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
@pytest.mark.slow
def test_example_runs(example, tmp_path):
    done = subprocess.run([sys.executable, example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.search(r"\d", done.stdout)


#: test_libraries.py runs the recipes, each in a process of its own.
SAMPLED = [page for page in PAGES if samples(page) and page.name != "libraries.md"]


@pytest.mark.parametrize("page", SAMPLED, ids=lambda p: p.stem)
@pytest.mark.slow
def test_code_samples_run(page, tmp_path, monkeypatch, example):
    """A page's samples share their names. Trainings are cut to a few steps."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    exec(compile("\n".join(samples(page)).replace("100_000", "200"), page, "exec"), {})


def test_the_drones_tutorial_shows_the_examples_code():
    *parts, _ = samples(ROOT / "docs" / "own-model.md")
    source = (ROOT / "examples" / "uav.py").read_text(encoding="utf-8")
    assert "\n\n".join(parts) in source


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]


@pytest.mark.parametrize("name", mec_gym.model_names())
def test_parameter_tables_are_those_of_the_code(name):
    docs = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    text = docs["page"](name).read_text(encoding="utf-8")
    assert "<!-- parameters -->" in text
    assert text == docs["refreshed"](name), "run python docs/generate.py"


def test_the_results_are_those_of_the_shipped_rows():
    for file, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["result_pages"]().items():
        assert file.read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_every_environments_page_opens_the_same_way(name):
    text = runpy.run_path(str(ROOT / "docs" / "generate.py"))["page"](name).read_text("utf-8")
    assert text.startswith(f"# {name}\n\n![")
    headings = re.findall(r"^## (.+)", text, re.M)
    assert headings[:4] == ["Observation", "Action", "Reward", "Episode end"]
    assert "Baselines" in headings
    model, features = mec_gym.make_model(name), (ROOT / "docs" / "features.md").read_text("utf-8")
    assert (f"\n## {name}\n" in features) == bool(model.turns_type)
    observation, action, _, end = re.split(r"^## .+", text, flags=re.M)[1:5]
    assert all(f"`{field.name}`" in observation for field in model.fields())
    assert all(f"`{head.name}`" in action for head in model.heads())
    assert f"{model.config.episode_steps:,} by default" in end


PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (mec_gym, extend, scenario, baselines, agents, droo)
    for name in package.__all__
    if callable(public := getattr(package, name)) and not typing.get_origin(public)
}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_has_a_docstring_with_an_example_that_runs(
    name, tmp_path, monkeypatch, example
):
    public, text = PUBLIC[name], inspect.getdoc(PUBLIC[name])
    if inspect.isfunction(public):
        signature = inspect.signature(public)
        assert all(re.search(rf"^ +\**{each}: ", text, re.M) for each in signature.parameters)
        assert ("Returns:" in text) == (signature.return_annotation is not None)
    monkeypatch.chdir(tmp_path)
    names = {"gym": gym, "np": np, "torch": torch, "PPO": PPO, **vars(inspect.getmodule(public))}
    names |= {"mec_gym": mec_gym, "baselines": baselines, "agents": agents}
    failed, tried = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    )
    assert (failed, tried > 0) == (0, True)
