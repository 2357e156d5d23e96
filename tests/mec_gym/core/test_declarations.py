"""Signed fields, relations, picks within an axis, heads of pairs, and what is derived from them."""

import dataclasses
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test

import baselines
import mec_gym
from mec_gym import InputError
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.teams import teams_of
from mec_gym.extend import DROP, Field, Head
from tests.processes import python
from tests.relay import Relay, ideal

ID = "mec_gym/Relay-v0"
pytestmark = pytest.mark.usefixtures("relay")


def variant(**changes):
    return type("Variant", (Relay,), changes)


@pytest.mark.parametrize("sizes", [{}, {"n_devices": 3, "n_servers": 3}, {"n_devices": 1}])
def test_the_check_has_no_complaint(sizes):
    with warnings.catch_warnings(action="error"):
        mec_gym.check_model(mec_gym.make_model("Relay", **sizes))


def test_the_check_sees_a_relation_that_is_declared_as_features():
    def fields(self):
        drift, edge, *others = Relay.fields(self)
        return [drift, dataclasses.replace(edge, axes=("device",)), *others]

    with pytest.warns(UserWarning, match="renumbering the axis 'device'"):
        mec_gym.check_model(variant(fields=fields))


VIEWS = [("slot", each) for each in ("continuous", "hybrid", "multidiscrete", "discrete")]
VIEWS += [("task", "discrete"), ("task", "continuous")]


@pytest.mark.parametrize(("view", "actions"), VIEWS)
def test_every_format_is_an_environment_that_can_make_the_best_decision(view, actions):
    settings = {"view": view, "actions": actions, "episode_steps": 2}
    check_env(gym.make(ID, **settings).unwrapped, skip_render_check=True)
    env = gym.make(ID, **settings)
    for name in ("ideal", "slot-search"):
        policy, (seen, _), ended = baselines.make(name, env), env.reset(seed=3), False
        while not ended:
            seen, _, terminated, truncated, info = env.step(policy.predict(seen)[0])
            ended = terminated or truncated
        assert (info["cost"].sum(), info["hit"].sum()) == (0, 5)


@pytest.mark.parametrize(("view", "actions"), VIEWS)
def test_the_batch_equals_single_environments(view, actions):
    settings = {"view": view, "actions": actions, "episode_steps": 2}
    native, looped = (gym.make_vec(ID, 3, mode, **settings) for mode in (None, "sync"))
    assert data_equivalence(native.reset(seed=5), looped.reset(seed=5), exact=True)
    native.action_space.seed(0)
    for _ in range(30):
        action = native.action_space.sample()
        assert data_equivalence(native.step(action), looped.step(action), exact=True)


def test_a_signed_field_is_observed_and_set_with_its_sign():
    env = gym.make(ID).unwrapped
    seen, _ = env.reset(seed=0, options={"state": {"drift": [-3, -0.5, 0, 0.5, 3]}})
    assert seen in env.observation_space
    assert env.model.observation.decode(seen[None]).drift.tolist() == [[-3, -0.5, 0, 0.5, 3]]
    with pytest.raises(InputError, match="drift cannot hold -11: give numbers from -10"):
        env.reset(options={"state": {"drift": -11}})


def test_the_decision_has_each_head_in_the_shape_of_its_axes():
    def heads(self):
        return [*Relay.heads(self), Head("speed", 1), Head("course", 2)]

    model = mec_gym.make_model(variant(heads=heads), n_devices=3)
    values = np.array([[1, 0, 1, 2, 2, 0, 1, 1, 0, 0, 0, 1, 1, 0, 0.25, 0.5, 0.75]])
    decision = model.decode(None, values)
    assert {name: each[0].tolist() for name, each in decision._asdict().items()} == {
        "offload": [1, 0, 1],
        "helper": [2, 2, 0],
        "cached": [[1, 1, 0], [0, 0, 1]],
        "fan": [1, 0],
        "speed": 0.25,
        "course": [0.5, 0.75],
    }
    assert [each.dtype.kind for each in decision] == list("iiiiff")
    assert not any(np.shares_memory(each, values) for each in decision)
    np.testing.assert_array_equal(model.encode(None, decision), values)
    assert type(pickle.loads(pickle.dumps(decision))) is model.decision_type


@pytest.mark.slow
def test_a_kernel_that_takes_the_decision_is_cached(tmp_path):
    (tmp_path / "formula.py").write_text(
        "from mec_gym.extend import kernel\n@kernel\ndef f(decision): return decision.a"
    )
    code = """
from formula import f
from mec_gym.core.system.decisions import decision_type
print(f(decision_type("a", "b")(1, 2)), f(decision_type("b", "a")(1, 2)), len(f.stats.cache_hits))
"""
    assert [python(code, cwd=tmp_path) for _ in range(2)] == ["1 2 0", "1 2 2"]


def test_the_info_has_what_execute_leaves_out():
    def execute(self, state, decision):
        return Relay.execute(self, state, decision) | {"mode": 1 + 2 * decision.offload}

    env = gym.make(ID, model=variant(execute=execute))
    _, blank = env.reset(seed=0)
    *_, info = env.step(np.linspace(-1, 1, 18) * (-1) ** np.arange(18))
    assert info.keys() == blank.keys() >= {"failed", "latency_s", "energy_j"}
    assert info["failed"].tolist() == (info["mode"] == DROP).tolist() == [0, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("heads", "message"),
    [
        ([Head("a", 6, 2, axis=("server", "service"))], "first head, a, cannot have the axes"),
        ([Head("a", 5, 2), Head("b", 5, 2, axis=("server", "service"))], "each of their 6 pairs"),
        ([Head("a", 5, 2), Head("b", 6, 2, axis=("server", "servic"))], "Did you mean 'service'"),
        ([Head("a", 5, 2), Head("my choice", 5, 2)], "cannot name a decision's entries"),
    ],
)
def test_a_wrong_head_is_refused(heads, message):
    with pytest.raises(InputError, match=message):
        mec_gym.make_model(variant(heads=lambda self: heads)).decode(None, np.zeros((1, 10)))


def test_a_metric_must_be_an_entry_of_the_outcome():
    with pytest.raises(InputError, match="execute gives no 'miss'"):
        mec_gym.check_model(variant(metrics={"miss": Relay.metrics["hit"]}))
    with pytest.warns(UserWarning, match="only metrics that are a Measure"):
        mec_gym.check_model(variant(metrics={"hit": "hit ratio"}))


def test_each_entity_has_a_turn_and_sees_its_own_entries_and_masks():
    env = gym.make(ID, view="task", actions="continuous").unwrapped
    demand = np.array([[0.9, 0.05, 0.3], [0.6, 0.7, 0.2]])
    seen, _ = env.reset(seed=0, options={"state": {"demand": demand, "heat": [0.4, 0.8]}})
    state, turns, rewards = env.state, [], []
    for _ in range(5 + 6 + 2):
        turns.append(dict(zip(env.feature_names, seen, strict=True), mask=env.action_masks()))
        seen, reward, terminated, _, info = env.step(np.ones(1))
        rewards.append(reward)
    assert terminated
    devices, pairs, servers = turns[:5], turns[5:11], turns[11:]
    assert [[turn[f"edge_to_{i}"] for i in range(5)] for turn in devices] == state.edge.tolist()
    assert [[turn[f"edge_from_{i}"] for i in range(5)] for turn in devices] == state.edge.T.tolist()
    assert [turn["server_service:demand"] for turn in pairs] == pytest.approx(demand.ravel())
    assert [turn["server_service:heat"] for turn in pairs] == pytest.approx([0.4] * 3 + [0.8] * 3)
    in_row = [turn["server_service:cached_in_row_1"] for turn in pairs]
    assert in_row == pytest.approx([0, 1 / 3, 2 / 3] * 2)
    assert [turn["server:heat"] for turn in (devices[0], *servers)] == pytest.approx([0, 0.4, 0.8])
    # The ten choices of a device are two bins of five for a pair.
    assert [turn["mask"].tolist() for turn in pairs[:2]] == [[1] * 10, [1] * 5 + [0] * 5]
    assert info["held_bits"].tolist() == [3e6, 3e6]
    batch = type(state)(*(each[None] for each in state))
    first = env.model.play(batch, np.zeros((1, 18)))["cost"].sum()
    assert sum(rewards) == pytest.approx(first - info["cost"].sum())


def test_without_a_pick_of_devices_the_turns_have_the_same_spaces_for_any_number_of_them():
    model = variant(heads=lambda self: [h for h in Relay.heads(self) if not h.picks])
    few, many = (mec_gym.make_model(model, n_devices=n).turns for n in (4, 9))
    assert (few.feature_names, few.menu.tolist()) == (many.feature_names, many.menu.tolist())


@pytest.mark.parametrize("actions", ["continuous", "hybrid", "multidiscrete"])
def test_pettingzoo_has_no_complaint(actions):
    with warnings.catch_warnings(action="error"):
        parallel_api_test(mec_gym.parallel_env("Relay", actions=actions), 20)


def test_each_server_is_an_agent_with_its_own_entries_and_the_teams_reward():
    env = mec_gym.parallel_env("Relay", actions="multidiscrete", masks="tuple", n_devices=2)
    demand = np.array([[0.9, 0.05, 0.3], [0.05, 0.7, 0.2]])
    seen, infos = env.reset(seed=0, options={"state": {"demand": demand, "heat": [0.4, 0.8]}})
    assert env.agents == ["device_0", "device_1", "server_0", "server_1"]
    assert all(seen[agent] in env.observation_space(agent) for agent in env.agents)
    assert seen["server_1"][-4:] == pytest.approx([0.05, 0.7, 0.2, 0.8])
    assert np.array(infos["server_1"]["action_mask"])[:, 1].tolist() == [0, 1, 1, 1]
    state = env._env.state
    best = ideal(env.config, type(state)(*(each[None] for each in state)))
    actions = {f"device_{i}": [best.offload[0, i], best.helper[0, i]] for i in range(2)}
    _, rewards, *_, infos = env.step(actions | {"server_0": [1, 0, 0, 0], "server_1": [0, 1, 1, 1]})
    assert infos["server_0"]["held_bits"].tolist() == [1e6, 2e6]
    # One of six entries of the caches is wrong.
    assert list(rewards.values()) == pytest.approx([-1 / 24, -1 / 24, -1 / 12, -1 / 12])


def test_a_server_sees_which_devices_point_at_it():
    def fields(self):
        return [Field("drift", (5,), "index", 2, picks="server"), *Relay.fields(self)[1:]]

    model = mec_gym.make_model(variant(fields=fields))
    state = Simulation(model, [0]).state._replace(drift=np.array([[1, 0, 0, 1, 1]]))
    seen = teams_of(model)[1].observations(model.observation.encode(state))
    assert seen[0, :, :5].tolist() == [[0, 1, 1, 0, 0], [1, 0, 0, 1, 1]]


def test_a_device_owns_a_field_only_if_the_axes_say_so():
    """Four servers' heat could be shared out among two devices, and runs of before did so."""

    def fields(self):
        return [*Relay.fields(self)[:3], Field("heat", (4,), "amount")]

    model = mec_gym.make_model(variant(fields=fields), n_devices=2, n_servers=4)
    state = Simulation(model, [0]).state
    seen = model.observation.encode(state)
    assert Axes(model).of_field["heat"] == ()
    assert teams_of(model)[0].observations(seen)[0, 1, -4:] == pytest.approx(state.heat[0])
    (devices,) = teams_of(model, all_agents=False)
    assert devices.observations(seen)[0, 1, -3:] == pytest.approx(
        [state.demand[0, -1, -1], *state.heat[0, 2:]]
    )
