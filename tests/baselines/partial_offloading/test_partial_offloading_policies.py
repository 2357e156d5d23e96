"""The partial-offloading policies against the check values and a grid search."""

import numpy as np
import pytest

import baselines
from agents.evaluation.episodes import rollout
from baselines.partial_offloading.threshold import threshold_gain
from mec_gym import make_model
from mec_gym.core.system.simulation import Simulation


def play(policy, slots=1, **settings):
    model = make_model("PartialOffloading", episode_steps=1, **settings)
    played = rollout(baselines.make(policy, model), model, range(slots))
    return {name: values.ravel() for name, values in played.outcomes.items()}


def test_the_threshold():
    model = make_model("PartialOffloading")
    gain = threshold_gain(model.config, Simulation(model, [0]).state)
    assert np.sqrt(gain) == pytest.approx([4.0657e-5], rel=1e-4)


@pytest.mark.parametrize(
    ("distance_m", "deadline_s", "least", "papers"),
    [
        (100, 6.5, (0.0350296, 1), None),
        (250, 8.5, (0.1508038, 0.404386), None),
        (250, 3, (0.9768955, 1), None),
        (200, 12, (0.0961552, 0.455738), (0.1, 0)),
        (300, 12, (0.1, 0), None),
    ],
)
def test_check_values(distance_m, deadline_s, least, papers):
    for policy, (energy_j, ratio) in (("optimal", least), ("threshold", papers or least)):
        result = play(policy, distance_m=distance_m, deadline_s=deadline_s)
        assert result["cost"] == pytest.approx([energy_j], rel=3e-6)
        assert result["offload_ratio"] == pytest.approx([ratio], abs=1e-5)


def grid_search(config, state):
    """The least cost over upload times and shares, on a grid that closes in on its best time."""
    gain, deadline, bits, cycles = (field[0] for field in state)
    local, server = cycles / config.local_frequency_hz, cycles / config.server_frequency_hz
    snr, band = gain / config.noise_w, config.bandwidth_hz
    fastest = bits / (band * np.log2(1 + config.max_power_w * snr))
    times = np.geomspace(fastest, 1e6 * fastest, 2000)
    for _ in range(4):
        tight = ((deadline - local) / (times + server - local)).clip(0, 1)
        share = np.vstack([np.tile(np.linspace(0, 1, 11)[:, None], len(times)), tight])
        latency = share * (times + server) + (1 - share) * local
        energy = share * times * (2 ** (bits / (band * times)) - 1) / snr
        energy += (1 - share) * cycles * config.energy_per_cycle_j
        cost = config.latency_weight * latency + config.energy_weight * energy
        cost = np.where(latency <= deadline * (1 + 1e-12), cost, np.inf).min(axis=0)
        at = cost.argmin()
        times = np.linspace(times[max(at - 1, 0)], times[min(at + 1, len(times) - 1)], 201)
    return min(cost.min(), config.failure_penalty)


@pytest.mark.slow
def test_optimal_equals_a_grid_search_over_random_parameters():
    rng, kinds = np.random.default_rng(0), []
    for _ in range(400):
        settings = {
            "distance_m": rng.uniform(50, 500),
            "deadline_s": rng.uniform(3, 18),
            "task_bits": rng.uniform(1e7, 8e7),
            "task_cycles": rng.uniform(5e9, 1.5e10),
            "max_power_w": 10 ** rng.uniform(-2, 0.3),
            "server_frequency_hz": 10 ** rng.uniform(8.8, 10.5),
            "energy_per_cycle_j": 10 ** rng.uniform(-11.5, -10.5),
            "latency_weight": rng.choice([0, 0, 10 ** rng.uniform(-3, 0)]),
            "failure_penalty": rng.choice([50, 50, 0.2]),
        }
        model, result = make_model("PartialOffloading", **settings), play("optimal", **settings)
        expected = grid_search(model.config, Simulation(model, [0]).state)
        assert result["cost"][0] == pytest.approx(expected, rel=1e-4), settings
        split = 0 < result["offload_ratio"][0] < 1
        limited = result["power_w"][0] > 0.9999 * settings["max_power_w"]
        kinds.append((result["mode"][0], split, limited))
    # Local, dropped, and whole or split with the power limit binding or not.
    assert len(set(kinds)) == 6


@pytest.mark.parametrize("max_power_w", [2, 0.1, 0.02])
def test_the_papers_rule_is_optimal_where_the_task_cannot_stay_local(max_power_w):
    ours, papers = (
        play(policy, 1000, deadline_s=(2, 9.9), max_power_w=max_power_w, failure_penalty=100)
        for policy in ("optimal", "threshold")
    )
    np.testing.assert_allclose(papers["cost"], ours["cost"], rtol=1e-5)
    assert (papers["failed"] == (papers["mode"] == 3)).all()


def test_all_offload_takes_the_best_power_under_a_latency_weight():
    settings = {"distance_m": 60, "deadline_s": 14, "latency_weight": 0.05}
    whole, least = play("all-offload", **settings), play("optimal", **settings)
    power_w = np.geomspace(1e-3, 2, 10_000)
    snr = power_w * 10**2.4 / (2000 * 60) ** 2 / make_model("PartialOffloading").config.noise_w
    upload_s = 10 / np.log2(1 + snr)
    assert whole["cost"] == pytest.approx([(0.05 * (upload_s + 1) + power_w * upload_s).min()])
    assert whole["cost"] == least["cost"]
