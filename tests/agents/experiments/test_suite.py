"""``mec-gym suite``, and the results that ship with it."""

import hashlib
import itertools
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import agents
import baselines
import mec_gym
from agents.evaluation.scores import score
from agents.experiments.suite.__main__ import ship_row
from agents.experiments.suite.problems import FIRST_SEED, PROBLEMS, VERSIONS
from agents.experiments.suite.rows import SHIPPED, shipped_rows
from agents.learners import pretrained
from agents.storage.runs import Run

ROOT = Path(__file__).parents[3]
SMALL = "--problem wireless-power-large --problem wireless-power --jobs 1"
TINY = "--tune steps=512 --tune copies=8 --tune validations=1 --tune validation_episodes=1"


@pytest.fixture(scope="module")
def shipped():
    return shipped_rows(3)


def own(out):
    return {row["policy"]: row for row in json.loads(out) if not row["shipped"]}


@pytest.mark.parametrize(
    ("version", "digest"), [(1, "a2580daa8ff0"), (2, "c3faac74ec76"), (3, "831659b2ea2a")]
)
def test_the_problems_are_those_of_their_version(version, digest):
    """Published scores rest on these. Change none of them; make a new version."""
    text = json.dumps([FIRST_SEED, {n: PROBLEMS[n] for n in VERSIONS[version]}], sort_keys=True)
    assert hashlib.sha256(text.encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize("name", PROBLEMS, ids=lambda at: f"{PROBLEMS[at].env}:{at}")
@pytest.mark.slow
def test_the_stored_best_cost_is_what_the_best_baseline_costs_and_no_baseline_beats_it(
    name, shipped
):
    problem, model = PROBLEMS[name], PROBLEMS[name].model()
    entry = shipped[problem.best].problems[name]
    policy = baselines.make(problem.best, model, **entry.tuned)
    costs = score(policy, model, problem.seeds[:1], own_reference=False)["totals"]["cost"]
    assert costs == pytest.approx(entry.costs[0][:1], rel=1e-3)
    total = sum(entry.costs[0])
    assert problem.env == "BitQueues" or entry.reference <= total + 1e-5 * abs(total)
    rivals = [row.problems.get(name) for row in shipped.values() if row.kind == "baseline"]
    assert total <= min(sum(each.costs[0]) for each in rivals if each) + 1e-5 * abs(total)


def test_the_shipped_agents_have_every_problem(shipped):
    assert {problem.env for problem in PROBLEMS.values()} == set(mec_gym.model_names())
    for label in ("ppo", "dqn", "pretrained-ppo", "pretrained-dqn", "feature-rule"):
        assert set(shipped_rows(1)[label].problems) == set(VERSIONS[1])
    for label in ("pretrained-graph-ppo", "graph-ppo", "stock-ppo"):
        assert set(shipped_rows(2)[label].problems) == set(VERSIONS[2])
    for label in ("pretrained-graph-ppo", "graph-ppo"):
        assert set(shipped[label].problems) == set(VERSIONS[3])
    standard = [name for name, problem in PROBLEMS.items() if not problem.settings]
    for label, name in itertools.product(("raw-ppo", "raw-dqn", "graph-ppo"), standard):
        entry = shipped[label].problems[name]
        assert (entry.track, entry.trained_on, len(entry.costs)) == ("raw", name, 3)
    for label in ("mappo", "maddpg", "idqn"):
        assert set(shipped[label].problems) == {"harvesting", "multi-cell", "edge-network"}


@pytest.mark.parametrize(
    ("algo", "version", "exceptions"),
    [
        ("graph-ppo", 2, []),
        (
            "graph-ppo",
            3,
            ["harvesting", "harvesting-solar", "queueing", "queueing-large", "caching-large"],
        ),
        ("ppo", 2, []),
        ("dqn", 2, ["queueing-busy"]),
    ],
)
def test_a_pretrained_agent_is_worse_than_the_default_only_where_that_is_known(
    command, algo, version, exceptions
):
    rows = standing(command, f"--version {version}")
    ours, default = (rows[label]["problems"] for label in (f"pretrained-{algo}", algo))
    assert [n for n in ours if ours[n]["distance"] > default[n]["distance"]] == exceptions


@pytest.mark.slow
def test_version_2_has_version_1s_figures_in_tables_by_track(command):
    first, second = standing(command), standing(command, "--version 2")
    assert "graph-ppo" not in first
    for label, row in first.items():
        assert row["problems"].items() <= second[label]["problems"].items()
    out = command("suite --version 2 --out report")[1]
    titles = ["raw track", "one agent a device", "features track", "assisted track"]
    for text in (
        out,
        *(Path("report", f).read_text("utf-8") for f in ("report.html", "results.tex")),
    ):
        assert sorted(titles, key=text.index) == titles
    assert f"version 2: {len(VERSIONS[2])} problems" in out


@pytest.mark.slow
def test_a_bit_queues_run_of_version_2_is_reported_as_that_and_takes_older_rows(command):
    line = "suite --version 2 --problem bit-queues-paper --policy mine=all-local --jobs 1 --out out"
    assert command(line, "--beside", SHIPPED / "1" / "ppo.json")[0] == 0
    (entry,) = own(command("report out --json")[1])["mine"]["problems"].values()
    ours = standing(command, "--version 2")["all-local"]["problems"]["bit-queues-paper"]
    assert entry["distance"] == pytest.approx(ours["distance"])
    assert "Add --version 2" in command("suite --beside out")[2]


@pytest.mark.slow
def test_a_learner_in_edge_networks_automatic_view_is_trained_anew_for_more_servers(command):
    line = f"suite --version 2 --problem edge-network-large {TINY} --algo dqn --quick --jobs 1"
    code, out, err = command(line)
    assert code == 0, err
    assert "trained anew on edge-network-large" in " ".join(out.split())


@pytest.fixture
def spare_rows(tmp_path, monkeypatch):
    """A copy of the shipped rows, which a test may write to."""
    copy = shutil.copytree(SHIPPED, tmp_path / "results")
    for module in ("rows", "__main__"):
        monkeypatch.setattr(f"agents.experiments.suite.{module}.SHIPPED", copy)


def test_shipping_a_row_keeps_its_other_problems_and_leaves_version_1_alone(spare_rows):
    before = shipped_rows(2)["random"]
    changed = {
        n: before.problems[n].model_copy(update={"tasks": 1}) for n in ("ofdma", "bit-queues")
    }
    ship_row(before.model_copy(update={"problems": changed, "command": "again"}))
    after = shipped_rows(2)["random"]
    assert after.problems == before.problems | {"bit-queues": changed["bit-queues"]}
    assert after.command == f"{before.command} && again"


def test_an_agents_row_of_version_3_renews_it_there_alone(spare_rows):
    before = shipped_rows(2)["mappo"]
    changed = {"harvesting": before.problems["harvesting"].model_copy(update={"steps": 1})}
    ship_row(before.model_copy(update={"problems": changed, "suite": 3}))
    assert shipped_rows(2)["mappo"] == before
    assert shipped_rows(3)["mappo"].problems == before.problems | changed


def test_a_best_baseline_is_exact_only_where_it_reaches_the_optimum(command):
    out = command("suite --version 3 --problem caching --problem task-graph --verbose")[1]
    assert re.search(r"task-graph +optimal +exact ", out)
    assert re.search(r"caching +lookahead +\d", out)


def standing(command, line=""):
    code, out, err = command(f"suite --json {line}")
    assert code == 0, err
    return {row["policy"]: row for row in json.loads(out)}


def test_every_shipped_agent_has_its_track_steps_and_time_and_no_interval_from_one_seed(command):
    rows = standing(command, "--version 3")
    for row in (each for each in rows.values() if each["kind"] != "baseline"):
        for entry in (row, *row["problems"].values()):
            assert None not in (entry["track"], entry["steps"], entry["train_time_s"])
        for entry in row["problems"].values():
            assert (entry["ci95"] is None) == (entry["training_seeds"] < 3)
    rows = standing(command)
    assert rows["pretrained-ppo"]["iqm_ci95"] is rows["a2c"]["mean_ci95"] is None
    runs = [Run.read(folder) for folder in pretrained.FOLDER.glob("*-ppo")]
    runs = [run.progress for run in runs if run.spec.algo == "ppo"]
    assert rows["pretrained-ppo"]["steps"] == sum(run.steps for run in runs)
    assert rows["pretrained-ppo"]["train_time_s"] == pytest.approx(
        sum(r.train_time_s for r in runs)
    )


def test_the_interval_of_ppo_holds_the_score_of_each_of_its_seeds(command):
    for seed in range(3):
        row = shipped_rows(1)["ppo"].model_copy(deep=True, update={"label": f"seed-{seed}"})
        for entry in row.problems.values():
            entry.costs = [entry.costs[seed]]
        row.write(Path("seeds"))
    rows = standing(command, "--beside seeds")
    low, high = rows["ppo"]["iqm_ci95"]
    assert all(low < rows[f"seed-{seed}"]["iqm"] < high for seed in range(3))
    assert "seed-0 has one training seed, so it is a preview" in command("suite --beside seeds")[1]


def test_each_track_has_its_rule_and_the_assisted_networks_their_untrained_row(command):
    rows = standing(command)

    def tracks(label):
        return {name: entry["track"] for name, entry in rows[label]["problems"].items()}

    assert tracks("rules (features)") == tracks("ppo")
    assert tracks("rules (assisted)") == tracks("pretrained-ppo")
    assert tracks("untrained").items() == {
        each for each in tracks("pretrained-ppo").items() if "assisted" in each
    }
    assert rows["untrained"]["steps"] == 0
    assert rows["rules (assisted)"]["iqm"] == pytest.approx(0.0139, abs=5e-5)
    out = " ".join(command("suite")[1].split())
    assert "Tracks differ" in out
    assert "On multi-task, pretrained-dqn is its untrained network" in out


def test_the_mean_shows_a_failed_environment_that_the_iqm_hides(command, shipped):
    row = shipped["pretrained-ppo"].model_copy(deep=True, update={"label": "broken"})
    for name in ("queueing", "queueing-busy", "queueing-large"):
        row.problems[name].costs = shipped["random"].problems[name].costs
    row.write(Path("rows"))
    rows = standing(command, "--beside rows")
    assert rows["broken"]["iqm"] < 1.1 * rows["pretrained-ppo"]["iqm"]
    assert rows["broken"]["mean"] > 5 * rows["pretrained-ppo"]["mean"]


@pytest.mark.slow
def test_a_users_label_takes_an_agent_for_each_problem_as_ours_does_on_multi_task(command):
    for name in ("multi-task", "multi-task-tight", "ofdma"):
        shutil.copytree(pretrained.FOLDER / f"{name}-ppo", f"mine/{name}")
    line = "--problem multi-task --problem multi-task-tight --policy mine=mine/* --jobs 1"
    rows = standing(command, line)
    for name, ours in rows["pretrained-ppo"]["problems"].items():
        theirs = rows["mine"]["problems"][name]
        assert theirs["distance"] == pytest.approx(ours["distance"], abs=1e-3)
        assert (theirs["trained_on"], theirs["steps"]) == (name, ours["steps"])
    code, _, err = command("suite --problem partial --policy mine=mine/*")
    assert (code, "mine is left out of partial" in err) == (2, True)


@pytest.mark.parametrize(
    ("n_devices", "source"), [(30, "wireless-power-large"), (29, "WirelessPower, n_devices=29")]
)
@pytest.mark.slow
def test_a_wireless_power_run_that_was_trained_for_the_transfer_is_named(
    command, n_devices, source
):
    tune = {"steps": 0, "validation_episodes": 1}
    agents.train("WirelessPower", out="run", tune=tune, all_baselines=False, n_devices=n_devices)
    out = command("suite --problem wireless-power-large --policy run --label mine --jobs 1")[1]
    note = f"tests transfer from wireless-power, but mine was trained on {source}."
    assert note in " ".join(out.split())


@pytest.mark.slow
def test_wireless_power_trains_once_carries_over_resumes_and_stands_beside_ours(command):
    line = f"suite {SMALL} {TINY} --tune n_steps=64 --tune batch_size=64 --out out"
    line += " --algo ppo --algo stock-ppo --seeds 2"
    code, out, err = command(f"{line} --json")
    assert code == 0, err
    rows = own(out)
    assert set(rows) == {"ppo (new)", "stock-ppo"}
    assert {"ppo", "pretrained-ppo"} < {row["policy"] for row in json.loads(out)}
    assert [run.name for run in sorted(Path("out/runs/wireless-power-large").iterdir())] == [
        "stock-ppo-0",
        "stock-ppo-1",
    ]

    large = PROBLEMS["wireless-power-large"]
    policies = ["out/runs/wireless-power/ppo-*", "optimal"]
    ours, best = agents.evaluate(
        large.env, policies, episodes=large.episodes, seed=FIRST_SEED, **large.settings
    )
    entry = rows["ppo (new)"]["problems"]["wireless-power-large"]
    assert entry["training_seeds"] == 2
    assert entry["distance"] == pytest.approx(
        1 - ours["cost_per_task"] / best["cost_per_task"], abs=1e-6
    )

    assert "--resume" in command(line)[2]
    networks = {file: file.stat().st_mtime_ns for file in Path("out").rglob("model.zip")}
    next(Path("out/scores").glob("wireless-power-large-ppo*")).unlink()
    shutil.rmtree("out/rows")
    assert "--resume" in command("report out")[2]
    code, text, _ = command(f"{line} --resume")
    assert code == 0
    assert networks == {file: file.stat().st_mtime_ns for file in networks}
    assert "so this is not its score" in text
    assert "stock-ppo runs at one size, so it was trained anew on wireless-power-large" in text
    assert own(command("report out --json")[1])["ppo (new)"]["iqm"] == rows["ppo (new)"]["iqm"]
    for name in ("report.html", "results.csv", "results.tex", "results.json"):
        assert "ppo (new)" in Path("out", name).read_text(encoding="utf-8")
    beside = command(f"suite {SMALL} --beside out --beside out/rows/ppo.json --json")[1]
    assert set(own(beside)) == {"ppo (new)", "ppo (new 2)", "stock-ppo"}


@pytest.mark.slow
def test_an_own_learner_and_policies_give_the_same_on_dask_with_wireless_power(command):
    plugin = f"--plugin {ROOT / 'examples' / 'own_algorithm.py'}"
    line = f"{plugin} suite {SMALL} {TINY} --algo actor-critic --quick --json"
    line += " --policy optimal --policy pretrained-dqn"
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        far = own(command(f"{line} --out far --scheduler {cluster.scheduler_address}")[1])
    near = own(command(f"{line} --out near")[1])
    assert {label: row["iqm"] for label, row in far.items()} == {
        k: v["iqm"] for k, v in near.items()
    }
    assert len(near) == 3
    assert near["optimal (new)"]["iqm"] == pytest.approx(0, abs=1e-7)


def test_a_policy_of_one_environment_has_no_overall_score(command):
    code, out, _ = command(
        "suite --problem partial --problem multi-task --policy mine=threshold --jobs 1"
    )
    assert code == 0
    assert "mine has 1 of the 2 problems, so no IQM" in out


def test_with_nothing_to_run_it_shows_the_shipped_results_and_writes_nothing(command):
    code, out, _ = command("suite")
    assert code == 0
    assert "version 1: 17 problems" in out
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--policy jiont", "Did you mean 'joint'"),
        ("--policy runs/none", "not a run folder"),
        ("--policy optimal --problem ofdma", "optimal is left out of ofdma"),
        ("--problem ofdm --algo ppo", "Did you mean 'ofdma'"),
        ("--algo pp0", "Did you mean 'ppo'"),
        ("--algo droo --problem ofdma", "WirelessPower"),
        ("--algo ppo --quick --seeds 3", "Leave one out"),
        ("--algo ppo --beside nowhere", "has no rows"),
        ("--algo ppo --algo dqn --label mine", "names one row"),
        ("--version 4", "give one from 1 to 3"),
        ("--problem edge-network", "Add --version 3"),
        ("--resume", "Repeat the whole first command"),
    ],
)
def test_a_mistake_names_its_remedy_before_anything_is_written(command, line, message):
    code, _, err = command(f"suite {line}")
    assert code == 2
    assert message in err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda row: row.update(suite=2), "version 2 of the suite"),
        (lambda row: row.update(suite=4), "Upgrade"),
        (lambda row: row.update(format_version=99), "Upgrade"),
        (lambda row: row["problems"]["ofdma"]["costs"][0].pop(), "does not have the episodes"),
        (lambda row: row["problems"]["ofdma"].update(costs=[]), "does not have the episodes"),
        (lambda row: row["problems"]["ofdma"].update(tasks=5), "met 5 tasks on ofdma"),
        (lambda row: row["problems"]["ofdma"].update(costs=[[np.nan] * 20]), "damaged"),
    ],
)
def test_a_row_that_is_not_of_this_suite_is_refused(command, change, message):
    row = json.loads((SHIPPED / "1" / "ppo.json").read_bytes())
    change(row)
    Path("row.json").write_text(json.dumps(row))
    code, _, err = command("suite --beside row.json")
    assert code == 2
    assert message in err


@pytest.mark.parametrize("version", ["2c", "3"])
def test_a_stored_suite_gives_the_same_scores(command, version):
    stored = ROOT / "tests" / "stored" / version
    rows = own(command("report --json", shutil.copytree(stored / "suite", "copy"))[1])
    scores = {label.removesuffix(" (new)"): row["iqm"] for label, row in rows.items()}
    assert scores == pytest.approx(json.loads((stored / "suite-scores.json").read_bytes()))
