import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from mec_gym import InputError, make_model
from mec_gym.core.numerics.random import Random
from mec_gym.core.system.simulation import Simulation
from mec_gym.scenario import Fading, Places

ROOT = Path(__file__).parents[3]
EUA = ROOT.parent / "shared" / "data" / "eua"
FILES = {name: ROOT / "examples" / "data" / f"{name}.csv" for name in ("sites", "users")}


def on_a_line(*xs):
    return {"x_m": xs, "y_m": [0] * len(xs)}


def config_of(name="MultiCell", **parameters):
    return make_model(name, **parameters).config


def test_degrees_become_great_circle_distances():
    latitude, longitude = np.array([[60.0, 60.02, 59.99], [179.99, -179.98, 179.96]])
    config = config_of(sites={"lat": latitude, "lon": longitude})
    a, b = np.radians(latitude), np.radians(longitude)
    half = np.sin((a[:, None] - a) / 2) ** 2
    half += np.outer(np.cos(a), np.cos(a)) * np.sin((b[:, None] - b) / 2) ** 2
    sites = config.layout.sites
    np.testing.assert_allclose(abs(sites[:, None] - sites), 12_742e3 * np.arcsin(half**0.5), 1e-5)
    assert (sites[1] - sites[0]).real > 0
    assert (sites[1] - sites[0]).imag > 0


def test_the_sites_nearest_the_centre_are_taken_in_order():
    sites = on_a_line(0, 900, 500, 400, 1000)
    assert config_of(sites=sites).layout.sites.tolist() == [400, 0, -100]
    assert config_of(sites=sites, centre="950, 0").layout.sites.tolist() == [-50, -450, 50]


def test_each_cell_draws_its_own_users_evenly_and_once():
    users = on_a_line(10, 20, 30, 150, 990, 1200, 5000)
    with pytest.warns(UserWarning, match="up to 200 m"):
        config = config_of(
            sites=on_a_line(0, 1000), users=users, centre=(0, 0), n_cells=2, devices_per_cell=2
        )
    east = Places(config, Random(range(3000))).devices_m[..., 0]
    assert (east[:, 0] != east[:, 1]).all()
    values, counts = np.unique(east[:, :2], return_counts=True)
    assert values.tolist() == [10, 20, 30]
    np.testing.assert_allclose(counts, 2000, rtol=0.05)
    assert (east[:, 2:] == [990, 1200]).all()


def test_rows_on_one_mast_are_one_site():
    sites = on_a_line(0, 0, 0.2, 200, -200, 900)
    assert config_of(sites=sites, centre=(0, 0)).layout.sites.tolist() == [0, 200, -200]
    with pytest.raises(InputError, match="has 2 sites in its 3 rows"):
        config_of(sites=on_a_line(0, 0, 200))


@pytest.mark.parametrize(
    ("users", "pools", "message"),
    [
        ((-20, -10, 5, 10, 70), [[-20, -10, 5], [10, 70]], "5 users within 100 m.* 1 of the 2"),
        ((-10, 10, 70, 900), [[-10, 10], [70, 900]], "3 users within 100 m.* 4 devices.*840 m"),
    ],
)
def test_a_cell_that_is_short_takes_free_users_and_says_so(users, pools, message):
    files = {"sites": on_a_line(0, 60), "users": on_a_line(*users), "centre": (0, 0)}
    with pytest.warns(UserWarning, match=message):
        config = config_of(n_cells=2, devices_per_cell=2, **files)
    assert [pool.tolist() for pool in config.layout.pools] == pools


def test_a_shortage_among_servers_is_told_too():
    files = {"sites": on_a_line(0), "users": on_a_line(50, 500)}
    with pytest.warns(UserWarning, match="1 users within 140 m of the chosen sites for 2 devices"):
        config_of("EnergyHarvesting", n_servers=1, n_devices=2, **files)


@pytest.mark.filterwarnings("ignore:.*users within")
def test_stored_positions_keep_the_layout_that_they_had():
    files = {"sites": on_a_line(0, 0, 60), "users": on_a_line(10, 70), "centre": (0, 0)}
    config = config_of(n_cells=2, devices_per_cell=1, **files)
    stored = json.loads(config.model_dump_json())
    assert config_of(config=stored).layout.sites.tolist() == [0, 60]
    del stored["sites"]["version"], stored["users"]["version"]
    layout = config_of(config=stored).layout
    assert layout.sites.tolist() == [0, 0]
    assert [pool.tolist() for pool in layout.pools] == [[10, 70], [10]]
    with pytest.raises(InputError, match="stored in version 3"):
        config_of(config=stored, sites=stored["sites"] | {"version": 3})


@pytest.mark.filterwarnings("error")
def test_a_centre_far_from_every_site():
    sites = {"lat": [50, 50.002, 50], "lon": [10, 10, 10.003]}
    config_of(sites=sites, centre="50.01,10")
    with pytest.warns(UserWarning, match=r"5,763 km from the nearest.*Did you mean 50.0,10.0\?"):
        config_of(sites=sites, centre="10,50")
    with pytest.warns(UserWarning, match="111 km.*latitude,longitude. Check it"):
        config_of(sites=sites, centre="49,10")


def test_gains_follow_the_distances_in_the_files():
    files = {"sites": on_a_line(0, 100), "users": on_a_line(70, 20)}
    model = make_model("EnergyHarvesting", n_servers=2, n_devices=2, **files)
    gain = Simulation(model, range(5000)).state.gain.mean(axis=0)
    np.testing.assert_allclose(gain, 1e-4 / np.array([[70, 30], [20, 80]]) ** 4, rtol=0.05)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"users": FILES["users"]}, "give a sites file"),
        ({"sites": on_a_line(0, 1)}, "has 2 sites, but the model has 3"),
        ({**FILES, "devices_per_cell": 11}, "has 32 users, but the model has 33"),
        ({**FILES, "users": on_a_line(0)}, "same coordinates"),
        ({**FILES, "users": {"lat": [0] * 18, "lon": [0] * 18}}, "no user within 100 m"),
        ({**FILES, "centre": "144.9,-37.8"}, "latitude first"),
        ({**FILES, "centre": "48.1"}, "centre cannot be"),
        ({"sites": {"lat": [144.9], "lon": [-37.8]}}, "sites, row 1, column 'lat'"),
        ({"sites": {"x_m": [1, 2], "y_m": [1]}}, "one length"),
        ({"sites": 3}, "give a file"),
    ],
)
def test_places_that_do_not_fit(parameters, message):
    with pytest.raises(InputError, match=message):
        config_of(**parameters)


def test_devices_walk_at_their_speed_and_stay_in_their_cell():
    places = Places(config_of(speed_m_per_s="2..3", movement_step_s=2), Random(range(4)))
    track = [places.devices_m]
    for _ in range(300):
        places.advance()
        track.append(places.devices_m)
        assert places.distance_m()[:, np.arange(18), np.arange(18) // 6].max() <= 100
    strides = np.linalg.norm(np.diff(track, axis=0), axis=-1)
    assert strides.max() <= 6
    assert (strides >= 4).mean() > 0.9
    assert np.ptp(track, axis=0).min() > 50


@pytest.mark.parametrize("correlation", [0, 0.8, 1])
def test_fading_is_rayleigh_at_any_correlation(correlation):
    fading = Fading(config_of(fading_correlation=correlation), Random(range(100)), (400,))
    *_, before, after = (fading.draw().ravel() for _ in range(5))
    assert (after.mean(), (after > 1).mean()) == pytest.approx((1, np.exp(-1)), abs=0.015)
    assert np.corrcoef(before, after)[0, 1] == pytest.approx(correlation**2, abs=0.02)


@pytest.mark.filterwarnings("ignore:.*users within")
@pytest.mark.parametrize("name", ["EnergyHarvesting", "SingleCell", "MultiCell"])
def test_copies_equal_single_environments_and_survive_pickling(name):
    options = {**FILES, "speed_m_per_s": (20, 40), "fading_correlation": 0.9}
    options |= {"n_servers": 4, "preset": "solar"} if name == "EnergyHarvesting" else {}
    batch = gym.make_vec(f"mec_gym/{name}-v0", 3, **options)
    env = gym.make(f"mec_gym/{name}-v0", **options)
    batch.reset(seed=5)
    env.reset(seed=7)
    for _ in range(10):
        actions = batch.action_space.sample()
        env = pickle.loads(pickle.dumps(env))
        np.testing.assert_array_equal(batch.step(actions)[0][2], env.step(actions[2])[0])


@pytest.mark.skipif(not EUA.exists(), reason="needs the EUA data set")
def test_multi_cell_on_the_melbourne_sites():
    files = {"sites": EUA / "site-optus-melbCBD.csv", "users": EUA / "users-melbcbd-generated.csv"}
    env = gym.make("mec_gym/MultiCell-v0", n_cells=10, **files)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[4]["cost"].shape == (60,)
    whole = config_of(n_cells=125, devices_per_cell=1, sites=files["sites"]).layout.sites
    assert 1500 < np.ptp(whole.real) < 2500
