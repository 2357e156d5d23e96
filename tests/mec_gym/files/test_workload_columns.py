"""Which columns give a workload's arrivals and cycles."""

import warnings

import pytest

from agents import evaluate
from agents.experiments.solve import solve
from mec_gym import InputError, make_model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HOUR_S, DAY_S = 3600, 86_400


@pytest.fixture
def write(tmp_path):
    def write(text):
        """Rows end with |. The table gets a device and a size if it has none."""
        header, *rows = text.split("|")
        for heading, words in (("device", ["device"]), ("bits", ["bits", "bytes", "size"])):
            if not any(word in header for word in words):
                header, rows = f"{header},{heading}", [f"{row},8" for row in rows]
        (tmp_path / "work.csv").write_text("\n".join([header, *rows]))
        return tmp_path / "work.csv"

    return write


@pytest.fixture
def read(write):
    def read(text):
        return make_model("Queueing", workload=write(text)).config.workload.as_dict()

    return read


def since_first(workload):
    return pytest.approx([time_s - workload["time_s"][0] for time_s in workload["time_s"]])


@pytest.mark.parametrize(
    "text",
    [
        "date,start time|2024-06-30,10:00:00|2024-07-01,10:00:02",
        "Arrival Date,Arrival Time|30.06.2024,10:00:00|01.07.2024,10:00:02",
        "start_date,start_time|2024-06-30,10:00:00|2024-07-01,10:00:02",
        "day,time|2024-06-30,10:00:00|2024-07-01,10:00:02",
        "day,time of day|0,10:00:00|1,10:00:02",
        "year,month,day,start|2024,6,30,10:00:00|2024,7,1,10:00:02",
        "date,hour,minute,second|2024-06-30,10,0,0|2024-07-01,10,0,2",
        "date,arrival time|45473,0.416666667|45474,0.416689815",
    ],
)
def test_a_date_and_a_time_are_one_arrival(read, text):
    assert since_first(read(text)) == [0, DAY_S + 2]


def test_seconds_that_begin_anew_each_day_count_from_its_midnight(read):
    assert since_first(read("date,time (s)|2024-06-30,86399|2024-07-01,1")) == [0, 2]


@pytest.mark.parametrize(
    ("rows", "expected_s"),
    [
        ("23:59:57,a|23:59:59,a|00:00:01,a", [0, 2, 4]),
        ("00:00:01,a|23:59:59,b|23:59:57,c", [0, 2, 4]),
        ("23:00,a|01:00,a|22:00,b|02:00,b", [0, HOUR_S, 3 * HOUR_S, 4 * HOUR_S]),
        ("20:00,a|03:00,b|10:00,c", [0, 7 * HOUR_S, 14 * HOUR_S]),
        ("20:00,a|04:00,a|12:00,a|20:00,a|04:00,a", range(0, 33 * HOUR_S, 8 * HOUR_S)),
        ("01:00,a|23:00,a", [0, 22 * HOUR_S]),
        ("17:00,a|09:00,a", [0, 8 * HOUR_S]),
    ],
)
def test_times_of_day_pass_midnight_only_where_the_rows_show_it(read, rows, expected_s):
    assert since_first(read(f"time,device|{rows}")) == list(expected_s)


def test_one_day_that_is_listed_device_by_device_stays_one_day(read):
    with pytest.warns(UserWarning, match="'time' is out of order.*one day"):
        workload = read("time,device|06:00,a|13:00,a|20:00,a|06:00,b|13:00,b|20:00,b")
    assert since_first(workload) == [hours * HOUR_S for hours in (0, 0, 7, 7, 14, 14)]


@pytest.mark.parametrize("heading", ["elapsed time (s)", "elapsed_ms", "duration (s)"])
def test_a_duration_is_never_the_arrival(read, heading):
    with warnings.catch_warnings(action="ignore"):
        assert read(f"slot,{heading}|0,0.31|20,0.35")["slot"] == [0, 20]
        with pytest.raises(InputError, match="needs the column time_s"):
            read(f"{heading}|0.31|0.35")


@pytest.mark.parametrize(
    "text",
    [
        "time (s),slot|0.31,0|0.35,20",
        "time_s,slot|0.31,0|0.35,0|0.32,1",
        "time,slot|0.31,0|0.35,20",
        "timestamp,start time|10:00:00,10:00:01|10:00:02,10:00:07",
        "arrival time (s),generation time (s)|1.5,1.4|2.5,2.1",
        "time (s),date|0.3,2024-06-30 10:00:00|0.2,2024-06-30 10:00:09",
        "slot,time slot|0,0|1,30|2,31",
    ],
)
def test_two_columns_that_could_be_the_arrival_are_both_named(read, text):
    first, second = text.split("|")[0].split(",")
    with pytest.raises(InputError) as error:
        read(text)
    assert f"{first!r} and {second!r} could both be the arrival" in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        "slot,time_s|0,0.05|20,2.05|90,9.05",
        "timestamp,time_s|10:00:00,0.05|10:00:02,2.05|10:00:09,9.05",
        "date,time_s|2024-06-30,0.05|2024-06-30,2.05|2024-06-30,9.05",
    ],
)
def test_columns_that_tell_the_same_arrivals_are_no_conflict(read, text):
    assert read(text)["time_s"] == [0.05, 2.05, 9.05]


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("start time (s),arrival time (s)|5,1|6,3", "start time"),
        ("start_time_s,time_s|5,1|6,3", "start_time_s"),
        ("date,time_s|2024-06-30,1|2024-07-01,3", "date"),
        ("time_s,arrived_ms|1,5|3,6", "arrived_ms"),
        ("time_s,cpu_demand|1,5|3,6", "cpu_demand.*task_cycles"),
        ("time_s,cylces|1,5|3,6", "cylces.*task_cycles"),
        ("time_s,cycles_per_kb|1,5|3,6", "cycles_per_kb.*cycles_per_bit"),
        ("time_s,bits,size (KB)|1,8,5|3,8,6", "size.*task_bits"),
        ("time_s,cycles,cycles per bit|1,80,10|3,999,10", "cycles.*differs"),
    ],
)
def test_an_unused_column_that_looks_like_one_of_ours_is_named(read, text, unused):
    with pytest.warns(UserWarning, match=f"the column '{unused}"):
        assert read(text)["time_s"] == [1, 3]


def test_other_columns_are_ignored_in_silence(read):
    text = "time_s,bits,TaskID,finish time (s),output size (KB),server,TransBitRate|1,8,0,2,3,1,40"
    assert read(text)["task_bits"] == [8]


def test_dates_without_times_are_no_arrival_in_silence(read):
    assert read("date,slot|2024-06-30,0|2024-06-30,20")["slot"] == [0, 20]
    with pytest.warns(UserWarning, match="'date' has no times of day"):
        assert since_first(read("date,when|2024-06-30,10:00|2024-07-01,11:00")) == [0, DAY_S]


@pytest.mark.parametrize(
    ("heading", "value"),
    [
        ("cpu_cycles_required", "2e9"),
        ("RequiredCycles", "2e9"),
        ("Total CPU cycles (Mcycles)", "2000"),
        ("Megacycles", "2000"),
        ("cycles_per_byte", "8000"),
        ("CPU cycles/byte", "8000"),
    ],
)
def test_cycles_are_read_in_their_usual_spellings(read, write, heading, value):
    assert read(f"slot,bytes,{heading}|0,250000,{value}")["cycles_per_bit"] == [1000]
    (task,) = solve("Queueing", write(f"bytes,{heading}|250000,{value}"), "all-local")
    assert task["latency_s"] == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("text", "policy", "cost"),
    [
        (
            "date,start time,bits|2024-06-30,10:00:00,2.4e6|2024-06-30,10:00:02,2.4e6",
            "earliest-finish",
            0.3,
        ),
        ("time,bits|23:59:57,2.4e6|23:59:59,2.4e6|00:00:01,2.4e6", "earliest-finish", 0.3),
        ("time_s,bits|0,2.4e6|3600,2.4e6|7200,2.4e6", "earliest-finish", 0.3),
        ("time_s,bits,cpu_cycles_required|0,2.4e6,2e9|2,2.4e6,2e9", "all-local", 0.8),
    ],
)
def test_tasks_that_never_meet_cost_their_own_latency(write, text, policy, cost):
    (row,) = evaluate("Queueing", policy, workload=write(text), episodes=1)
    assert row["cost_per_task"] == pytest.approx(cost)


def test_a_table_of_tasks_names_an_unused_column_too(write):
    with pytest.warns(UserWarning, match="'local_speed' is not used.*local_frequency_hz"):
        (task,) = solve("Queueing", write("bits,local_speed|2e6,1e9"), "all-local")
    assert task["latency_s"] == pytest.approx(0.3)
