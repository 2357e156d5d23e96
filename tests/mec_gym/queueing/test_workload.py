"""Replaying a user's table of arrivals."""

import csv
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test

import agents
import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from mec_gym import InputError
from mec_gym.core.numerics.random import Random

RAYCLOUDSIM = Path(__file__).parents[4] / "shared" / "data" / "queueing" / "raycloudsim-tasks.csv"
BURST = {
    "time_s": [0.31, 0.3, 0.3, 0.7],
    "device": ["b", "b", "a", "a"],
    "bits": [2e6, 1e6, 3e6, 4e6],
}


def arrivals(workload, seeds=(0,), **settings):
    """For each episode, its tasks as (slot, device, bits)."""
    model = mec_gym.make_model("Queueing", workload=workload, **settings)
    sizes = rollout(baselines.make("all-local", model), model, seeds).states.task_bits
    return [
        [(t, k // model.tasks_per_device, bits[t, k]) for t, k in np.argwhere(bits).tolist()]
        for bits in sizes
    ]


@pytest.fixture
def read(tmp_path):
    def write(text, **settings):
        (tmp_path / "work.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return arrivals(tmp_path / "work.csv", **settings)[0]

    return write


@pytest.mark.parametrize(
    "text",
    [
        "time_s,device,task_bits|0,0,8000|0.3,1,16000|0.3,0,8000",
        "Arrival time (ms);User;Size (KB)|300;n10;2|0;n2;1|350;n2;1,0",
        "slot,device,bits|0,7,8000|3,12,16000|3,7.0,8000",
        "timestamp,source,size (kbit)|2024-06-30 14:00:00.0,a,8|2024-06-30 14:00:00.3,b,16|"
        "2024-06-30 14:00:00.3,a,8",
        "unix time,device,bits|1719756000.1,a,8000|1719756000.4,b,16000|1719756000.4,a,8000",
        "time_s,device,cycles,cycles per bit|0,0,8e5,100|0.3,1,8e5,50|0.3,0,8e4,10",
    ],
)
def test_tables_as_people_write_them(read, text):
    assert read(text) == [(0, 0, 8000), (3, 0, 8000), (3, 1, 16000)]


def test_a_column_of_deadlines_is_not_passed_over_in_silence(read):
    with pytest.warns(UserWarning, match="'DDL' is not used"):
        assert read("time_s,device,bits,DDL|0,a,5,30") == [(0, 0, 5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,device,bits|1,0,5", "row 2, column 'time': 1 has no unit"),
        ("time_s,device,size|1,0,5", "5 has no unit"),
        ("device,bits|0,5", "needs the column time_s"),
        ("time_s,bits|0,5", "needs the column device"),
        ("time_s,device|0,5", "needs the column task_bits"),
        ("time_s,device,bits|0,a,5|1,,5", "row 3, column 'device': the device is missing"),
        ("time_s,device,bits|0,a,0", "0 is out of range"),
        ("slot,device,bits|0.5,a,5", "no whole slot"),
        ("time_s,device,bits|0,a,5|1e30,a,5", "times within"),
        ("time,device,bits|01/02/2024 10:00,a,5|02/02/2024 10:00,a,5", "day or the month first"),
    ],
)
def test_a_bad_table_is_refused_by_row_and_column(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_devices": 1}, "Set n_devices=2"),
        ({"trace_part": (0.3, 0.6)}, "holds no task"),
        ({"arrival_model": lambda slot: {}}, "keep one"),
    ],
)
def test_settings_that_do_not_fit_the_table_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        mec_gym.make_model("Queueing", workload=BURST, **settings)


def test_two_tasks_of_one_device_in_one_slot_queue_in_their_order(tmp_path):
    (row,) = agents.evaluate(
        "Queueing", "all-local", workload=BURST, episodes=1, trace=tmp_path / "t"
    )
    with (tmp_path / "t").open() as file:
        found = [(r["slot"], r["device"], float(r["latency_s"])) for r in csv.DictReader(file)]
    assert found == [("3", "0", 0.4), ("3", "1", 0.2), ("3", "1", 0.5), ("7", "0", 0.5)]
    assert row["cost_per_task"] == pytest.approx(0.4)


def test_a_device_with_several_tasks_is_still_one_agent():
    env = mec_gym.parallel_env("Queueing", actions="multidiscrete", masks="tuple", workload=BURST)
    assert env.possible_agents == ["device_0", "device_1"]
    parallel_api_test(env, 20)
    env.reset(seed=0)
    steps = [env.step(dict.fromkeys(env.agents, np.zeros(4, int))) for _ in range(15)]
    costs = [-sum(step[1][agent] for step in steps) * env.config.cost_scale for agent in env.agents]
    assert costs == pytest.approx([0.9, 0.7])


@given(seed=st.integers(0, 999), cut=st.floats(0.2, 0.8))
@pytest.mark.slow
def test_two_parts_hold_every_task_once(seed, cut):
    rng = np.random.default_rng(seed)
    times_s = np.append([5000, 5009.9], rng.uniform(5000, 5009.9, 60))
    workload = {"time_s": times_s, "device": rng.integers(3, size=62), "bits": 1 + np.arange(62)}
    parts = [arrivals(workload, trace_part=part)[0] for part in ((0, cut), (cut, 1))]
    first, second = ([int(bits) - 1 for *_, bits in part] for part in parts)
    assert sorted(first + second) == list(range(62))
    assert times_s[first].max() < times_s[second].min()
    sizes = {
        mec_gym.make_model("Queueing", workload=workload, trace_part=part).observation.size
        for part in ((0, cut), (cut, 1))
    }
    assert len(sizes) == 1


def test_a_long_table_is_played_in_seeded_windows_of_its_part():
    workload = {"slot": range(100), "device": [0] * 100, "bits": range(1, 101)}
    episodes = arrivals(workload, range(300), episode_steps=30, trace_part=(0.5, 1))
    windows = {tuple(bits for *_, bits in episode) for episode in episodes}
    assert windows == {tuple(range(start, start + 20)) for start in range(51, 82)}
    assert arrivals(workload, [7], episode_steps=30, trace_part=(0.5, 1)) == [episodes[7]]


def test_every_episode_of_a_sparse_table_holds_a_task_and_none_is_favoured():
    workload = {"time_s": [0, 3600, 7200], "device": ["a", "b", "a"], "bits": [1, 2, 3]}
    episodes = arrivals(workload, range(300))
    assert {len(episode) for episode in episodes} == {1}
    assert np.bincount([int(bits) for ((*_, bits),) in episodes])[1:].min() > 75
    assert arrivals(workload, [7]) == [episodes[7]]


def test_a_window_that_holds_a_task_stays_where_the_seed_first_put_it():
    slots, seeds = np.r_[0:40, 160:200], range(100)
    workload = {"slot": slots, "device": 0 * slots, "bits": 1 + slots}
    starts = Random(seeds).spawn("workload").uniform(0, 181).astype(int)
    for start, episode in zip(starts, arrivals(workload, seeds, episode_steps=30), strict=True):
        first_drawn = [(slot - start, 0, 1 + slot) for slot in slots if 0 <= slot - start < 20]
        assert episode == first_drawn if first_drawn else episode


def burst(tasks):
    return {"slot": [4] * tasks, "device": [0] * tasks, "bits": [8] * tasks}


def test_a_burst_is_named_when_not_all_its_tasks_can_be_served():
    with warnings.catch_warnings(action="error"):
        model = mec_gym.make_model("Queueing", workload=burst(19))
    outcome = rollout(baselines.make("earliest-finish", model), model, [0]).outcomes
    assert not outcome["failed"].any()
    with pytest.warns(UserWarning, match="one device gets 20 tasks in slot 4.*At most 19"):
        mec_gym.make_model("Queueing", workload=burst(20))


@pytest.mark.filterwarnings("ignore:.*has a burst")
def test_a_burst_is_named_when_it_makes_a_batch_too_large_or_a_rule_too_slow():
    model = mec_gym.make_model("Queueing", workload=burst(20_000))
    with pytest.raises(InputError, match=r"has a burst.*past the limit.*fewer copies\.$"):
        model.check_size(1000)
    with pytest.raises(InputError, match=r"too long a slot.*has a burst.*merge the burst's tasks"):
        baselines.make("lookahead", model)
    with pytest.raises(InputError, match="fewer copies, devices"):
        mec_gym.make_model("Queueing", workload=burst(2), n_devices=50).check_size(1_000_000)


@pytest.mark.filterwarnings("ignore:.*has a burst")
def test_a_burst_is_named_when_the_state_grows_too_large():
    with pytest.raises(InputError, match=r"burst: one device gets 2,000 tasks.*past the limit"):
        mec_gym.make_model("Queueing", workload=burst(2000), n_devices=1000)


def test_a_stored_configuration_needs_no_file():
    config = mec_gym.make_model("Queueing", workload=BURST).config
    stored = json.loads(config.model_dump_json())
    assert mec_gym.make_model("Queueing", config=stored).config == config


@pytest.mark.filterwarnings("ignore:.*DDL")
@pytest.mark.skipif(not RAYCLOUDSIM.is_file(), reason="that table is not part of the project")
def test_every_task_of_raycloudsims_table_is_accounted_for(tmp_path):
    text = RAYCLOUDSIM.read_text()
    for heading, unit in {"GenerationTime": "s", "TaskSize": "kbit"}.items():
        text = text.replace(heading, f"{heading} ({unit})")
    (tmp_path / "tasks.csv").write_text(text)
    (found,) = arrivals(tmp_path / "tasks.csv", slot_s=1, deadline_s=10, episode_steps=900)
    rows = list(csv.reader(text.splitlines()))[1:]
    expected = sorted((int(float(row[1])), 1000 * int(row[3])) for row in rows)
    assert sorted((slot, bits) for slot, _, bits in found) == expected
