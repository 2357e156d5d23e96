"""Training, evaluation and reports. torch is imported only to train or to load a network."""

from typing import TYPE_CHECKING, Any

from agents.evaluation.compare import evaluate
from agents.evaluation.policies import load
from agents.training.run import train

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

__all__ = ["evaluate", "load", "make_vec_env", "train"]


def make_vec_env(env: str, num_envs: int = 1, **settings: Any) -> "VecEnv":
    """The native batch as a Stable-Baselines3 ``VecEnv``. `settings` are those of ``gym.make``."""
    from agents.learners.vec_env import BatchVecEnv

    return BatchVecEnv(env, num_envs, **settings)
