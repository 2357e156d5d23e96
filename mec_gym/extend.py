"""What you need to write your own part, policy or system model."""

from mec_gym.core.configuration.config import Config
from mec_gym.core.configuration.parameters import count, number, weight
from mec_gym.core.configuration.parts import Slot
from mec_gym.core.numerics.random import Random
from mec_gym.core.system.actions import Head
from mec_gym.core.system.model import Model, World
from mec_gym.core.system.observation import Field
from mec_gym.core.system.outcome import DROP, LOCAL, NO_TASK, OFFLOAD
from mec_gym.core.system.turns import Turns
from mec_gym.measure import Measure

__all__ = [
    "DROP",
    "LOCAL",
    "NO_TASK",
    "OFFLOAD",
    "Config",
    "Field",
    "Head",
    "Measure",
    "Model",
    "Random",
    "Slot",
    "Turns",
    "World",
    "count",
    "number",
    "weight",
]
