"""The native batch against Gymnasium's own loop over single environments."""

import copy
import pickle
import runpy
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import mec_gym
from mec_gym import InputError
from mec_gym.core.vector import OffloadingVectorEnv

ID = "mec_gym/EnergyHarvesting-v0"
SIZES = {"n_devices": 3, "n_servers": 2, "n_users": 3, "devices_per_cell": 2, "n_tasks": 3}
WAYS = [("slot", a) for a in ("continuous", "hybrid", "multidiscrete", "discrete")]
WAYS += [("task", "discrete"), ("task", "continuous")]


def same(ours, theirs):
    assert data_equivalence(ours, theirs, exact=True), (ours, theirs)


def pair(env_id, copies, mode=AutoresetMode.NEXT_STEP, threads=1, **settings):
    return (
        gym.make_vec(env_id, copies, autoreset_mode=mode, threads=threads, **settings),
        gym.make_vec(env_id, copies, "sync", {"autoreset_mode": mode}, **settings),
    )


def tasks(round_):
    return round_.tasks


def play_out_of_step(native, looped, steps):
    """Random actions, and resets of random copies with and without seeds and states."""
    rng, copies = np.random.default_rng(0), native.num_envs
    same(native.reset(seed=5), looped.reset(seed=5))
    native.action_space.seed(0)
    ended, apart = np.zeros(copies, bool), 0

    def reset(mask, seed=None, **options):
        same(*(e.reset(seed=seed, options={"reset_mask": mask, **options}) for e in both))

    both = native, looped
    for step in range(steps):
        mask = rng.permutation(copies) < rng.integers(1, copies)
        if step % 7 == 1 or (ended.any() and rng.random() < 0.4):
            seed = [None, None, 9, [7, None] * (copies // 2)][rng.integers(4)]
            reset(mask, seed, **({"state": looped.envs[0].unwrapped.state} if seed == 9 else {}))
            ended &= ~mask
        if ended.any() and native.autoreset_mode is AutoresetMode.DISABLED:
            reset(ended)
        states = looped.get_attr("state")
        same(native.get_attr("state"), states)
        same(tuple(native.state), tuple(map(np.stack, zip(*states, strict=True))))
        if "discrete" in native.actions:
            same(native.call("action_masks"), looped.call("action_masks"))
        if native.actions == "discrete":
            same(native.at_turn(tasks), np.concatenate(looped.call("at_turn", tasks)))
        action = native.action_space.sample()
        ours = native.step(action)
        same(ours, looped.step(action))
        ended = ours[2] | ours[3]
        apart += any(flags.any() and not flags.all() for flags in ours[2:4])
    assert apart


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("threads", [1, 3])
def test_batch_equals_single_environments(env_id, actions, mode, threads, brief):
    settings = {"actions": actions, **brief(2)}
    native = gym.make_vec(env_id, 4, autoreset_mode=mode, threads=threads, **settings)
    looped = gym.make_vec(env_id, 4, "sync", {"autoreset_mode": mode}, **settings)
    assert isinstance(native, OffloadingVectorEnv)
    assert data_equivalence(native.reset(seed=5), looped.reset(seed=5), exact=True)
    native.action_space.seed(0)
    ends = 0
    while ends < 2:
        action = native.action_space.sample()
        ours, theirs = native.step(action), looped.step(action)
        assert data_equivalence(ours, theirs, exact=True)
        ends += ours[3].all()


def test_a_batch_past_the_limit_is_refused(env_id):
    with pytest.raises(InputError, match="limit of 1,000,000"):
        gym.make_vec(env_id, 10**9)


def test_one_bad_action_changes_no_copy(env_id):
    envs = gym.make_vec(env_id, 4, threads=2)
    envs.reset(seed=0)
    before, action = envs.state, envs.action_space.sample()
    action[-1, 0] = np.nan
    with pytest.raises(InputError, match="NaN"):
        envs.step(action)
    assert data_equivalence(tuple(before), tuple(envs.state), exact=True)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("view", "actions"), WAYS)
@pytest.mark.slow
def test_copies_out_of_step_equal_single_environments(name, env_id, view, actions, mode, brief):
    known = mec_gym.make_model(name).config.parameters()
    sizes = {key: value for key, value in SIZES.items() if key in known}
    # Tasks that outlast their slot need a third one to be waiting in.
    sizes |= brief(2 + bool(mec_gym.make_model(name).task_lifetime))
    native, looped = pair(env_id, 4, mode, 2, view=view, actions=actions, **sizes)
    assert native.autoreset_mode is looped.metadata["autoreset_mode"]
    play_out_of_step(native, looped, 16 if view == "slot" and actions != "discrete" else 40)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_an_own_model_falls_out_of_step_too(mode, monkeypatch):
    example = Path(__file__).parents[2] / "examples" / "own_model.py"
    monkeypatch.setattr("mec_gym.registry._OWN", {})
    monkeypatch.setattr("gymnasium.envs.registration.registry", {})
    monkeypatch.setattr("baselines.catalog._CATALOGS", {})
    runpy.run_path(str(example))
    env_id = f"mec_gym/{mec_gym.model_names()[-1]}-v0"
    play_out_of_step(*pair(env_id, 4, mode, episode_steps=3), 30)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("view", "limit"), [("slot", 3), ("task", 2), ("task", 3)])
def test_a_time_limit_truncates_as_the_wrapper_does(mode, view, limit):
    settings = {"view": view, "max_episode_steps": limit, "n_tasks": 3}
    play_out_of_step(*pair("mec_gym/MultiTask-v0", 4, mode, **settings), 30)


@pytest.mark.parametrize(
    "make", [gym.make, gym.make_vec, lambda *a, **k: gym.make_vec(*a, 1, "sync", **k)]
)
def test_a_time_limit_past_the_episode_gets_a_warning(make):
    env_id = "mec_gym/MultiTask-v0"
    with pytest.warns(UserWarning, match="after 20 steps.*pass episode_steps=500"):
        make(env_id, max_episode_steps=500)
    with pytest.warns(UserWarning, match="after 80 steps.*pass episode_steps=125"):
        make(env_id, max_episode_steps=500, actions="discrete", n_tasks=4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        make(env_id, max_episode_steps=-1)
        env = make(env_id, max_episode_steps=500, episode_steps=500)
    env.reset(seed=0)
    action = env.action_space.sample()
    assert [bool(env.step(action)[3]) for _ in range(500)] == [False] * 499 + [True]


def test_the_work_stays_bounded_over_many_partial_resets(monkeypatch):
    envs, rng = gym.make_vec(ID, 8, episode_steps=5, n_devices=2), np.random.default_rng(0)
    envs.reset(seed=0)
    action, execute, executed = envs.action_space.sample(), envs.model.play, []

    def counted(state, decision):
        executed.append(len(state[0]))
        return execute(state, decision)

    monkeypatch.setattr(envs.model, "play", counted)
    for _ in range(300):
        envs.reset(options={"reset_mask": np.arange(8) == rng.integers(8)})
        executed.clear()
        envs.step(action)
        assert len(executed) <= 8
        assert sum(executed) <= 2 * 8
    envs.reset()
    executed.clear()
    envs.step(action)
    assert executed == [8]


def test_a_batch_out_of_step_can_be_copied_and_pickled():
    envs = gym.make_vec(ID, 3, episode_steps=3)
    envs.reset(seed=0)
    action = envs.action_space.sample()
    envs.step(action)
    envs.reset(options={"reset_mask": np.array([False, True, False])})
    twins = copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))
    for _ in range(5):
        step = envs.step(action)
        for twin in twins:
            same(twin.step(action), step)


def test_simultaneous_rows_are_reset_copy_by_copy():
    settings = {"view": "task", "simultaneous": True, "n_devices": 2, "episode_steps": 3}
    envs, *singles = (gym.make_vec(ID, copies, **settings) for copies in (2, 1, 1))
    _, blank = envs.reset(seed=0)
    action = np.linspace(-1, 1, envs.action_space.sample().size).reshape(4, -1)
    for seed, single in enumerate(singles):
        single.reset(seed=seed)
    for step in range(8):
        if step == 1:
            envs.reset(options={"reset_mask": np.array([False, False, True, True])})
            singles[1].reset()
        *ours, info = envs.step(action)
        theirs = [e.step(part) for e, part in zip(singles, np.split(action, 2), strict=True)]
        same(ours, [np.concatenate(parts) for parts in list(zip(*theirs, strict=True))[:4]])
        same(info, {key: np.concatenate([t[4][key] for t in theirs]) for key in blank})
    with pytest.raises(InputError, match="all 2 of them or none"):
        envs.reset(options={"reset_mask": np.array([True, False, False, False])})


def test_attributes_are_those_of_single_environments():
    both = native, looped = pair(ID, 3, actions="multidiscrete")
    for envs in both:
        envs.reset(seed=2)
        envs.set_attr("label", ["a", "b", "c"])
        envs.set_attr("double", lambda x: 2 * x)
        with pytest.raises(AttributeError):
            envs.get_attr("lable")
        with pytest.raises(ValueError, match="3"):
            envs.set_attr("label", [1, 2])
    names = "label config actions view render_mode action_space observation_space np_random_seed"
    for name in [*names.split(), "feature_names", "render"]:
        assert native.get_attr(name) == looped.get_attr(name)
    assert native.call("double", 4) == looped.call("double", 4)
    same(*([rng.random() for rng in envs.get_attr("np_random")] for envs in both))
    same(native.call("reset", seed=8), looped.call("reset", seed=8))
    with pytest.raises(InputError, match="config cannot be set"):
        native.set_attr("config", None)


def test_each_copy_has_its_own_picture():
    both = pair("mec_gym/MultiCell-v0", 2, render_mode="rgb_array")
    action = both[0].action_space.sample()
    for envs in both:
        envs.reset(seed=0)
        envs.step(action)
        envs.reset(options={"reset_mask": np.array([True, False])})
    same(*(envs.render() for envs in both))


def test_mistakes_with_partial_resets_are_refused():
    envs = gym.make_vec(ID, 2, autoreset_mode="Disabled", episode_steps=1)
    first = np.array([True, False])
    with pytest.raises(ResetNeeded):
        envs.reset(options={"reset_mask": first})
    envs.reset(seed=0)
    for mask in ([True], [False, False], [0, 1], "all"):
        with pytest.raises(InputError, match="reset_mask"):
            envs.reset(options={"reset_mask": mask})
    envs.step(envs.action_space.sample())
    envs.reset(options={"reset_mask": first})
    with pytest.raises(InputError, match=r"copies \[1\] have ended"):
        envs.step(envs.action_space.sample())


def test_a_reset_has_the_info_of_a_step_in_which_no_task_ran(env_id, actions):
    env = gym.make(env_id, actions=actions)
    env.reset(seed=0)[1]["cost"][:] = 1
    _, blank = env.reset()
    for _ in range(env.unwrapped.model.turns.n_turns if actions == "discrete" else 1):
        info = env.step(env.action_space.sample())[4]
    same(*({key: (v.shape, v.dtype.str) for key, v in each.items()} for each in (blank, info)))
    assert not any(blank[key].any() for key in ("mode", "failed", "cost", "energy_j"))


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_an_unknown_keyword_is_a_type_error_and_an_input_error(make):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make(ID, frameskip=1)
    with pytest.raises(InputError, match=r"'n_device'. Did you mean 'n_devices'\? [\w:, ]+\.$"):
        make(ID, n_device=1)
