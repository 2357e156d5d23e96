"""Training, evaluation and reports. torch is imported only to train or to load a network."""

import pkgutil
from typing import TYPE_CHECKING, Any

from agents.evaluation.compare import evaluate
from agents.evaluation.policies import load
from agents.learners.agent import as_policy
from agents.learners.trainers.protocol import Learner
from agents.learners.trainers.register import register
from agents.training.run import train
from mec_gym.errors import InputError

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

    from agents.learners.algorithms.graph_ppo.learner import GraphPPO
    from agents.learners.networks.graph import GraphNetwork
    from agents.learners.networks.graph_policy import graph_policy
    from agents.training.callback import TensorBoardCallback

__all__ = [
    "GraphNetwork",
    "GraphPPO",
    "Learner",
    "TensorBoardCallback",
    "as_policy",
    "evaluate",
    "graph_policy",
    "load",
    "make_vec_env",
    "register",
    "train",
]

#: These need torch, so each is imported from its module when it is asked for.
_LATE = {
    "GraphNetwork": "learners.networks.graph",
    "GraphPPO": "learners.algorithms.graph_ppo.learner",
    "graph_policy": "learners.networks.graph_policy",
    "TensorBoardCallback": "training.callback",
}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return pkgutil.resolve_name(f"agents.{_LATE[name]}:{name}")


def make_vec_env(env: str, num_envs: int = 1, **settings: Any) -> "VecEnv":
    """Many copies of an environment, stepped together, as a Stable-Baselines3 ``VecEnv``.

    Args:
        env: The environment's name.
        num_envs: The copies. In the task view, where all tasks can take their turn at once, the
            ``VecEnv`` has a sub-environment for each task of each copy, unless you pass
            ``simultaneous=False``.
        **settings: The keywords of ``gym.make``; ``reward_scale``, a factor on the rewards; and
            ``info=False``, which saves time by leaving the outcomes and returns out of the infos.

    Returns:
        The ``VecEnv``. It resets a copy by itself when its episode ends.

    Examples:
        >>> agents.make_vec_env("OFDMA", 4, view="task", actions="discrete").num_envs
        4
    """
    from agents.learners.envs.vec_env import BatchVecEnv

    if settings.get("actions") == "hybrid":
        raise InputError("Stable-Baselines3 takes no hybrid actions; use another format.")
    return BatchVecEnv(env, num_envs, **settings)
