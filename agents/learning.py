"""The path under which the ``model.zip`` of a format-1 run names its dueling network.

Stable-Baselines3's ``load`` imports it. Nothing else does.
"""

import sys

from agents.learners import dueling

sys.modules[f"{__name__}.dueling"] = dueling
