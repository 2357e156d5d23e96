import csv
import json

import gymnasium as gym
import numpy as np
import pytest

import agents
import baselines
import mec_gym


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "name", [name for name in mec_gym.model_names() if not mec_gym.make_model(name).task_lifetime]
)
def test_a_trace_has_each_task_as_a_plain_loop_meets_it(name, env_id, tmp_path):
    env, expected = gym.make(env_id, episode_steps=3), []
    policy = baselines.make("all-offload", env)
    for seed in (4, 5):
        observation, _ = env.reset(seed=seed)
        for slot in range(3):
            state = env.unwrapped.state
            observation, *_, info = env.step(policy.predict(observation)[0])
            shown = np.flatnonzero(info["mode"] + abs(info.get("service_cost", 0)))
            expected += [(seed, slot, task, state, info) for task in shown]
    agents.evaluate(env, ["all-offload", "random"], episodes=2, seed=4, trace=tmp_path / "t.csv")
    rows = read(tmp_path / "t.csv")
    policies = [row["policy"] for row in rows]
    assert policies == ["all-offload"] * len(expected) + ["random"] * (len(rows) - len(expected))
    with_task = [row["policy"] for row in rows if row["decision"] != "none"]
    assert with_task.count("random") == with_task.count("all-offload") > 0
    for row, (seed, slot, task, state, info) in zip(rows, expected, strict=False):
        assert [int(row[key]) for key in ("episode", "slot", "task")] == [seed, slot, task]
        assert row["decision"] == ["none", "local", "offload", "drop"][info["mode"][task]]
        assert row["failure"] == mec_gym.FAILURES[info["failure"][task]]
        assert float(row["cost"]) == pytest.approx(info["cost"][task], rel=1e-4)
        for field, values in state._asdict().items():
            if np.size(values) and field != "has_task":
                axes = env.unwrapped.model.observation.fields[field].axes or ("task",)
                is_own = np.ndim(values) and axes[0] not in ("server", "service", "place")
                own = np.asarray(values[task] if is_own else values)
                last = "".join(f"_{size - 1}" for size in own.shape)
                cell = row.get(f"state_{field}") or row[field + last]
                assert json.loads(cell.lower()) == pytest.approx(own.ravel()[-1].item(), rel=1e-4)


def test_the_command_writes_the_same_trace(command, tmp_path):
    command("evaluate OFDMA --policy bcd --episodes 1 --set episode_steps=2 --trace a/t.csv")
    agents.evaluate("OFDMA", "bcd", episodes=1, episode_steps=2, trace="b.csv")
    rows = read(tmp_path / "a" / "t.csv")
    assert rows == read(tmp_path / "b.csv")
    held = [each for row in rows[:8] for each in row["subcarriers"].strip("[]").split(", ") if each]
    assert len(held) == len(set(held)) > 8


def test_a_failed_evaluation_leaves_the_old_trace(tmp_path):
    class Broken:
        def predict(self, observation):
            raise ZeroDivisionError

    (path := tmp_path / "t.csv").write_text("old")
    with pytest.raises(ZeroDivisionError):
        agents.evaluate("OFDMA", ["random", Broken()], episodes=1, episode_steps=1, trace=path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
