"""A user's model is checked without their asking: before a command starts, and in each slot."""

from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest

import agents
import mec_gym
from agents.experiments.solve import solve
from mec_gym import InputError
from mec_gym.core.system import checks
from mec_gym.extend import LOCAL, NO_TASK, OFFLOAD, Config, Field, Head, Model, World, count

QUICK = {"validations": 1, "validation_episodes": 1}
#: A slot that the short check does not get to.
LATE = 12


class LinkConfig(Config):
    episode_steps: int = count(20, "Slots")

    @property
    def cost_scale(self):
        return 3.0


class State(NamedTuple):
    task_bits: np.ndarray
    slot: np.ndarray


class Tasks(World):
    def __init__(self, random):
        self.random = random

    def first(self):
        return State(self.random.uniform(1e5, 1e6, (8,)), np.zeros((len(self.random), 1)))

    def following(self, state, outcome):
        return self.first()._replace(slot=state.slot + 1)


class Link(Model):
    """A correct model. A task fails after 0.8 s, and keeps its latency and energy."""

    name, config_type, state_type = "Link", LinkConfig, State
    world_type, bits_scale, slot_scale = Tasks, 1e6, 20

    def fields(self):
        bits = Field("task_bits", (8,), "amount", self.bits_scale)
        return [bits, Field("slot", (1,), "amount", self.slot_scale)]

    def heads(self):
        return [Head("offload", 8, options=2)]

    def world(self, random):
        return self.world_type(random)

    def decode(self, state, values):
        return values == 1

    def encode(self, state, decision):
        return decision.astype(float)

    def execute(self, state, sent):
        time_s = state.task_bits * np.where(sent, sent.sum(axis=1, keepdims=True) / 5e6, 1e-6)
        outcome = {"cost": time_s, "latency_s": time_s, "energy_j": 2 * time_s}
        return outcome | {"mode": np.where(sent, OFFLOAD, LOCAL), "failed": time_s > 0.8}


def changing(entry, change):
    def execute(self, state, sent):
        outcome = Link.execute(self, state, sent)
        return outcome | {entry: change(state, sent, outcome[entry])}

    return {"execute": execute}


def nan_where(condition):
    return changing("cost", lambda s, sent, cost: np.where(condition(s, sent), np.nan, cost))


class Negative(Tasks):
    def first(self):
        return super().first()._replace(slot=-np.ones((len(self.random), 1)))


@pytest.fixture
def register(example):
    """`example` takes the registration back."""
    return lambda changes: mec_gym.register_model(type("Faulty", (Link,), changes))


FROM_THE_START = {
    "scale": ({"bits_scale": 1}, "field task_bits .* only 0 to 10"),
    "negative": ({"world_type": Negative}, "field slot .* holds -1"),
    "nan": (nan_where(lambda s, sent: ~sent.any(axis=1, keepdims=True)), "'cost' .* NaN"),
    "mode": (changing("mode", lambda s, sent, mode: sent.astype(int)), "'mode' .* NO_TASK"),
}


@pytest.mark.parametrize(("changes", "message"), FROM_THE_START.values(), ids=FROM_THE_START)
def test_a_mistake_is_refused_before_anything_is_written(register, changes, message, tmp_path):
    register(changes)
    (tasks := tmp_path / "tasks.csv").write_text("task_bits\n" + "1000\n" * 8)
    for call in (
        lambda: mec_gym.check_model("Link"),
        lambda: agents.evaluate("Link", "all-local", episodes=1),
        lambda: agents.evaluate(gym.make("mec_gym/Link-v0"), "random", episodes=1),
        lambda: agents.train("Link", "graph-ppo", out=tmp_path / "run"),
        lambda: solve("Link", tasks),
    ):
        with pytest.raises(InputError, match=f"^Link: [^:]*{message}"):
            call()
    assert not (tmp_path / "run").exists()


LATER = {
    "range": ({"slot_scale": LATE / 10}, "field slot .* holds 13"),
    "nan": (nan_where(lambda s, sent: s.slot > LATE), "'cost' .* NaN"),
}


@pytest.mark.parametrize(("changes", "message"), LATER.values(), ids=LATER)
@pytest.mark.parametrize("policy", ["random", "slot-search"])
def test_an_evaluation_stops_at_a_later_fault(register, changes, message, policy):
    register(changes)
    assert agents.evaluate("Link", policy, episodes=1, episode_steps=LATE)
    with pytest.raises(InputError, match=f"^Link: .*{message}"):
        agents.evaluate("Link", policy, episodes=1)


@pytest.mark.parametrize(("changes", "message"), LATER.values(), ids=LATER)
@pytest.mark.parametrize("algo", ["graph-ppo", "ppo", "stock-ppo"])
def test_a_training_stops_at_a_fault_that_only_it_meets(register, changes, message, algo, tmp_path):
    register(changes)
    tune = QUICK | {"episode_steps": 20, "copies": 2}
    with pytest.raises(InputError, match=f"^Link: .*{message}"):
        agents.train("Link", algo, out=tmp_path, tune=tune, episode_steps=3, all_baselines=False)


def test_a_search_stops_at_a_nan_that_it_would_never_choose(register):
    register(nan_where(lambda s, sent: (s.slot > LATE) & sent.all(axis=1, keepdims=True)))
    with pytest.raises(InputError, match=r"'cost' .* NaN"):
        agents.evaluate("Link", "slot-search", episodes=1)


def test_draws_that_no_seed_fixes_only_warn(register):
    register(changing("cost", lambda s, sent, cost: cost + np.random.rand()))
    with pytest.warns(UserWarning, match="Link: execute gives another outcome each time"):
        assert agents.evaluate("Link", "random", episodes=1)


def test_only_served_tasks_count_in_the_latency_and_energy(register):
    register(changing("mode", lambda s, sent, mode: np.where(s.task_bits < 2e5, NO_TASK, mode)))
    env, times_s = gym.make("mec_gym/Link-v0").unwrapped, []
    env.reset(seed=0)
    for _ in range(20):
        times_s += [bits / 1e6 for bits in env.state.task_bits if 2e5 <= bits <= 8e5]
        env.step(-np.ones(8))
    (row,) = agents.evaluate("Link", "all-local", episodes=1)
    assert (row["latency_s"], row["energy_j"] / 2) == pytest.approx([np.mean(times_s)] * 2)


def test_a_subclass_of_a_shipped_model_is_checked_and_passes(name, example):
    model = mec_gym.make_model(name)
    mec_gym.register_model(type("Mine", (type(model),), {"name": "Mine"}))
    assert checks.is_own(mec_gym.make_model("Mine"))
    assert not checks.is_own(model)
    for preset in model.config.presets:
        assert agents.evaluate("Mine", "random", episodes=2, preset=preset)
