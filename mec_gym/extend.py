"""What you need to write your own part, policy or system model."""

from mec_gym.core.actions import Head
from mec_gym.core.config import Config
from mec_gym.core.model import Model, World
from mec_gym.core.observation import Field
from mec_gym.core.outcome import DROP, LOCAL, NO_TASK, OFFLOAD
from mec_gym.core.parameters import count, number, weight
from mec_gym.core.parts import Slot
from mec_gym.core.random import Random
from mec_gym.core.turns import Turns

__all__ = [
    "DROP",
    "LOCAL",
    "NO_TASK",
    "OFFLOAD",
    "Config",
    "Field",
    "Head",
    "Model",
    "Random",
    "Slot",
    "Turns",
    "World",
    "count",
    "number",
    "weight",
]
