"""Run folders: what a training stores, and reading it back.

``run.json`` says what is trained and ``progress.json`` how far it got. ``model.zip`` is the network
that did best on the validation episodes.
"""

import platform
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, Self

import pydantic

from agents.storage.files import damaged, read_json
from mec_gym.errors import InputError

RUN, PROGRESS, MODEL = "run.json", "progress.json", "model.zip"
_LIBRARIES = ("mec-gym", "gymnasium", "numpy", "numba", "scipy", "stable-baselines3", "torch")
_ASSISTED_IN_FORMAT_2 = ("EnergyHarvesting", "OFDMA", "MultiCell", "MultiTask")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for library in _LIBRARIES:
        installed = next(iter(metadata.distributions(name=library)), None)
        found[library] = installed.version if installed else "not installed"
    return found


class Stored(pydantic.BaseModel):
    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls(**read_json(path))
        except pydantic.ValidationError as error:
            raise damaged(path, f"its entry {error.errors()[0]['loc'][0]!r} is wrong") from None

    @classmethod
    def to_resume(cls, path: Path, resume: bool, env: str) -> Self | None:
        """The record of work on `env` that is to go on. Its workspace refuses any other."""
        stored = cls.read(path) if resume and path.is_file() else None
        return stored if getattr(stored, "env", None) == env else None


class RunSpec(Stored):
    """Everything that decides a training's result."""

    env: str
    config: dict[str, Any]
    algo: str
    seed: int
    settings: dict[str, Any]
    #: The version of the task view; None for an agent that does not use one.
    turns_version: int | None
    #: How the algorithm was registered. Format 1 has neither, and only shipped algorithms.
    view: str | None = None
    actions: str | None = None
    track: str = ""

    @pydantic.model_validator(mode="after")
    def _add_track(self) -> Self:
        """Formats 1 and 2 store no track. These are the cases that their releases had."""
        if not self.track:
            on_slots = self.view == "slot" if self.view else self.algo.startswith("stock-")
            has_costs = self.turns_version == 2 and self.env in _ASSISTED_IN_FORMAT_2
            assisted = has_costs or (self.algo, self.env) == ("droo", "WirelessPower")
            self.track = "assisted" if assisted else "raw" if on_slots else "features"
        return self


class Progress(Stored):
    steps: int = 0
    finished: bool = False
    #: Processor time spent on learning, without the validations.
    train_time_s: float = 0
    #: The file to resume from, and the steps at which the run was resumed.
    checkpoint: str | None = None
    resumed_at: list[int] = []
    #: One row of results for each validation, with its ``steps``.
    curve: list[dict[str, Any]] = []
    #: The points of `TrainingLog`. A run that was started in formats 1 to 3 has none.
    training: list[dict[str, float]] = []

    @classmethod
    def of(cls, folder: Path) -> Self:
        return cls.read(folder / PROGRESS) if (folder / PROGRESS).exists() else cls()

    @property
    def learning(self) -> dict[str, Any]:
        """What results say of the training. The run keeps the network of its best validation."""
        ranked = sorted(self.curve, key=lambda point: (point["cost_per_task"], -point["steps"]))
        return {
            "steps": self.steps,
            "kept_at_steps": ranked[0]["steps"] if ranked else None,
            "train_time_s": self.train_time_s,
        }


def remove_old_checkpoints(folder: Path) -> None:
    current = Progress.of(folder).checkpoint
    for file in folder.glob("checkpoint-*.zip"):
        if file.name != current:
            file.unlink()


@dataclass(frozen=True)
class Run:
    """A finished run, in memory, so that it can travel to a worker."""

    folder: Path
    spec: RunSpec
    network: bytes
    progress: Progress
    #: Above 0, its agent searches from so many decisions.
    samples: int = 0

    @classmethod
    def read(cls, folder: Path, env: str | None = None) -> Self:
        if not (folder / RUN).is_file():
            inside = sorted(folder.glob(f"runs/*/{RUN}"))
            hint = f"such as {inside[0].parent}" if inside else "as mec-gym train wrote it"
            raise InputError(f"{folder} is not a run folder: it has no {RUN}. Give one, {hint}.")
        spec = RunSpec.read(folder / RUN)
        if env not in (None, spec.env):
            raise InputError(
                f"{folder} was trained on {spec.env}, not on {env}. Use it with {spec.env}, or "
                "train another."
            )
        if not (progress := Progress.of(folder)).finished:
            raise InputError(f"{folder} is unfinished. Repeat its command with --resume.")
        if not (folder / MODEL).is_file():
            raise damaged(folder, f"{MODEL} is missing")
        return cls(folder, spec, (folder / MODEL).read_bytes(), progress)
