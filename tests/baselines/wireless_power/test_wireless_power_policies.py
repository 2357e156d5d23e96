"""The policies against enumeration and the authors' published optima."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import agents
import baselines
from baselines.wireless_power.optimal import search
from benchmarks.enumeration import best_rates
from mec_gym import InputError, make_model
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.wireless_power.shares import with_best_shares
from mec_gym.models.wireless_power.types import Decision, State

PUBLISHED = Path(__file__).parents[4] / "shared" / "data" / "droo" / "data_10.mat"


def rates(model, gain, decision):
    return -model.execute(State(gain), decision)["cost"].sum(axis=1)


def played(policy, model, gain, **options):
    return rates(model, gain, baselines.make(policy, model, **options).decide(State(gain)))


def test_the_worked_example():
    model, gain = make_model("WirelessPower", n_devices=4), np.array([[6, 2, 9, 1]]) * 1e-6
    best = baselines.make("optimal", model).decide(State(gain))
    assert best.mode.tolist() == [[2, 1, 2, 1]]
    assert best.harvest_share == pytest.approx(0.5536, abs=5e-5)
    expected = {"optimal": 1_802_406.46, "all-local": 433_138.7, "all-offload": 1_712_876.0}
    for policy, rate in expected.items():
        assert played(policy, model, gain) == pytest.approx(rate, abs=0.05)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_and_its_bound_agree_with_enumeration(seed):
    """Some gains are equal or nearly so, and a search that is cut short still holds the optimum."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 10))
    model = make_model(
        "WirelessPower",
        n_devices=size,
        odd_weight=rng.choice([1, 1.5, 0.1, 20]),
        noise_w=10 ** rng.uniform(-13, -8),
        capacitance=10 ** rng.uniform(-29, -24),
    )
    gain = Simulation(model, range(12)).state.gain
    gain[:4] = rng.choice([2e-6, 5e-6], (4, size))
    gain[2:4] *= 1 + 1e-4 * rng.random((2, size))
    every = np.array(list(itertools.product((1, 2), repeat=size)))
    tiled = [np.tile(row, (len(every), 1)) for row in gain]
    best = np.array(
        [rates(model, g, with_best_shares(model.params, g, every)).max() for g in tiled]
    )
    found, brief = search(model.config, gain), search(model.config, gain, 1)
    np.testing.assert_allclose([played("optimal", model, gain), found.bound], [best] * 2, 2e-9)
    assert (brief.rate <= best * (1 + 1e-12)).all()
    assert (best <= brief.bound * (1 + 2e-9)).all()


def test_the_search_agrees_with_enumeration_at_14_devices():
    model = make_model("WirelessPower", n_devices=14)
    gain = Simulation(model, range(30)).state.gain
    np.testing.assert_allclose(
        search(model.config, gain).rate, best_rates(model.params, gain), 2e-9
    )


@pytest.mark.parametrize("size", [30, 100])
def test_the_search_finishes_and_nothing_beats_it_at_large_sizes(size):
    model = make_model("WirelessPower", n_devices=size)
    gain = np.vstack([Simulation(model, range(100)).state.gain, np.full(size, 3e-6)])
    found = search(model.config, gain)
    np.testing.assert_array_equal(found.bound, found.rate)
    assert (played("coordinate-descent", model, gain) <= found.bound * (1 + 2e-9)).all()


def test_a_search_that_gives_up_says_what_it_proved():
    model = make_model("WirelessPower", n_devices=30)
    gain = Simulation(model, range(50)).state.gain
    with pytest.warns(UserWarning, match="gave up.*max_branches") as told:
        brief = played("optimal", model, gain, max_branches=1)
    proved = float(re.search(r"within ([\d.]+)% of the optimum", str(told[0].message))[1]) / 100
    assert 0 < (played("optimal", model, gain) / brief - 1).max() <= proved <= 0.1


def test_a_very_large_system_gets_a_bound_and_no_coordinate_descent():
    model = make_model("WirelessPower", n_devices=5000)
    assert baselines.reference(model).kind == "lower bound"
    with pytest.raises(InputError, match="use optimal"):
        baselines.make("coordinate-descent", model)


def test_no_single_flip_improves_on_coordinate_descent():
    model = make_model("WirelessPower", n_devices=12)
    gain = Simulation(model, range(50)).state.gain
    decision = baselines.make("coordinate-descent", model).decide(State(gain))
    for flip in np.eye(12, dtype=bool):
        modes = np.where(flip, 3 - decision.mode, decision.mode)
        flipped = rates(model, gain, with_best_shares(model.params, gain, modes))
        assert (flipped <= rates(model, gain, decision) * (1 + 1e-11)).all()


@pytest.mark.slow
def test_the_plain_policies_reach_their_known_shares_and_the_rule_comes_near():
    names = ["all-offload", "all-local", "feature-rule"]
    offload, local, rule = (1 - row["gap"] for row in agents.evaluate("WirelessPower", names))
    assert (offload, local) == pytest.approx((0.9, 0.3), abs=0.015)
    assert 0.999 < rule < 1


@pytest.mark.skipif(not PUBLISHED.exists(), reason="needs the authors' data_10.mat")
def test_the_published_optima():
    """A few labels are above what their own decision computes, by up to 1.6e-6."""
    data, model = loadmat(PUBLISHED), make_model("WirelessPower", channel_trace=PUBLISHED)
    gain, label = model.config.channel_trace.values.T.copy(), data["output_obj"][:, 0]
    theirs = Decision(
        1 + data["output_mode"].astype(int), data["output_tau"], data["output_a"][:, 0]
    )
    own, ours = rates(model, gain, theirs), played("optimal", model, gain)
    np.testing.assert_allclose(own, label, rtol=1.7e-6)
    assert (ours >= own * (1 - 1e-12)).all()
    is_true = own >= label * (1 - 1e-6)
    assert (len(label), (~is_true).sum()) == (30_000, 13)
    assert (ours[is_true] >= label[is_true] * (1 - 1e-6)).all()
    assert (best_rates(model.params, gain[~is_true]) < label[~is_true] * (1 - 1e-6)).all()
    assert 0 < (ours > label * (1 + 1e-6)).mean() < 0.002
    shares = [(played(name, model, gain) / label).mean() for name in ("all-offload", "all-local")]
    assert shares == pytest.approx([0.89, 0.34], abs=0.01)
