"""Running the papers side by side."""

import contextlib
import dataclasses
import functools
import importlib
from collections.abc import Callable, Sequence
from pathlib import Path

from agents.experiments.reproduce import PAPERS
from agents.experiments.reproduce.lab import Lab
from agents.jobs.job import Job
from agents.jobs.runner import Runner
from agents.storage.files import read_json, write_csv
from agents.storage.workspace import workspace

#: How a paper's process tells the command that it is getting on.
_PULSE = ".progress"


def _run(
    paper: str, quick: bool, folder: Path, saved: Callable[[float], None]
) -> list[dict[str, str]]:
    folder.mkdir(exist_ok=True)
    shares: dict[str, float] = {}
    module = importlib.import_module(f"agents.experiments.reproduce.{paper.replace('-', '_')}")

    def progress(experiment: str, share: float) -> None:
        shares[experiment] = share
        # The number of experiments is not known ahead, so each takes a quarter of what is left.
        (folder / _PULSE).write_text(str(1 - 0.75 ** sum(shares.values())))

    lab = Lab(paper, folder, quick, progress)
    module.run(lab)
    (folder / _PULSE).unlink(missing_ok=True)
    return [dataclasses.asdict(claim) for claim in lab.claims]


def _share(folder: Path) -> float:
    with contextlib.suppress(OSError, ValueError):
        return float((folder / _PULSE).read_text())
    return 0


def reproduce(
    folder: Path, papers: Sequence[str] | None, quick: bool, runner: Runner, resume: bool
) -> list[dict[str, str]]:
    """The claims of the papers. Each paper's figures go into a folder of its name.

    None means all the papers or, in a folder that is resumed, all that it was started with.
    """
    file = folder / "reproduce.json"
    if papers is None:
        stored = read_json(file).get("papers", ()) if resume and file.is_file() else ()
        papers = [paper for paper in PAPERS if len(stored) < 2 or paper in stored]
    jobs = [
        Job(
            paper,
            functools.partial(_run, paper, quick),
            folder / paper / "claims.json",
            folder / paper,
            functools.partial(_share, folder / paper),
        )
        for paper in papers
    ]
    with workspace(file, {"papers": papers, "quick": quick}, resume):
        runner.run("experiments", jobs)
        claims = [claim for job in jobs if job.done for claim in job.result()]
        write_csv(folder / "claims.csv", claims)
    return claims
