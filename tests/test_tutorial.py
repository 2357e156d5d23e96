"""The notebook runs in a real kernel, with its trainings cut to a few steps."""

import re
from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOK = Path(__file__).parents[1] / "examples" / "tutorial.ipynb"
ASK_TENSORBOARD = """
import time, urllib.request
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
for _ in range(300):
    shown = opener.open(address + "data/plugin/scalars/tags").read().decode()
    if "tensorboard/reinforce" in shown and "joint" in shown:
        break
    time.sleep(0.1)
print(shown)
"""


@pytest.mark.slow
def test_the_ofdma_tutorial_runs_and_tensorboard_shows_its_run(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    for cell in notebook.cells:
        cell.source = re.sub(r"\d00_000", "2000", cell.source)
        for link in re.findall(r"\]\((.+?)\)", cell.source) * (cell.cell_type == "markdown"):
            assert (NOTEBOOK.parent / link).exists()
    notebook.cells.append(nbformat.v4.new_code_cell(ASK_TENSORBOARD))
    nbclient.execute(notebook, cwd=str(tmp_path))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.get("text", "") for output in outputs)
    assert any("image/gif" in output.get("data", {}) for output in outputs)
    gaps = dict(re.findall(r"^(.+?) +[\d.]+ ± .* gap ([\d.]+)%", printed, re.M))
    assert float(gaps["joint"]) < float(gaps["pretrained PPO"]) < float(gaps["bcd"])
    assert len(gaps) == 5
    assert "tensorboard/reinforce" in printed
    assert "validation/gap" in printed
