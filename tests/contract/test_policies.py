"""What every policy and reference promises."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.catalog import best, catalog, keywords


def assert_sound(model, policy, seeds, state=None, actions="continuous"):
    """Finite results, observations in their space, and no episode below the reference.

    Gives the total cost and that of the reference, which is 0 where there is none.
    """
    env = gym.make(f"mec_gym/{model.name}-v0", actions=actions, config=model.config)
    played = rollout(baselines.make(policy, env), model, seeds, actions, state)
    assert all(np.isfinite(values).all() for values in played.outcomes.values())
    # Only a model whose measure is a gain, as a rate is, has costs below 0.
    measure = model.measure
    sign = np.sign(measure.factor) if measure else 1
    assert (sign * played.outcomes["cost"][~played.outcomes["failed"]] >= 0).all()
    reference, bounds = baselines.reference(model), 0.0
    for index in range(len(seeds)):
        states, outcomes = played.episode(index)
        assert all(row in model.observation.space() for row in model.observation.encode(states))
        if reference:
            bound = reference.cost(model.config, states, outcomes)
            assert np.isfinite(bound)
            assert outcomes["cost"].sum() >= bound - 1e-4 * abs(bound), policy
            bounds += bound
    return played.outcomes["cost"].sum(), bounds


def assert_one_reference(model, policies, seeds, state=None):
    """Each policy is sound, and all rows share one reference to 0.1%. Gives their costs."""
    rows = {policy: assert_sound(model, policy, seeds, state) for policy in policies}
    costs, bounds = zip(*rows.values(), strict=True)
    assert max(bounds) <= min(bounds) + 1e-3 * abs(min(bounds)), rows
    assert min(costs) >= max(bounds) - 1e-3 * abs(max(bounds)), rows
    return dict(zip(rows, costs, strict=True))


@pytest.mark.slow
def test_no_policy_beats_the_reference_on_any_preset(name, brief):
    for preset in mec_gym.make_model(name).config.presets:
        model = mec_gym.make_model(name, preset=preset, **brief(3))
        costs = assert_one_reference(model, baselines.names(model), [0, 1])
        assert {"all-local", "all-offload", "random"} <= set(costs)
        assert costs[best(model)] <= costs["random"] + 1e-9 * abs(costs["random"])


@pytest.mark.parametrize("preset", ["standard", "paper"])
@pytest.mark.parametrize(("name", "episodes"), [("SingleCell", 20), ("MultiCell", 2)])
def test_whole_episodes_of_the_cells_share_one_reference(name, episodes, preset):
    """These policies use the most and the least of the batteries."""
    model = mec_gym.make_model(name, preset=preset)
    assert baselines.reference(model)
    assert_one_reference(model, ["all-local", "all-offload", "random"], range(episodes))


@pytest.mark.parametrize("name", ["SingleCell", "MultiCell"])
def test_there_is_no_reference_once_batteries_drain(name):
    small = {"n_cells": 1, "devices_per_cell": 3, "battery_capacity_j": 10}
    model = mec_gym.make_model(name, **small)
    optimal, frugal = (assert_sound(model, p, [0, 1])[0] for p in ("optimal", "all-offload"))
    assert frugal < optimal
    assert baselines.reference(model) is None
    assert baselines.reference(mec_gym.make_model(name, **small, episode_steps=1))


@pytest.mark.slow
def test_policies_act_alike_in_both_formats_singly_and_batched(env_id, brief):
    for policy in set(baselines.names(gym.make(env_id))) - {"random"}:
        costs = []
        for actions in ("continuous", "hybrid"):
            env = gym.make(env_id, actions=actions, **brief(3))
            action, memory = baselines.make(policy, env).predict(env.reset(seed=4)[0])
            assert action in env.action_space
            assert memory is None
            costs.append(env.step(action)[4]["cost"])
            envs = gym.make_vec(env_id, 2, actions=actions, **brief(3))
            action, _ = baselines.make(policy, envs).predict(envs.reset(seed=4)[0])
            costs.append(envs.step(action)[4]["cost"][0])
        # A float32 action resolves a share of the slot to 3e-8, however small that share is.
        least = 1e-7 * abs(costs[0].sum())
        np.testing.assert_allclose(costs, [costs[0]] * 4, rtol=1e-4, atol=least, err_msg=policy)


def test_all_local_and_all_offload_keep_to_their_mode(name, brief):
    model = mec_gym.make_model(name, **brief(3))
    for policy, other in (("all-local", 2), ("all-offload", 1)):
        modes = rollout(baselines.make(policy, model), model, [0]).outcomes["mode"]
        assert not (modes == other).any()
        assert (modes == 3 - other).any()


def test_random_runs_in_every_format(env_id, actions):
    env = gym.make(env_id, actions=actions)
    assert baselines.make("random", env).predict(env.reset(seed=0)[0])[0] in env.action_space


def values_of(parameter):
    if parameter.kind == "flag":
        return st.booleans()
    low, high = parameter.limits
    if parameter.kind == "count":
        return st.integers(int(low), int(np.clip(3, low, high)))
    number = st.floats(low, high)
    if low > 0:
        number = st.floats(np.log(low), np.log(high)).map(lambda x: np.clip(np.exp(x), low, high))
    if parameter.zero:
        number = st.just(0.0) | number
    return st.tuples(number, number).map(sorted) if parameter.kind == "range" else number


@pytest.mark.filterwarnings("ignore:lodco.* past the battery's capacity")
@pytest.mark.parametrize("name", mec_gym.model_names())
@given(data=st.data())
@pytest.mark.slow
def test_extremes_of_the_parameter_space(name, data):
    parameters = mec_gym.make_model(name).config.parameters()
    changed = data.draw(st.sets(st.sampled_from(sorted(parameters)), max_size=8), "changed")
    changed |= {key for key, parameter in parameters.items() if parameter.kind == "count"}
    values = {key: data.draw(values_of(parameters[key]), key) for key in sorted(changed)}
    if mec_gym.make_model(name).task_lifetime:  # a deadline of whole slots, and room for it
        slots = data.draw(st.integers(1, 4), "deadline in slots")
        values["deadline_s"] = slots * values.get("slot_s", 0.1)
        values["episode_steps"] += slots
    try:
        model = mec_gym.make_model(name, **values)
    except mec_gym.InputError:
        assume(False)
    state = {}
    fields = model.observation.fields
    if "gain" in fields and data.draw(st.booleans(), "set the gains"):
        exponents = np.random.default_rng(data.draw(st.integers(0, 99))).uniform(
            -20, 0, fields["gain"].shape
        )
        state["gain"] = 10**exponents
    if "battery_j" in fields and data.draw(st.booleans(), "empty the batteries"):
        state["battery_j"] = 0
    assert_one_reference(model, baselines.names(model), [0], state)
    assert_sound(model, "random", [0], state, "discrete")


def test_every_option_of_every_baseline_refuses_nonsense(name, brief):
    model = mec_gym.make_model(name, **brief(2))
    for policy in baselines.names(model)[:-1]:
        for option in keywords(catalog(name).policies[policy]):
            for value in ("much", [1, 2], float("nan")):
                with pytest.raises(mec_gym.InputError, match=option):
                    baselines.make(policy, model, **{option: value})
