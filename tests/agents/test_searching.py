"""``:samples=N``, with which an agent searches while it acts."""

import itertools
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import agents
import mec_gym
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation, carried_fields

STORED = Path(__file__).parents[1] / "stored"
AGENT = "pretrained-graph-ppo"


def costs(model, state, policy):
    return model.execute(state, policy.decide(state))["cost"].sum(axis=1)


def test_no_slot_gets_dearer_and_more_samples_find_cheaper_ones():
    model = mec_gym.make_model("MultiTask", preset="tight")
    state = Simulation(model, range(64)).state
    plain, one, many = (
        costs(model, state, agents.load(AGENT, model, samples=n)) for n in (0, 1, 16)
    )
    assert (one <= plain * (1 + 1e-6)).all()
    assert many.sum() < one.sum() < plain.sum()


@pytest.mark.parametrize("algo", ["ppo", "dqn", "graph-ppo"])
def test_no_move_of_a_task_and_no_trade_is_cheaper_even_for_an_untrained_network(algo, tmp_path):
    small = {"n_tasks": 5, "episode_steps": 1}
    tune = {"steps": 0, "validation_episodes": 1}
    run = agents.train("TaskGraph", algo, out=tmp_path, tune=tune, all_baselines=False, **small)
    agent = agents.load(run, samples=3)
    model, state = agent.model, Simulation(agent.model, range(64)).state
    values, found = model.encode(state, agent.decide(state)), costs(model, state, agent)
    places = itertools.product(range(5), range(model.heads()[0].options))
    trials = [np.where(np.arange(5) == task, place, values) for task, place in places]
    for pair in map(list, itertools.combinations(range(5), 2)):
        trials.append(values.copy())
        trials[-1][:, pair] = values[:, pair[::-1]]
    for moved in trials:
        assert (model.play(state, moved)["cost"].sum(axis=1) >= found * (1 - 1e-9)).all()


@pytest.mark.slow
def test_the_critic_prices_what_a_slot_leaves_and_no_next_draw_is_seen():
    assert carried_fields(mec_gym.make_model("BitQueues")) == {"queue_bits", "debt_j"}
    policies = [f"{AGENT}:samples=2", AGENT, "slot-search"]
    rows = agents.evaluate("EdgeNetwork", policies, episodes=2, episode_steps=12)
    searching, plain, myopic = (row["cost_per_task"] for row in rows)
    assert searching < min(plain, myopic)
    env = gym.make("mec_gym/EdgeNetwork-v0")
    agent, (observation, _) = agents.load(AGENT, env, samples=2), env.reset(seed=0)
    action = agent.predict(observation)[0]
    env.reset(seed=1)
    assert np.array_equal(agent.predict(observation)[0], action)


def test_a_command_shows_its_track_and_its_time_and_a_resume_must_repeat_it(command):
    shutil.copytree(STORED / "3d" / "raw-ppo", "run")
    env = json.loads(Path("run/run.json").read_text())["env"]
    line = f"benchmark {env} --algo none --episodes 2 --jobs 1 --out b --policy"
    code, out, err = command(line, "mine=run:samples=2")
    assert code == 0, err
    assert all(word in out for word in ("assisted", "decision ("))
    assert "'samples': 2" in " ".join(command(line, "mine=run:samples=3", "--resume")[2].split())


def test_a_sweep_varies_the_samples_of_the_agents_that_can_search(command):
    line = f"sweep MultiTask --preset tight --policy {AGENT} --policy pretrained-ppo --episodes 2"
    code, out, err = command(f"{line} --jobs 1 --json --vary samples=1,8")
    assert code == 0, err
    assert "pretrained-ppo is left out" in err
    policies = [f"{AGENT}:samples={n}" for n in (1, 8)]
    alone = agents.evaluate("MultiTask", policies, episodes=2, preset="tight")
    swept = [row["cost_per_task"] for row in json.loads(out)]
    assert swept == pytest.approx([row["cost_per_task"] for row in alone])
    assert swept[1] != pytest.approx(swept[0])
    assert "give a whole number" in command(f"{line} --vary samples=1.5,2")[2]


@pytest.mark.slow
def test_a_sweep_of_graph_ppos_own_samples_starts_no_search(command):
    line = f"sweep MultiTask --policy {AGENT} --algo graph-ppo --tune steps=0 --episodes 1 --jobs 1"
    rows = json.loads(command(f"{line} --json --vary samples=20,40 --out s")[1])
    assert {row["track"] for row in rows} == {"raw"}
    runs = json.loads(Path("s/sweep.json").read_text())["runs"]
    assert [each["graph-ppo"]["settings"]["samples"] for each in runs.values()] == [20, 40]


@pytest.mark.slow
def test_the_suite_shows_the_time_of_a_search(command):
    line = f"suite --problem multi-task --policy mine={AGENT}:samples=1 --jobs 1 --out s"
    out = " ".join(command(line)[1].split())
    entry = json.loads(Path("s/rows/mine.json").read_text())["problems"]["multi-task"]
    assert f"a decision takes {1e3 * entry['decision_time_s']:.1f} ms on multi-task" in out
    assert out.count("searches") == 1


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (f"{AGENT}:sample=4", "Did you mean 'samples'"),
        (f"{AGENT}:samples=0", "samples cannot be '0'"),
        ("pretrained-ppo:samples=4", "cannot draw whole decisions"),
        ("optimal:samples=4", "option of optimal"),
    ],
)
def test_a_mistake_is_named(policy, message):
    with pytest.raises(InputError, match=message):
        agents.evaluate("SingleCell", policy, episodes=1)
