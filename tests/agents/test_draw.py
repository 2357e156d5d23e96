"""Parameters that are drawn anew for each training episode."""

import collections
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import torch
from stable_baselines3.common.logger import Logger

import agents
import mec_gym
from agents.cli.options import tuned
from agents.learners.algorithms.base import Slots
from agents.learners.envs.groups import training_envs
from agents.learners.pretrained import AwayFromTraining
from agents.learners.settings import draw, resolve
from agents.learners.trainers.build import make_trainer
from agents.training.run import plan
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation

QUICK = {"validations": 1, "validation_episodes": 1}
DATA = Path(__file__).parents[2] / "examples" / "data"
SIXTEEN_DEVICES = {"slot": [0] * 16, "device": list(range(16)), "bits": [1e5] * 16}


def envs_of(env, algo, tune, **parameters):
    model = mec_gym.make_model(env, **parameters)
    return training_envs(plan(model, algo, 0, tune), model, 2**62)


def test_queueings_draws_are_uniform_keep_to_a_table_and_take_units():
    config, rng = mec_gym.make_model("Queueing").config, np.random.default_rng(0)
    tables = [{"n_devices": "4..6", "task_probability": "20..40 %"}, {"n_servers": [7, 9]}]
    checked = draw.checked(tables, config)
    assert draw.checked(json.loads(json.dumps(checked)), config) == checked
    drawn = [draw.drawn(checked, config, rng) for _ in range(1200)]
    counts = collections.Counter((each.n_devices, each.n_servers) for each in drawn)
    expected = {(4, 3): 200, (5, 3): 200, (6, 3): 200, (20, 7): 300, (20, 9): 300}
    assert counts == pytest.approx(expected, abs=50)
    loads = [each.task_probability for each in drawn if each.n_servers == 3]
    assert np.quantile(loads, [0, 0.5, 1]) == pytest.approx([0.2, 0.3, 0.4], abs=0.015)


def test_a_network_sees_multi_tasks_drawn_parameters_on_a_bounded_log_scale():
    config = mec_gym.make_model("MultiTask").config
    checked = draw.checked({"n_tasks": "4..16", "deadline_s": "none, 1..3, 8"}, config)
    for values, expected in (
        ({"n_tasks": 4, "deadline_s": (1, 3)}, [-1, -1]),
        ({"n_tasks": 8, "deadline_s": 8}, [0, 1]),
        ({"n_tasks": 100}, [1.5, 1.5]),
    ):
        assert draw.scaled(checked, config.replace(**values)) == pytest.approx(expected)


def test_each_energy_harvesting_episode_has_the_tasks_of_its_own_draw():
    tune = {"draw": {"task_probability": [0, 1]}, "copies": 8}
    envs = envs_of("EnergyHarvesting", "stock-ppo", tune, episode_steps=2)
    observations, met = envs.reset(), []
    for _ in range(12):
        loads = np.repeat([group.config.task_probability for group in envs.groups], 2)
        met.append(loads[::2])
        for is_last in (False, True):
            np.testing.assert_array_equal(observations[:, :10], np.tile(loads[:, None], 10))
            observations, _, ended, _ = envs.step(np.zeros((8, *envs.action_space.shape)))
            assert list(ended) == [is_last] * 8
    assert envs.steps == 12 * 2 * 8
    assert all(0 < share < 1 for share in np.mean(met, axis=0))
    assert len({tuple(group) for group in np.transpose(met)}) == 4


@pytest.mark.parametrize("algo", ["ppo", "dqn", "masked-ppo", "sac", "stock-ppo", "mappo", "idqn"])
@pytest.mark.slow
def test_every_kind_of_learner_trains_over_single_cells_loads_repeatably(algo, tmp_path):
    tune = QUICK | {"steps": 600, "copies": 4, "draw": {"server_frequency_hz": "1..8 GHz"}}
    tune |= {"ppo": {"n_steps": 4, "batch_size": 32}, "stock-ppo": {"n_steps": 64}}
    tune |= {name: {"learning_starts": 400} for name in ("dqn", "sac")}
    curves = []
    for out, changes in (("a", {}), ("b", {}), ("plain", {"draw": []})):
        run = agents.train(
            "SingleCell",
            algo,
            out=tmp_path / out,
            tune=tune | changes,
            all_baselines=False,
            episode_steps=3,
            devices_per_cell=3,
        )
        curves.append(json.loads((run / "progress.json").read_text())["curve"][-1]["cost_per_task"])
    assert curves[0] == curves[1] != curves[2]


@pytest.mark.slow
def test_graph_ppo_trains_over_queueings_sizes_and_resumes(command, tmp_path):
    line = "train Queueing --algo graph-ppo --set episode_steps=13 --best-baseline --out run"
    line += " --tune draw.n_devices=3..6 --tune draw.n_servers=1,2 --tune copies=4"
    line += " --tune steps=12000 --tune validations=1 --tune validation_episodes=1"
    assert command(line)[0] == command(f"{line} --resume")[0] == 0
    assert "draw" in command(f"{line} --tune draw.n_servers=1,3 --resume")[2]
    rows = agents.evaluate("Queueing", "run", episodes=1, n_devices=40)
    assert np.isfinite(rows[0]["cost_per_task"])


@pytest.mark.slow
def test_graph_ppo_learns_what_only_single_cells_drawn_parameter_tells(tmp_path):
    """The observation does not show the server, and offloading to the slow one never pays."""
    tune = QUICK | {"steps": 250_000, "draw": {"server_frequency_hz": "0.1 GHz, 40 GHz"}}
    run = agents.train("SingleCell", "graph-ppo", out=tmp_path, tune=tune, all_baselines=False)
    slow, fast = (
        agents.evaluate("SingleCell", run, episodes=1, server_frequency_hz=speed)[0]["offload_rate"]
        for speed in (1e8, 4e10)
    )
    assert slow < 0.15 < 0.4 < fast


def test_a_numbered_network_tells_wireless_powers_equal_devices_apart():
    model = mec_gym.make_model("WirelessPower", n_devices=4)
    seen = np.ones_like(model.observation.encode(Simulation(model, [0]).state))
    plain, numbered = (
        agents.GraphNetwork(model, numbered=flag)(seen)["device",][0] for flag in (False, True)
    )
    assert torch.pdist(plain).max() < 1e-4 < torch.pdist(numbered).min()


def test_long_draws_wireless_powers_sizes_unless_the_user_has_set_one():
    def drawn(**parameters):
        model = mec_gym.make_model("WirelessPower", **parameters)
        settings = plan(model, "graph-ppo", 0, {"long_run": True}).settings
        return [table["n_devices"] for table in settings["draw"]], settings["copies"]

    assert drawn(episode_steps=5) == ([[[5, 25]]], 256)
    assert drawn(n_devices=40) == drawn(n_devices=10) == ([], 64)  # 10 is also the default


def test_long_draws_on_single_cells_paper_preset_though_that_names_a_drawn_parameter():
    config = mec_gym.make_model("SingleCell", "paper").config
    assert resolve("SingleCell", "graph-ppo", {"long_run": True}, config=config)["draw"]


def four_gains(slot):
    return np.full((16, 4), 1e-10)


@pytest.mark.parametrize(
    ("env", "given"),
    [
        ("EdgeNetwork", {"sites": DATA / "sites.csv"}),
        ("EdgeNetwork", {"channel_model": four_gains}),
        ("EdgeNetwork", {"workload": SIXTEEN_DEVICES}),
        ("MultiCell", {"sites": DATA / "sites.csv", "users": DATA / "users.csv"}),
        ("Queueing", {"workload": SIXTEEN_DEVICES, "n_devices": 20}),
    ],
)
def test_long_draws_nothing_against_a_users_file_or_function(env, given):
    def drawn(config):
        return resolve(env, "graph-ppo", {"long_run": True}, config=config)["draw"]

    config = mec_gym.make_model(env, **given).config
    assert drawn(config) == drawn(config.replace()) == []
    assert drawn(config.create()) == drawn(config.create().replace()) != []


@pytest.mark.parametrize("algo", ["mappo", "maddpg", "idqn", "graph-ppo", "ppo", "dqn"])
def test_every_kind_of_learner_meets_single_cells_drawn_episode_lengths(algo):
    """SingleCell also has a shipped length for training, which the draw must go before."""
    tune = {"draw": {"episode_steps": "3..9"}, "copies": 8, "steps": 200}
    model = mec_gym.make_model("SingleCell", devices_per_cell=2)
    spec = plan(model, algo, 0, tune)
    envs = training_envs(spec, model, 2**62)
    lengths = {group.config.episode_steps for group in envs.groups}
    assert len(lengths) > 1
    make_trainer(spec, envs).learn(lambda: 200, Logger(None, []), None)
    assert envs.steps >= 200


def test_each_energy_harvesting_group_ends_its_episode_with_its_own_last_observation():
    tune = {"draw": {"episode_steps": "2..9"}, "copies": 4}
    slots, twin = (
        Slots(envs_of("EnergyHarvesting", "idqn", tune)),
        envs_of("EnergyHarvesting", "idqn", tune),
    )
    np.testing.assert_array_equal(slots.observations, twin.reset())
    values, endings = np.zeros((4, sum(head.size for head in twin.model.heads()))), set()
    for _ in range(9):
        observations, _, ended, infos = twin.play_values(values)
        _, following, any_ended = slots.play(values)
        last = [infos[i]["terminal_observation"] if ended[i] else observations[i] for i in range(4)]
        np.testing.assert_array_equal(following, last)
        np.testing.assert_array_equal(slots.observations, observations)
        assert any_ended == ended.any()
        endings.add(int(ended.sum()))
    assert endings - {0, 4}


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("draw = []", {"n_servers": "1,2"}),
        ("[ppo]\ndraw = []", {"n_servers": "1,2"}),
        (
            "draw = [{n_devices = 3}, {n_devices = 4}]",
            [{"n_devices": 3, "n_servers": "1,2"}, {"n_devices": 4, "n_servers": "1,2"}],
        ),
    ],
)
def test_a_later_draw_goes_on_top_of_an_earlier_one(tmp_path, first, expected):
    (file := tmp_path / "settings.toml").write_text(first)
    changes = tuned(["draw.n_servers=1,2"], file, False, None)
    assert (changes["draw"], changes.get("ppo", {})) == (expected, {})
    assert tuned(["draw=[]", "draw.n_servers=2"], None, False, None) == {"draw": {"n_servers": 2}}


def test_wireless_powers_pretrained_agent_warns_only_outside_its_draws():
    with warnings.catch_warnings(action="error"):
        agents.load("pretrained-graph-ppo", mec_gym.make_model("WirelessPower", n_devices=17))
    with pytest.warns(AwayFromTraining, match=r"n_devices=5–25 \(here 40\)"):
        agents.load("pretrained-graph-ppo", mec_gym.make_model("WirelessPower", n_devices=40))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--tune draw=5", "draw.n_devices=5,10,20"),
        ("--tune draw=5 --tune draw.n_devices=5,6", "draw.n_devices cannot go with draw=5"),
        ("--tune episode_steps=4 --tune draw.episode_steps=5,6", "both a setting and drawn"),
        ("--tune draw.n_device=5,6", "Did you mean 'n_devices'"),
        ("--tune draw.task_probability=0.5..2", "task_probability cannot be 2.0"),
        ("--tune draw.task_probability=a..b", "a range as 1..2"),
        ("--tune draw.n_devices=[]", "has no values"),
        ("--tune draw.n_devices=2.5,3", "whole number"),
        ("--tune draw.n_devices=5,10", "With n_devices=5, the observations or actions of ppo"),
        ("--algo graph-ppo --tune draw.solar=true,false", "With solar=True"),
        ("--tune draw.initial_battery_j=1e-3,1", "battery_capacity_j"),
    ],
)
def test_a_mistake_on_energy_harvesting_is_found_before_anything_is_written(
    command, tmp_path, line, message
):
    code, _, err = command(f"train EnergyHarvesting {line} --out run")
    assert code == 2
    assert message in " ".join(err.split())
    assert not (tmp_path / "run").exists()


def test_a_learner_that_steps_all_of_queueings_copies_at_once_is_told_of_drawn_sizes():
    envs = envs_of("Queueing", "graph-ppo", {"draw": {"n_devices": "3..6"}})
    with pytest.raises(InputError, match=r"each of envs\.groups"):
        envs.reset()


def test_droo_decides_for_one_wireless_power_model_and_says_so(tmp_path):
    tune = QUICK | {"draw": {"power_w": "1..3"}}
    with pytest.raises(InputError, match="Leave draw out"):
        agents.train("WirelessPower", "droo", out=tmp_path, tune=tune, all_baselines=False)
