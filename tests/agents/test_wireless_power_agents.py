"""DROO, the keywords of ``register`` that it uses, and results whose costs are below 0."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
import baselines
from agents.evaluation.episodes import rollout
from agents.learners.algorithms.droo.candidates import quantised
from agents.storage.runs import Progress
from mec_gym import InputError, make_model
from mec_gym.models.wireless_power.shares import with_best_shares

NAME, RULE = "WirelessPower", "the convex solution sets the time shares"
BRIEF = {"steps": 200, "validations": 2, "validation_episodes": 2, "droo": {"learning_starts": 0}}


def train(algo, out, tune=BRIEF, **settings):
    return agents.train(NAME, algo, out=out, tune=tune, all_baselines=False, **settings)


def scalars(folder, tag):
    return [event.value for event in EventAccumulator(str(folder)).Reload().Scalars(tag)]


def test_candidates_move_the_threshold_past_the_scores_nearest_to_a_half():
    scores = np.array([0.2, 0.4, 0.7, 0.9])
    modes = quantised(np.log(scores / (1 - scores)).astype(np.float32), 4)
    assert (modes - 1).tolist() == [[0, 0, 1, 1], [0, 1, 1, 1], [0, 0, 0, 1], [1, 1, 1, 1]]


@pytest.mark.slow
def test_droo_learns_needs_fewer_candidates_and_acts_in_every_format(tmp_path):
    run = train("droo", tmp_path, BRIEF | {"steps": 4000, "droo": {}})
    assert Progress.of(run).curve[0]["gap"] > 0.01
    counts = scalars(run / "tensorboard" / "droo", "train/candidates")
    assert 2 <= counts[-1] < min(counts[0], 7)
    (row,) = agents.evaluate(NAME, run, episodes=5)
    assert (0 < row["gap"] < 0.005, row["rule"]) == (True, RULE)
    for actions in ("hybrid", "discrete"):
        env = gym.make(f"mec_gym/{NAME}-v0", actions=actions)
        (other,) = agents.evaluate(env, agents.load(run, env), episodes=1)
        assert other["gap"] < 0.005
    with pytest.raises(InputError, match=r"with n_devices=10 \(here 12\), .* does not fit"):
        agents.evaluate(NAME, run, n_devices=12)


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
@pytest.mark.slow
def test_one_candidate_comes_within_a_percent_at_any_size(algo, tmp_path):
    run = train(algo, tmp_path, BRIEF | {"steps": 50_000})
    gaps = [agents.evaluate(NAME, run, episodes=3, n_devices=n)[0]["gap"] for n in (10, 20)]
    assert 0 < max(gaps) < 0.01


def test_droo_repeats_with_its_seed_and_resumes(tmp_path):
    def stop(label, share):
        if label == "droo" and share > 0:
            raise KeyboardInterrupt

    runs = [train("droo", tmp_path / str(i), seed=seed) for i, seed in enumerate((1, 1, 2))]
    first, again, other = (Progress.of(run).curve for run in runs)
    assert first == again != other
    with pytest.raises(KeyboardInterrupt):
        train("droo", tmp_path / "cut", seed=1, progress=stop)
    resumed = Progress.of(train("droo", tmp_path / "cut", seed=1, resume=True))
    assert (resumed.resumed_at, resumed.finished, resumed.curve[:2]) == ([100], True, first[:2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("OFDMA", "droo is made for WirelessPower, not for OFDMA"),
        (f"{NAME} --tune batch_size=0", "batch_size cannot be 0"),
        (f"{NAME} --tune net_arch=3", "give a list of sizes"),
        (f"{NAME} --tune candidate=3", "Did you mean 'candidates'"),
    ],
)
def test_a_mistake_is_found_before_anything_is_written(command, arguments, message):
    code, _, err = command(f"train {arguments} --algo droo --out run")
    assert (code, message in err, Path("run").exists()) == (2, True, False)


def test_listing_droo_imports_no_torch():
    code = (
        "import sys; from agents.cli.exploring import list_; list_('WirelessPower'); "
        "print('torch' in sys.modules)"
    )
    out = subprocess.check_output([sys.executable, "-c", code], text=True, encoding="utf-8")
    assert out.endswith(
        "(WirelessPower only), lydroo (BitQueues only), graph-ppo, mappo, maddpg, idqn\nFalse\n"
    )


class Offloader:
    """A user's learner that decides, and has nothing to learn."""

    def __init__(self, envs, seed, settings):
        self.envs = envs

    def decide(self, state):
        return with_best_shares(self.envs.config.params, state.gain, 2)

    def learn(self, steps):
        self.envs.reset()
        for _ in range(steps):
            state = self.envs.state
            scored = self.envs.model.execute(state, self.decide(state))["cost"]
            infos = self.envs.play(self.decide(state))[3]
            np.testing.assert_allclose(infos[0]["cost"], scored[0], rtol=1e-4, atol=1)

    def state_dict(self):
        return {}

    def load_state_dict(self, state):
        pass


def test_any_learner_can_decide_and_name_its_environment_and_rule(tmp_path):
    agents.register("mine", Offloader, view="slot", envs=[f"mec_gym/{NAME}-v0"], rule="all go")
    mine, plain = agents.evaluate(NAME, [train("mine", tmp_path), "all-offload"], episodes=2)
    assert (mine["cost_per_task"], mine["rule"]) == (plain["cost_per_task"], "all go")
    for options, message in (
        ({"view": "task"}, "lacks predict"),
        ({"actions": "discrete"}, "Valid: continuous"),
        ({"envs": "Wireless"}, "Did you mean 'WirelessPower'"),
        ({"envs": 3}, "envs cannot be 3"),
        ({"rule": 3}, "rule cannot be 3"),
    ):
        with pytest.raises(InputError, match=message):
            agents.register("other", Offloader, **{"view": "slot", **options})


def test_a_program_with_its_own_droo_keeps_the_name(tmp_path):
    agents.register("droo", Offloader, view="slot")
    mine, plain = agents.evaluate(NAME, [train("droo", tmp_path, {"steps": 5}), "all-offload"])
    assert mine["cost_per_task"] == plain["cost_per_task"]


def test_the_rate_its_interval_and_the_gap_equal_a_plain_computation():
    model = make_model(NAME, n_devices=6, slot_s=0.5, episode_steps=7)
    rates = {}
    for policy in ("optimal", "all-local"):
        outcomes = rollout(baselines.make(policy, model), model, range(5)).outcomes
        rates[policy] = (outcomes["rate_bps"] @ np.tile([1, 1.5], 3)).mean(axis=1)
    (row,) = agents.evaluate(NAME, "all-local", episodes=5, config=model.config)
    local = rates["all-local"]
    assert row["gap"] == pytest.approx(1 - local.mean() / rates["optimal"].mean())
    assert row["measure_value"] == pytest.approx(local.mean())
    assert row["measure_ci95"] == pytest.approx(stats.t.ppf(0.975, 4) * stats.sem(local))


def test_a_report_shows_rates_and_needs_no_model(command, monkeypatch):
    small = "--set episode_steps=5 --episodes 4 --tune steps=200 --tune validations=2 --jobs 1"
    policies = "--policy optimal --policy all-local"
    assert command(f"benchmark {NAME} --algo droo {policies} {small} --out b")[0] == 0
    monkeypatch.setattr("mec_gym.registry._BUILT_IN", {})
    code, out, _ = command("report b --verbose")
    rows = json.loads(Path("b/results.json").read_text())["rows"]
    assert (code, [row["policy"] for row in rows]) == (0, ["optimal", "droo", "all-local"])
    assert "droo is worse than optimal, the strongest baseline: weighted rate -" in out
    for text in (out, *(Path("b", f).read_text("utf-8") for f in ("results.tex", "report.html"))):
        assert "eighted rate (Mbit/s)" in text.replace(r" \\ ", " ")
        assert f"{rows[0]['measure_value'] / 1e6:.3f} " in text
        assert f"optimal, droo, all-local: {RULE}" in text
    assert "± -" not in out
    drawn = csv.DictReader(Path("b/learning-curves.csv").read_text("utf-8").splitlines())
    assert {(row["y_axis"], 0 < float(row["y"]) < 5) for row in drawn} == {
        ("weighted rate (Mbit/s)", True)
    }
    lines = Path("b/tensorboard/baselines")
    reference, best = (
        scalars(lines / n, "validation/weighted_rate") for n in ("optimum", "optimal")
    )
    assert reference == pytest.approx(best)
    assert 0.5 < scalars(lines / "all-local", "validation/gap")[0] < 0.8


def test_a_sweep_draws_the_rate_at_each_size(command, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *args, **keywords: None)
    line = f"sweep {NAME} --vary n_devices=2,20 --policy optimal --episodes 2 --jobs 1 --out s"
    rates = [row["measure_value"] / 1e6 for row in json.loads(command(f"{line} --json")[1])]
    with Path("s/sweep.csv").open(encoding="utf-8-sig") as file:
        drawn = [row for row in csv.DictReader(file) if row["y_axis"] == "weighted rate (Mbit/s)"]
    assert [float(row["y"]) for row in drawn] == pytest.approx(rates * 2)


def test_solve_and_train_say_who_sets_the_shares(command):
    Path("gains.csv").write_text("gain\n6e-6\n2e-6\n9e-6\n1e-6\n")
    out = command(f"solve {NAME} gains.csv")[1]
    assert "weighted rate 1,802,406 bit/s" in out
    assert f"optimal: {RULE}" in out
    out = command(
        f"train {NAME} --algo droo --tune steps=50 --best-baseline --set n_devices=4 --out run"
        " --verbose"
    )[1]
    assert f"droo, optimal: {RULE}" in out
    assert f"run: {RULE}" in command(f"solve {NAME} gains.csv --policy run")[1]
