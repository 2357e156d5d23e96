import csv

import pytest

from agents.experiments.reproduce.lab import Lab
from agents.experiments.reproduce.yu import run


@pytest.mark.slow
def test_figures_and_verdicts(tmp_path):
    lab = Lab("yu", tmp_path, quick=True)
    run(lab)
    names = ("convergence", "users", "deadline", "duality-gap")
    expected = {f"{name}.{suffix}" for name in names for suffix in ("png", "pdf", "csv")}
    assert {path.name for path in tmp_path.iterdir()} == expected
    assert len(lab.claims) == 4
    assert lab.claims[0].verdict == "holds"
    with (tmp_path / "convergence.csv").open(encoding="utf-8-sig") as file:
        last = {row["series"]: float(row["y"]) for row in csv.DictReader(file)}
    assert last["lower bound"] < last["joint"] < last["bcd"]
