"""What a user's model gets from its declarations: axes, checks and the automatic task view."""

import dataclasses
import itertools

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mec_gym
from mec_gym import InputError
from mec_gym.core.env import OffloadingEnv
from mec_gym.core.system.axes import Axes
from mec_gym.core.system.simulation import Simulation
from mec_gym.core.system.teams import teams_of
from mec_gym.extend import Head


@pytest.fixture
def uav(example):
    return example("uav")


def test_axes_that_a_model_does_not_name_are_guessed(example):
    axes = Axes(example("own_model").SharedLink(mec_gym.make_model("SharedLink").config))
    assert (axes.sizes, axes.of_field) == ({"device": 6}, {"task_bits": ("device",)})


@pytest.mark.parametrize("users", [1, 2, 8])
def test_named_axes_hold_where_lengths_happen_to_agree(uav, users):
    axes = Axes(mec_gym.make_model("Drone", n_users=users))
    assert axes.of_field["drone_m"] == ()
    assert [(actor.axes, actor.columns.shape) for actor in axes.actors] == [
        (("user",), (users, 1)),
        ((), (1, 2)),
    ]
    assert axes.layout == Axes(mec_gym.make_model("Drone")).layout


def test_a_device_observes_its_own_entries_and_the_systems(uav):
    model = mec_gym.make_model("Drone", n_users=2)
    state = Simulation(model, [0]).state
    seen = teams_of(model)[0].observations(model.observation.encode(state))[0, 1]
    expected = [state.task_bits[0, 1] / 1e6, *state.user_m[0, 1] / 400, *state.drone_m[0] / 400]
    np.testing.assert_allclose(seen, expected, rtol=1e-6)


def test_devices_vote_on_a_choice_of_the_system_and_average_its_level(uav):
    proposals = np.array([[[1, 7, 0.2], [0, 2, 0.4], [1, 7, 0.9]]])
    (users,) = teams_of(mec_gym.make_model("Drone", n_users=3))
    offload, heading, speed = users.joint(proposals).values()
    assert (offload.tolist(), heading.item(), speed.item()) == ([[1, 0, 1]], 7, pytest.approx(0.5))


def test_the_shipped_models_pass_the_check(name, recwarn):
    mec_gym.check_model(name)
    # Their tasks run in order, or their weights follow their numbers.
    assert ("renumbering" in str([w.message for w in recwarn])) == (
        name in ("MultiTask", "WirelessPower", "TaskGraph")
    )


def changing_field(index, **changes):
    def fields(self):
        listed = super(type(self), self).fields()
        return [
            dataclasses.replace(f, **changes) if i == index else f for i, f in enumerate(listed)
        ]

    return {"fields": fields}


def changing_outcome(change):
    def execute(self, state, decision):
        outcome = super(type(self), self).execute(state, decision)
        return outcome | (change(state, outcome) or {})

    return {"execute": execute}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (changing_field(2, shape=(3,)), r"drone_m from first .* shape \(7, 3\)"),
        (changing_field(2, scale=10), "drone_m from first holds .* only 0 to 100"),
        (changing_field(2, axes=("user",)), "drone_m has 2 entries along the axis 'user'"),
        (changing_field(0, axes="user"), "give a tuple"),
        (changing_field(0, picks="server"), "axis for task_bits to pick"),
        (changing_outcome(lambda s, o: {"cost": o["cost"].sum(axis=1)}), "'cost' from execute"),
        (changing_outcome(lambda s, o: {"cost": o["cost"] * np.nan}), "NaN"),
        (changing_outcome(lambda s, o: {"mode": o["mode"] + 7}), "none of NO_TASK"),
        (changing_outcome(lambda s, o: s.task_bits.fill(1)), "execute changes its arguments"),
        (changing_outcome(lambda s, o: {"cost": o["cost"] + np.random.rand()}), "each time"),
        (changing_outcome(lambda s, o: {"cost": o["cost"] / o["cost"].sum()}), "other copies"),
        ({"encode": lambda self, s, d: 0 * np.column_stack(d)}, "Make them inverse"),
        ({"allowed": lambda self, s: {"speed": s.task_bits}}, "mask for 'speed'"),
    ],
)
def test_the_check_names_a_fault(uav, changes, message):
    with pytest.raises(InputError, match=f"Drone: .*{message}"):
        mec_gym.check_model(type("Faulty", (uav.Drone,), changes))


def test_the_check_finds_draws_that_depend_on_actions(uav):
    class Fickle(uav.Crowd):
        def following(self, state, outcome):
            if (outcome["mode"] == 2).any():
                self.random.uniform()
            return super().following(state, outcome)

    world = {"world": lambda self, random: Fickle(self.config, random)}
    with pytest.raises(InputError, match="depends on earlier actions"):
        mec_gym.check_model(type("Faulty", (uav.Drone,), world))


def test_the_check_finds_axes_that_agree_by_chance(uav):
    faulty = type("Faulty", (uav.Drone,), changing_field(2, axes=("user",)))
    with pytest.raises(InputError, match="With n_users=3: drone_m has 2 entries"):
        mec_gym.check_model(mec_gym.make_model(faulty, n_users=2))


def test_the_check_warns_of_an_axis_that_is_left_out(uav):
    with pytest.warns(UserWarning, match="renumbering the axis 'user'"):
        mec_gym.check_model(type("Faulty", (uav.Drone,), changing_field(1, axes=())))


@pytest.mark.parametrize(("stem", "model"), [("uav", "Drone"), ("own_model", "SharedLink")])
@pytest.mark.parametrize("view", ["task", "slot"])
@pytest.mark.parametrize("format_", ["discrete", "continuous"])
def test_the_automatic_view_is_a_gymnasium_environment(example, stem, model, view, format_):
    example(stem)
    env = gym.make(f"mec_gym/{model}-v0", view=view, actions=format_).unwrapped
    check_env(env, skip_render_check=True)
    assert env.model.turns.track == "raw"
    assert env.model.turns.independent_slots == (model == "SharedLink")


def test_turns_reach_every_decision_and_their_rewards_sum_to_its_saving(example):
    example("own_model")
    env = gym.make("mec_gym/SharedLink-v0", view="task", actions="discrete", n_devices=3).unwrapped
    for choices in itertools.product(range(2), repeat=3):
        env.reset(seed=0)
        bits = env.state.task_bits
        steps = [env.step(choice) for choice in choices]
        latency_s = bits / np.where(choices, 5e6 / max(sum(choices), 1), 1e6)
        np.testing.assert_allclose(steps[-1][4]["cost"], latency_s)
        saving = (bits / 1e6 - latency_s).sum() / (env.config.cost_scale / 3)
        assert sum(step[1] for step in steps) == pytest.approx(saving)
        assert steps[-1][2]


@pytest.mark.parametrize("view", ["task", "slot"])
def test_turns_give_the_shares_that_decode_makes_of_all_levels(example, view):
    class Shares(example("own_model").SharedLink):
        def heads(self):
            return [Head("share", 3)]

        def decode(self, state, values):
            return (values + 1e-12) / (values + 1e-12).sum(axis=1, keepdims=True)

        def execute(self, state, share):
            return super().execute(state, share > 0) | {"share": share}

    env = OffloadingEnv(Shares, "discrete", view=view, n_devices=3, action_levels=5)
    env.reset(seed=0)
    *_, info = [env.step(action) for action in (1, 4, 3)][-1]
    np.testing.assert_allclose(info["share"], [1 / 8, 4 / 8, 3 / 8])


def test_the_first_task_sets_the_systems_heads_and_later_ones_see_that(uav):
    env = gym.make("mec_gym/Drone-v0", view="task", actions="discrete").unwrapped
    env.reset(seed=1)
    start_m = env.state.drone_m
    north = env.moves.tolist().index([8 + 2, 1.0])  # offload, the third heading, full speed
    seen = dict(zip(env.feature_names, env.step(north)[0], strict=True))
    assert (seen["set_1_speed"], seen["chose_offload_1"]) == (1, pytest.approx(1 / 6))
    *_, info = [env.step(0) for _ in range(5)][-1]
    assert info["mode"].tolist() == [2, 1, 1, 1, 1, 1]
    np.testing.assert_allclose(env.state.drone_m, np.minimum(start_m + np.array([0, 25]), 400))


def test_each_subcarrier_has_a_turn_to_choose_its_owner():
    bare = type(
        "Bare", (type(mec_gym.make_model("OFDMA")),), {"turns_type": None, "other_turns": ()}
    )
    env = OffloadingEnv(bare, view="task", n_users=2, n_subcarriers=3)
    env.reset(seed=0)
    action = np.zeros(env.action_space.shape)  # the middle choice: to offload, and the first user
    for choice in (0, 0, 0, 1, -1):
        action[0] = choice
        *_, info = env.step(action)
    assert info["subcarrier_owner"].tolist() == [0, 1, -1]
