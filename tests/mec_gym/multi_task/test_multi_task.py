"""The multi-task environment against its check values and a plain recomputation."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym import InputError

ID = "mec_gym/MultiTask-v0"
SIX = {
    "task_cycles": np.array([120, 540, 300, 480, 90, 410]) * 1e6,
    "task_bits": np.array([200, 40, 120, 60, 280, 90]) * 8e3,
    "deadline_s": [2, 3, 4, 5, 6, 8],
    "energy_budget_j": 4.8888,
}


def step(state, modes, level=0.0, **settings):
    env = gym.make(ID, actions="hybrid", n_tasks=len(modes), **settings)
    env.reset(seed=0, options={"state": state})
    return env.step({"mode": modes, "frequency": [level], "server_frequency": [level]})[4]


def recomputed(config, state, info):
    """Each task's (cost, latency, energy, finish), by the paper's equations 2 to 8."""
    clock, spent, rows = {1: 0, 2: 0, 3: np.inf}, 0, []
    for n, mode in enumerate(info["mode"]):
        cycles, time, device, server = state.task_cycles[n], 0, 0, 0
        if mode == 1:
            hz = info["frequency_hz"][n]
            time, device = cycles / hz, config.capacitance * hz**2 * cycles
        elif mode == 2:
            hz, sending = info["server_frequency_hz"][n], state.task_bits[n] / config.rate_bps
            time, device = sending + cycles / hz, config.power_w * sending
            server = config.server_capacitance * hz**2 * cycles
        late = clock[mode] + time > state.deadline_s[n] * 1.00001
        if late or spent + device > state.energy_budget_j * 1.00001:
            rows.append((config.failure_penalty, 0, 0, 0))
            continue
        clock[mode] += time
        spent += device
        cost = config.latency_weight * time / max(state.deadline_s)
        cost += (1 - config.latency_weight) * (device + server) / state.energy_budget_j
        rows.append((cost, time, device + server, clock[mode]))
    return rows


@pytest.mark.parametrize(
    "settings", [{}, {"preset": "paper"}, {"budget_share": 0.02, "latency_weight": 0.2}]
)
def test_info_equals_a_plain_recomputation(settings):
    env = gym.make(ID, **settings)
    env.action_space.seed(0)
    for seed in range(100):
        env.reset(seed=seed)
        env.reset(options={"state": {"deadline_s": env.unwrapped.state.deadline_s[::-1]}})
        if seed % 2:
            env.reset()
        state = env.unwrapped.state
        info = env.step(env.action_space.sample())[4]
        ours = np.transpose([info[key] for key in ("cost", "latency_s", "energy_j", "finish_s")])
        np.testing.assert_allclose(ours, recomputed(env.unwrapped.config, state, info), rtol=1e-9)


@pytest.mark.parametrize("level", [0, 0.5, 1])
def test_every_level_serves_the_feasible_half_of_the_sets(level):
    sets = itertools.product((0, 1), repeat=6)
    assert sum(not step(SIX, modes, level)["failed"].any() for modes in sets) == 32


def test_a_late_task_takes_no_time_from_later_ones():
    state = {"task_cycles": 6e8, "deadline_s": [1, 1.5, 2], "energy_budget_j": 20}
    info = step(state, [0, 0, 0])
    assert info["failed"].tolist() == [False, True, False]
    assert info["finish_s"] == pytest.approx([1, 0, 2])


def test_uploads_draw_on_the_budget_and_the_server_does_not():
    state = {"task_bits": 8e5, "task_cycles": 6e8, "deadline_s": 9, "energy_budget_j": 0.25}
    info = step(state, [1, 1, 1], level=1)
    assert info["failed"].tolist() == [False, False, True]
    assert info["energy_j"].sum() > 0.25


def test_draws_follow_the_parameters():
    envs = gym.make_vec(ID, 500, n_tasks=20)
    envs.reset(seed=0)
    state = envs.state
    assert (np.diff(state.deadline_s) >= 0).all()
    assert (state.deadline_s.min(), state.deadline_s.max()) == pytest.approx((7.5, 30), rel=0.01)
    shares = state.energy_budget_j / (1e-26 * 600e6**2 * state.task_cycles.sum(axis=1))
    assert (shares.min(), shares.max()) == pytest.approx((0.6, 0.8), rel=0.01)


def test_the_budget_and_the_deadlines_can_be_set():
    env = gym.make(ID, energy_budget_j="250 mJ", deadline_s="2-3 s")
    env.reset(seed=0)
    assert env.unwrapped.state.energy_budget_j == 0.25
    assert (abs(env.unwrapped.state.deadline_s - 2.5) <= 0.5).all()


def test_default_deadlines_follow_the_number_of_tasks():
    assert mec_gym.make_model(ID).config.replace(n_tasks=4).deadline_range_s == (1.5, 6)
    assert mec_gym.make_model(ID, "paper").config.replace(n_tasks=4).deadline_range_s == (0.5, 2)


def test_reversed_frequencies_are_refused():
    with pytest.raises(InputError, match="min_frequency_hz"):
        gym.make(ID, min_frequency_hz="1 GHz")


@pytest.mark.parametrize("settings", [{"deadline_s": (1, 5)}, {"budget_share": 0.03}])
def test_a_turn_never_fails_an_earlier_task_and_masks_are_exact(settings):
    env = gym.make(ID, actions="discrete", **settings)
    menu, rng = env.unwrapped.model.turns.menu, np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(20):
        allowed = []
        for action in rng.integers(len(menu) - 1, size=10):
            allowed.append(env.unwrapped.action_masks()[action])
            info = env.step(action)[4]
        assert (~info["failed"]).tolist() == allowed
