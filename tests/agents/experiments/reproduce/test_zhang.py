import pytest

from agents.experiments.reproduce.lab import Lab
from agents.experiments.reproduce.zhang import run


@pytest.mark.slow
def test_every_figure_is_drawn_and_judged(tmp_path):
    lab = Lab("zhang", tmp_path, quick=True)
    run(lab)
    for number in range(2, 9):
        assert {path.suffix for path in tmp_path.glob(f"figure-{number}.*")} == {
            ".png",
            ".pdf",
            ".csv",
        }
    assert {claim.source for claim in lab.claims} == {f"Figure {number}" for number in range(2, 9)}
    verdicts = {(claim.source, claim.paper_says): claim.verdict for claim in lab.claims}
    assert verdicts["Figure 2", "Lower cost than all local and all MEC"] == "holds"
    assert not any("nan" in claim.we_get for claim in lab.claims)
