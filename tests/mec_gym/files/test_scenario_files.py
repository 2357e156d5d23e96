import json
import pickle
import shutil
from pathlib import Path

import pytest

from mec_gym import InputError, make_model

EXAMPLES = Path(__file__).parents[3] / "examples" / "data"


def test_the_example_with_values_on_top():
    config = make_model("EnergyHarvesting", config=EXAMPLES / "scenario.toml", n_devices=4).config
    assert (config.n_servers, config.n_devices, config.bandwidth_hz) == (3, 4, 2e6)
    assert config.max_power_w == pytest.approx(0.19953, rel=1e-4)
    assert str(config.sites) == "sites.csv (4 rows)"


@pytest.mark.filterwarnings("ignore:.*users within")
def test_a_configuration_outlives_its_files(tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "data")
    config = make_model("EnergyHarvesting", config=folder / "scenario.toml").config
    shutil.rmtree(folder)
    stored = config.model_dump_json()
    assert str(tmp_path) not in stored
    restored = type(config).create(**json.loads(stored))
    assert {restored, config.replace(), pickle.loads(pickle.dumps(config))} == {config}
    assert config.replace(users=config.sites, n_devices=4) != config.replace(n_devices=4)
    with pytest.raises(InputError, match="sites cannot be irradiance"):
        config.replace(sites=config.harvest_trace)


def test_a_file_saved_on_windows(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "my data")
    text = "sites = 'my data\\sites.csv'\r\nn_servers = 4\r\nharvest_j = '0–48 µJ'\r\n"
    for encoding in ("utf-16", "utf-8-sig", "cp1252"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        config = make_model("EnergyHarvesting", config=tmp_path / "s.toml").config
        assert (config.sites.file, config.harvest_j) == ("sites.csv", (0, 48e-6))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('env = "OFDMA"', "for 'OFDMA', not for EnergyHarvesting"),
        ("format_version = 2", "newer"),
        ('format_version = "one"', "format_version cannot be"),
        ('preset = "congestd"', "Did you mean 'congested'"),
        ("n_device = 3", "Did you mean 'n_devices'"),
        ("[parameters]\nn_devices = 3", "top level"),
        ('slot_s = "2 MHz"', r"slot_s \(s\)"),
        ("n_devices = 3\nslot_s = 2 ms", "line 2.*slot_s = 2 ms"),
        ('sites = "data\\towers.csv"', "write the path with /"),
        ("", "empty"),
        pytest.param("#" * 1_000_001, "limit of 1 MB", id="large"),
    ],
)
def test_mistakes_name_the_file(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=f"s.toml.*{message}"):
        make_model("EnergyHarvesting", config=tmp_path / "s.toml")
