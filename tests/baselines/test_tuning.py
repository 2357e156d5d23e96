"""The tuner, through a user's own policy."""

import copy

import numpy as np
import pytest

import baselines
from agents.evaluation.episodes import rollout
from baselines import Knob
from baselines.catalog import catalog
from baselines.tuner import validation_seeds
from mec_gym import InputError, make_model
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.single_cell.types import Decision

NAME = "SingleCell"
SPEEDS = {"frequency_hz": Knob(2e8, 1e9, unit="Hz")}
#: With equal weights and loose deadlines, a cycle costs 1/f + κf², which is least at (2κ)^−⅓.
LOOSE = {"battery_aware": False, "latency_preference": 0.5, "deadline_s": 9, "episode_steps": 2}
BEST_HZ = 2e-26 ** (-1 / 3)


@pytest.fixture
def register(monkeypatch):
    """Registers a policy that runs every task at one frequency. Gives the states that it meets."""
    monkeypatch.setattr("baselines.catalog._CATALOGS", {NAME: copy.deepcopy(catalog(NAME))})

    def add(knobs, name="mine"):
        met = []

        def mine(config, state, *, rng, frequency_hz=9e8, jitter=0.0, notes=None):
            met.append(state)
            hz = frequency_hz * np.exp(jitter * rng.normal(size=state.gain.shape))
            return Decision(np.ones(hz.shape, int), hz, 0 * hz)

        baselines.register(NAME, name, mine, knobs=knobs)
        return met

    return add


def test_it_finds_a_known_optimum_and_plays_it(register):
    register({**SPEEDS, "jitter": Knob(-0.5, 1, start=0.8)})
    model = make_model(NAME, **LOOSE)
    policy = baselines.make("mine", model)
    assert policy.tuned == {
        "frequency_hz": pytest.approx(BEST_HZ, rel=0.03),
        "jitter": pytest.approx(0, abs=0.05),
    }
    assert rollout(policy, model, [0]).outcomes["frequency_hz"] == pytest.approx(BEST_HZ, rel=0.15)
    assert baselines.make("optimal", model).tuned == baselines.make("random", model).tuned == {}


def test_it_meets_only_validation_episodes_and_searches_once(register):
    met = register(SPEEDS)
    tuned = baselines.make("mine", make_model(NAME, **LOOSE)).tuned
    allowed = Simulation(make_model(NAME, **LOOSE), range(2**61, 2**61 + 1000)).state.gain
    assert met
    assert all(np.isin(state.gain, allowed).all() for state in met)
    assert validation_seeds(3) == range(2**61, 2**61 + 3)
    met.clear()
    assert baselines.make("mine", make_model(NAME, **LOOSE), seed=7).tuned == tuned
    assert not met
    other = baselines.make("mine", make_model(NAME, **LOOSE, capacitance=1e-26 / 8))
    assert other.tuned["frequency_hz"] == pytest.approx(2 * BEST_HZ, rel=0.03)


def test_two_searches_agree_even_if_the_policy_draws(register):
    model = make_model(NAME, **LOOSE)
    register(SPEEDS)
    register(lambda config: SPEEDS, "twin")
    one = baselines.make("mine", model, jitter=0.3, seed=1)
    assert one.tuned == baselines.make("twin", model, jitter=0.3, seed=2, notes=[]).tuned


def test_a_start_that_nothing_in_the_range_beats_is_kept(register):
    register({"frequency_hz": Knob(6e8, 1e9, start=BEST_HZ)})
    assert baselines.make("mine", make_model(NAME, **LOOSE)).tuned == {"frequency_hz": BEST_HZ}


def test_a_knob_given_as_an_option_is_held(register):
    register({**SPEEDS, "jitter": Knob(0, 1)})
    model = make_model(NAME, **LOOSE)
    policy = baselines.make("mine", model, frequency_hz="0.37 GHz")
    assert policy.tuned == {"jitter": 0}
    assert policy.decide(Simulation(model, [0]).state).frequency_hz == pytest.approx(3.7e8)
    with pytest.raises(InputError, match=r"frequency_hz \(Hz\) cannot be 'fast'"):
        baselines.make("mine", model, frequency_hz="fast")


@pytest.mark.parametrize("large", [{"devices_per_cell": 20_000}, {"episode_steps": 10**9}])
def test_the_work_is_bounded(register, large):
    met = register(SPEEDS)
    baselines.make("mine", make_model(NAME, **{**LOOSE, **large}))
    assert 0 < len(met) <= 50_000
    assert sum(state.gain.size for state in met) < 3e6


def test_a_system_too_large_to_search_keeps_the_start_and_says_so(register):
    met = register(SPEEDS)
    model = make_model(NAME, devices_per_cell=100_000, arrival_model=lambda slot: {})
    with pytest.warns(UserWarning, match="mine is not tuned"):
        assert baselines.make("mine", model).tuned == {"frequency_hz": 9e8}
    assert not met


@pytest.mark.parametrize(
    ("knobs", "message"),
    [
        (lambda: {"frequency": Knob(1, 2)}, "Did you mean 'frequency_hz'"),
        (lambda: {"jitter": (0, 1)}, "give baselines.Knob"),
        (lambda: {"jitter": Knob(1, 0)}, "reversed"),
        (lambda: {"jitter": Knob(0, np.inf)}, "range cannot be"),
        (lambda: ["jitter"], "give a dict"),
    ],
)
def test_mistakes_in_knobs_are_explained(register, knobs, message):
    with pytest.raises(InputError, match=message):  # noqa: PT012
        register(knobs())
        baselines.make("mine", make_model(NAME))
