"""The searches that any model gets."""

import collections
import itertools

import gymnasium as gym
import numpy as np
import pytest

import baselines
import mec_gym
from baselines.catalog import catalog
from baselines.policy import best_name
from mec_gym import InputError
from mec_gym.core.system.simulation import Simulation
from mec_gym.extend import LOCAL, OFFLOAD, Field, Head


def costs(model, policy, state, **options):
    decision = baselines.make(policy, model, **options).decide(state)
    return model.execute(state, decision)["cost"].sum(axis=1)


@pytest.mark.parametrize("env", ["SingleCell", "MultiTask", "PartialOffloading"])
@pytest.mark.parametrize(("policy", "within"), [("slot-search", 1e-3), ("evolution", 0.08)])
def test_they_come_near_the_exact_optimum(env, policy, within):
    model = mec_gym.make_model(env)
    state = Simulation(model, range(6)).state
    found, least = costs(model, policy, state), costs(model, "optimal", state)
    assert (found >= least * (1 - 1e-6)).all()
    assert found.sum() <= least.sum() * (1 + within)


def test_no_single_device_can_improve_on_slot_search(example):
    example("own_model")
    model = mec_gym.make_model("SharedLink", n_devices=9)
    state = Simulation(model, range(30)).state
    decision, found = (
        baselines.make("slot-search", model).decide(state),
        costs(model, "slot-search", state),
    )
    for flipped in np.eye(9, dtype=bool):
        assert (model.execute(state, decision ^ flipped)["cost"].sum(axis=1) >= found - 1e-12).all()


def test_evolution_follows_its_seed_and_gains_from_more_generations():
    model = mec_gym.make_model("SingleCell")
    state = Simulation(model, range(3)).state
    first, again, other = (
        costs(model, "evolution", state, seed=s, generations=2) for s in (0, 0, 1)
    )
    assert first.tolist() == again.tolist() != other.tolist()
    assert costs(model, "evolution", state, generations=40).sum() < first.sum()
    with pytest.raises(InputError, match="population cannot be 2"):
        baselines.make("evolution", model, population=2)


def test_they_are_listed_only_where_a_model_has_no_solver(example):
    example("own_model"), example("uav")
    free = ["all-local", "all-offload", "random"]
    assert baselines.names(gym.make("mec_gym/SharedLink-v0")) == ["optimal", *free]
    searches = ["chase", "hover", "slot-search", "evolution"]
    assert baselines.names(gym.make("mec_gym/Drone-v0")) == [*searches, *free]
    assert "slot-search" not in baselines.names(gym.make("mec_gym/OFDMA-v0"))


def test_all_in_one_mode_finds_the_levels_of_the_models_own_baseline(example):
    shipped = mec_gym.make_model("SingleCell")
    mec_gym.register_model(type("Mine", (type(shipped),), {"name": "Mine"}))
    model, state = mec_gym.make_model("Mine"), Simulation(shipped, range(4)).state
    np.testing.assert_allclose(
        costs(model, "all-local", state), costs(shipped, "all-local", state), 1e-4
    )
    assert (baselines.make("all-offload", model).decide(state).mode == 2).all()


def test_a_mode_that_no_option_gives_has_no_baseline(example):
    link = example("own_model").SharedLink

    class Stuck(link):
        name = "Stuck"

        def decode(self, state, values):
            return values == 2

    mec_gym.register_model(Stuck)
    assert "all-offload" not in baselines.names(mec_gym.make_model("Stuck"))
    with pytest.raises(InputError, match="no option of the model's first head"):
        baselines.make("all-offload", mec_gym.make_model("Stuck"))


@pytest.mark.parametrize("policy", ["slot-search", "evolution", "all-local"])
def test_a_users_policy_may_take_their_names(example, policy):
    example("own_model")
    baselines.register("SharedLink", policy, lambda config, state: state.task_bits > 0)
    model = mec_gym.make_model("SharedLink")
    assert baselines.names(model).count(policy) == 1
    assert baselines.make(policy, model).decide(Simulation(model, [0]).state).all()


def picking(link, options, picks, is_local):
    """Four devices, whose first head picks where a task runs. Option 0 is the slowest place."""

    class Picking(link):
        name = "Picking"

        def fields(self):
            servers = Field("speed", (2,), "size", 1, axes=("server",))
            return [Field("task_bits", (4,), "size", 1e6, axes=("device",)), servers]

        def heads(self):
            return [Head("target", 4, options, axis="device", picks=picks)]

        def world(self, random):
            world = super().world(random)
            world.first = lambda: Places(random.uniform(1, 2, (4,)), random.uniform(1, 2, (2,)))
            return world

        def decode(self, state, values):
            return values.astype(int)

        def execute(self, state, target):
            sharing = (target[..., None] == target[:, None]).sum(axis=2)
            seconds = state.task_bits * np.where(is_local(target), 0.1, sharing / (1 + target))
            return {
                "mode": np.where(is_local(target), LOCAL, OFFLOAD),
                "failed": seconds < 0,
                **dict.fromkeys(("cost", "latency_s", "energy_j"), seconds),
            }

    Picking.state_type = Places = collections.namedtuple("Places", "task_bits speed")
    mec_gym.register_model(Picking)
    return mec_gym.make_model("Picking")


@pytest.mark.parametrize(
    ("options", "picks", "is_local"),
    [
        (2, "server", lambda target: target < 0),
        (4, "server", lambda target: target == 2),
        (3, None, lambda target: target == 0),
        (4, "device", lambda target: target == np.arange(4)),
    ],
    ids=["servers", "servers, local and cloud", "local and servers", "helpers"],
)
def test_all_offload_chooses_among_the_options_that_offload(example, options, picks, is_local):
    model = picking(example("own_model").SharedLink, options, picks, is_local)
    state = Simulation(model, range(10)).state
    every = np.array(list(itertools.product(range(options), repeat=4)))
    sent = every[~is_local(every).any(axis=1)]
    least = np.min([model.play(state, np.tile(t, (10, 1)))["cost"].sum(1) for t in sent], axis=0)
    assert not is_local(baselines.make("all-offload", model).decide(state)).any()
    assert costs(model, "all-offload", state).sum() <= 1.15 * least.sum()
    assert ("all-local" in baselines.names(model)) == is_local(every).any()
    if is_local(every).any():
        assert is_local(baselines.make("all-local", model).decide(state)).all()


def test_the_best_baseline_is_measured_where_none_is_named(example):
    example("own_model")
    assert best_name(mec_gym.make_model("SharedLink", episode_steps=5), 2) == "optimal"
    model = mec_gym.make_model("SharedLink", episode_steps=5, link_rate_bps=1e3)
    baselines.register("SharedLink", "all-local", lambda config, state: state.task_bits < 0)
    catalog("SharedLink").policies.pop("optimal")
    assert best_name(model, 2) == "all-local"
