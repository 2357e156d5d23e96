"""DROO, the learner of ``mec_gym/WirelessPower-v0``. It imports torch only once it is built."""

from agents.learners.algorithms.droo.learner import SETTINGS, Droo
from mec_gym.models.wireless_power.shares import RULE

__all__ = ["RULE", "SETTINGS", "Droo"]
