"""What the terminal shows by default, and what --verbose adds."""

import pytest

import agents
from agents.report.table import results_table

TINY = "--tune steps=64 --tune n_steps=8 --tune copies=1 --tune validations=1"
SMALL = "--set episode_steps=4 --episodes 2"


def widest(out):
    """The last lines are paths and commands, which are never wrapped."""
    return max(map(len, out.partition("\nReport:")[0].splitlines()))


@pytest.mark.slow
def test_an_energy_harvesting_benchmark_fits_100_columns_with_the_verdict_below(command):
    line = f"benchmark {SMALL} {TINY} --algo ppo --jobs 1 --out out --policy pretrained-dqn"
    code, out, err = command(f"{line} --policy lodco --policy lodco-tuned --policy battery-price")
    assert code == 0, err
    table, below = out.split("\n\n")[:2]
    assert widest(out) <= 100
    assert all(name in table for name in ("cost/task (ms)", "track", "steps", "learning"))
    assert "the strongest baseline" in below.splitlines()[0]
    verbose = command("report out --verbose")[1]
    for detail in ("Tuned on validation episodes", "minus lodco ", "decision (", "paper's V"):
        assert detail in verbose
        assert detail not in out


@pytest.mark.parametrize(
    "line",
    [
        "suite",
        f"evaluate OFDMA {SMALL} --policy {'long-label-' * 8}=pretrained-ppo --policy joint",
        f"sweep OFDMA --vary n_users=2,3 {SMALL} --policy joint --policy pretrained-ppo --jobs 1",
    ],
    ids=["suite", "evaluate OFDMA", "sweep OFDMA"],
)
@pytest.mark.filterwarnings("ignore::agents.learners.pretrained.AwayFromTraining")
def test_every_table_fits_100_columns_unless_it_is_verbose(command, line):
    assert widest(command(line)[1]) <= 100 < widest(command(f"{line} --verbose")[1])


@pytest.mark.parametrize(
    ("env", "settings", "header"),
    [
        ("OFDMA", {}, "cost/task (mJ)"),
        ("OFDMA", {"latency_weight": 1, "energy_weight": 0}, "cost/task (ms)"),
        ("OFDMA", {"latency_weight": 0.5, "energy_weight": 0.5}, "cost/task (×1e-3)"),
        ("SingleCell", {}, "cost/task (s)"),
    ],
)
def test_the_cost_has_the_unit_of_its_weights(env, settings, header):
    rows = agents.evaluate(env, "all-local", episodes=1, episode_steps=2, **settings)
    assert results_table(rows)[0][1] == header
