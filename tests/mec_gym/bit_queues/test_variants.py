"""BitQueues with unlike devices, its two flags and a user's cost."""

import numpy as np
import pytest

import baselines
import mec_gym
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation

NAME = "BitQueues"
OWN = {
    "max_frequency_hz": [3e8, 1e8, 2e8],
    "max_power_w": [0.05, 0.3, 0.1],
    "cycles_per_bit": [100, 50, 200],
    "power_budget_w": [0.02, 0.08, 0.04],
    "arrival_rate_bps": [1e6, 3e6, 2e6],
    "rate_weight": [1, 2, 3],
}


def unlike(**settings):
    given = {name: {"each": values} for name, values in OWN.items()}
    return mec_gym.make_model(NAME, n_devices=3, **given, **settings)


def busy(model, copies):
    rng, shape = np.random.default_rng(0), (copies, model.n_tasks)
    queues = {"queue_bits": rng.exponential(4e6, shape), "debt_j": rng.uniform(0, 0.1, shape)}
    return Simulation(model, range(copies)).state._replace(**queues)


@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize("parallel", [False, True])
def test_a_slot_equals_one_that_is_played_tick_by_tick(both, parallel):
    model = unlike(compute_while_sending=both, parallel_uploads=parallel, max_debt_j=0.1)
    own, state = {name: np.array(values) for name, values in OWN.items()}, busy(model, 60)
    values = np.random.default_rng(1).random((60, 12 if both else 9))
    values[:, :3] = sends = values[:, :3] < 0.7
    power_w, share = values[:, 3:6] * own["max_power_w"], values[:, 6:9] * sends
    hz = own["max_frequency_hz"] * (values[:, 9:] if both else values[:, 3:6] * ~sends)
    if not parallel:
        share /= share.sum(axis=1, keepdims=True).clip(min=1)
    radio_bps = 2e6 / 1.1 * np.log2(1 + power_w * state.gain / (2e6 * 10**-20.4))
    bits, joules, ticks = np.zeros(hz.shape), np.zeros(hz.shape), 4000
    for tick in range(ticks):
        works = (bits < state.queue_bits) & (state.debt_j + joules - own["power_budget_w"] < 0.1)
        on_air = tick / ticks < share
        bits += works * (hz / own["cycles_per_bit"] + on_air * radio_bps) / ticks
        joules += works * (1e-26 * hz**3 + on_air * power_w) / ticks
    again = model.encode(state, model.decode(state, values))
    for outcome in (model.play(state, values), model.play(state, again)):
        np.testing.assert_allclose(outcome["weighted_rate_bps"] / [1, 2, 3], bits, atol=1e4)
        np.testing.assert_allclose(outcome["energy_j"], joules, atol=3e-4)
        latency_s = 1 + (state.queue_bits - bits) / own["arrival_rate_bps"]
        np.testing.assert_allclose(outcome["cost"], latency_s, atol=0.01)


def test_given_distances_and_arrivals_scale_the_same_draws():
    given = {"distance_m": "each(200, 100)", "arrival_rate_bps": "each(1, 5 Mbps)"}
    states = []
    for settings in (given, {"distance_m": 100}):
        simulation = Simulation(mec_gym.make_model(NAME, n_devices=2, **settings), [0])
        simulation.advance(simulation.model.play(simulation.state, np.zeros((1, 6))))
        states.append(simulation.state)
    np.testing.assert_allclose(states[0].gain / states[1].gain, [[1 / 8, 1]])
    np.testing.assert_allclose(states[0].queue_bits / states[1].queue_bits, [[0.4, 2]])


def test_no_random_action_beats_lyapunovs_objective_for_unlike_devices():
    model, rng = unlike(), np.random.default_rng(0)
    state = busy(model, 20)

    def objective(outcome):
        worth = (state.queue_bits / 1e6 + 20 * np.array(OWN["rate_weight"])) / 1e6
        return (worth * outcome["rate_bps"] - 1e4 * state.debt_j * outcome["energy_j"]).sum(axis=1)

    decision = baselines.make("lyapunov", model).decide(state)
    assert (decision.power_w <= OWN["max_power_w"]).all()
    assert (decision.frequency_hz <= OWN["max_frequency_hz"]).all()
    trials = np.dstack([np.tile(decision.mode - 1, (500, 1, 1)), rng.random((500, 20, 6))])
    found = np.max([objective(model.play(state, values)) for values in trials], axis=0)
    assert (objective(model.execute(state, decision)) >= found * (1 - 1e-9)).all()


@pytest.mark.parametrize(("name", "field"), [(NAME, "debt_j"), ("EdgeNetwork", "deadline_s")])
def test_a_cost_model_sees_copies_of_the_state_and_the_decision(name, field):
    def cost(outcome, state, decision):
        seen = getattr(state, field)
        seen += decision.mode
        return seen

    model = mec_gym.make_model(name, cost_model=cost, typical_task_cost=3)
    state, values = Simulation(model, [0]).state, np.ones((1, sum(h.size for h in model.heads())))
    outcome = model.play(state, values)
    np.testing.assert_equal(outcome["cost"], (getattr(state, field) + 2) * (outcome["mode"] > 0))
    assert (model.config.cost_scale, model.cost_unit) == (3 * model.n_tasks, "")
    optional = mec_gym.make_model(name, cost_model=lambda outcome, a=2, b=3: a * outcome["mode"])
    assert optional.play(state, values)["cost"].max() == 4
    with pytest.raises(InputError, match=r"cost_model takes \(a, b\)"):
        mec_gym.make_model(name, cost_model=lambda a, b: 0).play(state, values)


@pytest.mark.parametrize(
    ("name", "policy", "setting", "value"),
    [
        (NAME, "lyapunov", "compute_while_sending", True),
        (NAME, "lyapunov", "parallel_uploads", True),
        (NAME, "lyapunov", "cost_model", len),
        ("EdgeNetwork", "greedy", "cost_model", len),
    ],
)
def test_a_baseline_says_what_it_does_not_know_of(name, policy, setting, value):
    with pytest.warns(UserWarning, match=f"{policy}: .*{setting}"):
        baselines.make(policy, mec_gym.make_model(name, **{setting: value}))


def test_these_parameters_are_stored_only_if_set():
    new = {"compute_while_sending", "parallel_uploads", "rate_weight", "typical_task_cost"}
    assert not mec_gym.make_model(NAME).config.model_dump().keys() & {*new, "cost_model"}
    assert mec_gym.make_model(NAME, **dict.fromkeys(new, 1)).config.model_dump().keys() >= new
