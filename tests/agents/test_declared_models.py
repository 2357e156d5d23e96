"""Learners and results on a model that has every kind of declaration."""

import csv
import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
import baselines
import mec_gym
from agents.experiments.solve import solve
from agents.learners.algorithms.graph_ppo.policy import GraphPolicy
from mec_gym.core.system.simulation import Simulation
from tests.relay import Relay, State

QUICK = {"validations": 1, "validation_episodes": 2}
pytestmark = pytest.mark.usefixtures("relay")


def train(algo, folder, steps, **settings):
    tune = QUICK | {"steps": steps}
    return agents.train("Relay", algo, out=folder, tune=tune, all_baselines=False, **settings)


@pytest.mark.parametrize("axis", [("server", "service"), ("service", "server")])
def test_renumbering_only_renumbers_the_policy(axis):
    def heads(self):
        offload, helper, cached, fan = Relay.heads(self)
        return [offload, helper, type(cached)("cached", 6, 2, axis=axis), fan]

    model, rng = (
        mec_gym.make_model(type("Turned", (Relay,), {"heads": heads})),
        np.random.default_rng(0),
    )
    torch.manual_seed(0)
    policy = GraphPolicy(agents.GraphNetwork(model, draft=True, relays=True))
    state = Simulation(model, range(4)).state
    order = {"device": rng.permutation(5), "server": np.array([1, 0]), "service": [2, 0, 1]}
    devices, servers = order["device"], order["server"]
    rows, columns = (order[name] for name in axis)
    pairs = np.arange(6).reshape(len(rows), -1)[rows][:, columns].ravel()
    other = State(
        state.drift[:, devices],
        state.edge[:, devices][:, :, devices],
        state.demand[:, servers][:, :, order["service"]],
        state.heat[:, servers],
    )
    draft = [rng.integers(head.options, size=(4, head.size)) for head in model.heads()]
    moved = [
        part[:, new] for part, new in zip(draft, (devices, devices, pairs, servers), strict=True)
    ]
    moved[1] = devices.argsort()[moved[1]]
    first, second = (
        [each.log_probs for each in policy(model.observation.encode(own), {}, np.hstack(values))]
        for own, values in ((state, draft), (other, moved))
    )
    for actor, entry, expected in (
        (0, 0, first[0][0][:, devices]),
        (0, 1, first[0][1][:, devices][:, :, devices]),
        (1, 0, first[1][0][:, pairs]),
        (2, 0, first[2][0][:, servers]),
    ):
        torch.testing.assert_close(second[actor][entry], expected, atol=1e-5, rtol=0)
        assert not torch.allclose(second[actor][entry], first[actor][entry], atol=1e-4)


@pytest.mark.slow
def test_graph_ppo_learns_through_the_relation_and_at_another_size(tmp_path):
    run, untrained = (train("graph-ppo", tmp_path / str(n), n) for n in (600_000, 0))
    learned, chance = agents.evaluate("Relay", {"run": run, "untrained": untrained}, episodes=8)
    assert learned["cost_per_task"] < 0.15 < 1 < chance["cost_per_task"]
    (larger,) = agents.evaluate("Relay", run, n_devices=20, n_servers=3, n_services=5, episodes=2)
    assert larger["cost_per_task"] < 0.3
    # Shown the edges of other episodes, it picks helpers by chance, and is often wrong to offload.
    model = mec_gym.make_model("Relay")
    state, decide = Simulation(model, range(200)).state, agents.load(run).decide
    blind = model.execute(state, decide(state._replace(edge=np.roll(state.edge, 1, axis=0))))
    assert blind["cost"].mean() > 1


@pytest.mark.parametrize("algo", ["ppo", "dqn", "sac", "stock-ppo", "stock-dqn", "graph-ppo"])
@pytest.mark.slow
def test_every_learner_trains_and_acts(algo, tmp_path):
    (row,) = agents.evaluate("Relay", train(algo, tmp_path, 64), episodes=1)
    assert 0 < row["cost_per_task"] < 3


@pytest.mark.parametrize("algo", ["mappo", "maddpg", "idqn"])
@pytest.mark.slow
def test_the_servers_learn_as_agents_of_their_own(algo, tmp_path):
    """One device has nothing to choose but its mode. One value for all servers costs about 0.3."""
    sizes = {"n_devices": 1, "n_servers": 4, "n_services": 1}
    learner = agents.load(train(algo, tmp_path, 8_000, **sizes))
    state = Simulation(learner.model, range(200)).state
    decision = learner.decide(state)
    assert (decision.fan == (state.heat > 0.5)).mean() > 0.8
    assert (decision.cached == (state.demand > 0.5)).mean() > 0.8


def test_a_row_has_the_metrics_as_means_over_the_tasks_and_nothing_that_is_left_out(tmp_path):
    ideal, chance = agents.evaluate("Relay", ["ideal", "random"], episodes=20, trace=tmp_path / "t")
    model, held = mec_gym.make_model("Relay"), 0
    simulation = Simulation(model, range(20))
    while not simulation.done:
        held += (simulation.state.demand > 0.5).sum()
        simulation.advance(model.play(simulation.state, np.zeros((20, 18))))
    assert ideal["metrics"] == pytest.approx({"hit": 1, "held_bits": 2e6 * held / (20 * 8 * 5)})
    assert chance["metrics"]["hit"] == pytest.approx(1 / 5, abs=0.05)
    assert [ideal[key] for key in ("latency_s", "energy_j", "failure_rate")] == [None] * 3
    rows = list(csv.DictReader((tmp_path / "t").read_text().splitlines()))[: 20 * 8 * 5]
    assert not {"latency_s", "energy_j", "failed"} & rows[0].keys()
    assert {row["hit"] for row in rows} == {"True"}
    assert {sum(row[f"edge_{i}"] == "True" for i in range(5)) for row in rows} == {1}
    assert sum(float(row["slot_held_bits"]) for row in rows) == 5 * 1e6 * held


@pytest.mark.slow
def test_the_metrics_join_the_tables_the_sweep_and_tensorboard(command):
    line = "benchmark Relay --algo ppo --tune steps=64 --tune validations=1 --policy ideal"
    code, out, err = command(f"{line} --episodes 2 --jobs 1 --out out --verbose")
    assert code == 0, err
    for text in (
        out,
        *(Path(f"out/{name}").read_text() for name in ("report.html", "results.tex")),
    ):
        text = text.replace(r" \\ ", " ").replace("Right", "right").replace("Held", "held")
        assert "right helper" in text
        assert "held (Mbit)" in text
        assert "atency" not in text.replace("latency_s", "")
    assert next(csv.DictReader(Path("out/results.csv").read_text().splitlines()))["hit"] == "1.0"
    logs = [EventAccumulator(str(each)).Reload() for each in Path("out").rglob("events.*")]
    assert sum("validation/hit" in log.Tags()["scalars"] for log in logs) >= 2
    line = "sweep Relay --vary n_devices=2,4 --policy random --episodes 2 --jobs 1 --out s --json"
    code, out, err = command(line)
    assert code == 0, err
    drawn = csv.DictReader(Path("s/sweep.csv").read_text().splitlines())
    hits = [float(row["y"]) for row in drawn if row["y_axis"] == "right helper"]
    assert hits == [row["metrics"]["hit"] for row in json.loads(out)]


def test_a_table_gives_a_signed_field_and_none_of_the_servers(tmp_path):
    class Tabled(Relay):
        def fields(self):
            drift, *others = super().fields()
            return [dataclasses.replace(drift, arrives=True), *others]

        def execute(self, state, decision):
            return super().execute(state, decision) | {"drift": state.drift}

    (tmp_path / "tasks.csv").write_text("drift,heat\n-0.5,1\n0.25,1\n")
    with pytest.warns(UserWarning, match="does not take heat"):
        tasks = solve(Tabled, tmp_path / "tasks.csv", "ideal", n_devices=2)
    assert [task["drift"] for task in tasks] == [-0.5, 0.25]


@pytest.mark.filterwarnings("ignore:.*Overriding environment")
@pytest.mark.parametrize(("stem", "name"), [("uav", "Drone"), ("own_model", "SharedLink")])
def test_an_example_has_the_results_of_its_released_version(example, stem, name):
    results = []
    for released in (True, False):
        mec_gym.registry._OWN.pop(name, None)
        example(stem, released)
        policies = ["random", "slot-search", "hover" if stem == "uav" else "optimal"]
        rows = agents.evaluate(name, policies, episodes=2, episode_steps=3)
        results.append([(row["cost_per_task"], row["latency_s"], row["gap"]) for row in rows])
        baselines.catalog._CATALOGS.pop(name)
    assert results[0] == results[1]


def test_the_one_line_of_a_training_is_the_best_baselines(tmp_path):
    lines = json.loads((train("ppo", tmp_path, 0) / "yardsticks.json").read_text())["lines"]
    assert list(lines) == ["ideal"]
