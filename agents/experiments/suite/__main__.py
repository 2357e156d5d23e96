"""Copy results into the package: ``python -m agents.experiments.suite FOLDER...``

A suite's folder gives its rows. A run folder gives the pretrained agent of its problem.
"""

import io
import sys
import zipfile
from pathlib import Path

import torch

from agents.experiments.suite.problems import PROBLEMS
from agents.experiments.suite.rows import SHIPPED, SuiteRow, read_rows, rows_added_by, shipped_rows
from agents.learners import pretrained
from agents.learners.registry import algorithm
from agents.learners.settings import resolve
from agents.learners.trainers.plain import tensors
from agents.storage.files import read_json, write_bytes, write_json
from agents.storage.runs import MODEL, PROGRESS, RUN, Run
from agents.storage.workspace import stored_config
from mec_gym.errors import InputError


def _weights(run: Run) -> bytes:
    """Without the optimiser's state and the pickled settings, which only training needs."""
    buffer = io.BytesIO()
    if not algorithm(run.spec.algo, run.spec.view).is_sb3:
        torch.save(tensors(run.network) | {"_extra_state": {}}, buffer)
        return buffer.getvalue()
    with zipfile.ZipFile(io.BytesIO(run.network)) as whole, zipfile.ZipFile(buffer, "w") as part:
        part.writestr(zipfile.ZipInfo("policy.pth"), whole.read("policy.pth"), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def ship_agent(run: Run, into: Path) -> Path:
    spec = run.spec
    for name, problem in PROBLEMS.items():
        config = problem.model().config
        if (spec.env, spec.config) != (problem.env, stored_config(config)):
            continue
        if spec.settings == resolve(spec.env, spec.algo, {"long_run": True}, config=config):
            command = (
                f"mec-gym train {problem.arguments} --algo {spec.algo} --seed {spec.seed} --long"
            )
            folder = into / f"{name}-{spec.algo}"
            write_json(folder / RUN, read_json(run.folder / RUN) | {"command": command})
            write_json(folder / PROGRESS, read_json(run.folder / PROGRESS), compact=True)
            write_bytes(folder / MODEL, _weights(run))
            return folder
    raise InputError(f"{run.folder} is no --long run on a problem of the suite. Train one that is.")


def ship_row(row: SuiteRow) -> None:
    """Into its version's folder. A baseline keeps the figures that an earlier version has."""
    if row.kind == "baseline" and (earlier := shipped_rows(row.suite - 1).get(row.label)):
        row.problems = {n: entry for n, entry in row.problems.items() if n not in earlier.problems}
    if row.problems:
        rows_added_by(row.suite).get(row.label, row).joined(row).write(SHIPPED / str(row.suite))


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        if (path / RUN).is_file():
            ship_agent(Run.read(path), pretrained.FOLDER)
        else:
            for row in read_rows(path):
                ship_row(row)
