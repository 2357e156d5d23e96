"""The problems. A published score names their version, so any change here takes a new one."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from agents.evaluation import seeds
from mec_gym.core.system.model import Model
from mec_gym.errors import InputError, unknown
from mec_gym.registry import folder, make_model

#: The seed of each problem's first episode. It is far from those that people train with.
FIRST_SEED = 2_000_000_000


class Problem(NamedTuple):
    env: str
    #: The baseline with the lowest cost there, which distances are measured from.
    best: str
    episodes: int
    #: The keywords of ``gym.make``.
    settings: Mapping[str, Any] = {}
    #: The problem whose agents are carried over to this one, with no more training.
    trained_on: str | None = None

    @property
    def seeds(self) -> range:
        return seeds.evaluation(FIRST_SEED, self.episodes)

    @property
    def arguments(self) -> str:
        """The environment and its settings, as the commands take them."""
        words = [self.env]
        for name, value in self.settings.items():
            text = f"{value:g}" if isinstance(value, float) else str(value).lower()
            words += ["--preset", value] if name == "preset" else ["--set", f"{name}={text}"]
        return shlex.join(words)

    def model(self) -> Model[Any, Any, Any]:
        if not folder(self.env):
            raise InputError(
                f"The suite needs our {self.env}, and a model of your own has that name. Rename it."
            )
        return make_model(self.env, **self.settings)


_SOLAR = {"preset": "solar", "observe_day": True}
_FIRST = {
    "harvesting": Problem("EnergyHarvesting", "battery-price", 40),
    "harvesting-congested": Problem(
        "EnergyHarvesting", "battery-price", 20, {"preset": "congested"}
    ),
    "harvesting-solar": Problem("EnergyHarvesting", "battery-price", 20, _SOLAR),
    "ofdma": Problem("OFDMA", "joint", 20),
    "single-cell": Problem("SingleCell", "optimal", 40),
    "multi-cell": Problem("MultiCell", "optimal", 20),
    "partial": Problem("PartialOffloading", "optimal", 100),
    "multi-task": Problem("MultiTask", "optimal", 50),
    "multi-task-tight": Problem("MultiTask", "optimal", 300, {"preset": "tight"}),
    "queueing": Problem("Queueing", "lookahead", 100),
    "wireless-power": Problem("WirelessPower", "optimal", 20),
    "harvesting-busy": Problem(
        "EnergyHarvesting", "battery-price", 20, {"task_probability": 0.8}, "harvesting"
    ),
    "queueing-busy": Problem("Queueing", "lookahead", 50, {"task_probability": 0.5}, "queueing"),
    "ofdma-large": Problem(
        "OFDMA",
        "joint",
        10,
        {"n_users": 16, "n_subcarriers": 64, "server_frequency_hz": 8e9},
        "ofdma",
    ),
    "multi-cell-large": Problem(
        "MultiCell", "local-search", 10, {"n_cells": 6, "area_m": 700}, "multi-cell"
    ),
    "queueing-large": Problem(
        "Queueing", "lookahead", 10, {"n_devices": 100, "n_servers": 15}, "queueing"
    ),
    "wireless-power-large": Problem(
        "WirelessPower", "optimal", 10, {"n_devices": 30}, "wireless-power"
    ),
}
_SECOND = {
    "edge-network": Problem("EdgeNetwork", "priced-search", 50),
    "edge-network-tiered": Problem("EdgeNetwork", "priced-search", 50, {"preset": "tiered"}),
    "bit-queues": Problem("BitQueues", "lyapunov-tuned", 40),
    "edge-network-large": Problem(
        "EdgeNetwork", "priced-search", 10, {"n_devices": 64, "n_servers": 16}, "edge-network"
    ),
    "bit-queues-paper": Problem(
        "BitQueues", "lyapunov-tuned", 40, {"preset": "paper"}, "bit-queues"
    ),
}
_THIRD = {
    "migration": Problem("Migration", "lookahead", 50),
    "caching": Problem("Caching", "lookahead", 50),
    "task-graph": Problem("TaskGraph", "optimal", 50),
    "migration-trace": Problem("Migration", "lookahead", 50, {"mobility": "sample"}, "migration"),
    "caching-large": Problem(
        "Caching", "lookahead", 20, {"n_devices": 36, "n_servers": 9, "n_services": 20}, "caching"
    ),
    "task-graph-large": Problem("TaskGraph", "optimal", 10, {"n_tasks": 25}, "task-graph"),
}
#: A name stands for the same problem in every version.
PROBLEMS = _FIRST | _SECOND | _THIRD
VERSIONS = {1: list(_FIRST), 2: list(_FIRST | _SECOND), 3: list(PROBLEMS)}


def chosen(names: Sequence[str], version: int) -> list[str]:
    """These problems in the order of that version of the suite, or all that it has."""
    if version not in VERSIONS:
        raise InputError(
            f"There is no version {version} of the suite here: give one from 1 to {max(VERSIONS)}."
        )
    for name in names:
        if name not in PROBLEMS:
            raise unknown("problem", name, PROBLEMS)
        if name not in VERSIONS[version]:
            raise InputError(
                f"Version {version} of the suite has no {name}. Add --version {max(VERSIONS)}."
            )
    return [name for name in VERSIONS[version] if name in names or not names]
