import json

import pytest

from agents.experiments.solve import solve
from baselines.catalog import catalog
from mec_gym import InputError

HEADER = "task_cycles,task_bits,deadline_s"


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        (tmp_path / "tasks.csv").write_text("\n".join(lines))
        return tmp_path / "tasks.csv"

    return write


def column(results, name):
    return [result[name] for result in results]


@pytest.mark.parametrize("policy", [None, "exhaustive", "annealing"])
def test_a_known_optimum(table, policy):
    rows = ["120,200,2", "540,40,3", "300,120,4", "480,60,5", "90,280,6", "410,90,8"]
    path = table("Work (Mcycles),Size (KB),Deadline (s)", *rows)
    results = solve("MultiTask", path, policy, energy_budget_j="4.8888 J")
    assert json.loads(json.dumps(results, allow_nan=False)) == results
    assert column(results, "decision") == ["local", "offload"] * 3
    assert sum(column(results, "cost")) == pytest.approx(0.3340022, rel=1e-6)
    assert column(results, "row") == [2, 3, 4, 5, 6, 7]
    assert (results[0]["policy"], results[0]["drawn"]) == (policy or "optimal", [])


def test_tasks_that_cannot_be_served_say_why(table):
    rows = ["hopeless,1e12,1e9,1", "a,5e8,1e9,1", "b,5.1e8,1e9,1"]
    results = solve("MultiTask", table(f"name,{HEADER}", *rows), energy_budget_j=100)
    assert column(results, "name") == ["hopeless", "a", "b"]
    assert column(results, "served") == [False, True, False]
    assert "no mode" in results[0]["reason"]
    assert "competes" in results[2]["reason"]


@pytest.mark.parametrize("rows", [["1e14,1e12,5e6"], ["100,0,1e-3", "1e12,1e10,1e5", "9,8,1"]])
def test_any_magnitudes(table, rows):
    results = solve("MultiTask", table(HEADER, *rows), energy_budget_j=1e6)
    assert all(column(results, "served"))
    for result, row in zip(results, rows, strict=True):
        assert 0 < result["finish_s"] <= float(row.split(",")[2]) * 1.00001


def test_the_next_policy_steps_in_where_the_best_gives_up(table, monkeypatch):
    def give_up(config, state):
        raise InputError("too hard")

    monkeypatch.setitem(catalog("MultiTask").policies, "optimal", give_up)
    path = table(HEADER, "1e8,1e5,9")
    assert solve("MultiTask", path)[0]["policy"] == "annealing"
    with pytest.raises(InputError, match="too hard"):
        solve("MultiTask", path, "optimal")


def test_a_gain_column_and_what_is_drawn(table):
    rows = ["6e8,4e6,4,-90,19980", "6e8,4e6,4,-120,19980"]
    results = solve("SingleCell", table(f"{HEADER},gain (dB),battery_j", *rows))
    assert column(results, "cost") == pytest.approx([0.414715, 1.118604], rel=1e-5)
    assert results[0]["drawn"] == []
    path = table(HEADER, "6e8,4e6,4")
    assert solve("SingleCell", path)[0]["drawn"] == ["battery_j", "gain"]
    assert (
        solve("SingleCell", path) == solve("SingleCell", path) != solve("SingleCell", path, seed=1)
    )


def test_rows_are_solved_one_by_one_where_a_slot_has_one_task(table):
    gains = [10 ** (2.4 - 6.60206) / metres**2 for metres in (100, 250)]
    path = table("deadline_s,gain", f"6.5,{gains[0]}", f"8.5,{gains[1]}")
    results = solve("PartialOffloading", path)
    assert column(results, "energy_j") == pytest.approx([0.0350296, 0.1508038], rel=1e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("env", "own", "other", "settings"),
    [
        ("MultiTask", "task_cycles,task_bits", "task_bits,CyclesPerBit", {"deadline_s": 4}),
        ("MultiTask", "task_cycles,task_bits", "task_cycles,CyclesPerBit", {"deadline_s": 4}),
        ("PartialOffloading", "task_cycles", "CyclesPerBit", {"task_bits": 4e5, "deadline_s": 4}),
        ("OFDMA", "task_bits,CyclesPerBit", "task_bits,task_cycles", {}),
    ],
)
def test_any_two_of_size_cycles_and_cycles_a_bit_give_the_third(table, env, own, other, settings):
    tasks = {"task_bits": (4e5, 4e5), "CyclesPerBit": (300, 100), "task_cycles": (1.2e8, 4e7)}

    def solved(header):
        rows = zip(*(map(str, tasks[name]) for name in header.split(",")), strict=True)
        return solve(env, table(header, *map(",".join, rows)), **settings)

    assert solved(other) == solved(own)


def test_work_that_comes_out_of_range_is_located(table):
    path = table("task_bits,cycles_per_bit,deadline_s", "0,300,1")
    with pytest.raises(InputError, match=r"row 2.*task_cycles comes to 0"):
        solve("MultiTask", path)


def test_rows_fill_the_cells(table):
    path = table(HEADER, *["6e8,4e6,4"] * 4)
    assert all(column(solve("MultiCell", path, n_cells=2), "served"))
    with pytest.raises(InputError, match="their product is 4"):
        solve("MultiCell", path)


def test_subcarriers_are_listed_by_task_and_unused_columns_are_named(table):
    path = table("task_bits,cycles_per_bit,deadline_s", "2000,1000,1", "2800,1200,1")
    with pytest.warns(UserWarning, match="does not take deadline_s"):
        first, second = column(solve("OFDMA", path, n_subcarriers=6), "subcarriers")
    assert sorted(first + second) == list(range(6))


@pytest.mark.parametrize(
    ("env", "header", "policy", "message"),
    [
        ("EnergyHarvesting", HEADER, None, "all alike"),
        ("MultiTask", "task_cycles,task_bits,due", None, "needs the column deadline_s"),
        ("MultiTask", HEADER, "optimum", "Did you mean 'optimal'"),
        ("MultiTask", HEADER, "random", "needs an algorithm"),
        ("MultiTask", HEADER, "exhaustive", "cannot run here"),
    ],
)
def test_refusals(table, env, header, policy, message):
    with pytest.raises(InputError, match=message):
        solve(env, table(header, *["1e8,1e5,9"] * 100), policy)
