import itertools

import numpy as np
import pytest
from scipy import optimize

import agents
import baselines
import mec_gym
from baselines.bit_queues.allocation import DEBT_PRICE, V, allocate
from mec_gym.core.system.simulation import Simulation

NAME = "BitQueues"


def objective(model, state, decision):
    """Drift plus penalty, from what the environment serves."""
    outcome = model.execute(state, decision)
    gained = (state.queue_bits / 1e6 * outcome["rate_bps"] + V * outcome["weighted_rate_bps"]) / 1e6
    return (gained * model.config.slot_s - DEBT_PRICE * state.debt_j * outcome["energy_j"]).sum(
        axis=1
    )


def random_states(model, copies):
    rng, shape = np.random.default_rng(0), (copies, model.n_tasks)
    debt_j = rng.uniform(-0.02, 0.08, shape).clip(0)
    return Simulation(model, range(copies)).state._replace(
        queue_bits=rng.exponential(4e6, shape), debt_j=debt_j
    )


def test_the_check_case():
    model = mec_gym.make_model(NAME, n_devices=3)
    values = {
        "gain": [30e-12, 8e-12, 5e-12],
        "queue_bits": [6e6, 9e6, 4e6],
        "debt_j": [0.01, 0.03, 0],
    }
    state = Simulation(model, [0], values).state
    decisions = [
        baselines.make(name, model, v=V, debt_price=DEBT_PRICE).decide(state)
        for name in ("lyapunov", "all-local", "all-offload")
    ]
    found = [objective(model, state, decision)[0] for decision in decisions]
    assert found == pytest.approx([511.678, 217.704, 427.732], abs=1e-3)
    best = model.execute(state, decisions[0])
    assert best["mode"].tolist() == [[2, 2, 1]]
    assert best["rate_bps"][0] == pytest.approx([6e6, 7.44721e6, 3e6], rel=1e-5)
    assert best["energy_j"][0] == pytest.approx([0.038545, 0.061455, 0.27], abs=1e-6)


@pytest.mark.parametrize("slot_s", [1, 0.4])
def test_no_general_solver_finds_better_levels_for_the_same_modes(slot_s):
    model = mec_gym.make_model(NAME, n_devices=3, slot_s=slot_s)
    states = random_states(model, 6)
    for copy, modes in enumerate([[2, 2, 2], [2, 1, 2], [1, 2, 2]] * 2):
        state = type(states)(*(values[[copy]] for values in states))
        ours = objective(
            model, state, allocate(model.params, state, np.array([modes]), V, DEBT_PRICE)
        )

        def loss(levels, state=state, modes=modes):
            levels = levels.reshape(6, -1).T
            many = type(state)(*(values.repeat(len(levels), axis=0) for values in state))
            values = np.hstack([np.tile(modes, (len(levels), 1)) - 1, levels])
            return -objective(model, many, model.decode(many, np.ascontiguousarray(values)))

        found = optimize.differential_evolution(
            loss,
            [(0, 1)] * 6,
            seed=0,
            tol=1e-6,
            maxiter=300,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        assert -found.fun * (1 - 1e-7) <= ours[0] <= -found.fun * 1.001


def test_coordinate_descent_is_near_the_best_of_all_modes():
    model = mec_gym.make_model(NAME, n_devices=6)
    state = random_states(model, 100)
    every = [
        objective(
            model, state, allocate(model.params, state, np.tile(modes, (100, 1)), V, DEBT_PRICE)
        )
        for modes in itertools.product((1, 2), repeat=6)
    ]
    found = objective(model, state, baselines.make("lyapunov", model).decide(state))
    assert 0.995 < found.sum() / np.max(every, axis=0).sum() <= 1


@pytest.mark.parametrize(
    ("preset", "price", "latencies_s"), [("standard", 300, (2.7, 1.39)), ("paper", 800, (8.1, 3.7))]
)
@pytest.mark.slow
def test_latencies_are_those_of_a_separate_simulation(preset, price, latencies_s):
    rows = agents.evaluate(
        NAME, ["lyapunov", f"lyapunov:debt_price={price}"], episodes=16, preset=preset
    )
    assert [row["latency_s"] for row in rows] == pytest.approx(latencies_s, rel=0.06)
    assert all(row["power_w"] < 0.082 and row["lost_bps"] == 0 for row in rows)


@pytest.mark.slow
def test_tuning_lowers_the_latency():
    plain, tuned = agents.evaluate(
        NAME, ["lyapunov", "lyapunov-tuned"], episodes=4, episode_steps=60
    )
    assert tuned["cost_per_task"] < 0.7 * plain["cost_per_task"]
