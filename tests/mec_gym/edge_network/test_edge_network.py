"""EdgeNetwork against its check case, Deng et al.'s latencies, and a plain simulator."""

import ast
import csv
import itertools
import math
from collections import defaultdict
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import mec_gym
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation
from mec_gym.models.edge_network.types import Decision, Waits

pytestmark = pytest.mark.filterwarnings("ignore:.*task_probability changes no cost")
NAME, ID = "EdgeNetwork", "mec_gym/EdgeNetwork-v0"
ROOT = Path(__file__).parents[3]
PARTS = ("waiting_s", "upload_s", "forwarding_s", "computing_s")
CHECK = {
    "task_bits": [1e6, 0.5e6, 0.8e6, 1.2e6, 1e6],
    "cycles_per_bit": [500, 400, 300, 700, 600],
    "deadline_s": [0.5, 0.5, 0.5, 0.5, 0.25],
    "gain": [[1e-12, 1e-14], [4e-12, 1e-14], [1e-14, 2e-13], [1e-14, 8e-12], [1e-14, 1e-14]],
    "cpu_wait_s": [0.02, 0, 0, 0, 0],
    "band_wait_s": [0, 0.01],
    "server_wait_s": [0.05, 0],
    "server_frequency_hz": [4e9, 8e9],
}
OPTIONS = [
    {"splitting": False},
    {"carry_over": False},
    {"server_sharing": "proportional"},
    {"cloud_frequency_hz": None},
    {"backhaul_rate_bps": 3e7},
    {"rate_bps": (2e6, 4e7)},
    {"result_ratio": 0.5, "server_capacitance": 1e-29, "server_price": (0, 2e-10)},
    {"latency_weight": (0.1, 2), "energy_weight": (0, 2), "max_power_w": (0.05, 0.5)},
]
BURSTS = {"slot": [0, 0, 0, 1, 2, 2, 4], "device": [0, 0, 1, 2, 1, 1, 0], "bits": [6e5] * 7}


def check_case(servers=(0, 0, 2, 1, 0), **settings):
    env = gym.make(ID, actions="hybrid", n_devices=5, n_servers=2, max_frequency_hz=2e9, **settings)
    env.reset(seed=0, options={"state": CHECK})
    action = {"mode": [1, 1, 1, 1, 0], "server": servers, "offload_ratio": [0.8, 1, 1, 1, 1]}
    info = env.step(action | {"frequency_level": np.ones(5), "power_level": np.ones(5)})[4]
    return info, env.unwrapped.state


def test_the_check_case():
    info, state = check_case()
    assert info["latency_s"] == pytest.approx([0.2, 0.1, 0.26749, 0.18042, 0], abs=1e-5)
    assert info["cost"] == pytest.approx([0.25455, 0.1063, 0.34299, 0.1935, 1], abs=1e-5)
    assert (info["server"].tolist(), info["site"].tolist()) == ([0, 0, 2, 1, -1], [0, 0, 1, 1, -1])
    assert (mec_gym.FAILURES[info["failure"][4]], info["finish_s"][4]) == ("deadline", 0.3)
    waits = [[0, 0, 0, 0, 0.15], [0, 0, 0.04749, 0, 0], [0, 0.04749], [0.1, 0.08042]]
    for name, expected in zip(Waits._fields, waits, strict=True):
        assert getattr(state, name) == pytest.approx(expected, abs=1e-5)
    shared = check_case(server_sharing="proportional")[0]["latency_s"]
    assert shared == pytest.approx([0.22275, 0.2, 0.26749, 0.18042, 0], abs=1e-5)
    forwarded = check_case((0, 0, 2, 0, 0), backhaul_rate_bps=1e8)[0]
    assert (forwarded["latency_s"][3], forwarded["forwarding_s"][3]) == pytest.approx((0.41, 0.032))


def test_one_slot_gives_the_latencies_of_deng_and_others():
    """The cases are ours, and each sum is what the authors' own function gave."""
    cases = defaultdict(list)
    with Path(__file__).with_name("one_slot_latencies.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            cases[row["case"]].append([float(cell) for cell in row.values()][2:])
    assert len(cases) == 40
    for rows in cases.values():
        bits, cycles, gain, ratio, total_s = np.array(rows).T
        model, ones = (
            mec_gym.make_model(NAME, "one-slot", n_devices=len(rows)),
            np.ones((1, len(rows))),
        )
        values = {"task_bits": bits, "cycles_per_bit": cycles / bits, "gain": gain[:, None]}
        outcome = model.play(
            Simulation(model, [0], values).state, np.hstack([ones, 0 * ones, [ratio], ones, ones])
        )
        assert outcome["latency_s"].sum() == pytest.approx(total_s[0], rel=1e-9)


def plainly(c, s, d):
    """One copy's costs, latencies and next waits, and each resource's jobs: start, end, share."""
    each, cloud, jobs = c.n_tasks // c.n_devices, c.n_servers, defaultdict(list)
    tasks = [k for k in range(c.n_tasks) if s.task_bits[k] and d.mode[k] != 3]
    ratio = {k: (d.offload_ratio[k] if c.splitting else 1) * (d.mode[k] == 2) for k in tasks}
    cycles, end, joules = s.task_bits * s.cycles_per_bit, defaultdict(float), defaultdict(float)

    def free(name, index):
        return max([getattr(s, name)[index], *(job[1] for job in jobs[name, index])])

    def book(name, index, k, start, length, share=1):
        if start < s.deadline_s[k]:
            jobs[name, index].append((start, min(start + length, s.deadline_s[k]), share))
        return start + length

    links, sent = s.rate_bps if c.rate_bps else s.gain, [k for k in tasks if ratio[k]]
    site = {
        k: links[k // each].argmax() if c.backhaul_rate_bps or d.server[k] == cloud else d.server[k]
        for k in sent
    }
    for k in sent:
        n, bits, start = k // each, ratio[k] * s.task_bits[k], free("uplink_wait_s", k // each)
        if c.rate_bps:
            length, power_w = bits / s.rate_bps[n, site[k]], s.max_power_w[n]
        else:
            senders, power_w = {j // each for j in sent if site[j] == site[k]}, d.power_w[k]
            band = c.bandwidth_hz / len(senders)
            length = bits / band / math.log2(1 + power_w * s.gain[n, site[k]] / band / 10**-20.4)
            start = max(start, s.band_wait_s[site[k]])
            book("band_wait_s", site[k], k, start, length, band / c.bandwidth_hz)
        end[k], joules[k] = book("uplink_wait_s", n, k, start, length), power_w * length
        if d.server[k] == cloud:
            end[k] += (
                bits / c.cloud_rate_bps
                + c.cloud_delay_s
                + ratio[k] * cycles[k] / c.cloud_frequency_hz
            )
        elif d.server[k] != site[k]:
            end[k] += bits / c.backhaul_rate_bps + c.backhaul_delay_s
    for server, hz in enumerate(s.server_frequency_hz):
        own = {k: ratio[k] * cycles[k] / hz for k in sent if d.server[k] == server}
        for k in sorted(own, key=lambda k: (end[k], k)):
            joules[k] += c.server_capacitance * hz**2 * ratio[k] * cycles[k]
            if c.server_sharing == "in-order":
                end[k] = book(
                    "server_wait_s", server, k, max(end[k], free("server_wait_s", server)), own[k]
                )
            else:
                start, length = max(end[k], s.server_wait_s[server]), sum(own.values())
                end[k] = book("server_wait_s", server, k, start, length, own[k] / length)
    costs, latencies = c.failure_penalty * (s.task_bits > 0), np.zeros(c.n_tasks)
    for k in tasks:
        n, left = k // each, (1 - ratio[k]) * cycles[k]
        end[k] += c.result_ratio * ratio[k] * s.task_bits[k] / c.downlink_rate_bps
        if left:
            end[k] = max(
                end[k], book("cpu_wait_s", n, k, free("cpu_wait_s", n), left / d.frequency_hz[k])
            )
            joules[k] += c.capacitance * d.frequency_hz[k] ** 2 * left
        if end[k] <= s.deadline_s[k] * (1 + 1e-5):
            price = [*s.server_price, c.cloud_price][d.server[k]] * ratio[k] * cycles[k]
            costs[k], latencies[k] = (
                s.latency_weight[n] * end[k] + s.energy_weight[n] * joules[k] + price,
                end[k],
            )
    waits = {
        name: [
            max(free(name, i) - c.slot_s, 0) * c.carry_over for i in range(len(getattr(s, name)))
        ]
        for name in Waits._fields
    }
    return costs, latencies, waits, jobs


def slots(model, seed, count):
    """Random slots, with many levels at an end: state, decision, outcome and next state."""
    simulation, rng = Simulation(model, [seed]), np.random.default_rng(seed)
    for _ in range(count):
        state, tasks = simulation.state, (1, model.n_tasks)
        choices = (
            rng.choice(3, tasks, p=(0.2, 0.75, 0.05)),
            rng.integers(model.config.n_targets, size=tasks),
        )
        levels = rng.uniform(-0.1, 1.4, (1, 3 * model.n_tasks)).clip(0, 1)
        decision = model.decode(state, np.hstack([*choices, levels]))
        outcome = {name: values[0] for name, values in simulation.step(decision).items()}
        state, decision, following = (
            type(x)(*(v[0] for v in x)) for x in (state, decision, simulation.state)
        )
        yield state, decision, outcome, following


@pytest.mark.parametrize("tasks", [{"n_devices": 6}, {"workload": BURSTS}], ids=["drawn", "bursts"])
def test_every_combination_of_the_options_agrees_with_a_plain_simulator(tasks):
    served = late = 0
    for seed, chosen in enumerate(itertools.product(*(({}, option) for option in OPTIONS))):
        settings = {name: value for option in chosen for name, value in option.items()}
        model = mec_gym.make_model(NAME, n_servers=2, task_probability=0.7, **settings, **tasks)
        for state, decision, outcome, following in slots(model, seed, 4):
            costs, latencies, waits, _ = plainly(model.config, state, decision)
            np.testing.assert_allclose(outcome["cost"], costs, rtol=1e-9)
            np.testing.assert_allclose(outcome["latency_s"], latencies, rtol=1e-9)
            np.testing.assert_allclose(sum(outcome[part] for part in PARTS), latencies, rtol=1e-9)
            for name, expected in waits.items():
                np.testing.assert_allclose(getattr(following, name), expected, atol=1e-12)
            served, late = (
                served + np.count_nonzero(latencies),
                late + (outcome["failure"] == 2).sum(),
            )
    assert min(served, late) > 150


@given(seed=st.integers(0, 10**6), chosen=st.sets(st.sampled_from([0, 2, 3, 4, 5])))
def test_no_processor_band_or_server_is_ever_booked_twice(seed, chosen):
    """The jobs are the plain simulator's, but the waits that order the slots are the model's."""
    settings = {name: value for index in chosen for name, value in OPTIONS[index].items()}
    model, booked = (
        mec_gym.make_model(NAME, n_devices=8, n_servers=2, **settings),
        defaultdict(list),
    )
    for slot, (state, decision, outcome, following) in enumerate(slots(model, seed, 15)):
        costs, *_, jobs = plainly(model.config, state, decision)
        np.testing.assert_allclose(outcome["cost"], costs, rtol=1e-9)
        assert max(getattr(following, name).max() for name in Waits._fields) <= 0.4
        for resource, own in jobs.items():
            booked[resource] += [
                (start + 0.1 * slot, end + 0.1 * slot, share) for start, end, share in own
            ]
    for jobs in booked.values():
        for moment, *_ in jobs:
            assert (
                sum(share for start, end, share in jobs if start <= moment + 1e-9 < end) <= 1 + 1e-9
            )


@pytest.mark.parametrize(
    "options", [OPTIONS[::2], OPTIONS[1::2], [{"workload": BURSTS}]], ids=["even", "odd", "bursts"]
)
@pytest.mark.filterwarnings("ignore:.*renumbering the axis 'device'")
def test_the_contract_holds_with_options_in_combination(options):
    settings = {name: value for option in options for name, value in option.items()}
    mec_gym.check_model(mec_gym.make_model(NAME, "tiered", episode_steps=8, **settings))
    devices = mec_gym.parallel_env(NAME, episode_steps=3, **settings)
    devices.reset(seed=0)
    infos = devices.step({a: devices.action_space(a).sample() for a in devices.agents})[4]
    assert infos["device_1"]["server_wait_s"].shape == (4,)
    env = gym.make(ID, render_mode="rgb_array", view="task", episode_steps=3, **settings)
    env.reset(seed=0)
    assert all(
        env.step(env.action_space.sample())[0] in env.observation_space
        for _ in range(20 - 8 * ("workload" in settings))
    )
    assert env.render().shape == (400, 800, 3)


def test_devices_are_uniform_over_the_squares_and_gains_follow_the_path_loss():
    simulation = Simulation(mec_gym.make_model(NAME, n_servers=3), range(500))
    squares = np.round(simulation.world.places.devices_m / 250).reshape(-1, 2)
    corners, counts = np.unique(squares, axis=0, return_counts=True)
    assert corners.tolist() == [[0, 0], [0, 1], [1, 0]]
    assert counts / counts.sum() == pytest.approx([1 / 3] * 3, abs=0.02)
    loss_db = 128.1 + 37.6 * np.log10(simulation.world.distance_m / 1000)
    fading = simulation.state.gain * 10 ** (loss_db / 10)
    assert (fading.mean(), fading.std()) == pytest.approx((1, 1), abs=0.03)


def test_tiered_devices_move_at_their_speed_and_their_fading_is_correlated():
    simulation = Simulation(mec_gym.make_model(NAME, "tiered"), range(50))
    world, seen = simulation.world, []
    for _ in range(2):
        seen.append((world.places.devices_m, simulation.state.gain * world.distance_m**3.76))
        simulation.advance(simulation.model.play(simulation.state, np.zeros((50, 80))))
    (before, first), (after, second) = seen
    assert np.percentile(np.linalg.norm(after - before, axis=2), [1, 99]) == pytest.approx(
        [1, 3], abs=0.1
    )
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] == pytest.approx(0.81, abs=0.04)


def test_real_places_and_a_users_parts_are_used():
    places = {
        "sites": {"x_m": [0, 300], "y_m": [0, 0]},
        "users": {"x_m": [40, 280, 100], "y_m": [30, 0, 0]},
    }
    tasks = {"slot": [0, 0, 0], "device": ["a", "b", "c"], "bits": [1e5] * 3}
    env = gym.make(
        ID, n_servers=2, workload=tasks, channel_model=lambda slot: slot.distance_m**-5.0, **places
    )
    env.reset(seed=0)
    assert sorted(env.unwrapped.state.gain.max(axis=1) ** -0.2) == pytest.approx([20, 50, 100])
    env = gym.make(ID, arrival_model=lambda slot: {"task_bits": 5e5, "deadline_s": 1 + slot.index})
    env.reset(seed=0), env.step(env.action_space.sample())
    assert (set(env.unwrapped.state.task_bits), set(env.unwrapped.state.deadline_s)) == ({5e5}, {2})


@pytest.mark.parametrize("heading", ["deadline (ms)", "DDL (ms)", "task_deadline_ms"])
def test_a_workload_brings_its_own_deadlines_and_is_stored_with_them(heading, tmp_path):
    rows = "0,a,100,900\n0.05,a,50,20000\n0.31,b,25,40\n"
    (tmp_path / "tasks.csv").write_text(f"time_s,device,size (KB),{heading}\n{rows}")
    config = mec_gym.make_model(NAME, workload=tmp_path / "tasks.csv").config
    model = mec_gym.make_model(NAME, config=config.model_dump(mode="json"))
    found = [
        (slot, k, state.task_bits[k], state.deadline_s[k])
        for slot, (state, *_) in enumerate(slots(model, 0, 6))
        for k in np.flatnonzero(state.task_bits)
    ]
    assert found == [(0, 0, 8e5, 0.9), (0, 1, 4e5, 20), (3, 2, 2e5, 0.04)]
    assert model.observation.fields["deadline_s"].scale == 20


def test_one_devices_four_tasks_are_sent_as_fast_as_one_of_their_size():
    table = {"slot": [0] * 4, "device": [0] * 4, "bits": [1e6] * 4, "cycles_per_bit": [1] * 4}
    model = mec_gym.make_model(NAME, workload=table, n_servers=1)
    state = Simulation(model, [0], {"gain": 1e-10}).state
    outcome = model.play(state, np.repeat([[1.0, 0, 1, 1, 1]], 4, axis=1))
    rate_bps = 5e6 * math.log2(1 + 0.2 * 1e-10 / (10**-20.4 * 5e6))
    assert outcome["latency_s"].max() == pytest.approx(4e6 / rate_bps, abs=4e-4)
    assert outcome["latency_s"].max() == pytest.approx(0.081, abs=1e-3)


@pytest.mark.parametrize("probability", [0, 1])
def test_tasks_of_an_arrival_models_sizes_have_their_task_cycles(probability):
    def cycles(**settings):
        state = Simulation(mec_gym.make_model(NAME, "one-slot", **settings), range(3)).state
        return state.task_bits * state.cycles_per_bit

    sizes = {"task_bits": [4e6, 4e4, 0, 4e5, 1e6]}
    own = cycles(arrival_model=lambda slot: sizes, task_probability=probability)
    np.testing.assert_allclose(own, cycles() * [1, 1, 0, 1, 1])
    given = cycles(arrival_model=lambda slot: sizes | {"cycles_per_bit": 2})
    np.testing.assert_allclose(given / 2, [sizes["task_bits"]] * 3)
    with pytest.raises(InputError, match=r"task of 100 bits.*Set task_bits"):
        cycles(arrival_model=lambda slot: {"task_bits": 100})


def test_a_channel_model_that_writes_into_its_distances_moves_no_device():
    def by_km(slot):
        slot.distance_m /= 1000
        return 1e-13 * slot.distance_m**-3

    env = gym.make(ID, channel_model=by_km)
    env.reset(seed=0)
    first = env.unwrapped.state.gain
    env.step(env.action_space.sample())
    np.testing.assert_array_equal(env.unwrapped.state.gain, first)


def makespan(outcome):
    longest = outcome["latency_s"].max(axis=1, keepdims=True)
    return longest / (outcome["mode"] > 0).sum(axis=1, keepdims=True) + outcome["failed"]


def test_a_cost_model_sets_the_reward_and_there_is_no_bound():
    env = gym.make(ID, cost_model=makespan, episode_steps=3)
    env.reset(seed=0)
    _, reward, *_, info = env.step(env.action_space.sample())
    expected = info["latency_s"].max() + info["failed"].sum()
    assert -reward * env.unwrapped.config.cost_scale == pytest.approx(expected)
    assert agents.evaluate(env, "all-cloud", episodes=2)[0]["gap"] is None


def first_step(**settings):
    env = gym.make(ID, **settings)
    env.reset(seed=0), env.action_space.seed(0)
    return env.step(env.action_space.sample())


def test_a_cost_model_that_writes_into_the_outcome_changes_only_the_cost():
    def in_milliseconds(outcome):
        for name in ("latency_s", "server_wait_s", "uplink_wait_s"):
            outcome[name] *= 1000
        return outcome["latency_s"]

    plain, own = first_step(), first_step(cost_model=in_milliseconds)
    np.testing.assert_array_equal(own[0], plain[0])
    np.testing.assert_array_equal(own[4]["latency_s"], plain[4]["latency_s"])
    np.testing.assert_array_equal(own[4]["cost"], 1000 * plain[4]["latency_s"])


@pytest.mark.parametrize("idle", [7, np.nan])
def test_a_cost_model_charges_no_device_without_a_task(idle):
    info = first_step(cost_model=lambda outcome: np.where(outcome["deadline_s"], 7, idle))[4]
    assert 0 < np.count_nonzero(info["mode"]) < 16
    assert info["cost"].tolist() == [7 if mode else 0 for mode in info["mode"]]


def test_a_typical_task_cost_scales_the_rewards_and_is_stored_only_if_set():
    settings = {"task_probability": 1, "cost_model": lambda outcome: 0 * outcome["cost"] + 600}
    assert first_step(**settings)[1] == pytest.approx(-600 / (1.2 * 0.5 / 4))
    assert first_step(**settings, typical_task_cost=300)[1] == pytest.approx(-2)
    assert "typical_task_cost" not in mec_gym.make_model(NAME).config.model_dump()
    stored = mec_gym.make_model(NAME, typical_task_cost=300).config.model_dump(mode="json")
    assert mec_gym.make_model(NAME, config=stored).config.cost_scale == 16 * 300


@pytest.mark.parametrize("cost", [1.0, np.full((1, 16), np.nan), None, np.zeros(16)], ids=str)
def test_a_cost_model_that_gives_no_cost_for_each_task_is_named(cost):
    with pytest.raises(InputError, match=r"(?s)cost_model gave .*\(1, 16\)"):
        gym.make(ID, cost_model=lambda outcome: cost).reset(seed=0)


def test_mistakes_are_named():
    model = mec_gym.make_model(NAME, cloud_frequency_hz=None)
    decision = Decision(*np.full((2, 1, 16), [[[2]], [[4]]]), *np.ones((3, 1, 16)))
    with pytest.raises(InputError, match="from 0 to 3"):
        model.execute(Simulation(model, [0]).state, decision)
    with pytest.raises(InputError, match="'in-order' or 'proportional'"):
        mec_gym.make_model(NAME, server_sharing="fair")
    with pytest.raises(InputError, match="task_cycles cannot go with"):
        mec_gym.make_model(NAME, "one-slot", workload=BURSTS)
    with pytest.raises(InputError, match=r"rate_bps .* channel_model"):
        mec_gym.make_model(NAME, rate_bps=1e7, channel_model=lambda slot: 1e-10)


@pytest.mark.parametrize("folder", ["edge_network", "bit_queues"])
def test_the_model_is_written_against_the_public_names_alone(folder):
    files = list((ROOT / "mec_gym" / "models" / folder).glob("*.py"))
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    ours = {name for name in modules if name.startswith("mec_gym") and folder not in name}
    assert ours == {"mec_gym.extend"}
