import sys
from pathlib import Path

import numpy as np
import pytest

import mec_gym
from mec_gym import InputError


def load(path, **parameters):
    config = mec_gym.make_model("EnergyHarvesting", harvest_trace=path, **parameters).config
    return config.harvest_trace.as_dict()


@pytest.fixture
def trace(tmp_path):
    def write(text, **parameters):
        (tmp_path / "trace.csv").write_text(text, encoding="utf-8")
        return load(tmp_path / "trace.csv", **parameters)

    return write


@pytest.fixture
def tmy3():
    return Path(pytest.importorskip("pvlib").__file__).parent / "data" / "723170TYA.CSV"


def epw(readings):
    header = "LOCATION,Town,-,XYZ,Test,1,48.1,11.5,1.0,520\n" + "COMMENTS,0\n" * 6
    rows = [
        f"2001,1,1,{hour},60,?,0,0,0,0,0,0,0,{ghi}{',0' * 21}\n"
        for hour, ghi in enumerate(readings, 1)
    ]
    return header + "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n" + "".join(rows)


@pytest.mark.parametrize(
    "times",
    [
        "time (h)|22|23|24",
        "timestamp|2024-06-01T22:00:00Z|2024-06-01T23:00:00Z|2024-06-02T00:00:00Z",
        "timestamp|2024-10-27 02:00+02:00|2024-10-27 02:00+01:00|2024-10-27 03:00+01:00",
        "Time|01/06/2024 22:00|01/06/2024 23:00|02/06/2024 00:00",
        "Time|6/1/2024 10:00 PM|6/1/2024 11:00 PM|6/2/2024 12:00 AM",
        "timestamp|1 Jun 2024|1 Jun 2024 01:00|1 Jun 2024 02:00",
        "Date,Time|30.06.2024,23:00|30.06.2024,24:00|01.07.2024,01:00",
        "time|9:30|10:30|11:30",
    ],
)
def test_times_in_many_forms(trace, times):
    powers = ["Power (mW)", 1, 2.5, 0]
    text = "\n".join(f"{t},{p}" for t, p in zip(times.split("|"), powers, strict=True))
    assert trace(text) == {
        "file": "trace.csv",
        "time_s": [0, 3600, 7200],
        "power_w": [1e-3, 2.5e-3, 0],
    }


def test_rows_are_put_in_the_order_of_time(trace):
    assert trace("time_s,GHI (W/m²)\n20,3\n10,2\n0,1")["irradiance_w_per_m2"] == [1, 2, 3]


def test_a_trace_without_times_needs_its_step(trace):
    with pytest.raises(InputError, match="trace_row_s"):
        trace("ghi\n1\n2")
    with pytest.warns(UserWarning, match="row 3 is empty"):
        assert trace("ghi\n1\n\n2", trace_row_s="1 h")["irradiance_w_per_m2"] == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,ghi\n01/06/2024,1\n02/06/2024,1", "row 3, column 'date'.*day or the month"),
        ("time_s,ghi\n0,1\n1,1\n1,1", "row 4, column 'time_s'.*earlier row"),
        ("time_s,ghi\n0,1\n1,1\n2,1\n60,1", "row 5, column 'time_s'.*gap of 58 s"),
        ("time,ghi\n10:00,1\nnoon,1", "row 3, column 'time'.*not a time"),
        ("time,ghi\n0,1\n1,1", "row 2, column 'time'.*no unit"),
        ("time_s,ghi\n0,1\n1,-2", "row 3, column 'ghi'.*out of range"),
        ("time_s,power (MW)\n0,1\n1,2", "two ways"),
        ("time_s,ghi,power_w\n0,1,1\n1,2,2", "needs one of the columns"),
        ("time_s,ghi\n0,1", "two rows or more"),
    ],
)
def test_a_doubtful_trace_is_refused(trace, text, message):
    with pytest.raises(InputError, match=message):
        trace(text)


def test_a_typical_year(tmy3, trace):
    year = load(tmy3)
    np.testing.assert_array_equal(year["time_s"], 3600 * np.arange(8760))
    assert np.mean(year["irradiance_w_per_m2"]) == pytest.approx(178.79, abs=0.005)
    lines = tmy3.read_text().splitlines()
    with pytest.raises(InputError, match="row 11: its hour"):
        trace("\n".join(lines[:10] + lines[11:20]))


def test_an_epw_file(trace):
    pytest.importorskip("pvlib")
    read = trace(epw([0, 120, 340]))
    assert (read["time_s"], read["irradiance_w_per_m2"]) == ([0, 3600, 7200], [0, 120, 340])
    with pytest.raises(InputError, match="row 10, column 'GHI': 9999"):
        trace(epw([0, 9999, 340]))
    with pytest.raises(InputError, match="pvlib cannot read it"):
        trace(epw([0]).replace("48.1", "north"))


def test_weather_files_name_the_extra_that_they_need(trace, monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    with pytest.raises(InputError, match="'weather' extra"):
        trace(epw([0, 1]))
