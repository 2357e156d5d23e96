"""Users' own networks and algorithms."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import QRDQN, TRPO, MaskablePPO
from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import agents
from agents.learners.registry import ALGORITHMS
from mec_gym import InputError

EXAMPLE = Path(__file__).parents[1] / "released_examples" / "own_algorithm.py"
NAME = "SingleCell"


@pytest.fixture
def train(tmp_path, tiny):
    def run(algo="ppo", out="run", tune=(), **options):
        options = {"all_baselines": False, "episode_steps": 4, **options}
        return agents.train(NAME, algo, out=tmp_path / out, tune=tiny | dict(tune), **options)

    return run


def read(path):
    return json.loads(path.read_text())


def cost(policy, env=NAME):
    return agents.evaluate(env, policy, episodes=2)[0]["cost_per_task"]


class Fixed:
    """The least that is a learner. It keeps what it was given."""

    def __init__(self, envs, seed, settings):
        self.envs, self.settings = envs, settings
        type(self).latest = self
        envs.seed(seed)
        self.first = envs.reset()

    def learn(self, steps):
        for _ in range(max(steps // self.envs.num_envs, 1)):
            self.infos = self.envs.step(np.zeros(self.envs.num_envs, int))[3]

    def predict(self, observations):
        return np.zeros(len(observations), int)

    def state_dict(self):
        return {}

    def load_state_dict(self, state):
        pass


@pytest.mark.slow
def test_the_released_example_learns_logs_and_repeats(train):
    runpy.run_path(str(EXAMPLE))
    assert len(EXAMPLE.read_text().splitlines()) < 100
    tune = {"steps": 40_000, "copies": 16}
    runs = [train("actor-critic", str(i), tune, seed=seed) for i, seed in enumerate((1, 1, 2))]
    curves = [read(run / "progress.json")["curve"] for run in runs]
    assert curves[0] == curves[1] != curves[2]
    assert [point["steps"] for point in curves[0]] == [0, 20_000, 40_000]
    assert cost(runs[0]) < 0.85 * cost(
        "all-local", gym.make("mec_gym/SingleCell-v0", episode_steps=4)
    )
    tags = (
        EventAccumulator(str(runs[0] / "tensorboard" / "actor-critic")).Reload().Tags()["scalars"]
    )
    assert {"train/loss", "train/reward", "validation/gap"} <= set(tags)


def test_a_resumed_learner_gets_its_tensors_and_its_steps_back(train):
    class Counting(Fixed):
        calls, stop_at = 0, 2

        def learn(self, steps):
            if self.calls == self.stop_at:
                raise KeyboardInterrupt
            self.calls += 1
            super().learn(steps)

        def state_dict(self):
            return {"calls": torch.tensor(self.calls)}

        def load_state_dict(self, state):
            self.calls = int(state["calls"])

    agents.register("counting", Counting)
    with pytest.raises(KeyboardInterrupt):
        train("counting", tune={"validations": 5})
    Counting.stop_at = None
    progress = read(train("counting", tune={"validations": 5}, resume=True) / "progress.json")
    assert (progress["resumed_at"], progress["steps"], Counting.latest.calls) == ([800], 2000, 5)


def test_a_learner_gets_settings_and_outcomes_but_no_evaluation_episode(train):
    agents.register("fixed", Fixed, settings={"depth": 1})
    train("fixed", tune={"fixed": {"depth": 3.0}, "ppo": {"n_steps": 4}}, device="cpu:0")
    learner = Fixed.latest
    assert {"depth": 3, "gamma": 0, "device": "cpu:0"}.items() <= learner.settings.items()
    assert learner.infos[0]["mode"] == 1
    tested = agents.make_vec_env(NAME, 2, view="task", actions="discrete")
    tested.seed(0)
    assert not (learner.first[:, 0] == tested.reset()[:, 0]).any()
    assert type(learner.settings["depth"]) is int
    with pytest.raises(InputError, match="depth cannot be 'deep'"):
        train("fixed", "other", {"depth": "deep"})
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        train("fixed", "other", {"dept": 3})


@pytest.mark.parametrize(
    ("learner", "options"),
    [
        (A2C, {"view": "task", "actions": "discrete"}),
        (PPO, {"actions": "continuous"}),
        (TRPO, {}),
        (QRDQN, {"settings": {"learning_starts": 100, "train_freq": (2, "step")}}),
        (MaskablePPO, {"view": "slot", "actions": "multidiscrete", "settings": {"n_steps": 64}}),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
@pytest.mark.slow
def test_a_stable_baselines_class_trains_and_loads(train, learner, options):
    agents.register("mine", learner, **options)
    run = train("mine", tune={"steps": 400})
    curve = read(run / "progress.json")["curve"]
    assert curve[-1]["steps"] >= 400
    assert 0 < cost(run) == cost(run)


@pytest.mark.filterwarnings("ignore:You are trying to run")
def test_a_subclass_starts_from_its_ancestors_settings_and_may_add_its_own(train):
    class Mine(PPO):
        def __init__(self, *args, boldness=1, **keywords):
            super().__init__(*args, **keywords)
            Mine.seen = boldness, self.n_steps, str(self.device)

    agents.register("mine", Mine)
    ours = read(train("mine", tune={"boldness": 2}, device="cpu:0") / "run.json")["settings"]
    assert ours == read(train("ppo", "ppo") / "run.json")["settings"] | {"boldness": 2}
    assert Mine.seen == (2, ours["n_steps"], "cpu:0")


def test_an_own_learner_may_take_hybrid_actions(train):
    class Hybrid(Fixed):
        def learn(self, steps):
            self.envs.step(self.predict(self.first))

        def predict(self, observations):
            shape = len(observations), 10
            return {"mode": np.full(shape, 2), "level": np.zeros(shape)}

    agents.register("hybrid", Hybrid, view="slot", actions="hybrid")
    assert cost(train("hybrid", tune={"steps": 10})) == 10


class NoTensors:
    def __init__(self, envs): ...
    def learn(self, steps): ...
    def predict(self, observations): ...


@pytest.mark.parametrize(
    ("name", "learner", "options", "message"),
    [
        (
            "x",
            NoTensors,
            {},
            r"lacks __init__\(self, envs, seed, settings\), state_dict\(self\), load",
        ),
        ("x", object, {}, r"lacks .*learn\(self, steps\), predict"),
        ("x", BaseAlgorithm, {}, "lacks _setup_model, learn"),
        ("x", len, {}, "not a class"),
        ("x", DQN, {"actions": "continuous"}, "Valid: discrete"),
        ("x", SAC, {"actions": "discrete"}, "Valid: continuous"),
        ("x", PPO, {"view": "slot", "actions": "hybrid"}, "hybrid"),
        ("x", PPO, {"view": "tasks"}, "Did you mean 'task'"),
        ("x", PPO, {"settings": {"schedule": len}}, "schedule cannot be"),
        ("ppo", PPO, {}, "taken"),
        ("../x", PPO, {}, "cannot be named"),
    ],
)
def test_register_refuses_what_does_not_fit(name, learner, options, message):
    before = dict(ALGORITHMS)
    with pytest.raises(InputError, match=message):
        agents.register(name, learner, **options)
    assert before == ALGORITHMS


@pytest.mark.parametrize(
    ("method", "faulty", "message"),
    [
        ("learn", lambda self, steps: None, "took no step"),
        ("state_dict", lambda self: {"table": np.zeros(3)}, "torch.as_tensor"),
        ("predict", lambda self, seen: np.zeros((*seen.shape[:-1], 7)), r"shape \(7,\)"),
    ],
)
def test_a_faulty_learner_is_told_its_fault(train, method, faulty, message):
    agents.register("faulty", type("Faulty", (Fixed,), {method: faulty}))
    with pytest.raises(InputError, match=message):
        train("faulty")


def test_a_run_names_its_learner_and_never_imports_it(train, tmp_path, monkeypatch):
    agents.register("fixed", Fixed)
    run = train("fixed")
    agents.register("fixed", Fixed, actions="continuous")
    with pytest.raises(InputError, match="actions='discrete'"):
        agents.load(run)
    (tmp_path / "marker.py").write_text("class Net: pass")
    monkeypatch.syspath_prepend(tmp_path)
    spec = read((run := train("ppo", "ppo")) / "run.json")
    named = spec["settings"] | {"policy": {"class": "marker:Net"}}
    for change in ({"algo": "marker:Net"}, {"algo": "marker"}, {"settings": named}):
        (run / "run.json").write_text(json.dumps(spec | change))
        with pytest.raises(InputError, match="--plugin"):
            agents.load(run)
    assert "marker" not in sys.modules


def test_train_takes_a_callback_a_policy_and_an_extractor(train):
    class Narrow(BaseFeaturesExtractor):
        def __init__(self, space, features_dim):
            super().__init__(space, features_dim)
            self.layer = torch.nn.Linear(space.shape[0], features_dim)

        def forward(self, observations):
            return self.layer(observations)

    class Mine(ActorCriticPolicy):
        pass

    class Watcher(BaseCallback):
        failures = 0

        def _on_step(self):
            self.failures += sum(info["failed"] for info in self.locals["infos"])
            return self.num_timesteps < 1000

    watcher = Watcher()
    extractor = {
        "features_extractor_class": Narrow,
        "features_extractor_kwargs": {"features_dim": 5},
    }
    run = train(callback=watcher, policy=Mine, tune={"policy_kwargs": extractor})
    assert watcher.failures > 0
    assert type(watcher.model.policy) is Mine
    assert watcher.model.policy.features_extractor.layer.out_features == 5
    assert read(run / "progress.json")["steps"] == 1000
    assert cost(run) > 0
    with pytest.raises(InputError, match="callback cannot be"):
        train(out="other", callback=Watcher)


@pytest.mark.parametrize("device", ["cuda:99", "meta", "gpu"])
def test_an_absent_device_is_refused_before_anything_is_written(train, tmp_path, device):
    with pytest.raises(InputError, match=f"cannot use the device '{device}'"):
        train(device=device)
    assert not list(tmp_path.iterdir())


def test_a_resumed_run_keeps_the_defaults_that_it_started_with(train):
    run = train()
    spec = read(run / "run.json")
    spec["settings"]["ent_coef"] = 0.123
    (run / "run.json").write_text(json.dumps(spec))
    (run / "progress.json").unlink()
    shutil.rmtree(run / "tensorboard")
    assert PPO.load(train(resume=True) / "model.zip").ent_coef == 0.123
    with pytest.raises(InputError, match=r"ent_coef is 0\.123 there"):
        train(resume=True, tune={"ent_coef": 0.5})
