"""What both learners share."""

from typing import Any, TypeVar

import numpy as np
from torch import Tensor, nn

from mec_gym.core.numerics.types import Array

Values = TypeVar("Values", Array, Tensor)


def task_rewards(envs: Any) -> Array:
    """Minus each task's cost in the last slot, ``[copies, tasks]``, over a typical task's cost."""
    return np.asarray(-envs.task_costs / envs.typical_cost)


def above_twins(values: Values, twins: int) -> Values:
    """`values` ``[copies, ...]``, less their mean over each group of `twins` consecutive copies.

    Twin copies play the same episode, so what they share is no action's doing. This is the
    baseline of Mao et al., "Variance Reduction for Reinforcement Learning in Input-Driven
    Environments".
    """
    if twins == 1:
        return values
    groups = values.reshape(-1, twins, *values.shape[1:])
    return (groups - groups.mean(1)[:, None]).reshape(values.shape)


def descend(learner: Any, loss: Tensor) -> None:
    """One step of a Stable-Baselines3 learner's optimiser."""
    learner.policy.optimizer.zero_grad()
    loss.backward()
    nn.utils.clip_grad_norm_(learner.policy.parameters(), learner.max_grad_norm)
    learner.policy.optimizer.step()
