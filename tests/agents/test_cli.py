import csv
import json
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from PIL import Image

import mec_gym

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = "--set episode_steps=4 --episodes 2"
TINY = "--tune steps=600 --tune copies=2 --tune validations=2 --tune validation_episodes=2"


def test_list_names_everything(command):
    code, out, _ = command("list")
    assert code == 0
    assert all(word in out for word in [*mec_gym.model_names(), "congested", "max_power_w", "ipdc"])


@pytest.mark.parametrize(
    "line",
    ["", *["list", "benchmark", "train", "evaluate", "reproduce", "solve", "sweep", "report"]],
)
def test_help_shows_no_python_types(command, line):
    code, out, _ = command(f"{line} --help")
    assert code == 0
    assert not re.search(r"<(list|str|bool|int|path)", out)
    assert ("--out DIR" in out) == (line in ("benchmark", "train", "reproduce", "sweep"))


def test_the_shell_completes_commands_and_environments(command, monkeypatch):
    monkeypatch.setenv("_MEC_GYM_COMPLETE", "complete_bash")
    for words, expected in (("mec-gym bench", "benchmark"), ("mec-gym train OF", "OFDMA")):
        monkeypatch.setenv("COMP_WORDS", words)
        monkeypatch.setenv("COMP_CWORD", str(words.count(" ")))
        assert command("")[1].split() == [expected]


def test_evaluate_prints_only_json(command, name, brief):
    small = " ".join(["--episodes 2", *(f"--set {k}={value}" for k, value in brief(4).items())])
    code, out, err = command(f"evaluate {name} --policy all-local --policy random {small} --json")
    keys = {"policy", "cost_per_task", "ci95", "reference_per_task", "gap", "latency_s"}
    keys |= {"energy_j", "failure_rate", "decision_time_s"}
    assert code == 0
    assert [keys <= set(row) for row in json.loads(out)] == [True, True]
    assert "%" in err


def test_evaluate_records_a_gif(command):
    assert command(f"evaluate EnergyHarvesting --policy lodco {SMALL} --gif a/b.gif")[0] == 0
    with Image.open("a/b.gif") as gif:
        assert gif.n_frames == 4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate EnergyHarvest", "Did you mean 'EnergyHarvesting'"),
        ("evaluate OFDMA --policy jiont", "Did you mean 'joint'"),
        ("evaluate OFDMA --policy optimal", "joint"),
        ("evaluate OFDMA --policy no/such", "not a run folder"),
        ("evaluate OFDMA --preset paper", "Did you mean 'standard'"),
        ("evaluate OFDMA --set n_user=3", "Did you mean 'n_users'"),
        ("evaluate OFDMA --set n_users", "NAME=VALUE"),
        ("evaluate OFDMA --set slot_s=2MHz", "slot_s (s)"),
        ("evaluate OFDMA --episodes 0", "episodes cannot be 0"),
        ("evaluate OFDMA --seed -1", "seed cannot be -1"),
        ("evaluate OFDMA --config none.toml", "none.toml"),
        ("train OFDMA --algo pop", "Did you mean 'ppo'"),
        ("train OFDMA --tune gama=0", "Did you mean 'gamma'"),
        ("train OFDMA --tune gamma=2", "gamma cannot be 2"),
        ("train OFDMA --tune net_arch=wide", "net_arch"),
        ("train OFDMA --tune ent_coef=much", "ent_coef"),
        ("train OFDMA --settings none.toml", "none.toml"),
        ("train OFDMA --device cuda:99", "cannot use the device"),
        ("benchmark OFDMA --device gpu", "cannot use the device"),
        ("evaluate EnergyHarvesting --policy lodco:vv=1", "Did you mean 'v'"),
        ("evaluate EnergyHarvesting --policy lodco:v", "NAME=VALUE"),
        ("evaluate EnergyHarvesting --policy lodco:v=much --trace t.csv", "v cannot be 'much'"),
        ("evaluate EnergyHarvesting --policy mine=runs/*", "not a run folder"),
        ("evaluate OFDMA --policy bcd --trace .", "is a folder"),
        ("evaluate OFDMA --policy random:seed=-1", "seed cannot be -1"),
        ("evaluate OFDMA --policy bcd:env=1", "Unknown option of bcd"),
        ("benchmark --policy lodco:v=-1", "v cannot be -1"),
        ("benchmark --policy ppo=lodco", "names both"),
        ("sweep EnergyHarvesting --vary n_device=2,3", "Did you mean 'n_devices'"),
        ("sweep EnergyHarvesting --vary lodco:w=2,3", "Did you mean"),
        ("sweep EnergyHarvesting --vary lodco:v=1e-5,big", "give a number"),
        ("benchmark --policy lodko", "Did you mean 'lodco'"),
        ("sweep OFDMA --vary n_users=2,-1", "n_users cannot be '-1'"),
        ("reproduce kahn", "Did you mean 'khan'"),
        ("report .", "no benchmark.json"),
        ("--plugin none.py list", "none.py"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(command, line, message):
    code, _, err = command(line)
    assert code == 2
    assert message in err
    assert not list(Path().iterdir())


def test_benchmark_writes_every_format_and_report_rebuilds_them(command):
    code, out, _ = command(
        f"benchmark {SMALL} {TINY} --seeds 2 --jobs 1 --policy lodco --policy random"
    )
    folder = Path("runs/EnergyHarvesting-benchmark-1")
    assert code == 0
    assert all(
        text in out
        for text in ("ppo", "dqn", "hindsight bound", "minus lodco", f"--logdir {folder}")
    )
    rows = {row["policy"]: row for row in json.loads((folder / "results.json").read_text())["rows"]}
    assert rows["ppo"]["training_seeds"] == 2
    assert rows["ppo"]["difference"] == pytest.approx(
        rows["ppo"]["cost_per_task"] - rows["lodco"]["cost_per_task"]
    )
    names = ["results.json", "results.csv", "results.tex", "report.html", "learning-curves.png"]
    before = [(folder / name).read_bytes() for name in names]
    for name in names:
        (folder / name).unlink()
    assert command("report", moved := shutil.move(folder, "."))[0] == 0
    assert [Path(moved, name).read_bytes() for name in names] == before


def test_a_users_text_stays_text_and_a_failed_job_costs_no_other(command):
    label = "=<script>$\\x_{1}&</script>"
    Path("odd.py").write_text(
        "import baselines\n"
        "from baselines.energy_harvesting.greedy import greedy\n"
        f"baselines.register('EnergyHarvesting', {label!r}, greedy)\n"
        "baselines.register('EnergyHarvesting', 'broken', lambda config, state: 1 / 0)\n"
    )
    line = (
        f"--plugin odd.py benchmark {SMALL} --algo none --jobs 1 --out b --policy broken --policy"
    )
    code, out, err = command(line, label)
    assert code == 1
    assert "broken: ZeroDivisionError" in err
    assert label in out
    tags, texts = [], []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(Path("b/report.html").read_text(encoding="utf-8"))
    assert "script" not in tags
    assert label in texts
    with Path("b/results.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["policy"] == "'" + label
    assert r"\$\textbackslash{}x\_\{1\}\&" in Path("b/results.tex").read_text("utf-8").replace(
        r"\allowbreak{}", ""
    )


def test_sweeping_a_weight_trades_energy_for_latency(command):
    line = (
        "sweep SingleCell --vary latency_preference=0.1,0.5,0.9 --policy optimal --jobs 1 --out s"
    )
    rows = json.loads(command(f"{line} {SMALL} --json")[1])
    latency, energy = ([row[key] for row in rows] for key in ("latency_s", "energy_j"))
    assert latency[0] > latency[1] > latency[2]
    assert energy[0] < energy[1] < energy[2]
    assert all(Path("s", name).exists() for name in ("sweep.png", "sweep.pdf", "results.csv"))


def test_a_sweep_runs_a_trained_agent_at_other_sizes(command, trained):
    out = command(
        f"sweep EnergyHarvesting --vary n_devices=2,30 {SMALL} --jobs 1 --json --policy", trained
    )[1]
    assert [(row["value"], row["gap"] > 0) for row in json.loads(out)] == [(2, True), (30, True)]


@pytest.mark.slow
def test_a_sweep_trains_anew_at_each_value(command):
    line = f"sweep SingleCell --vary devices_per_cell=2,3 {SMALL} {TINY} --jobs 1 --out s --json"
    line += " --policy optimal --algo actor-critic --seeds 2"
    code, out, err = command("--plugin", EXAMPLES / "own_algorithm.py", *line.split())
    assert code == 0, err
    rows = [(row["value"], row["policy"], row["gap"] > 1e-4) for row in json.loads(out)]
    assert rows == [
        (n, name, name != "optimal") for n in (2, 3) for name in ("optimal", "actor-critic")
    ]
    runs = [json.loads(file.read_text()) for file in sorted(Path("s/runs").glob("*/*/run.json"))]
    assert [(run["config"]["devices_per_cell"], run["seed"]) for run in runs] == [
        (2, 0),
        (2, 1),
        (3, 0),
        (3, 1),
    ]
    assert command(f"{line} --resume")[1] == out


@pytest.mark.slow
def test_a_plugins_model_runs_through_the_commands(command):
    line = f"benchmark SharedLink --algo stock-ppo --tune n_steps=64 {SMALL} {TINY} --json"
    rows = json.loads(command("--plugin", EXAMPLES / "own_model.py", *line.split())[1])
    assert {row["policy"]: row["gap"] < 1e-6 for row in rows} == {
        "optimal": True,
        "all-local": False,
        "all-offload": False,
        "stock-ppo": False,
        "random": False,
    }
