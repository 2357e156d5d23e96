"""The reproductions of Gu, El Ghmary and Khan write their figures and reach their verdicts."""

import pytest

from agents.experiments.reproduce import el_ghmary, gu, khan
from agents.experiments.reproduce.lab import Lab


def reproduce(paper, folder, figures):
    lab = Lab(paper.__name__, folder, quick=True)
    paper.run(lab)
    expected = {f"{name}.{kind}" for name in figures for kind in ("png", "pdf", "csv")}
    assert {file.name for file in folder.iterdir()} == expected
    return {claim.source: claim for claim in lab.claims}


@pytest.mark.slow
def test_gu(tmp_path):
    figures = ["table-3", "not-optimal", *(f"figure-{n}" for n in range(2, 11))]
    claims = reproduce(gu, tmp_path, figures)
    failing = {source for source, claim in claims.items() if claim.verdict != "holds"}
    assert failing == {"Table 1", "Table 2", "Equation 40", "Equation 52", "Figure 3", "Figure 4"}
    assert claims["Table 3"].we_get.startswith("30 of 30")
    assert "1.887 at 3 s" in claims["Equation 40"].we_get


@pytest.mark.slow
def test_el_ghmary(tmp_path):
    claims = reproduce(el_ghmary, tmp_path, ["table-1", "figure-2", "figure-3"])
    assert claims["Table 1"].we_get.startswith("0 of")
    assert claims["Table 1"].verdict == "does not hold"
    assert claims["Figure 2"].verdict == "holds"


@pytest.mark.slow
def test_khan(tmp_path):
    claims = reproduce(khan, tmp_path, [f"figure-{n}" for n in range(4, 8)])
    assert claims["Figure 5"].verdict == claims["Figure 6"].verdict == "holds"
    assert claims["Figure 7"].verdict == "holds in trend only"
