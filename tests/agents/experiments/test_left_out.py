"""A learner or policy that does not fit is left out of an experiment, and the others go on."""

import json
from pathlib import Path

import pytest

from agents.learners import pretrained

UNTRAINED = "--tune steps=0 --tune validation_episodes=1 --jobs 1 --out out"
SHORT = "--set episode_steps=2 --episodes 2"


def flowing(text):
    return " ".join(text.split())


def results():
    return json.loads(Path("out/results.json").read_text(encoding="utf-8"))


def test_a_partial_offloading_benchmark_goes_on_and_says_why_in_its_report(command):
    Path("other").symlink_to(pretrained.FOLDER / "ofdma-ppo")
    line = f"benchmark PartialOffloading {SHORT} {UNTRAINED} --policy other --policy threshold"
    line += " --algo mappo --algo droo --algo ppo"
    code, out, err = command(line)
    assert code == 0, err
    assert {row["policy"] for row in results()["rows"]} == {"threshold", "ppo"}
    assert not results()["missing"]
    again = [command(f"{line} --resume")[1], command("report out")[1]]
    for text in (out, err, *again, Path("out/report.html").read_text(encoding="utf-8")):
        for note in (
            "mappo is left out: PartialOffloading has one decision maker",
            "droo is left out: droo is made for WirelessPower",
            "other is left out: other was trained on OFDMA",
        ):
            assert note in flowing(text)


def test_an_ofdma_benchmark_leaves_out_for_its_actions_or_track(command):
    line = f"benchmark OFDMA {SHORT} {UNTRAINED} --policy all-local --algo idqn --algo graph-ppo"
    assert command(f"{line} --tune graph-ppo.track=assisted")[0] == 0
    first, second = results()["left_out"]
    assert "too many combinations" in first
    assert "on the track 'raw'" in second


def test_what_did_not_fit_the_memory_stays_out_of_a_resumed_partial_offloading_benchmark(
    command, monkeypatch
):
    line = f"benchmark PartialOffloading {SHORT} {UNTRAINED} --policy threshold --algo ppo"
    for free, flag in ((0, ""), (1e12, "--resume")):
        monkeypatch.setattr("mec_gym.core.memory.available_bytes", lambda free=free: free)
        code, _, err = command(f"{line} {flag}")
        assert (code, "ppo is left out: Training ppo needs about" in err) == (0, True)
    assert not Path("out/runs").exists()


def test_a_sweep_of_wireless_power_leaves_out_only_where_it_must(command):
    line = f"sweep WirelessPower --vary n_devices=1,3,40 {SHORT} --jobs 1 --out out"
    code, out, err = command(f"{line} --policy pretrained-graph-ppo --policy all-local")
    assert code == 0, err
    found = {(row["policy"], row["value"]) for row in results()["rows"]}
    assert found == {("all-local", n) for n in (1, 3, 40)} | {
        ("pretrained-graph-ppo", n) for n in (3, 40)
    }
    for text in (out, err, results()["left_out"][0]):
        assert "pretrained-graph-ppo is left out of n_devices=1:" in flowing(text)


def test_a_sweep_of_multi_task_leaves_a_baseline_out_where_it_is_refused(command):
    line = f"sweep MultiTask --vary n_tasks=3,40 {SHORT} {UNTRAINED} --policy exhaustive"
    assert command(f"{line} --algo mappo")[0] == 0
    assert [(row["policy"], row["value"]) for row in results()["rows"]] == [("exhaustive", 3)]
    assert [note.partition(":")[0] for note in results()["left_out"]] == [
        "mappo is left out of n_tasks=3, n_tasks=40",
        "exhaustive is left out of n_tasks=40",
    ]


@pytest.mark.slow
def test_a_suite_row_without_partial_offloading_has_no_score(command):
    line = f"suite --version 2 --problem partial --problem wireless-power {UNTRAINED} --quick"
    code, out, err = command(f"{line} --algo mappo")
    assert code == 0, err
    (row,) = (row for row in results()["rows"] if not row["shipped"])
    assert (list(row["problems"]), row["iqm"], row["mean"]) == (["wireless-power"], None, None)
    page = Path("out/report.html").read_text(encoding="utf-8")
    for text in map(flowing, (out, command("report out")[1], page)):
        assert "has 1 of the 2 problems, so no IQM" in text
        assert "mappo is left out of partial: PartialOffloading has one decision maker" in text
    assert "mappo is left out of partial" in err


def test_a_suite_leaves_a_pretrained_agent_out_of_edge_network_which_has_none(command):
    line = "suite --version 2 --problem partial --problem edge-network --jobs 1"
    code, _, err = command(f"{line} --policy pretrained-ppo")
    assert (code, "pretrained-ppo is left out of edge-network" in err) == (0, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("benchmark PartialOffloading --algo mappo --algo droo", "Nothing that you asked for"),
        ("benchmark EdgeNetwork --policy pretrained-ppo", "Nothing that you asked for"),
        ("sweep MultiTask --vary n_tasks=3,4 --algo mappo", "Nothing that you asked for"),
        ("suite --problem partial --algo mappo --policy pretrained-ppp", "Did you mean"),
        ("suite --problem partial --algo mappo", "Nothing that you asked for"),
        ("benchmark MultiTask --algo ppo --algo mapo", "Did you mean 'mappo'"),
        ("benchmark MultiTask --algo ppo --algo mappo --tune mappo.widht=8", "mean 'width'"),
        ("benchmark MultiTask --algo ppo --algo dqn --tune dqn.gamma=2", "gamma cannot be 2"),
        ("sweep MultiTask --vary n_tasks=40 --policy exhaustive:x=1", "Unknown option"),
    ],
)
def test_a_mistake_or_nothing_to_run_is_an_error_before_anything_is_written(command, line, message):
    code, _, err = command(line)
    assert (code, message in err) == (2, True), err
    assert not list(Path().iterdir())
