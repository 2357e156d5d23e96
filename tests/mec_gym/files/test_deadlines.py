"""Deadlines that are times on the arrivals' clock are never taken for durations."""

import numpy as np
import pytest

from agents.experiments.solve import solve
from mec_gym import InputError, make_model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
#: Arrivals, and the times 0.2 s after them.
CLOCKS = {
    "seconds": ["100.0,100.2", "100.5,100.7", "104.5,104.7"],
    "from zero": ["0,0.2", "2,2.2", "1,1.2"],
    "one task": ["100,100.2"],
    "unix": ["1719741600.1,1719741600.3", "1719741605.1,1719741605.3"],
    "times of day": ["10:00:00,10:00:00.2", "10:00:05.5,10:00:05.7"],
    "dates": ["2024-06-30 23:59:59.9,2024-07-01 00:00:00.1"],
}


@pytest.fixture
def write(tmp_path):
    def write(header, rows):
        lines = [f"{header},device,bits,cycles", *(f"{row},0,1e5,1e8" for row in rows)]
        (tmp_path / "tasks.csv").write_text("\n".join(lines))
        return tmp_path / "tasks.csv"

    return write


def deadlines_s(workload):
    return make_model("EdgeNetwork", workload=workload).config.workload.as_dict()["deadline_s"]


@pytest.mark.parametrize("rows", CLOCKS.values(), ids=CLOCKS)
def test_times_are_refused_until_the_heading_says_what_they_are(write, rows):
    with pytest.raises(InputError, match=r"column 'deadline \(s\)'.*'absolute deadline"):
        deadlines_s(write("arrival time (s),deadline (s)", rows))
    found = deadlines_s(write("arrival time (s),absolute deadline (s)", rows))
    assert found == pytest.approx([0.2] * len(rows), abs=1e-9)


def test_durations_that_look_like_times_can_be_declared_and_stay_so_when_stored(write):
    file = write("time (s),relative_deadline_ms", ["1,1200", "2,2200"])
    stored = make_model("EdgeNetwork", workload=file).config.model_dump(mode="json")
    assert deadlines_s(file) == deadlines_s(stored["workload"]) == [1.2, 2.2]
    with pytest.raises(InputError, match="absolute deadline"):
        deadlines_s({name: v for name, v in stored["workload"].items() if name != "file"})


@pytest.mark.parametrize("heading", ["time_s", "slot"])
@pytest.mark.parametrize("deadline_s", [(0.2, 0.5), (1, 1), (60, 60), (40, 90)])
def test_ordinary_durations_pass_in_silence(heading, deadline_s):
    given = np.random.default_rng(0).uniform(*deadline_s, 30).tolist()
    table = {heading: range(30), "device": [0] * 30, "bits": [1e5] * 30, "deadline_s": given}
    assert deadlines_s(table) == given


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time_s,deadline_s", ["0,10", "1,11", "2,12"]),
        ("slot,deadline_s", ["0,0.2", "10,1.2", "45,4.7"]),
    ],
)
def test_a_doubtful_column_is_warned_of(write, header, rows):
    with pytest.warns(UserWarning, match="rises with the arrivals, but is read as durations"):
        assert deadlines_s(write(header, rows)) == [float(row.split(",")[1]) for row in rows]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("slot,absolute deadline (s)", "arrival time"),
        ("time_s,absolute deadline (s)", "-3 s after"),
    ],
)
def test_an_absolute_deadline_needs_an_earlier_arrival_time(write, header, message):
    with pytest.raises(InputError, match=message):
        deadlines_s(write(header, ["5,2"]))


def test_a_table_to_solve_is_read_in_the_same_way(write):
    rows = CLOCKS["seconds"]
    with pytest.raises(InputError, match="absolute deadline"):
        solve("EdgeNetwork", write("arrival time (s),deadline (s)", rows), "all-local")
    with pytest.warns(UserWarning, match="does not take arrival_s"):
        tasks = solve("EdgeNetwork", write("arrival_s,absolute deadline (s)", rows), "all-local")
    assert [task["deadline_s"] for task in tasks] == [0.2] * 3
