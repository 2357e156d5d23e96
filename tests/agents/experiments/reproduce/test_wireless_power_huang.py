import json
import re
from pathlib import Path

import pytest

from agents.experiments.reproduce import PAPERS
from agents.experiments.reproduce.huang import run
from agents.experiments.reproduce.lab import Lab
from agents.storage.files import write_json


@pytest.mark.slow
def test_figures_and_verdicts(tmp_path):
    lab = Lab("huang", tmp_path, quick=True)
    run(lab)
    assert {path.name for path in tmp_path.iterdir()} == {"droo.png", "droo.pdf", "droo.csv"}
    assert [claim.verdict for claim in lab.claims] == ["holds", "holds"]
    assert 0 < float(re.match(r"([\d.]+)% short", lab.claims[0].we_get)[1]) < 0.5


def test_a_folder_from_before_this_paper_resumes_without_it(command):
    papers = [paper for paper in PAPERS if paper != "huang"]
    write_json(Path("old/reproduce.json"), {"papers": papers, "quick": False})
    for paper in papers:
        write_json(Path("old", paper, "claims.json"), {"result": [{"paper": paper}]})
    code, out, _ = command("reproduce --out old --resume --json --jobs 1")
    assert (code, [claim["paper"] for claim in json.loads(out)]) == (0, papers)
