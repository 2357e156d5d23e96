"""An agent that searches while it acts: its network proposes, and the model decides."""

import functools
import zlib
from typing import Any

import numpy as np
import torch

from agents.learners.agent import has_graph_policy
from agents.learners.networks.compute import acting
from baselines import search
from baselines.policy import DecidingPolicy, Policy
from mec_gym.core.numerics.types import Array, Outcome
from mec_gym.core.system.model import Model
from mec_gym.core.system.simulation import Simulation, carried_fields
from mec_gym.errors import DoesNotFit

#: A trained network is sure of itself, so the draws get hotter, from 1 up to this temperature.
_HOTTEST = 100
#: The worlds that work out the next states have seeds from here on. No episode has those.
_OWN_SEEDS = 2**63


def _later(model: Model[Any, Any, Any], learner: Any) -> search.Later:
    """The critic's price of what a slot leaves.

    Only the fields that actions change, such as the queues, move on. The next tasks are a draw of
    the agent's own, the same for all trials in one state. The rest, such as the channels, stays.
    """
    moving = carried_fields(model) | {field.name for field in model.fields() if field.arrives}

    def later(state: Any, outcome: Outcome) -> Array:
        seeds = [_OWN_SEEDS + zlib.crc32(seen) for seen in model.observation.encode(state)]
        simulation = Simulation(model, seeds)
        simulation.state = state
        simulation.advance(outcome)
        following = state._replace(**{name: getattr(simulation.state, name) for name in moving})
        return np.asarray(learner.later_cost(model.observation.encode(following)))

    return later


def searching_agent(agent: Policy, env: Any, samples: int) -> Policy:
    """The `agent`, with the cheapest of its own decision and of `samples` − 1 drawn ones, improved.

    The search lowers the present slot's cost, plus the price of later slots where ``graph-ppo`` has
    learned one.
    """
    model, network, later = agent.model, agent.network, None
    if has_graph_policy(network):
        draw = functools.partial(network.policy.decide, model)
    elif hasattr(network, "later_cost"):
        draw = network.draw
        later = _later(model, network) if network.settings["gamma"] else None
    else:
        raise DoesNotFit(
            f"{agent.name} cannot draw whole decisions. Leave samples out, or use an agent of "
            "graph-ppo, or of ppo or dqn on the raw track."
        )

    @acting()
    def decide(state: Any) -> Any:
        with torch.random.fork_rng([]):  # the same states get the same decisions
            torch.default_generator.manual_seed(0)
            drawn = [draw(state, each) for each in (0, *np.geomspace(1, _HOTTEST, samples - 1))]
        return search.improve_cheapest(model, state, drawn, later)

    searching = DecidingPolicy(agent.name, env, decide)
    searching.track, searching.rule, searching.network = "assisted", search.RULE, network
    return searching
