"""The examples and the docs' code samples run as they stand."""

import copy
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import mec_gym
from baselines.catalog import catalog

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def samples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example_runs(example, tmp_path):
    done = subprocess.run([sys.executable, example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert re.search(r"\d", done.stdout)


#: test_libraries.py runs the recipes, each in a process of its own.
SAMPLED = [page for page in PAGES if samples(page) and page.name != "libraries.md"]


@pytest.mark.parametrize("page", SAMPLED, ids=lambda p: p.stem)
def test_code_samples_run(page, tmp_path, monkeypatch):
    """A page's samples share their names. Trainings are cut to a few steps."""
    monkeypatch.chdir(tmp_path)
    catalogs = {name: catalog(name) for name in mec_gym.model_names()}
    monkeypatch.setattr("baselines.catalog._CATALOGS", copy.deepcopy(catalogs))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    exec(compile("\n".join(samples(page)).replace("100_000", "200"), page, "exec"), {})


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
