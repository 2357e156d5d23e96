import json
import shutil

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
import baselines
import mec_gym
from agents.evaluation import seeds
from agents.learners.envs.groups import training_envs
from agents.learners.registry import ALGORITHMS
from agents.learners.trainers.build import make_trainer
from agents.training.run import plan
from mec_gym import InputError

NAME, ID = "EnergyHarvesting", "mec_gym/EnergyHarvesting-v0"


def costs(env, policies, **options):
    return [row["cost_per_task"] for row in agents.evaluate(env, policies, episodes=4, **options)]


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
@pytest.mark.slow
def test_a_short_training_learns(algo, tmp_path):
    tune = {"steps": 120_000, "validations": 3, "validation_episodes": 2}
    run = agents.train(NAME, algo, out=tmp_path, tune=tune, all_baselines=False)
    agent, lodco = costs(NAME, [run, "lodco"])
    assert agent < 0.72 * lodco


@pytest.mark.parametrize(
    "name", ["SingleCell", "MultiCell", "OFDMA", "PartialOffloading", "MultiTask"]
)
@pytest.mark.slow
def test_a_short_training_beats_the_simple_policies(name, tmp_path):
    tune = {"steps": 60_000, "validations": 2, "validation_episodes": 2}
    run = agents.train(name, out=tmp_path, tune=tune, all_baselines=False, episode_steps=20)
    agent, local, random = costs(name, [run, "all-local", "random"])
    assert agent < 0.9 * min(local, random)


@pytest.mark.parametrize("algo", [a for a, entry in ALGORITHMS.items() if entry.runs_on(NAME)])
@pytest.mark.slow
def test_the_same_seed_gives_the_same_agent(algo, tmp_path, tiny):
    tiny |= {"steps": 400, "ppo": {"n_steps": 8}, "stock-ppo": {"n_steps": 64}}
    tiny |= {name: {"learning_starts": 100} for name in ("dqn", "raw-dqn", "sac", "td3")}
    runs = [
        agents.train(
            NAME,
            algo,
            out=tmp_path / str(i),
            seed=seed,
            tune=tiny,
            all_baselines=False,
            episode_steps=10,
        )
        for i, seed in enumerate((1, 1, 2))
    ]
    curves = [json.loads((run / "progress.json").read_text())["curve"] for run in runs]
    assert curves[0] == curves[1] != curves[2]
    first, again = costs(NAME, runs[:2])
    assert first == again


def test_every_environment_has_valid_settings_for_every_algorithm(name):
    for algo in [a for a, entry in ALGORITHMS.items() if entry.runs_on(name)]:
        model = mec_gym.make_model(name)
        if algo in ("mappo", "maddpg", "idqn") and not model.multi_agent:
            with pytest.raises(InputError, match="one decision maker"):
                plan(model, algo, 0, None)
        elif (algo, name) == ("idqn", "OFDMA"):  # a device bids for each subcarrier
            with pytest.raises(InputError, match="too many combinations"):
                plan(model, algo, 0, None)
        else:
            assert plan(model, algo, 0, None).settings["steps"] > 0


def test_an_agent_is_a_policy_at_any_size(trained):
    for actions, devices in (("continuous", 1), ("hybrid", 37)):
        env = gym.make(ID, actions=actions, n_devices=devices, n_servers=2)
        action, _ = agents.load(trained, env).predict(env.reset(seed=0)[0])
        assert action in env.action_space
    with pytest.raises(InputError, match="load it with the environment"):
        agents.load(trained).predict(env.reset()[0])


def test_tensorboard_has_the_curves_and_a_flat_line_for_each_baseline(trained):
    def scalars(folder):
        events = EventAccumulator(str(folder)).Reload()
        return {tag: [e.value for e in events.Scalars(tag)] for tag in events.Tags()["scalars"]}

    agent = scalars(trained / "tensorboard" / "ppo")
    keys = [
        "cost_per_task",
        "gap",
        "latency_s",
        "energy_j",
        "local_rate",
        "offload_rate",
        "failure_rate",
    ]
    assert {"train/reward", *(f"validation/{key}" for key in keys)} <= set(agent)
    lines = {
        folder.name: scalars(folder) for folder in (trained / "tensorboard" / "baselines").iterdir()
    }
    assert set(lines) == {*baselines.names(gym.make(ID)), "hindsight-bound"}
    for line in lines.values():
        start, end = line["validation/cost_per_task"]
        assert start == end > 0


def test_the_three_ranges_of_seeds_are_apart():
    assert seeds.evaluation(2**32 - 1, 10**6)[-1] < seeds.validation(1)[0]
    assert seeds.validation(10**4)[-1] < min(seeds.training(seed, 0) for seed in range(99))


def edit(**changes):
    def change(run):
        stored = json.loads((run / "run.json").read_text())
        (run / "run.json").write_text(json.dumps(stored | changes))

    return change


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (edit(format_version=99), "newer than this program"),
        (edit(env="OFDMA"), "trained on OFDMA, not on EnergyHarvesting"),
        (edit(settings={}), "damaged"),
        (edit(seed="x"), "damaged"),
        (lambda run: (run / "run.json").write_text("{"), "damaged"),
        (lambda run: (run / "run.json").unlink(), "not a run folder"),
        (lambda run: (run / "progress.json").unlink(), "unfinished.*--resume"),
        (lambda run: (run / "model.zip").write_bytes(b"PK"), "damaged"),
        (lambda run: (run / "model.zip").unlink(), "damaged"),
    ],
)
def test_a_bad_run_folder_says_what_is_wrong(trained, tmp_path, spoil, message):
    run = shutil.copytree(trained, tmp_path / "run")
    spoil(run)
    with pytest.raises(InputError, match=message):
        agents.evaluate(NAME, run, episodes=1)


def test_a_run_is_never_overwritten(trained, tmp_path, tiny):
    before = (trained / "model.zip").read_bytes()
    with pytest.raises(InputError, match="already exists"):
        agents.train(NAME, out=trained, tune=tiny, episode_steps=20)
    with pytest.raises(InputError, match="episode_steps is 20 there and 21 here"):
        agents.train(NAME, out=trained, tune=tiny, resume=True, episode_steps=21)
    agents.train(NAME, out=trained, tune=tiny, resume=True, episode_steps=20)
    assert (trained / "model.zip").read_bytes() == before
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="holds other files"):
        agents.train(NAME, out=tmp_path, resume=True)


@pytest.mark.parametrize("actions", ["continuous", "discrete"])
def test_the_vec_env_equals_stable_baselines_own(actions):
    options = {"actions": actions, "episode_steps": 2, "n_devices": 2}
    ours = agents.make_vec_env(NAME, 3, **options)
    theirs = DummyVecEnv([lambda: gym.make(ID, **options)] * 3)
    for envs in (ours, theirs):
        envs.seed(4)
    np.testing.assert_array_equal(ours.reset(), theirs.reset())
    ends = 0
    for _ in range(9):
        action = np.array([ours.action_space.sample() for _ in range(3)])
        (*got, infos), (*expected, their_infos) = ours.step(action), theirs.step(action)
        np.testing.assert_equal(got, expected)
        for info, their in zip(infos, their_infos, strict=True):
            ends += "episode" in info
            np.testing.assert_equal({key: info.get(key, False) for key in their}, their)
    assert ends >= 6
    PPO("MlpPolicy", ours, n_steps=64).learn(100)


def test_a_replay_buffer_takes_only_the_room_that_its_run_can_fill(tmp_path, tiny, monkeypatch):
    def trained(folder):
        tune = tiny | {"steps": 300, "learning_starts": 50}
        run = agents.train(
            NAME, "dqn", out=tmp_path / folder, tune=tune, all_baselines=False, episode_steps=10
        )
        return agents.load(run).network

    small = trained("small")
    monkeypatch.setattr("agents.learners.trainers.sb3._SPARE_STEPS", 10**9)
    whole = trained("whole")
    assert small.replay_buffer.buffer_size < whole.replay_buffer.buffer_size
    assert small.buffer_size == whole.buffer_size
    assert (small.policy.parameters_to_vector() == whole.policy.parameters_to_vector()).all()


def test_our_learners_clip_gradients_on_a_device_without_foreach_kernels(monkeypatch):
    """Apple's ``mps`` is one. Here the CPU stands in for it."""
    for module in ("torch.nn.utils.clip_grad", "torch.utils._foreach_utils"):
        monkeypatch.setattr(f"{module}._device_has_foreach_support", lambda device: False)
    model = mec_gym.make_model(NAME)
    spec = plan(model, "idqn", 0, None)
    assert make_trainer(spec, training_envs(spec, model)).network.learn(1)["loss"] > 0
