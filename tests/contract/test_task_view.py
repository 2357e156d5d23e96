"""What the per-task view promises, against the whole-slot ``discrete`` format."""

import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import baselines
import mec_gym
from mec_gym import InputError

SIZES = {"n_devices": 3, "n_servers": 2, "n_users": 3, "devices_per_cell": 2, "n_tasks": 4}
#: A move matters to later slots.
LASTING = ("EnergyHarvesting", "Queueing", "EdgeNetwork", "BitQueues", "Migration", "Caching")


@pytest.fixture(params=["discrete", "continuous"])
def moves(request):
    return request.param


def test_both_checkers_have_no_complaint(env_id, moves):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gym.make(env_id, view="task", actions=moves)
        check_env(env.unwrapped, skip_render_check=True)
        check_for_sb3(env)


def test_the_spaces_do_not_depend_on_the_size_and_every_feature_has_a_name(name, env_id, moves):
    model = mec_gym.make_model(name)
    # The automatic view shows every server.
    known = model.config.parameters().keys() - ([] if model.turns_type else ["n_servers"])
    sizes = {key: value for key, value in SIZES.items() if key in known}
    usual, small = (gym.make(env_id, view="task", actions=moves, **each) for each in ({}, sizes))
    assert usual.observation_space == small.observation_space
    assert usual.action_space == small.action_space
    names = usual.unwrapped.feature_names
    assert (len(set(names)),) == usual.observation_space.shape
    assert "feature_0" not in names


def test_the_same_moves_have_the_outcomes_of_the_discrete_format(name, env_id, brief):
    view, whole = (
        gym.make(env_id, view=view, actions="discrete", **brief(3)) for view in ("task", "slot")
    )
    model, rng = view.unwrapped.model, np.random.default_rng(0)
    view.reset(seed=7), whole.reset(seed=7)
    last = model.turns.n_turns - 1
    for slot in range(6):
        for turn in range(last + 1):
            masks = view.unwrapped.action_masks()
            np.testing.assert_array_equal(masks, whole.unwrapped.action_masks())
            action = rng.choice(np.flatnonzero(masks))
            seen, _, terminated, truncated, info = view.step(action)
            *_, their_end, their_info = whole.step(action)
            assert seen in view.observation_space
            assert data_equivalence(info, their_info, exact=True)
            assert truncated == their_end == (turn == last and slot % 3 == 2)
            assert terminated == (turn == last and name not in LASTING)
        if terminated or truncated:
            view.reset()
        if truncated:
            whole.reset()


@pytest.mark.parametrize("name", ["SingleCell", "MultiCell"])
def test_a_slot_is_no_termination_where_batteries_drain(env_id):
    for settings, ends in (({"episode_steps": 10**6}, True), ({"battery_capacity_j": 10}, False)):
        env = gym.make(env_id, view="task", actions="discrete", **settings)
        env.reset(seed=0)
        assert [env.step(0) for _ in range(env.unwrapped.model.n_tasks)][-1][2] == ends


def unexplained_rewards(env, **options):
    """For several policies, an episode's rewards plus its scaled cost. Two keep to one action."""
    model, space, offsets, costs = env.unwrapped.model, env.action_space, [], set()
    for seed in range(6):
        env.reset(seed=1, options=options)
        space.seed(seed)
        steps, usual = [], space.sample()
        while not steps or not (steps[-1][2] or steps[-1][3]):
            steps.append(env.step(usual if seed < 2 else space.sample()))
        cost = sum(step[4]["cost"].sum() for step in steps)
        offsets.append(sum(s[1] for s in steps) + cost * model.n_tasks / model.config.cost_scale)
        costs.add(cost)
    assert len(costs) > 1
    return offsets


def test_an_episodes_rewards_differ_as_its_costs_do(name, env_id, moves, brief):
    options = {"state": {"queue_bits": 3e6}} if name == "BitQueues" else {}
    for version, turns in mec_gym.make_model(name).turns_versions().items():
        env = gym.make(env_id, view="task", actions=moves, turns_version=version, **brief(7))
        offsets = unexplained_rewards(env, **options)
        assert offsets == pytest.approx([0 if turns.simultaneous else offsets[0]] * 6, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("MultiCell", {"battery_capacity_j": 10}),
        ("MultiCell", {"battery_capacity_j": 10, "track": "assisted"}),
        ("Drone", {}),
    ],
)
def test_rewards_sum_to_the_cost_where_actions_affect_later_slots(example, model, settings):
    example("uav")
    env = gym.make(f"mec_gym/{model}-v0", view="task", episode_steps=7, **settings)
    assert unexplained_rewards(env) == pytest.approx([0] * 6, abs=1e-9)


def test_the_first_drafts_cost_is_left_out_where_no_action_affects_it():
    env = gym.make("mec_gym/EdgeNetwork-v0", view="task", preset="one-slot", episode_steps=3)
    first, *others = unexplained_rewards(env)
    assert others == pytest.approx([first] * 5)
    assert first > 1


def test_the_better_policy_has_the_higher_return_on_bit_queues():
    env, returns = gym.make("mec_gym/BitQueues-v0", view="task", episode_steps=30), []
    for name in ("all-local", "lyapunov"):
        policy, (seen, _) = baselines.make(name, env), env.reset(seed=0)
        returns.append(0)
        for _ in range(30 * env.unwrapped.model.n_tasks):
            seen, reward, *_ = env.step(policy.predict(seen)[0])
            returns[-1] += reward
    assert returns[0] < returns[1] < 0


@pytest.mark.slow
def test_a_continuous_action_can_make_each_discrete_move(env_id):
    discrete, box = (gym.make(env_id, view="task", actions=a) for a in ("discrete", "continuous"))
    menu, n_turns = discrete.unwrapped.moves, discrete.unwrapped.model.turns.n_turns
    for action, (choice, *levels) in enumerate(menu):
        entries = 2 * np.array([(choice + 0.5) / (menu[:, 0].max() + 1), *levels]) - 1
        discrete.reset(seed=2), box.reset(seed=2)
        for _ in range(n_turns):
            ours, theirs = discrete.step(action), box.step(entries)
        np.testing.assert_allclose(ours[4]["cost"], theirs[4]["cost"], rtol=1e-9)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_the_batch_equals_single_environments(env_id, moves, mode, brief):
    settings = {"view": "task", "actions": moves, **brief(2)}
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, threads=2, **settings)
    looped = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **settings)
    assert data_equivalence(native.reset(seed=5), looped.reset(seed=5), exact=True)
    native.action_space.seed(0)
    for _ in range(5 * (native.model.turns.n_turns + 1)):
        action = native.action_space.sample()
        assert data_equivalence(native.step(action), looped.step(action), exact=True)


@pytest.mark.parametrize("name", ["EnergyHarvesting", "SingleCell", "PartialOffloading"])
def test_simultaneous_rows_equal_the_turns_one_by_one(env_id):
    settings = {"view": "task", "actions": "discrete", "autoreset_mode": "SameStep"}
    rows = gym.make_vec(env_id, 3, simultaneous=True, threads=2, **settings)
    turns = gym.make_vec(env_id, 3, **settings)
    model = turns.model
    assert rows.num_envs == 3 * model.n_tasks
    together, alone = rows.reset(seed=4)[0], turns.reset(seed=4)[0]
    rows.action_space.seed(0)
    for _ in range(4):
        actions = rows.action_space.sample()
        for task in range(model.n_tasks):
            np.testing.assert_array_equal(together[task :: model.n_tasks], alone)
            alone, *_, info = turns.step(actions[task :: model.n_tasks])
        together, rewards, *_ = rows.step(actions)
        cost = info.get("final_info", info)["cost"].ravel()
        np.testing.assert_allclose(rewards, -cost * model.n_tasks / model.config.cost_scale)


def test_a_bad_action_raises_and_changes_nothing(env_id, moves):
    env = gym.make(env_id, view="task", actions=moves).unwrapped
    env.reset(seed=0)
    twin, good = copy.deepcopy(env), env.action_space.sample()
    for bad in (good * np.nan, np.append(good, 0), "local"):
        with pytest.raises(InputError, match="action"):
            env.step(bad)
    assert data_equivalence(env.step(good), twin.step(good), exact=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"view": "tasks"}, "Did you mean 'task'"),
        ({"view": "task", "actions": "hybrid"}, "Valid: discrete, continuous"),
        ({"view": "task", "simultaneous": True}, "one after another"),
        ({"simultaneous": True}, "needs view='task'"),
        ({"view": "task", "turns_version": 99}, "no version 99 of its turns, only 1"),
    ],
)
def test_a_mistake_names_its_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make_vec("mec_gym/OFDMA-v0", 2, **settings)
