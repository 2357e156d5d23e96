"""The rules on the agents' features: what they may use, and how near they come."""

import gymnasium as gym
import numpy as np
import pytest

import baselines
from agents.evaluation.episodes import rollout
from baselines.catalog import catalog, keywords
from mec_gym import InputError, make_model


def untuned(model):
    defaults = keywords(catalog(model.name).policies["feature-rule"])
    return baselines.make("feature-rule", model, **defaults)


def cost_per_task(policy, model, episodes):
    outcomes = rollout(policy, model, range(episodes)).outcomes
    return outcomes["cost"].sum() / (outcomes["mode"] > 0).sum()


@pytest.mark.parametrize(
    "name", ["SingleCell", "MultiCell", "PartialOffloading", "MultiTask", "OFDMA"]
)
def test_an_agent_in_the_discrete_format_can_play_the_rule(name):
    """The rule's bids, from the observation and the masks alone, give the policy's own costs."""
    env = gym.make(f"mec_gym/{name}-v0", actions="discrete", episode_steps=5).unwrapped
    turns, rule = env.model.turns, catalog(name).policies["feature-rule"].__wrapped__
    observation, costs = env.reset(seed=3)[0], []
    for _ in range(5):
        for _ in range(env.model.n_tasks):
            bids = rule(dict(zip(turns.feature_names, observation[:, None], strict=False)))
            bids = [np.hstack([*bid, 0, 0]) for bid in bids]
            ranks = {
                action: (
                    bids[int(choice)][0],
                    -abs(bids[int(choice)][1:][: len(rest)] - rest).sum(),
                )
                for action, (choice, *rest) in enumerate(turns.menu)
                if env.action_masks()[action]
            }
            observation, _, _, _, info = env.step(max(ranks, key=ranks.get))
        costs.append(info["cost"])
    policy = untuned(env.model)
    np.testing.assert_allclose(rollout(policy, env.model, [3]).outcomes["cost"][0], costs, 1e-3)
    assert policy.rule == turns.rule


@pytest.mark.parametrize(
    ("name", "strongest", "episodes", "gap"),
    [
        ("EnergyHarvesting", "battery-price", 2, 0.03),
        ("SingleCell", "optimal", 5, 0.005),
        ("PartialOffloading", "optimal", 20, 0.015),
        ("MultiTask", "optimal", 10, 0.005),
        ("OFDMA", "joint", 3, 0.11),
    ],
)
def test_the_first_values_are_near_the_strongest_policy(name, strongest, episodes, gap):
    model = make_model(name)
    best = cost_per_task(baselines.make(strongest, model), model, episodes)
    assert cost_per_task(untuned(model), model, episodes) < (1 + gap) * best


@pytest.mark.slow
def test_multi_cell_beats_the_plain_argmax_of_the_savings():
    model = make_model("MultiCell")
    assert cost_per_task(baselines.make("feature-rule", model), model, 20) < 0.602


def test_partial_offloading_is_tuned_for_other_weights():
    model = make_model("PartialOffloading", latency_weight=0.05)
    tuned = cost_per_task(baselines.make("feature-rule", model), model, 5)
    assert tuned < 0.95 * cost_per_task(untuned(model), model, 5)


def test_multi_cell_refuses_a_size_whose_turns_take_too_long():
    model = make_model("MultiCell", devices_per_cell=10_000)
    assert "feature-rule" not in baselines.names(model)
    with pytest.raises(InputError, match="Use all-local"):
        baselines.make("feature-rule", model)
