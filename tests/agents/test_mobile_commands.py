"""Migration and Caching on the command line."""

import csv
import json

import pytest


@pytest.mark.parametrize(
    "large",
    ["Caching --set n_services=60 --set service_bits=1e7..1e8", "Migration --set n_servers=1600"],
)
def test_a_reference_that_would_take_too_long_is_left_out_and_says_so(large, command):
    code, out, _ = command(
        f"evaluate {large} --set episode_steps=2 --policy all-local --episodes 2"
    )
    assert code == 0
    assert "would take too long at this size, so there is no gap" in " ".join(out.split())


@pytest.mark.parametrize(
    ("name", "metrics"),
    [("Migration", ["migrated", "hops"]), ("Caching", ["hit"])],
)
def test_a_trace_holds_the_whole_cost_and_the_metrics(name, metrics, command, tmp_path):
    line = (
        f"evaluate {name} --policy random --episodes 2 --set episode_steps=5 --trace t.csv --json"
    )
    (result,) = json.loads(command(f"{line} --set task_probability=0.5")[1])
    with (tmp_path / "t.csv").open() as file:
        rows = list(csv.DictReader(file))
    tasks = sum(row["decision"] != "none" for row in rows)
    assert tasks < len(rows)
    assert sum(float(row["cost"]) for row in rows) / tasks == pytest.approx(result["cost_per_task"])
    for metric in metrics:
        total = sum(json.loads(row[metric].lower()) for row in rows)
        assert total / tasks == pytest.approx(result["metrics"][metric])
