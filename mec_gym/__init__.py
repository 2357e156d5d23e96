"""Gymnasium environments for computation offloading in mobile edge computing.

Importing the package registers ``mec_gym/NAME-v0`` for each name in `model_names`.
"""

from typing import TYPE_CHECKING, Any

from mec_gym import moved  # noqa: F401
from mec_gym.checker import check_model
from mec_gym.errors import InputError
from mec_gym.failures import FAILURES
from mec_gym.registry import make_model, model_names, register_model

if TYPE_CHECKING:
    from mec_gym.multi_agent import DevicesEnv

__all__ = [
    "FAILURES",
    "InputError",
    "check_model",
    "make_model",
    "model_names",
    "parallel_env",
    "register_model",
]


def parallel_env(env: str, reward: str = "own", **settings: Any) -> "DevicesEnv":
    """Make a PettingZoo ``ParallelEnv`` with one agent a device.

    Args:
        env: The environment's name.
        reward: ``own`` gives each agent minus its own cost, and ``team`` gives each the sum.
        **settings: The keywords of ``gym.make``. With ``masks="tuple"`` or ``"flat"``, each agent's
            ``info`` holds its ``action_mask``.

    Returns:
        The environment, whose agents are ``device_0``, ``device_1`` and so on, and then the
        entities of any other axis that chooses, such as ``server_0``.

    Examples:
        >>> mec_gym.parallel_env("SingleCell", devices_per_cell=2).possible_agents
        ['device_0', 'device_1']
    """
    from mec_gym.multi_agent import DevicesEnv

    return DevicesEnv(env, reward, **settings)
