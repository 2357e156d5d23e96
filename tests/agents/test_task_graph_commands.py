"""TaskGraph as a user meets it: solve, tables and run folders."""

import json
import shutil
from pathlib import Path

import pytest

import agents
import mec_gym
from agents.experiments.solve import solve
from tests.task_graph_cases import worked_case

PHOTO = Path(__file__).parents[2] / "examples" / "data" / "graph"


def test_solve_gives_each_task_under_its_own_name(tmp_path):
    """The file has the worked case backwards, so the tasks' order must change."""
    graph = (case := worked_case()).pop("graphs")
    tasks = [{"name": f"task {j}", **graph.nodes[j]} for j in reversed(list(graph))]
    edges = graph.edges(data=True)
    edges = [{"source": f"task {i}", "target": f"task {j}", **own} for i, j, own in edges]
    (tmp_path / "g.json").write_text(json.dumps({"tasks": tasks, "dependencies": edges}))
    rows = solve("TaskGraph", tmp_path / "g.json", **case)
    assert [row["name"] for row in rows] == [f"task {j}" for j in range(5)]
    assert [row["place"] for row in rows] == [1, 0, 2, 1, 0]
    assert [1e3 * row["end_s"] for row in rows] == pytest.approx([50, 113, 80, 90, 161])
    assert (rows[0]["reference_cost"], rows[0]["drawn"]) == (pytest.approx(0.225), [])


def test_the_command_draws_the_schedule_and_names_its_reference(command):
    code, out, err = command("solve TaskGraph --policy heft", PHOTO / "photo_tasks.csv")
    assert code == 0
    assert all(words in out for words in ("find faces", "optimum for the stored order", "rate_bps"))
    assert Path(err.removeprefix("Picture: ").strip()).read_bytes().startswith(b"\x89PNG")


def test_solve_refuses_several_graphs_and_a_picture_that_it_cannot_draw(command, tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.dot").write_text("digraph { a [size=1] }")
    for line, message in [
        ("solve TaskGraph .", "2 graphs"),
        ("solve TaskGraph none", "Cannot read none"),
        ("solve TaskGraph a.dot --picture a.doc", ".png"),
        ("solve MultiTask a.dot --picture a.png", "cannot draw MultiTask"),
    ]:
        code, _, err = command(line)
        assert code
        assert message in err


def test_tables_speak_of_the_application(command):
    (row,) = agents.evaluate("TaskGraph", "optimal", episodes=2, **worked_case(episode_steps=3))
    found = [row[key] for key in ("measure_value", "latency_s", "energy_j", "gap")]
    assert found == pytest.approx([0.225, 0.161, 0.128, 0])
    out = command("evaluate TaskGraph --policy heft --episodes 2 --set episode_steps=2")[1]
    assert all(w in out for w in ("60 tasks", "application cost", "offloaded", "the stored order"))


def test_a_sweep_names_both_kinds_of_reference(command):
    line = "sweep TaskGraph --vary n_tasks=3,17 --policy heft --episodes 1 --jobs 1"
    notes = " ".join(command(line, "--set", "episode_steps=1")[1].split())
    assert "is exact, or to the bound for the stored order, which is a proven lower bound" in notes


@pytest.mark.slow
def test_a_run_keeps_its_graphs(tmp_path, tiny):
    folder = shutil.copytree(PHOTO, tmp_path / "graphs")
    (folder / "one.dot").write_text("digraph { a [size=100000000] }")
    settings = {"out": tmp_path / "run", "tune": tiny | {"steps": 200}, "episode_steps": 2}
    run = agents.train("TaskGraph", "dqn", graphs=folder, **settings)
    agents.train("TaskGraph", "dqn", graphs=folder, resume=True, **settings)
    (expected,) = agents.evaluate("TaskGraph", "heft", graphs=folder, episode_steps=2)
    (folder / "one.dot").unlink()
    with pytest.raises(mec_gym.InputError, match="other settings: graphs"):
        agents.train("TaskGraph", "dqn", graphs=folder, resume=True, **settings)
    shutil.rmtree(folder)
    agent, heft = agents.evaluate("TaskGraph", [run, "heft"])
    assert heft["cost_per_task"] == expected["cost_per_task"]
    assert agent["gap"] >= 0


def test_the_table_after_a_training_has_the_applications_energy_and_no_failures(command):
    line = "train TaskGraph --tune steps=0 --set episode_steps=1 --best-baseline --verbose"
    header = command(line)[1].splitlines()[1]
    assert "energy" in header
    assert "failed" not in header
