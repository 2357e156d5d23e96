"""DROO and LyDROO, where a solver scores a network's candidates. Torch loads when one is built."""

from agents.learners.algorithms.droo.learner import SETTINGS, Droo
from mec_gym.models.wireless_power.shares import RULE

__all__ = ["RULE", "SETTINGS", "Droo"]
