"""The queues against the check case, a plain simulator, and the delays of Tang and Wong's own."""

import collections
import csv
import dataclasses
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import baselines
import mec_gym
from agents.evaluation.episodes import rollout
from agents.experiments.solve import solve
from mec_gym import InputError

ID = "mec_gym/Queueing-v0"
AUTHORS = Path(__file__).parents[4] / "shared" / "data" / "queueing"
LOCAL, DROP = -1, -2


class Script:
    """Plays a server, LOCAL or DROP for each slot and task, in the hybrid format."""

    def __init__(self, choices):
        self._slots = iter(choices)

    def predict(self, observation, **keywords):
        choice = next(self._slots)[None]
        mode = np.select([choice == LOCAL, choice == DROP], [0, 2], 1)
        return {"mode": mode, "server": choice.clip(0)}, None


def delays(model, slots, devices, choices):
    """Each listed task's delay in slots, or −1."""
    table = np.full((model.config.episode_steps, model.n_tasks), DROP)
    table[slots, devices] = choices
    tasks = rollout(Script(table), model, [0], "hybrid").outcomes
    assert (tasks["mode"] > 0).sum() == len(slots)
    return np.where(tasks["failed"], -1, tasks["latency_s"] / 0.1)[0, slots, devices], tasks


def test_the_check_case():
    slots, devices = [0, 0, 0, 1, 1, 2, 2], [0, 1, 2, 0, 2, 1, 2]
    bits = 1e6 * np.array([4, 3, 5, 2, 4, 4.5, 2])
    workload = {"slot": slots, "device": devices, "task_bits": bits}
    model = mec_gym.make_model("Queueing", n_servers=1, workload=workload)
    found, tasks = delays(model, slots, devices, [0, 0, LOCAL, 0, LOCAL, 0, LOCAL])
    assert found == pytest.approx([5, 5, 6, 5, 10, 7, -1])
    assert tasks["cost"].sum() == pytest.approx(3.8 + 2)
    assert tasks["end_slot"][0, slots, devices].tolist() == [4, 4, 5, 5, 10, 8, 11]
    assert mec_gym.FAILURES[tasks["failure"][0, 2, 2]] == "deadline"


@pytest.mark.skipif(not AUTHORS.is_dir(), reason="the authors' delays are not part of the project")
@pytest.mark.parametrize(("preset", "cost"), [("paper", 0.764195), ("standard", 1.376010)])
def test_every_delay_is_that_of_the_authors_simulator(preset, cost):
    file = AUTHORS / f"{preset}.csv"
    slots, devices, _, servers, theirs = np.loadtxt(file, int, delimiter=",", skiprows=1).T
    model = mec_gym.make_model("Queueing", preset, workload=file)
    ours, tasks = delays(model, slots, devices, servers)
    np.testing.assert_allclose(ours, theirs)
    assert tasks["cost"].sum() / len(slots) == pytest.approx(cost, abs=1e-6)


@dataclasses.dataclass(eq=False)
class Task:
    slot: int
    device: int
    bits: float
    cycles: float
    choice: int
    energy_j: float = 0.0
    latency_s: float | None = None


def plain_simulator(config, hardware, tasks):
    """One Python queue for each processor, each uplink, and each device at each server."""
    queues, uploaded = collections.defaultdict(collections.deque), []
    deadline, slot_s = round(config.deadline_s / config.slot_s), config.slot_s
    for now in range(config.episode_steps):
        for task in uploaded:
            queues[task.choice, task.device].append(task)
        for task in tasks:
            if task.slot == now and task.choice != DROP:
                queues["cpu" if task.choice == LOCAL else "link", task.device].append(task)
        sharing, uploaded = collections.Counter(where for (where, _), q in queues.items() if q), []
        for (where, device), queue in queues.items():
            if not queue or now >= queue[0].slot + deadline:
                continue
            task = queue[0]
            if where == "link":
                sent = min(task.bits, hardware.rate_bps[device] * slot_s)
                task.bits -= sent
                task.energy_j += config.power_w * sent / hardware.rate_bps[device]
                if task.bits == 0:
                    uploaded.append(queue.popleft())
                continue
            if where == "cpu":
                hz = hardware.local_frequency_hz[device]
                task.energy_j += config.capacitance * hz**2 * min(task.cycles, hz * slot_s)
            else:
                hz = hardware.server_frequency_hz[where] / sharing[where]
            task.cycles -= hz * slot_s
            if task.cycles <= 0:
                queue.popleft().latency_s = (now - task.slot + 1) * slot_s
        for queue in queues.values():
            while queue and now >= queue[0].slot + deadline - 1:
                queue.popleft()


@given(
    seed=st.integers(0, 10**6),
    servers=st.integers(1, 3),
    deadline=st.integers(1, 12),
    energy_weight=st.sampled_from([0, 0.7]),
    bursts=st.booleans(),
)
def test_every_task_ends_as_in_a_plain_simulator(seed, servers, deadline, energy_weight, bursts):
    rng = np.random.default_rng(seed)
    settings = {"cycles_per_bit": (50, 400), "n_devices": 5}
    if bursts:
        workload = {"slot": rng.integers(25, size=70), "device": rng.integers(5, size=70)}
        workload |= {"bits": rng.uniform(2e5, 4e6, 70), "cycles/bit": rng.uniform(50, 400, 70)}
        settings = {"workload": workload}
    model = mec_gym.make_model(
        "Queueing",
        episode_steps=25 + deadline,
        n_servers=servers,
        deadline_s=deadline / 10,
        energy_weight=energy_weight,
        local_frequency_hz=(1e9, 4e9),
        server_frequency_hz=(2e9, 9e9),
        rate_bps=(5e6, 3e7),
        **settings,
    )
    config = model.config
    choices = rng.choice([DROP, LOCAL, *[*range(servers)] * 2], (25 + deadline, model.n_tasks))
    states, ours = rollout(Script(choices), model, [seed], "hybrid").episode(0)
    at = np.nonzero(states.task_bits)
    sizes = zip(*at, states.task_bits[at], states.cycles_per_bit[at], strict=True)
    each = model.tasks_per_device
    tasks = [Task(t, k // each, bits, bits * c, choices[t, k]) for t, k, bits, c in sizes]
    plain_simulator(config, type(states)(*(values[0] for values in states)), tasks)
    theirs = [
        (0, 0, 2)
        if t.latency_s is None
        else (t.latency_s, t.energy_j, t.latency_s + energy_weight * t.energy_j)
        for t in tasks
    ]
    assert len(tasks) == 70 if bursts else tasks
    np.testing.assert_allclose(
        np.transpose([ours[name][at] for name in ("latency_s", "energy_j", "cost")]), theirs
    )
    env, script = gym.make(ID, actions="hybrid", config=config), Script(choices)
    env.reset(seed=seed)
    actions = ({k: v[0] for k, v in script.predict(None)[0].items()} for _ in choices)
    accrued = sum(env.step(action)[4]["cost"].sum() for action in actions)
    assert accrued == pytest.approx(sum(cost for *_, cost in theirs))


def offload_all(env, slots):
    action = {"mode": np.ones(2, int), "server": np.zeros(2, int)}
    return [env.step(action)[4] for _ in range(slots)]


def test_an_upload_that_ends_in_its_last_slot_still_takes_a_share_of_the_server():
    def ends(bits):
        workload = {"slot": [0, 2], "device": [0, 1], "task_bits": [bits, 1.4e6]}
        settings = {"n_servers": 1, "deadline_s": 0.3, "server_frequency_hz": 5e9}
        env = gym.make(ID, actions="hybrid", workload=workload, **settings)
        env.reset(seed=0)
        infos = offload_all(env, 6)
        assert infos[2]["fate"][0].tolist() == [-1, -1, 2]
        return [info["fate"][1].max() for info in infos].index(0)

    # 4.2 Mbit are exactly three slots of the uplink.
    assert (ends(4.2e6), ends(4.3e6)) == (4, 3)


def test_a_step_charges_what_accrues_and_the_rest_of_the_penalty():
    env = gym.make(ID, actions="hybrid", n_devices=2, task_probability=0, rate_bps=1e6)
    env.reset(seed=0, options={"state": {"task_bits": [5e6, 0]}})
    infos = offload_all(env, 11)
    assert [info["cost"][0] for info in infos] == pytest.approx([0.1] * 9 + [1.1, 0])
    assert [info["energy_j"][0] for info in infos] == pytest.approx([0.02] * 10 + [0])
    assert [info["failed"][0] for info in infos] == [False] * 9 + [True, False]
    assert [info["mode"][0] for info in infos] == [2] + [0] * 10


def test_hardware_is_drawn_once_an_episode_and_observed():
    ranges = {
        "local_frequency_hz": (1e9, 3e9),
        "rate_bps": (1e7, 2e7),
        "cycles_per_bit": (100, 400),
    }
    ranges["server_frequency_hz"] = (5e9, 2e10)
    env = gym.make(ID, **ranges).unwrapped
    env.reset(seed=0)
    first = env.state
    seen = env.model.observation.decode(env.step(env.action_space.sample())[0][None])
    env.reset()
    for name, (low, high) in ranges.items():
        values = getattr(first, name)
        assert low <= values.min() < values.max() <= high
        np.testing.assert_allclose(getattr(seen, name)[0], values, rtol=1e-6)
        assert (getattr(env.state, name) != values).all()
    plain = gym.make(ID).unwrapped
    plain.reset(seed=0)
    np.testing.assert_array_equal(plain.state.task_bits, first.task_bits)


@pytest.mark.parametrize(
    "settings", [{"task_probability": 1}, {"arrival_model": lambda slot: {"task_bits": 1e6}}]
)
def test_no_task_arrives_too_late_to_end_in_its_episode(settings):
    model = mec_gym.make_model("Queueing", episode_steps=14, **settings)
    tasks = rollout(baselines.make("all-local", model), model, [0]).outcomes
    assert (tasks["mode"][0] > 0).sum(axis=1).tolist() == [20] * 4 + [0] * 10
    assert (tasks["cost"][0, :4] > 0).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"deadline_s": 0.05}, "1 to 1,000 slots"),
        ({"deadline_s": 500}, "5000 times slot_s"),
    ],
)
def test_a_deadline_that_does_not_fit_the_slots_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make(ID, **settings)


def test_an_episode_without_room_for_a_task_gets_a_warning():
    with pytest.warns(UserWarning, match="none arrives in the last 10 slots"):
        rows = agents.evaluate("Queueing", episode_steps=3, episodes=2)
    assert {(row["cost_per_task"], row["gap"]) for row in rows} == {(0, None)}


def test_a_turn_pays_for_the_tasks_that_it_holds_up():
    def reward(others_bits):
        env = gym.make(ID, view="task", actions="discrete", n_devices=2, n_servers=1)
        env.reset(seed=0, options={"state": {"task_bits": [others_bits, 4e6]}})
        return [env.step(1)[1] for _ in range(1 + bool(others_bits))][-1] * 0.5

    # Alone it takes four slots. Beside an equal task, both take five.
    assert reward(0) - reward(4e6) == pytest.approx(0.2)


def test_a_trace_and_a_row_count_whole_tasks(tmp_path):
    (row,) = agents.evaluate("Queueing", "random", episodes=2, trace=tmp_path / "tasks.csv")
    with (tmp_path / "tasks.csv").open() as file:
        tasks = list(csv.DictReader(file))
    served = [task for task in tasks if task["failed"] == "False"]
    stays = [int(task["end_slot"]) - int(task["slot"]) + 1 for task in served]
    assert [float(task["latency_s"]) for task in served] == pytest.approx(np.array(stays) / 10)
    assert row["latency_s"] == pytest.approx(np.mean(stays) / 10)
    assert row["failure_rate"] == pytest.approx(1 - len(served) / len(tasks))
    assert {task["failure"] for task in tasks} == {"", "dropped", "deadline"}


def test_solve_follows_a_table_until_its_tasks_end(tmp_path):
    (tmp_path / "tasks.csv").write_text("name,size (Mbit)\na,1\nb,5\nc,40\n")
    rows = solve("Queueing", tmp_path / "tasks.csv", "earliest-finish")
    assert [row["decision"] for row in rows] == ["local", "local", "drop"]
    assert [row["latency_s"] for row in rows] == pytest.approx([0.2, 0.6, 0])
    assert "no mode meets its deadline" in rows[2]["reason"]


def test_a_program_with_its_own_model_of_this_name_keeps_it(monkeypatch):
    monkeypatch.setattr("mec_gym.registry._OWN", {})
    monkeypatch.setattr("baselines.catalog._CATALOGS", {})
    monkeypatch.setitem(gym.registry, ID, gym.registry[ID])
    own = type("Own", (type(mec_gym.make_model("MultiTask")),), {"name": "Queueing"})
    mec_gym.register_model(own)
    env = gym.make(ID)
    assert type(env.unwrapped.model) is own
    assert baselines.names(env) == [
        "slot-search",
        "evolution",
        "all-local",
        "all-offload",
        "random",
    ]
    assert mec_gym.model_names().count("Queueing") == 1
    with pytest.raises(InputError, match="taken"):
        mec_gym.register_model(own)
