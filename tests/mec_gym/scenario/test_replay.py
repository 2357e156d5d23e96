"""How an episode is cut from a ``mobility`` trace, and what each model makes of it."""

import itertools
import json

import gymnasium as gym
import numpy as np
import pytest

import agents
from mec_gym import InputError, make_model
from mec_gym.core.numerics.random import Random
from mec_gym.extend import flag
from mec_gym.scenario import Coverage, GridConfig, Places, ScenarioConfig, WorkloadConfig
from mec_gym.scenario.replay import Replay

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
#: With this as the only site, positions are the trace's own.
ORIGIN = {"x_m": [0], "y_m": [0]}
BEST = {
    "SingleCell": "optimal",
    "MultiCell": "optimal",
    "EdgeNetwork": "priced-search:cpu_price=0.3,band_price=1,server_price=2",
    "EnergyHarvesting": "battery-price",
    "Migration": "lookahead",
    "Caching": "lookahead",
}


def trace(*times_s):
    """Device k has fixes at the k-th of the times. It is at y = 100 k, and goes east at 2 m/s."""
    rows = [(k, t, 2 * t, 100 * k) for k, own in enumerate(times_s) for t in own]
    return dict(zip(("device", "time_s", "x_m", "y_m"), zip(*rows, strict=True), strict=True))


def replay_of(mobility, copies=1, **values):
    config = GridConfig.create(mobility=mobility, sites=ORIGIN, n_servers=1, **values)
    return Replay(config, config.paths, Random(range(copies)))


def play(replay, slots):
    """Positions, velocities and presence, each ``[copies, devices, slots]``."""
    return map(np.dstack, zip(*(replay.draw() for _ in range(slots)), strict=True))


def test_positions_are_interpolated():
    rng = np.random.default_rng(0)
    times_s = rng.uniform(0.1, 4, (3, 60)).cumsum(axis=1).round(3)
    times_s -= times_s.min()
    points_m = (rng.normal(0, 0.5, (3, 60)) + 1j * rng.normal(0, 0.5, (3, 60))).cumsum(axis=1)
    columns = np.arange(3).repeat(60), times_s.ravel(), points_m.real.ravel(), points_m.imag.ravel()
    order = np.argsort(times_s.ravel())
    table = {k: v[order] for k, v in zip(("id", "time_s", "x_m", "y_m"), columns, strict=True)}
    replay = replay_of(table, copies=20, n_devices=3, episode_steps=40, slot_s=2.5)
    found_m, velocities, present = play(replay, 40)
    clocks_s = replay.starts_s[:, None] + 2.5 * np.arange(40)
    for device, k in enumerate(np.argsort(times_s[:, 0])):
        right_m, later_m = (np.interp(clocks_s + dt, times_s[k], points_m[k]) for dt in (0, 1e-6))
        np.testing.assert_allclose(found_m[:, device], right_m, atol=1e-4)
        np.testing.assert_allclose(velocities[:, device], (later_m - right_m) / 1e-6, atol=1e-4)
        within = (times_s[k, 0] <= clocks_s) & (clocks_s <= times_s[k, -1])
        np.testing.assert_array_equal(present[:, device], within)
    assert not present.all()


def test_a_device_stands_still_outside_its_fixes_and_in_a_gap_of_over_300_s():
    mobility = trace([0, 300, 600, 900], [100, 200, 501, 700])
    points_m, velocities, present = play(
        replay_of(mobility, n_devices=2, episode_steps=10, slot_s=100), 10
    )
    assert present[0].tolist() == [[1] * 10, [0, 1, 1, 0, 0, 0, 1, 1, 0, 0]]
    assert points_m[0, 1].real.tolist() == [200, 200, 400, 400, 400, 400, 1200, 1400, 1400, 1400]
    assert velocities[0, 1].tolist() == [0, 2, 0, 0, 0, 0, 2, 0, 0, 0]


def test_an_episode_takes_the_devices_that_are_present_longest():
    rng = np.random.default_rng(1)
    begins_s = np.append(0, rng.integers(0, 500, 39))
    spans_s = np.column_stack([begins_s, begins_s + rng.integers(10, 300, 40)])
    replay = replay_of(trace(*spans_s), copies=200, n_devices=5, episode_steps=101)
    for start_s, taken in zip(replay.starts_s, replay.devices, strict=True):
        present_s = np.diff(spans_s.clip(start_s, start_s + 100))[:, 0]
        assert len(set(taken)) == 5
        np.testing.assert_allclose(np.sort(present_s[taken]), np.sort(present_s)[-5:], atol=1e-5)


def test_chance_picks_among_devices_that_are_present_throughout():
    replay = replay_of(trace(*[[0, 200]] * 4), copies=2000, n_devices=1)
    np.testing.assert_allclose(np.bincount(replay.devices[:, 0]), 500, rtol=0.15)


@pytest.mark.parametrize(("part", "earliest_s"), [((0, 0.5), 0), ((0.5, 1), 300)])
def test_episodes_lie_evenly_within_their_part(part, earliest_s):
    replay = replay_of(trace([0, 300, 600]), 2000, n_devices=1, episode_steps=101, trace_part=part)
    counts, _ = np.histogram(replay.starts_s - earliest_s, 4, (0, 200))
    assert counts.sum() == 2000
    np.testing.assert_allclose(counts, 500, rtol=0.15)


def test_no_episode_starts_while_nobody_is_there():
    starts_s = replay_of(trace([0, 100], [9000, 9199]), 500, n_devices=1).starts_s
    assert set((starts_s // 100).tolist()) == {0, 90}


def test_a_short_part_is_warned_of_and_shows_nothing_beyond_its_end():
    with pytest.warns(UserWarning, match="Set episode_steps=4"):
        replay = replay_of(trace([0, 6]), n_devices=1, episode_steps=6, trace_part=(0, 0.5))
    points_m, _, present = play(replay, 6)
    assert points_m[0, 0].tolist() == [0, 2, 4, 6, 6, 6]
    assert present[0, 0].tolist() == [1, 1, 1, 1, 0, 0]


def test_a_receivers_jump_does_not_set_the_top_speed():
    mobility = trace(range(100))
    mobility["y_m"] = 5000 * (np.arange(100) == 50)
    _, velocities, _ = play(replay_of(mobility, n_devices=1), 100)
    assert abs(velocities).max() == pytest.approx(2)


def test_without_sites_a_grid_covers_the_paths():
    corners = {"id": "aabb", "time_s": [0, 99] * 2, "x_m": [0, 800] * 2, "y_m": [0, 0, 600, 600]}
    config = GridConfig.create(mobility=corners, n_devices=2, n_servers=4)
    assert config.spacing_m == 400
    assert config.layout.sites.tolist() == [0, 400, 400j, 400 + 400j]
    assert config.paths.points_m.tolist() == [-200 - 100j, 600 - 100j, -200 + 500j, 600 + 500j]


def test_sites_in_degrees_are_those_nearest_the_paths():
    north = {"id": "aa", "time_s": [0, 99], "lat": [60.001, 60.002], "lon": [10, 10]}
    sites = {"lat": [50, 50.1, 60], "lon": [10, 10, 10]}
    config = GridConfig.create(mobility=north, sites=sites, n_devices=1, n_servers=1)
    np.testing.assert_allclose(config.paths.points_m, [111.195j, 222.39j], atol=0.01)
    with pytest.raises(InputError, match="latitude and longitude swapped"):
        config.replace(sites={"lat": [10], "lon": [60]})
    with pytest.raises(InputError, match="Use the same coordinates"):
        config.replace(sites=ORIGIN)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"n_devices": 3}, "has 2 devices, but the model has 3. Set n_devices=2"),
        ({"trace_part": (0.4, 0.6)}, "Nobody is present"),
        ({"users": ORIGIN}, "keep one"),
    ],
)
def test_settings_that_do_not_fit_the_trace(values, message):
    with pytest.raises(InputError, match=message):
        replay_of(trace([0, 100], [900, 1000]), **{"n_devices": 2} | values)


def test_cells_start_with_the_devices_that_are_nearest_in_sum():
    config = make_model("MultiCell", mobility="sample", devices_per_cell=2).config
    for distance_m in Places(config, Random(range(5))).distance_m():
        orders = np.array(list(itertools.permutations(range(6))))
        sums_m = distance_m[orders, [0, 0, 1, 1, 2, 2]].sum(axis=1)
        assert sums_m[0] == pytest.approx(sums_m.min())


@pytest.mark.parametrize("model", BEST)
def test_a_batch_equals_single_copies(model):
    settings = {"id": f"mec_gym/{model}-v0", "mobility": "sample"}
    batch, single = gym.make_vec(num_envs=3, **settings), gym.make(**settings)
    action = np.zeros(batch.action_space.shape, np.float32)
    batched = [batch.reset(seed=5)[0], *(batch.step(action)[0] for _ in range(3))]
    alone = [single.reset(seed=7)[0], *(single.step(action[2])[0] for _ in range(3))]
    np.testing.assert_array_equal(np.array(batched)[:, 2], alone)
    assert all(observation in single.observation_space for observation in alone)


@pytest.mark.parametrize(("model", "policy"), BEST.items())
@pytest.mark.slow
def test_the_best_baseline_beats_all_local_on_the_sample(model, policy):
    settings = {"mobility": "sample", "episode_steps": 20}
    best, local = agents.evaluate(model, [policy, "all-local"], episodes=2, config=settings)
    assert 0 < best["cost_per_task"] < local["cost_per_task"]


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("EnergyHarvesting", {"movement_step_s": 10, "task_probability": 1, "n_devices": 2}),
        ("EdgeNetwork", {"movement_step_s": 10, "task_probability": 1, "n_devices": 2}),
        ("Migration", {"slot_s": 10, "task_probability": 1, "n_devices": 2}),
        ("Caching", {"slot_s": 10, "task_probability": 1, "n_devices": 2}),
        ("SingleCell", {"movement_step_s": 10, "devices_per_cell": 2}),
        ("MultiCell", {"movement_step_s": 10, "devices_per_cell": 1, "n_cells": 2}),
    ],
)
def test_an_absent_device_has_no_task_except_in_the_cells(model, settings):
    mobility = trace([0, 40], [10, 25])
    env = gym.make(f"mec_gym/{model}-v0", mobility=mobility, episode_steps=5, **settings)
    env.reset(seed=0)
    has_task = np.array([env.step(env.action_space.sample())[4]["mode"] > 0 for _ in range(5)])
    assert has_task.T.tolist() == [[1] * 5, [1] * 5 if "Cell" in model else [0, 1, 1, 0, 0]]


def test_a_workload_loses_the_tasks_of_an_absent_device():
    workload = {"slot": [0, 0, 0, 1, 1, 1], "device": [0, 1, 1] * 2, "bits": [1e5] * 6}
    settings = {"workload": workload, "mobility": trace([0, 0.1], [0.1, 0.1]), "episode_steps": 2}
    env = gym.make("mec_gym/EdgeNetwork-v0", **settings)
    env.reset(seed=0)
    has_task = [(env.step(env.action_space.sample())[4]["mode"] > 0).tolist() for _ in range(2)]
    assert has_task == [[1, 0, 0, 0], [1, 0, 1, 1]]


def test_energy_harvesting_learns_from_its_training_part():
    parts = {"training_part": (0, 0.5), "trace_part": (0.5, 1), "episode_steps": 100}
    config = make_model("EnergyHarvesting", mobility="sample", **parts).config
    assert config.for_training().trace_part == (0, 0.5)


def test_a_scenario_and_its_run_outlive_the_trace_file(tmp_path):
    rows = zip(*trace([0, 150], [0, 120]).values(), strict=True)
    file, scenario = tmp_path / "cars.csv", tmp_path / "scenario.toml"
    file.write_text("id,time_s,x,y\n" + "".join(f"{','.join(map(str, row))}\n" for row in rows))
    scenario.write_text('mobility = "cars.csv"\ndevices_per_cell = 2\nepisode_steps = 5')
    tune = {"steps": 32, "copies": 2, "validations": 1, "validation_episodes": 1}
    settings = {"config": scenario, "tune": tune, "all_baselines": False}
    agents.train("SingleCell", "graph-ppo", out=tmp_path / "run", **settings)
    (before,) = agents.evaluate("SingleCell", tmp_path / "run", episodes=2, config=scenario)
    file.unlink()
    (after,) = agents.evaluate("SingleCell", tmp_path / "run", episodes=2)
    assert after["cost_per_task"] == before["cost_per_task"]
    stored = json.loads((tmp_path / "run" / "run.json").read_text())["config"]["mobility"]
    assert (stored["file"], stored["x_m"]) == ("cars.csv", [0, 300, 0, 240])


def test_a_scenario_file_may_name_the_sample(tmp_path):
    (tmp_path / "scenario.toml").write_text('mobility = "sample"')
    paths = make_model("SingleCell", config=tmp_path / "scenario.toml").config.paths
    assert (paths.n_devices, len(paths.times_s), paths.length_s) == (24, 5695, 1195)


@pytest.mark.parametrize("model", BEST)
def test_without_a_trace_none_is_stored(model):
    stored = make_model(model).config.model_dump()
    assert "mobility" not in stored
    assert ("trace_part" in stored) == (model in ("EdgeNetwork", "EnergyHarvesting"))


def test_a_users_model_still_takes_a_part_of_its_workload():
    class Own(ScenarioConfig, WorkloadConfig):
        coverage = property(lambda _: Coverage(1, 1, (1, 10), attached=False))

    workload = {"slot": [0, 1, 2, 3], "device": [0] * 4, "bits": [1e5] * 4}
    assert Own.create(workload=workload, trace_part=(0.5, 1)).schedule.slots.tolist() == [2, 3]
    assert "trace_part" in Own.create().model_dump()


def test_a_users_model_may_still_have_its_own_parameter_named_mobility():
    class Own(ScenarioConfig):
        mobility: bool = flag(True, "Whether the devices move")
        coverage = property(lambda _: Coverage(1, 1, (1, 10), attached=False))

    config = Own.create(speed_m_per_s=1)
    assert (config.model_dump()["mobility"], Own.create().moves) == (True, False)
    places = Places(config, Random([0]))
    assert np.linalg.norm(places.velocities_m_per_s) == pytest.approx(1)
