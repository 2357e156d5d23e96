"""The OFDMA policies and the bound against known optima and a brute-force search."""

import itertools

import numpy as np
import pytest

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.ofdma.bound import slot_bounds
from mec_gym import InputError

TWO_USERS = {
    "task_bits": (2000, 2800),
    "cycles_per_bit": (1000, 1200),
    "local_frequency_hz": (0.5e9, 0.6e9),
    "power_w": (0.1, 0.15),
    "gain": 1e-10 * np.array([(2, 0.5, 1, 3, 0.8, 1.5), (1, 2, 0.3, 2.5, 1.2, 0.4)]),
}


def play(policy, slots, state=None, options=None, **settings):
    """The configuration, states and outcomes of one episode."""
    model = mec_gym.make_model("OFDMA", episode_steps=slots, **settings)
    player = baselines.make(policy, model, **(options or {}))
    return model.config, *rollout(player, model, [0], state=state).episode(0)


def costs(policy, slots, **settings):
    outcomes = play(policy, slots, **settings)[2]
    assert (outcomes["mode"][outcomes["failed"]] == 3).all(), "a task failed by miscalculation"
    return outcomes["cost"].sum(axis=1)


@pytest.mark.parametrize("policy", ["optimal", "joint"])
@pytest.mark.parametrize(
    ("server_hz", "energy_j", "owners"),
    [(4e9, 8.838e-3, [1, 1, 0, 1, 1, 0]), (0.8e9, 9.9148e-3, [1] * 6)],
)
def test_known_optima(policy, server_hz, energy_j, owners):
    settings = {"n_users": 2, "n_subcarriers": 6, "server_frequency_hz": server_hz}
    config, states, outcomes = play(policy, 1, TWO_USERS, **settings)
    assert grid_optimum(config, *(field[0] for field in states)) == pytest.approx(
        energy_j, rel=2e-4
    )
    assert outcomes["energy_j"].sum() == pytest.approx(energy_j, rel=1e-4)
    assert outcomes["subcarrier_owner"][0].tolist() == owners


def grid_optimum(config, bits, cycles_per_bit, local_hz, power_w, gain):
    """Two users' least cost over all owners and a grid of server frequencies and ratios."""
    server_hz = np.linspace(1e-9, 1, 1001)[:, None] * config.server_frequency_hz
    rates = 12.5e3 * np.log2(1 + power_w[:, None] * gain / config.noise_w)

    def least_cost_within(k, rate):
        cycles = bits[k] * cycles_per_bit[k]
        local_s, upload_s = cycles / local_hz[k], bits[k] / max(rate, 1e-9)
        remote_s = upload_s + cycles / server_hz
        kinks = 1 - 5e-3 / local_s, 5e-3 / remote_s, local_s / (local_s + remote_s)
        ratio = np.hstack(np.broadcast_arrays(*kinks, *np.linspace(0, 1, 11))).clip(0, 1)
        latency_s = np.maximum((1 - ratio) * local_s, ratio * remote_s)
        energy_j = (1 - ratio) * 1e-26 * cycles * local_hz[k] ** 2
        energy_j += ratio * (power_w[k] * upload_s + 1e-27 * cycles * server_hz**2)
        cost = config.latency_weight * latency_s + config.energy_weight * energy_j
        cost = cost.min(axis=1, where=latency_s <= 5e-3 + 1e-15, initial=config.failure_penalty)
        return np.minimum.accumulate(cost)

    return min(
        (least_cost_within(0, rates[0] @ own) + least_cost_within(1, rates[1] @ ~own)[::-1]).min()
        for own in np.array(list(itertools.product([False, True], repeat=gain.shape[1])))
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"server_frequency_hz": 0.4e9},
        {"server_frequency_hz": 1e9, "failure_penalty": 4e-3},
        {"server_frequency_hz": 1.5e9, "latency_weight": 1},
        {"server_frequency_hz": 2e9, "latency_weight": 0.2, "task_bits": (300, 1000)},
        {"latency_weight": 1, "energy_weight": 0},
    ],
)
def test_optimal_and_the_bound_against_a_grid_search(settings):
    config, states, outcomes = play("optimal", 25, n_users=2, n_subcarriers=4, **settings)
    grid = np.array([grid_optimum(config, *slot) for slot in zip(*states, strict=True)])
    found = outcomes["cost"].sum(axis=1)
    assert (found <= grid * (1 + 1e-5)).all()
    np.testing.assert_allclose(found, grid, rtol=3e-3)
    assert (slot_bounds(config, states) <= found).all()


@pytest.mark.parametrize("settings", [{}, {"server_frequency_hz": 0.8e9}, {"latency_weight": 1}])
def test_joint_is_within_a_percent_of_enumeration_and_the_bound_is_below(settings):
    small = {"n_users": 3, "n_subcarriers": 6, **settings}
    config, states, outcomes = play("optimal", 200, **small)
    optimum = outcomes["cost"].sum(axis=1)
    assert (slot_bounds(config, states) <= optimum).all()
    gaps = {name: costs(name, 200, **small) / optimum - 1 for name in ("joint", "bcd")}
    assert min(gap.min() for gap in gaps.values()) > -1e-5
    assert gaps["joint"].mean() < 0.01


def test_the_standard_preset():
    config, states, _ = play("all-local", 200)
    bound = slot_bounds(config, states)
    joint, bcd, dealt, whole = (
        costs(name, 200) for name in ("joint", "bcd", "round-robin", "all-offload")
    )
    assert (bound <= np.min([joint, bcd, dealt, whole], axis=0)).all()
    assert joint.sum() < 1.05 * bound.sum()
    assert joint.sum() < bcd.sum() < 0.9 * dealt.sum()


def test_round_robin_on_the_standard_preset():
    outcomes = play("round-robin", 3000)[2]
    assert outcomes["cost"].mean() == pytest.approx(1.99e-3, rel=0.02)
    full = outcomes["server_frequency_hz"].sum(axis=1) > 4e9 * (1 - 1e-5)
    assert full.mean() == pytest.approx(0.89, abs=0.02)


@pytest.mark.parametrize("policy", ["joint", "bcd", "round-robin", "all-offload", "all-local"])
def test_an_overloaded_cell_drops_tasks_and_fails_none_by_miscalculation(policy):
    assert costs(policy, 20, slot_s=2e-3).max() > 0.05


def test_all_offload_sends_whole_tasks():
    outcomes = play("all-offload", 20)[2]
    np.testing.assert_allclose(outcomes["offload_ratio"][~outcomes["failed"]], 1, atol=1e-5)


def test_more_iterations_of_bcd_help():
    start, one, many = (costs("bcd", 50, options={"iterations": n}) for n in (0, 1, 50))
    assert (many <= one * (1 + 1e-5)).all()
    assert many.sum() < one.sum() < start.sum()


def test_bcd_offloads_where_an_even_share_of_the_server_is_wastefully_fast():
    assert costs("bcd", 50, n_users=2).sum() < 1.01 * costs("joint", 50, n_users=2).sum()


@pytest.mark.parametrize(
    "options", [{"iterations": -1}, {"iterations": 2.5}, {"tolerance": "x"}, {"step": 0}]
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        play("bcd", 1, options=options)


def test_sizes_that_cannot_finish_are_refused():
    with pytest.raises(InputError, match="Use 'joint'"):
        play("optimal", 1)
    with pytest.raises(InputError, match="Use 'bcd'"):
        play("joint", 1, n_subcarriers=5000)


def test_the_reference_says_what_it_is():
    small = mec_gym.make_model("OFDMA", n_users=3, n_subcarriers=6)
    assert baselines.reference(small).kind == "optimum"
    assert baselines.reference(mec_gym.make_model("OFDMA")).kind == "lower bound"
    assert baselines.reference(mec_gym.make_model("OFDMA", n_subcarriers=5000)) is None
