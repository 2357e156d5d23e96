"""A row: what one algorithm or policy reached on the suite, as a file that can be passed on."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Literal, Self

import pydantic

from agents.evaluation.statistics import Score, summarise
from agents.experiments.suite.problems import PROBLEMS, VERSIONS
from agents.storage.files import damaged, plain_stem, write_json
from agents.storage.runs import Stored
from mec_gym.errors import InputError

#: The rows that ship with the package. Each version's folder has what it adds or renews.
SHIPPED = Path(__file__).parent / "results"
#: Their place in a suite's folder.
ROWS = "rows"
#: What that folder records of its command.
SUITE = "suite.json"


def _short(values: Sequence[float]) -> list[float]:
    return [float(f"{value:.8g}") for value in values]


class Entry(pydantic.BaseModel):
    """A row on one problem."""

    #: For each training seed, the total cost of each episode.
    costs: list[list[pydantic.FiniteFloat]]
    #: The tasks of all episodes together.
    tasks: pydantic.PositiveInt
    failure_rate: float
    decision_time_s: float
    rule: str = ""
    tuned: dict[str, float] = {}
    #: As in a row of `agents.evaluate`, but the time is the mean of the seeds. Format 2 has only
    #: the time, and only where the agent was trained for this very problem.
    track: str | None = None
    steps: int | None = None
    kept_at_steps: int | None = None
    train_time_s: float | None = None
    #: The problem that the agent was trained on, or else its parameters.
    trained_on: str | None = None
    #: It tests transfer, but its parameters are among those that the training drew.
    was_drawn: bool | None = None
    #: The optimum or the bound over all episodes, and its kind. Only the best baseline has them.
    reference: float | None = None
    reference_kind: str | None = None

    @classmethod
    def of(cls, scores: Sequence[Score]) -> Self:
        row = summarise(scores, None)
        if row["train_time_s"] is not None:
            row["train_time_s"] = fmean(score["learning"]["train_time_s"] for score in scores)
        return cls(costs=[_short(score["totals"]["cost"]) for score in scores], **row)


class SuiteRow(Stored):
    suite: int = 1
    label: str
    kind: Literal["trained", "pretrained", "baseline"]
    command: str
    versions: dict[str, str]
    problems: dict[str, Entry]

    def joined(self, later: Self) -> Self:
        """With the problems of a later row, which replace its own."""
        if self.problems.keys() <= later.problems.keys():
            return later
        command = " && ".join(dict.fromkeys([*self.command.split(" && "), later.command]))
        changes = {"command": command, "problems": self.problems | later.problems}
        return later.model_copy(update=changes)

    def write(self, folder: Path) -> None:
        content = self.model_dump(exclude_none=True)
        write_json(folder / f"{plain_stem(self.label)}.json", content, compact=True)


def _read(file: Path, version: int) -> SuiteRow:
    row = SuiteRow.read(file)
    if not 1 <= row.suite <= version:
        remedy = f"Add --version {row.suite}" if row.suite in VERSIONS else "Upgrade mec-gym"
        raise InputError(
            f"{file} is from version {row.suite} of the suite, and this is version {version}. "
            f"{remedy}."
        )
    for name, entry in row.problems.items():
        if name not in VERSIONS[row.suite] or {*map(len, entry.costs)} != {PROBLEMS[name].episodes}:
            raise damaged(
                file, f"{name!r:.60} does not have the episodes of a problem of the suite"
            )
        if entry.train_time_s is not None and entry.trained_on is None:  # format 2
            entry.trained_on = name
    return row


def read_rows(path: Path, version: int = max(VERSIONS)) -> list[SuiteRow]:
    """A row's file, a folder of them, or the rows of a suite's folder, of `version` or before."""
    if path.is_file():
        return [_read(path, version)]
    files = sorted((path / ROWS if (path / ROWS).is_dir() else path).glob("*.json"))
    if not files or any(file.name == SUITE for file in files):
        raise InputError(
            f"{path} has no rows of the suite. Give a folder that mec-gym suite has finished, with "
            f"--resume if it was stopped, or a file from its {ROWS}/."
        )
    return [_read(file, version) for file in files]


def rows_added_by(version: int) -> dict[str, SuiteRow]:
    rows = (_read(file, version) for file in sorted((SHIPPED / str(version)).glob("*.json")))
    return {row.label: row for row in rows}


def shipped_rows(version: int) -> dict[str, SuiteRow]:
    """By label, with what each version up to this one adds."""
    rows: dict[str, SuiteRow] = {}
    for each in range(1, version + 1):
        for label, row in rows_added_by(each).items():
            rows[label] = rows.get(label, row).joined(row)
    return rows
