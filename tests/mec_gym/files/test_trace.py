import pkgutil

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
        "|2024-06-01 22:00:00+01:00|2024-06-01 23:00:00+01:00|2024-06-02 00:00:00+01:00",
        ",time|0,9:30|1,10:30|2,11:30",
        "timestamp|45444.91667|45444.95833|45445",
        "Date,Time|45444,23:00|45445,00:00|45445,01:00",
        "Date,Time|2024-06-01,0.958333|2024-06-02,0|2024-06-02,0.041667",
        "Year,Month,Day,Hour,Minute|2023,12,31,23,30|2024,1,1,0,30|2024,1,1,1,30",
        "YEAR,DOY,Hour (UTC)|2024,366,23|2024,366,24|2025,1,1",
        "timestamp|4.5444916667E+04|4.5444958333E+04|4.5445E+04",
        "date,hour|2024-06-30,23:00|2024-07-01,00:00|2024-07-01,01:00",
        "date,hour|20240630,23|20240701,0|20240701,1",
        "year,month,day,time|2024,6,30,23:00|2024,7,1,00:00|2024,7,1,01:00",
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
        ("time,ghi\n45444.25,1\n45444.5,1", "row 2, column 'time'.*no unit"),
        ("timestamp,ghi\n45444,1\n45445,1", "row 2, column 'timestamp'.*no unit"),
        ("year,month,day,ghi\n2023,2,28,1\n2023,2,29,1", "row 3, column 'day'.*no day 29"),
        ("date,ghi\n2019-01-30,1\n2019-01-31,1\n2011-03-01,1\n2011-03-02,1", "a gap of"),
        ("time_s,ghi\n0,1\n1,-60", "row 3, column 'ghi'.*out of range"),
        ("time_s,ghi\n0,1\n1,-999", "row 3, column 'ghi': -999 marks a missing value"),
        ("time_s,power_w\n0,1\n1,-0.5", "row 3, column 'power_w'.*below 0"),
        ("GHI (Wh/m2)\n1\n2", "Wh/m2 is energy.*timestamp"),
        ("All in Wh/m2\ntime_s,ghi\n0,1\n60,1", r"write 'ghi \(Wh/m2\)' or 'ghi \(W/m2\)'"),
        ("Clear sky GHI\n1\n2", "not of a clear sky"),
        ("time_s Clearsky GHI wind\n0 800 3\n1 810 4", "needs one of the columns"),
        ("time_s,GHI (clear sky)\n0,1\n1,2", "not of a clear sky"),
        ("time_s,power (MW)\n0,1\n1,2", "two ways"),
        ("time_s,ghi,power_w\n0,1,1\n1,2,2", "needs one of the columns"),
        ("time_s,ghi\n0,1", "two rows or more"),
    ],
)
def test_a_doubtful_trace_is_refused(trace, text, message):
    with pytest.raises(InputError, match=message):
        trace(text)


@pytest.mark.parametrize(
    ("times", "step_s"),
    [
        ("timestamp|2019-01-31 23:00|2011-02-01 00:00|2011-02-01 01:00|2011-02-01 02:00", 3600),
        ("timestamp|2012-02-28 22:00|2012-02-28 23:00|2015-03-01 00:00|2015-03-01 01:00", 3600),
        ("timestamp|2020-02-28 23:30|2020-03-01 00:00|2020-03-01 00:30|2020-03-01 01:00", 1800),
        ("date,time|01/31/1988,23:00|01/31/1988,24:00|02/01/1976,01:00|02/01/1976,02:00", 3600),
        ("month,day,hour|12,31,22|12,31,23|1,1,0|1,1,1", 3600),
    ],
)
def test_the_months_of_a_typical_year_follow_each_other(trace, times, step_s):
    read = trace("\n".join(map("{},{}".format, times.split("|"), ["ghi", 1, 2, 3, 4])))
    assert read["irradiance_w_per_m2"] == [1, 2, 3, 4]
    assert read["time_s"] == [0, step_s, 2 * step_s, 3 * step_s]


@pytest.mark.parametrize(
    "text",
    [
        "time (min),GHI (Wh/m²)\n0,10\n1,11\n3,12\n4,13",
        "time (min),ghi_kj_per_m2\n0,36\n1,39.6\n3,43.2\n4,46.8",
        "time,irradiation\nmin,J/cm2\n0,3.6\n1,3.96\n3,4.32\n4,4.68",
        "# 2. GHI. On the ground (Wh m-2)\ntime (min),GHI\n0,10\n1,11\n3,12\n4,13",
        "time (min),GHI\n0,10\n1,11\n3,12\n4,13\n\nGHI: sunlight in Wh/m2",
        "SOLAR_RADIATION (Wh/m^2)\ntime (min),Solar Radiation\n0,10\n1,11\n3,12\n4,13",
        "GHI (kW/m2), from a roof\ntime (min),GHI\n0,0.6\n1,0.66\n3,0.72\n4,0.78",
        "GHI sums to 1500 kWh/m2 a year\ntime (min),GHI\n0,600\n1,660\n3,720\n4,780",
        "time (min),GHI (clear sky),Clearsky GHI,GHI\n0,9,9,600\n1,9,9,660\n3,9,9,720\n4,9,9,780",
    ],
)
def test_the_measured_column_is_read_in_the_unit_that_the_file_states(trace, text):
    assert trace(text)["irradiance_w_per_m2"] == pytest.approx([600, 660, 720, 780])


def test_harvested_energy_becomes_power(trace):
    assert trace("time_s,harvest (mJ)\n0,20\n10,50")["power_w"] == pytest.approx([2e-3, 5e-3])


def test_an_offset_at_night_is_no_light(trace):
    assert trace("time_s,ghi\n0,-2.1\n1,-0.4\n2,35.5")["irradiance_w_per_m2"] == [0, 0, 35.5]
    assert trace("time_s,power (mW)\n0,-0.1\n1,20")["power_w"] == [0, 0.02]


def test_a_step_that_agrees_with_the_times_is_accepted(trace):
    text = ",ghi\n2024-06-01 10:00,1\n2024-06-01 11:00,2"
    assert trace(text, trace_row_s="1 h")["time_s"] == [0, 3600]


def test_columns_that_only_resemble_times_are_left_alone(trace):
    assert trace("date,HR,ghi\n2024-06-01,60,1\n2024-06-02,70,2")["time_s"] == [0, 86_400]
    for days in ("2024,6,1", "2024,June,1"):
        assert "time_s" not in trace(f"year,month,day,ghi\n{days},1\n{days},2", trace_row_s=60)


def test_a_long_trace_is_not_read_a_cell_at_a_time(trace, monkeypatch):
    minutes = np.arange(20_000)
    stamps, readings = np.datetime64("2024-01-01T00:00") + minutes, minutes / 16
    text = "timestamp,ghi\n" + "\n".join(map("{},{}".format, stamps, readings))
    looks = []
    for name in ("table.read_numeral", "entries.tidy", "stamps._clock_s"):
        real = pkgutil.resolve_name(f"mec_gym.files.{name}")
        monkeypatch.setattr(f"mec_gym.files.{name}", lambda *a, f=real: looks.append(a) or f(*a))
    read = trace(text)
    assert read["irradiance_w_per_m2"] == readings.tolist()
    assert read["time_s"] == (60 * minutes).tolist()
    assert len(looks) < 2000
