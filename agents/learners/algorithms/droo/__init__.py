"""DROO and LyDROO, where a solver scores a network's candidates. Torch loads when one is built."""

from agents.learners.algorithms.droo.learner import Droo
from agents.learners.registry import SHIPPED
from mec_gym.models.wireless_power.shares import RULE

__all__ = ["RULE", "SETTINGS", "Droo"]

#: The defaults of ``droo``.
SETTINGS = SHIPPED["droo"].defaults
