"""BitQueues against the authors' stored run, Little's law, and its own accounts."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, stats

import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from baselines.bit_queues.allocation import DEBT_PRICE, V, allocate
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.bit_queues.types import Decision, State

NAME, ID = "BitQueues", "mec_gym/BitQueues-v0"
AUTHORS = Path(__file__).parents[4] / "shared" / "data" / "lydroo" / "result_10.mat"
with_the_authors_run = pytest.mark.skipif(not AUTHORS.exists(), reason="it is not ours to ship")


@with_the_authors_run
def test_with_the_authors_modes_our_objective_is_never_below_theirs():
    run, model = io.loadmat(AUTHORS), mec_gym.make_model(NAME, "paper", max_debt_j=100)
    state = State(run["input_h"], 1e6 * run["data_queue"], run["energy_queue"] / 1e3)
    state = State(*map(np.ascontiguousarray, state))
    modes = np.ascontiguousarray(run["off_mode"] + 1, np.int64)
    outcome = model.execute(state, allocate(model.params, state, modes, V, DEBT_PRICE))
    gained = (state.queue_bits * outcome["rate_bps"] / 1e6 + V * outcome["weighted_rate_bps"]) / 1e6
    ours = (gained - DEBT_PRICE * state.debt_j * outcome["energy_j"]).sum(axis=1)
    assert (ours >= run["objective"][0] * (1 - 1e-6)).all()
    np.testing.assert_allclose(ours, run["objective"][0], rtol=1e-4)


@with_the_authors_run
def test_replaying_the_authors_run_gives_its_queues_and_debts():
    """The file has each upload's bits and energy, from which its power and its share follow.

    Its shares sum a little past 1 at times, so our queues drift from its by some hundred bits.
    """
    run = io.loadmat(AUTHORS)
    parts = {
        "channel_model": lambda slot: run["input_h"][slot.index % 500],
        "arrival_model": lambda slot: 1e6 * run["data_arrival"][slot.index],
    }
    simulation = Simulation(mec_gym.make_model(NAME, "paper", **parts), [0])
    for slot in range(500):
        state = simulation.state
        np.testing.assert_allclose(state.queue_bits[0], 1e6 * run["data_queue"][slot], atol=1e3)
        np.testing.assert_allclose(state.debt_j[0], run["energy_queue"][slot] / 1e3, atol=2e-5)
        bits, energy_j = 1e6 * run["rate"][[slot]], run["energy_consumption"][[slot]]
        low, high = np.full((1, 10), 1e-12), np.full((1, 10), 0.1)
        for _ in range(50):  # the energy of a bit grows with the power
            power_w = (low + high) / 2
            bps = 2e6 / 1.1 * np.log2(1 + power_w * state.gain / (2e6 * 10**-20.4))
            is_low = power_w / bps * bits < energy_j
            low, high = np.where(is_low, power_w, low), np.where(is_low, high, power_w)
        modes = run["off_mode"][[slot]].astype(np.int64) + 1
        simulation.step(Decision(modes, 100 * bits, power_w, bits / bps))


def test_gains_are_rician_and_arrivals_exponential():
    model = mec_gym.make_model(NAME, episode_steps=20)
    played = rollout(baselines.make("random", model), model, range(30))
    mean = 3 * (3e8 / (4 * np.pi * 915e6 * np.linspace(120, 255, 10))) ** 3
    amplitude = np.sqrt(played.states.gain / mean / 0.35).ravel()
    assert stats.kstest(amplitude, stats.rice(np.sqrt(0.3 / 0.35)).cdf).pvalue > 0.01
    assert stats.kstest(played.outcomes["arrival_bits"].ravel() / 2.5e6, "expon").pvalue > 0.01


@given(
    seed=st.integers(0, 10**6),
    slot_s=st.floats(0.01, 3),
    buffer_bits=st.floats(1e4, 1e8),
    debt_j=st.floats(1e-3, 1),
)
def test_bits_and_energy_are_accounted_for_under_any_actions(seed, slot_s, buffer_bits, debt_j):
    settings = {
        "slot_s": slot_s,
        "buffer_bits": buffer_bits,
        "max_debt_j": debt_j,
        "power_budget_w": 0.02,
    }
    model = mec_gym.make_model(NAME, n_devices=4, episode_steps=40, energy_weight=2, **settings)
    states, info = rollout(baselines.make("random", model, seed=seed), model, [seed]).episode(0)
    gone = slot_s * info["rate_bps"] + info["lost_bits"]
    np.testing.assert_allclose(
        states.queue_bits[1:], (info["arrival_bits"] - gone).cumsum(axis=0)[:-1], atol=1e-3
    )
    assert info["left_bits"].max() <= buffer_bits
    assert (info["upload_share"].sum(axis=1) <= 1 + 1e-12).all()
    assert ((info["budget_use"] - 1).cumsum(axis=0) * 0.02 * slot_s <= debt_j * (1 + 1e-9)).all()
    owed = np.maximum(states.debt_j + info["energy_j"] - 0.02 * slot_s, 0)
    np.testing.assert_allclose(states.debt_j[1:], owed[:-1], atol=1e-12)
    mean_bits = 2.5e6 * slot_s
    cost = (
        slot_s * (1 + info["left_bits"] / mean_bits)
        + 2 * info["energy_j"]
        + 100 * info["lost_bits"] / mean_bits
    )
    np.testing.assert_allclose(info["cost"], cost)


@pytest.mark.slow
def test_the_mean_cost_is_the_latency_of_a_bit_that_is_followed_through_its_queue():
    model = mec_gym.make_model(NAME, episode_steps=3000)
    _, info = rollout(baselines.make("lyapunov", model), model, [0]).episode(0)
    arrived, served = (info[name].cumsum(axis=0).T for name in ("arrival_bits", "rate_bps"))
    bits = np.linspace(1, served[:, -1].min() - 1, 5000)
    slots = [
        np.searchsorted(out, bits) - np.searchsorted(into, bits)
        for into, out in zip(arrived, served, strict=True)
    ]
    assert info["cost"].mean() == pytest.approx(np.mean(slots), rel=0.03)


def test_a_trace_of_gains_is_replayed_in_order():
    gains = np.arange(1, 13).reshape(6, 2) * 1e-12
    model = mec_gym.make_model(
        NAME, n_devices=2, channel_trace=gains, trace_part=(0.5, 1), episode_steps=4
    )
    seen = rollout(baselines.make("random", model), model, [0]).states.gain[0, :, 0]
    assert ",".join(f"{each / 1e-12:.0f}" for each in seen) in "7,9,11,7,9,11"


@pytest.mark.parametrize("bits", [-1, 1e12, np.ones(3), {"task_bits": 1}], ids=str)
def test_bad_arrivals_are_named(bits):
    env = gym.make(ID, arrival_model=lambda slot: bits)
    env.reset(seed=0)
    with pytest.raises(InputError, match="arrival_model's bits cannot"):
        env.step(env.action_space.sample())
