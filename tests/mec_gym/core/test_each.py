"""A given value for each device or server."""

import numpy as np
import pytest

import mec_gym
from agents.storage.workspace import stored_config
from baselines.knobs import can_resize
from mec_gym import InputError
from mec_gym.core.configuration import units
from mec_gym.core.system.simulation import Simulation
from mec_gym.extend import Config, Each, Random, count, number


def two_servers(hz):
    return mec_gym.make_model("EdgeNetwork", n_servers=2, server_frequency_hz=hz)


@pytest.mark.parametrize(
    "given",
    ["each(8, 4 GHz)", "each(8e9,4e9)", {"each": ["8 GHz", 4e9]}, Each((8e9, 4e9))],
    ids=str,
)
def test_the_values_are_taken_and_shift_no_other_draw(given):
    state, drawn = (Simulation(two_servers(hz), [0, 1]).state for hz in (given, (4e9, 8e9)))
    assert state.server_frequency_hz.tolist() == [[8e9, 4e9]] * 2
    np.testing.assert_equal(state._replace(server_frequency_hz=drawn.server_frequency_hz), drawn)


def test_they_survive_a_scenario_file_a_run_folder_and_a_list_of_a_sweep(tmp_path):
    file, config = tmp_path / "two.toml", two_servers("each(4, 8 GHz)").config
    file.write_text('n_servers = 2\nserver_frequency_hz = { each = ["4 GHz", 8e9] }')
    assert mec_gym.make_model("EdgeNetwork", config=file).config == config
    assert stored_config(config)["server_frequency_hz"] == {"each": [4e9, 8e9]}
    assert config.create(**stored_config(config)) == config != two_servers((4e9, 8e9)).config
    first, _ = units.items(f"{units.show(config.server_frequency_hz)},5 GHz")
    assert two_servers(first).config == config
    assert not can_resize(config)
    assert len({config, config.replace()}) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("each(1, 2, 3 GHz)", "has 3 values, and n_servers is 2"),
        ("each(1..2, 3 GHz)", "one number for each"),
        ({"each": ["1..2 GHz"]}, "no range"),
        ({"all": [1e9, 2e9]}, "the one key 'each'"),
        ("each(1, -2 GHz)", "a number from 1"),
        ("each(1, 2 W)", "does not convert"),
        ([1e9, 2e9, 3e9], r"each\(1, 2, 3\)"),
    ],
    ids=str,
)
def test_mistakes_are_named(given, message):
    with pytest.raises(InputError, match=f"server_frequency_hz .*{message}"):
        two_servers(given)


def test_the_count_may_come_from_a_workload():
    table = {"slot": [0, 1], "device": [0, 1], "bits": [1e6, 2e6]}
    model = mec_gym.make_model("EdgeNetwork", workload=table, max_power_w="each(30, 20 dBm)")
    assert Simulation(model, [0]).state.max_power_w.tolist() == [[1, 0.1]]


def test_a_users_model_takes_them_where_it_says_so():
    class Mine(Config):
        n_drones: int = count(2, "Drones")
        height_m: float = number(50, "m", "Height", each="n_drones")
        range_m: float = number(50, "m", "Range")

    assert Mine.create().draw_each("height_m", Random([0])).tolist() == [[50, 50]]
    config = Mine.create(height_m="each(30, 20)")
    assert config.draw_each("height_m", Random([0])).tolist() == [[30, 20]]
    assert config.params[["height_m", "range_m"]].tolist() == [(30, 50), (20, 50)]
    with pytest.raises(InputError, match=r"range_m .* no value for each"):
        Mine.create(range_m="each(30, 20)")
