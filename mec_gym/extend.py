"""What you need to write your own part, policy or system model.

A model in plain NumPy needs `Config`, `Field`, `Head`, `Model`, `World` and the modes. `kernel` and
the task records make one fast, and ``mec_gym.models.edge_network`` shows how.
"""

from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.each import Each
from mec_gym.core.configuration.parameters import capacitance, count, flag, number, weight
from mec_gym.core.configuration.parts import Part, PartRunner, Slot, own_cost
from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.random import Random, between
from mec_gym.core.numerics.types import Array, Outcome, Range
from mec_gym.core.render import mode_legend, task_colours
from mec_gym.core.system.actions import Head
from mec_gym.core.system.model import Model, World
from mec_gym.core.system.observation import Field
from mec_gym.core.system.outcome import (
    DROP,
    LOCAL,
    NO_TASK,
    OFFLOAD,
    columns,
    fail,
    serve,
    task_dtype,
    within,
)
from mec_gym.core.system.turns import Turns
from mec_gym.errors import InputError
from mec_gym.failures import FAILURES
from mec_gym.measure import Measure
from mec_gym.physics.cpu import cpu_energy_j
from mec_gym.physics.radio import THERMAL_NOISE_W_PER_HZ, path_gain, rate_bps
from mec_gym.scenario import (
    Coverage,
    Fading,
    GainReplay,
    GridConfig,
    GridPlaces,
    Places,
    RowConfig,
    ScenarioConfig,
    WorkloadConfig,
)

__all__ = [
    "DROP",
    "FAILURES",
    "LOCAL",
    "NO_TASK",
    "OFFLOAD",
    "THERMAL_NOISE_W_PER_HZ",
    "Array",
    "Config",
    "Coverage",
    "Each",
    "Fading",
    "Field",
    "GainReplay",
    "GridConfig",
    "GridPlaces",
    "Head",
    "InputError",
    "Measure",
    "Model",
    "Outcome",
    "Part",
    "PartRunner",
    "Places",
    "Random",
    "Range",
    "RowConfig",
    "ScenarioConfig",
    "Slot",
    "Turns",
    "WorkloadConfig",
    "World",
    "between",
    "capacitance",
    "columns",
    "count",
    "cpu_energy_j",
    "fail",
    "flag",
    "kernel",
    "mode_legend",
    "number",
    "own_cost",
    "path_gain",
    "rate_bps",
    "serve",
    "task_colours",
    "task_dtype",
    "weight",
    "within",
]
