"""What every environment promises, in every action format."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import mec_gym
from mec_gym import InputError
from mec_gym.core.system.whole_tasks import by_task, stacked
from mec_gym.models.edge_network.types import Waits

#: The fields of a state that earlier actions shape.
CARRIED = ("battery_j", "place", "bits_left", "cycles_left", "queue_bits", "debt_j", *Waits._fields)
CARRIED += ("host", "move_hops", "held")


def play(env, steps, action_seed=0):
    env.action_space.seed(action_seed)
    return [env.step(env.action_space.sample()) for _ in range(steps)]


def steps_a_slot(env):
    return env.unwrapped.model.turns.n_turns if env.unwrapped.actions == "discrete" else 1


def test_gymnasium_checker_has_no_complaint(env_id, actions):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(
            gym.make(env_id, actions=actions).unwrapped, skip_render_check=actions != "hybrid"
        )


@pytest.mark.parametrize("actions", ["continuous", "multidiscrete", "discrete"])
def test_stable_baselines_checker_has_no_complaint(env_id, actions):
    from stable_baselines3.common.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(env_id, actions=actions))


def test_a_slots_rewards_sum_to_its_scaled_cost_and_episodes_truncate(name, env_id, actions, brief):
    for preset in mec_gym.make_model(name).config.presets:
        env = gym.make(env_id, actions=actions, preset=preset, **brief(5))
        config = env.unwrapped.config
        env.reset(seed=1)
        states, infos = [], []
        for slot in range(5):
            state = env.unwrapped.state
            states.append(type(state)(*(values[None] for values in state)))
            steps = play(env, steps_a_slot(env), slot)
            *_, terminated, truncated, info = steps[-1]
            assert all(step[0] in env.observation_space for step in steps)
            assert not any(
                step[3] or step[4]["cost"].any() or step[4]["failure"].any() for step in steps[:-1]
            )
            assert (terminated, truncated) == (False, slot == 4)
            total = sum(step[1] for step in steps)
            assert total == pytest.approx(-info["cost"].sum() / config.cost_scale)
            infos.append({key: values[None] for key, values in info.items()})
        tasks = by_task(env.unwrapped.model, *stacked(states, infos))
        assert tasks["cost"].sum() == pytest.approx(sum(each["cost"].sum() for each in infos))
        failed, own_cost = tasks["failed"], tasks["cost"]
        if "service_cost" in info:  # a device pays for a move or a load beside its task
            own_cost = (own_cost - tasks["service_cost"]).round(9)
        assert all(cost == config.failure_penalty for cost in own_cost[failed])
        assert not (tasks["latency_s"][failed].any())
        assert not (tasks["energy_j"][failed].any())
        assert failed[tasks["mode"] == 3].all()
        reasons = np.array(mec_gym.FAILURES)[tasks["failure"]]
        np.testing.assert_array_equal(reasons != "", failed)
        np.testing.assert_array_equal(reasons == "dropped", tasks["mode"] == 3)
        assert not own_cost[tasks["mode"] == 0].any()


def test_draws_depend_on_the_seed_alone(env_id, actions):
    def draws(env, action_seed):
        env.reset(seed=3)
        seen = []
        for slots in (action_seed + 2, 3):
            for slot in range(slots):
                state = env.unwrapped.state._asdict()
                seen += [{k: v for k, v in state.items() if k not in CARRIED}] * (slot < 2)
                play(env, steps_a_slot(env), action_seed + slot)
            env.reset()
        return seen

    first = draws(gym.make(env_id), 0)
    assert data_equivalence(first, draws(gym.make(env_id, actions=actions), 1), exact=True)
    assert not data_equivalence(first[0], first[1], exact=True)
    assert not data_equivalence(first[0], first[2], exact=True)


def test_the_observation_holds_the_state_and_is_well_scaled(name, env_id):
    env = gym.make(env_id)
    observations = []
    for seed in range(20):
        observations.append(env.reset(seed=seed)[0])
        if slots := env.unwrapped.model.task_lifetime or 10 * (
            name == "BitQueues"
        ):  # its queues start empty
            observations[-1] = play(env, slots)[-1][0]
        decoded = env.unwrapped.model.observation.decode(observations[-1][None])
        for seen, true in zip(decoded, env.unwrapped.state, strict=True):
            np.testing.assert_allclose(seen[0], true, rtol=2e-6)
    assert 0.1 < np.abs(observations).mean() < 2


def test_state_is_a_snapshot_that_reset_can_set(env_id):
    env = gym.make(env_id)
    observation, _ = env.reset(seed=0)
    state = env.unwrapped.state
    kept = copy.deepcopy(state)
    play(env, 3)
    assert data_equivalence(tuple(state), tuple(kept), exact=True)
    np.testing.assert_array_equal(
        env.reset(seed=9, options={"state": state._asdict()})[0], observation
    )
    field = state._fields[0]
    for value in (-1, np.nan, np.ones((7, 7, 7))):
        with pytest.raises(InputError, match=field):
            env.reset(options={"state": {field: value}})
    with pytest.raises(InputError, match=f"Did you mean '{field}'"):
        env.reset(options={"state": {field + "x": 1}})


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_alike(env_id, actions, clone):
    env = gym.make(env_id, actions=actions)
    env.reset(seed=2)
    play(env, 3)
    twin = clone(env)
    assert data_equivalence(play(env, 25), play(twin, 25), exact=True)


def test_a_bad_action_raises_and_changes_nothing(env_id, actions):
    env = gym.make(env_id, actions=actions)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    good = env.action_space.sample()

    def spoilt(change):
        return {k: change(v) for k, v in good.items()} if actions == "hybrid" else change(good)

    for bad in (spoilt(lambda a: a * np.nan), spoilt(lambda a: np.append(a, 0)), "local", None):
        with pytest.raises(InputError, match="action"):
            env.unwrapped.step(bad)
    assert data_equivalence(play(env, 3), play(twin, 3), exact=True)


def test_a_continuous_action_is_clipped(env_id):
    env = gym.make(env_id)
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    action = np.random.default_rng(0).normal(0, 5, env.action_space.shape)
    assert data_equivalence(env.step(action), twin.step(action.clip(-1, 1)), exact=True)


@pytest.mark.parametrize("actions", ["multidiscrete", "discrete"])
def test_masks_fit_the_space_and_avoid_failures(env_id, actions):
    def failures(masked):
        env = gym.make(env_id, actions=actions, episode_steps=10**6)
        env.reset(seed=0)
        rng, failed = np.random.default_rng(0), 0
        counts = env.action_space.nvec if actions == "multidiscrete" else [env.action_space.n]
        for _ in range(60 * steps_a_slot(env)):
            masks = np.split(env.unwrapped.action_masks(), np.cumsum(counts)[:-1])
            assert [len(mask) for mask in masks] == list(counts)
            assert all(mask.any() for mask in masks)
            action = [rng.choice(np.flatnonzero(mask | (not masked))) for mask in masks]
            info = env.step(action if actions == "multidiscrete" else action[0])[4]
            failed += (info["failed"] & (info["mode"] != 3)).sum()
        return failed

    assert failures(masked=True) <= failures(masked=False) * 1.1 + 3


def test_pictures_show_the_slot(env_id):
    env = gym.make(env_id, render_mode="rgb_array")
    env.reset(seed=0)
    before = env.render()
    play(env, 1)
    after = env.render()
    assert (after.shape, after.dtype) == ((400, 800, 3), np.uint8)
    assert (before != after).mean() > 0.005


def test_bad_parameters_are_named(name):
    config = mec_gym.make_model(name).config
    with pytest.raises(InputError, match="Did you mean 'standard'"):
        mec_gym.make_model(name, preset="standrd")
    for key, parameter in config.parameters().items():
        with pytest.raises(InputError, match=f"Did you mean '{key}'"):
            mec_gym.make_model(name, **{key + "_": 1})
        for value in (np.nan, -1e30, 1e300, "3 parsecs", (2, 1)):
            with pytest.raises(InputError, match=key) as error:
                mec_gym.make_model(name, **{key: value})
            assert parameter.unit in str(error.value)
