"""Every result says how much its agent was told, and how long it learned."""

import csv
import json
from pathlib import Path

import gymnasium as gym
import pytest
from stable_baselines3 import A2C, PPO

import agents
import mec_gym
from agents.learners import pretrained
from agents.learners.settings import resolve
from agents.learners.settings.shipped import tracks
from agents.storage.runs import Run, RunSpec
from agents.training.run import plan
from baselines.catalog import catalog, keywords
from mec_gym import InputError

#: With no prices, the rule takes the move that is cheapest now.
PRICES = keywords(catalog("MultiTask").policies["quote-rule"])
CHEAPEST = "quote-rule:" + ",".join(f"{price}=0" for price in PRICES)


@pytest.mark.parametrize(
    ("env", "algo", "tune", "track"),
    [
        ("OFDMA", "ppo", {}, "features"),
        ("OFDMA", "ppo", {"long_run": True}, "assisted"),
        ("EnergyHarvesting", "a2c", {"turns_version": 2}, "assisted"),
        ("SingleCell", "dqn", {"long_run": True}, "features"),
        ("SingleCell", "stock-ppo", {}, "raw"),
        ("SingleCell", "stock-dqn", {}, "raw"),
        ("WirelessPower", "droo", {}, "assisted"),
    ],
)
def test_a_run_has_its_track_and_so_has_one_that_was_stored_without(env, algo, tune, track):
    spec = plan(mec_gym.make_model(env), algo, 0, tune)
    assert spec.track == track
    assert RunSpec(**spec.model_dump(exclude={"track"})).track == track
    assert RunSpec(**spec.model_dump(exclude={"track", "view", "actions"})).track == track


@pytest.mark.parametrize(("given", "track"), [("raw", "features"), ("assisted", "assisted")])
def test_a_user_can_raise_a_track_on_single_cell_and_not_lower_it(given, track):
    agents.register("mine", A2C, track=given)
    assert plan(mec_gym.make_model("SingleCell"), "mine", 0, {}).track == track
    with pytest.raises(InputError, match="Did you mean 'assisted'"):
        agents.register("other", A2C, track="asisted")


@pytest.mark.slow
def test_a_multi_task_benchmark_gives_track_steps_and_time_in_every_format(command):
    line = "benchmark MultiTask --algo ppo --tune steps=512 --tune n_steps=8 --tune copies=8"
    line += " --tune validations=1 --tune validation_episodes=1 --episodes 2 --jobs 1 --out out"
    code, out, err = command(f"{line} --policy pretrained-dqn --policy optimal --policy {CHEAPEST}")
    assert code == 0, err
    rows = json.loads(Path("out/results.json").read_bytes())["rows"]
    rows = {row["policy"].partition(":")[0]: row for row in rows}
    shipped = Run.read(pretrained.FOLDER / "multi-task-dqn").progress
    assert {label: (row["track"], row["steps"]) for label, row in rows.items()} == {
        "ppo": ("features", 512),
        "pretrained-dqn": ("assisted", shipped.steps),
        "quote-rule": ("assisted", None),
        "optimal": (None, None),
    }
    assert rows["pretrained-dqn"]["train_time_s"] == shipped.train_time_s
    with Path("out/results.csv").open() as file:
        listed = {row["policy"]: row for row in csv.DictReader(file)}
    assert (listed["ppo"]["track"], listed["ppo"]["steps"]) == ("features", "512")
    assert float(listed["ppo"]["train_time_s"]) == rows["ppo"]["train_time_s"] > 0
    pages = (Path("out", name).read_text("utf-8") for name in ("results.tex", "report.html"))
    for text in (out, *pages):
        text = " ".join(text.split())
        assert "Tracks differ" in text
        assert "pretrained-dqn is its untrained network" in text
        assert f"{rows['ppo']['tasks']:,} tasks" in text
        assert "1.5 M" in text
        assert f"{shipped.train_time_s:.0f} s" in text


def test_rows_of_one_track_on_single_cell_get_no_warning(command):
    out = command("evaluate SingleCell --policy pretrained-ppo --policy optimal --episodes 1")[1]
    assert "features" in out
    assert "Tracks differ" not in out


def test_a_network_of_the_users_own_on_single_cell_has_its_track_and_steps():
    def trained(**options):
        envs = agents.make_vec_env("SingleCell", **options)
        return PPO("MlpPolicy", envs, n_steps=32, batch_size=32, n_epochs=1).learn(1)

    whole, by_task = trained(), trained(view="task", simultaneous=False)
    policies = [whole, agents.as_policy(by_task, mec_gym.make_model("SingleCell"))]
    rows = agents.evaluate("SingleCell", policies, episodes=1, episode_steps=2)
    assert [(row["track"], row["steps"]) for row in rows] == [("raw", 32), ("features", 32)]


def test_no_steps_give_the_untrained_multi_task_network(tmp_path):
    tune = {"steps": 0, "long_run": True, "validation_episodes": 1}
    run = agents.train("MultiTask", out=tmp_path / "run", tune=tune, all_baselines=False)
    untrained, cheapest = agents.evaluate("MultiTask", [run, CHEAPEST], episodes=2)
    assert (untrained["steps"], untrained["train_time_s"]) == (0, 0)
    assert untrained["cost_per_task"] == pytest.approx(cheapest["cost_per_task"], rel=1e-2)


def test_each_track_picks_its_features_network_and_rule(name):
    model = mec_gym.make_model(name)
    assert {turns.track for turns in model.turns_versions().values()} == set(
        tracks(name) or ["raw"]
    )
    for track, table in tracks(name).items():
        spec = plan(model, "ppo", 0, {"track": track})
        assert spec.track == catalog(name).policies[table["rule"]].track == track
        assert spec.turns_version == mec_gym.make_model(name, track=track).turns.version
        priced = spec.settings.get("priced") or spec.settings.get("quoted")
        assert bool(priced) == (track == "assisted")
        assert spec.settings["steps"] < plan(model, "ppo", 0, {"long_run": True}).settings["steps"]


def test_an_assisted_ofdma_agent_needs_no_version_and_no_flag(command):
    line = "train OFDMA --tune steps=64 --tune copies=8 --tune validations=1 --out run"
    line += " --set episode_steps=2 --best-baseline"
    assert command(f"{line} --track assisted")[0] == 0
    assert "was started on the track 'assisted'" in command(f"{line} --resume --track features")[2]
    envs = agents.make_vec_env("OFDMA", 8, view="task", actions="discrete", track="assisted")
    env = gym.make("mec_gym/OFDMA-v0", episode_steps=2)
    loaded = agents.as_policy(PPO.load("run/model.zip", envs), env, track="assisted")
    stored, own = agents.evaluate(env, [Path("run"), loaded], episodes=2)
    assert (stored["cost_per_task"], stored["track"]) == (own["cost_per_task"], own["track"])


def test_long_on_the_features_track_of_ofdma_changes_only_the_budget():
    usual = resolve("OFDMA", "ppo")
    long = resolve("OFDMA", "ppo", {"track": "features", "long_run": True})
    changed = {key for key in usual | long if usual.get(key) != long.get(key)}
    assert changed == {"long_run", "steps", "validation_episodes"}


def test_a_multi_task_settings_file_in_the_released_layout_keeps_its_meaning(command):
    Path("old.toml").write_text("[task]\nturns_version = 2\nquoted = true\n[ppo]\nsteps = 0\n")
    line = "train MultiTask --settings old.toml --tune validation_episodes=1 --best-baseline"
    assert command(f"{line} --out run")[0] == 0
    spec = Run.read(Path("run")).spec
    added = {"turns_version": 2, "quoted": True, "steps": 0, "validation_episodes": 1}
    assert (spec.track, spec.settings) == ("assisted", resolve("MultiTask", "ppo") | added)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("SingleCell --track assisted", "use EnergyHarvesting, OFDMA, MultiCell, MultiTask"),
        ("SingleCell --track raw --algo a2c", "graph-ppo"),
        ("OFDMA --track asisted", "Did you mean 'assisted'"),
        ("OFDMA --track assisted --algo stock-ppo", "on the track 'raw'"),
        ("OFDMA --track features --tune turns_version=2", "on the track 'assisted'"),
    ],
)
def test_a_track_that_cannot_be_had_names_the_remedy(command, line, message):
    code, _, err = command(f"train {line}")
    assert (code, message in err) == (2, True)
    with pytest.raises(InputError, match="has 'features' \\(turns_version=1\\)"):
        gym.make("mec_gym/SingleCell-v0", view="task", track="assisted")
