"""How long the rules take, which sets the effort of their tuning and the sizes that they refuse."""

import math
from typing import Any

from baselines.feature_rule import too_slow
from baselines.knobs import Tuning, can_resize
from baselines.queueing import estimated, feature_rule, lookahead
from mec_gym.core.system.model import Model
from mec_gym.models.queueing.config import QueueingConfig

#: A system with more devices than this is tuned on a part of itself.
_MOST_DEVICES = 60
#: An episode's cost varies by several percent, and good values lie in a narrow valley.
_EFFORT: dict[str, Any] = {"episodes": 24, "budget": 3}


def _smaller(config: QueueingConfig) -> QueueingConfig:
    """A part of a large system, with about as many devices for each server."""
    per_server = config.n_devices / config.n_servers
    if config.n_devices <= _MOST_DEVICES or not can_resize(config):
        return config
    servers = min(max(math.floor(_MOST_DEVICES / per_server), 1), config.n_servers, _MOST_DEVICES)
    return config.replace(n_devices=max(round(servers * per_server), 1), n_servers=servers)


def _new_tasks(model: Model[Any, Any, Any]) -> float:
    """The mean number of new tasks in a slot."""
    config = model.config
    if schedule := config.schedule:
        return float(len(schedule.slots) / (schedule.slots[-1] + 1 - schedule.slots[0]))
    return float(config.n_devices * (1 if config.arrival_model else config.task_probability))


def _count_us(model: Model[Any, Any, Any]) -> float:
    """About the microseconds that it takes to add up the backlog once."""
    return float((model.n_tasks + model.config.n_servers) * model.task_lifetime / 150)


def _lookahead_us(model: Model[Any, Any, Any]) -> float:
    jobs = _new_tasks(model) * model.task_lifetime / 2
    trials_us = jobs * (model.task_lifetime / 50 + model.config.n_servers / 100)
    return float(_new_tasks(model) * (_count_us(model) + trials_us))


TUNINGS = {
    "lookahead": Tuning(lookahead.knobs, _lookahead_us, smaller=_smaller, **_EFFORT),
    "admission": Tuning(
        estimated.admission_knobs,
        lambda model: _new_tasks(model) * _count_us(model),
        smaller=_smaller,
        **_EFFORT,
    ),
    "feature-rule": Tuning(
        feature_rule.KNOBS,
        lambda model: 4 * _new_tasks(model) * _count_us(model),
        task_by_task=True,
        smaller=_smaller,
        episodes=16,
        budget=3,
    ),
}
REFUSALS = {
    name: too_slow("Queueing", TUNINGS[name], "fewer devices")
    for name in ("lookahead", "feature-rule")
}
