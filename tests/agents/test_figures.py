"""From runs to a paper's figures: what is drawn, its numbers, and how it prints."""

import csv
import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import agents
import mec_gym
from agents.evaluation.statistics import quantiles
from agents.report.curves import smoothed
from agents.report.drawing import STYLES, save_panels
from agents.report.panel import Panel
from agents.report.parameters import meaning
from mec_gym.registry import model_type

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored"
CLASSROOM = "--plugin", ROOT / "examples" / "classroom.py"
SMALL = "--set episode_steps=5 --episodes 3 --jobs 1"
TINY = "--tune steps=256 --tune copies=4 --tune validations=2 --tune validation_episodes=2"


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def series(path, column="y"):
    found = {}
    for row in rows(path):
        found.setdefault(row["series"], []).append(float(row[column] or "nan"))
    return found


def texts(figure):
    return [each for each in figure.findobj(Text) if each.get_visible() and each.get_text()]


@pytest.fixture
def figures(monkeypatch):
    """Each figure that is saved, in order."""
    saved, savefig = [], Figure.savefig

    def keep(figure, *arguments, **keywords):
        saved.append(figure)
        savefig(figure, *arguments, **keywords)

    monkeypatch.setattr(Figure, "savefig", keep)
    return saved


@pytest.fixture
def stored(command):
    """A benchmark with labelled learners, and a sweep of a learner's setting."""
    for name in ("benchmark", "sweep"):
        shutil.copytree(STORED / "4" / name, name)


@pytest.mark.slow
def test_the_guides_commands_give_its_figures(command, figures):
    page = (ROOT / "docs" / "figures.md").read_text("utf-8")
    Path("examples").symlink_to(ROOT / "examples")
    for line in re.findall(r"^mec-gym (.*)", page, re.M):
        line = re.sub(r"steps=\d+ --seeds 3", "steps=1024 --tune validations=1 --seeds 2", line)
        figures.clear()
        code, _, err = command("", *shlex.split(line + f" {SMALL}" * ("--out" in line)))
        assert code == 0, err
    assert len(named := re.findall(r"`(\w+/ieee/[\w.-]+)`", page)) > 10
    assert [name for name in named if not Path(name).is_file()] == []
    for file in Path().glob("*/ieee/*.pdf"):
        data = file.read_bytes()
        assert b"/MediaBox [ 0 0 250.56 " in data
        assert (b"/FontFile2" in data, b"/Type3" in data) == (True, False)
        assert rows(file.with_suffix(".csv"))
    looks = {}
    for figure in figures:
        assert {text.get_fontsize() for text in texts(figure)} == {8}
        assert not figure.axes[0].get_title()
        for legend in figure.subfigs[0].legends:
            for text, line in zip(legend.get_texts(), legend.get_lines(), strict=False):
                looks.setdefault(text.get_text(), set()).add((line.get_color(), line.get_marker()))
    markers = [looks[name] for name in ("Proposed", "DQN", "Best signal", "Local", "Optimal")]
    assert len({marker for ((_, marker),) in markers}) == 5
    assert rows("tablets/ieee/cost.csv")[0]["x_axis"] == "number of tablets"
    results = json.loads(Path("tablets/results.json").read_text())["rows"]
    airtime_ms = [1e3 * row["metrics"]["airtime"] for row in results if row["policy"] == "ppo"]
    assert series("tablets/ieee/airtime.csv")["Proposed"] == pytest.approx(airtime_ms)


@pytest.mark.slow
def test_labels_and_settings_reach_their_runs_and_resume(command):
    algos = "--algo Slow=dqn:learning_rate=1e-5,net_arch=[4,4] --algo dqn:gamma=0.5"
    algos += " --algo untrained=dqn:steps=0"
    line = f"benchmark PartialOffloading {algos} --tune dqn.learning_rate=0.01 {TINY} {SMALL}"
    code, out, err = command(f"{line} --policy optimal --out b --json")
    assert code == 0, err
    runs = json.loads(Path("b/results.json").read_text())["runs"]
    slow, other = runs["Slow"]["settings"], runs["dqn:gamma=0.5"]["settings"]
    assert (slow["learning_rate"], slow["net_arch"]) == (1e-5, [4, 4])
    assert (other["learning_rate"], other["gamma"]) == (0.01, 0.5)
    assert rows("b/learning-curves.csv")[0]["x_axis"] == "training episodes"
    assert command(f"{line} --policy optimal --out b --json --resume")[1] == out


@pytest.mark.slow
def test_a_sweep_trains_only_the_learner_whose_setting_varies_anew(command):
    line = "sweep PartialOffloading --vary ppo:net_arch=[4],[4,4] --algo ppo --algo dqn"
    code, _, err = command(f"{line} --tune ppo.n_steps=8 --policy optimal {TINY} {SMALL} --out s")
    assert code == 0, err
    runs = [json.loads(file.read_text()) for file in Path("s/runs").rglob("run.json")]
    assert sorted(r["settings"]["net_arch"] for r in runs if r["algo"] == "ppo") == [[4], [4, 4]]
    assert len(runs) == 3
    assert list(series("s/training-cost-ppo.csv")) == ["net arch = [4]", "net arch = [4, 4]"]
    assert list(series("s/training-cost-dqn.csv")) == ["dqn"]


def test_a_run_folder_brings_its_curves(command, trained):
    shutil.copytree(trained, "run")
    line = "benchmark EnergyHarvesting --algo none --policy mine=run --policy all-local --jobs 1"
    assert command(f"{line} --episodes 2 --out b")[0] == 0
    progress = json.loads(Path("run/progress.json").read_text())
    shutil.rmtree("run")
    assert command("report b --smoothing 0 --against slots")[0] == 0
    for chart, points in {"learning-curves": "curve", "training-cost": "training"}.items():
        shares = np.divide(
            series(f"b/{chart}.csv")["mine"], [p["cost_per_task"] for p in progress[points]]
        )
        assert shares == pytest.approx(shares[0])  # the unit's prefix
    assert series("b/training-cost.csv", "x")["mine"] == [p["slots"] for p in progress["training"]]
    assert list(series("b/learning-curves.csv")) == ["mine", "all-local", "hindsight bound"]
    gaps = [100 * point["gap"] for point in progress["curve"]]
    assert series("b/learning-gaps.csv")["mine"] == pytest.approx(gaps)


def test_a_resumed_benchmark_that_kept_no_curves_gives_a_run_folder_its_flat_line(command):
    line = f"benchmark SingleCell --algo dqn {SMALL} {TINY} --policy mine=run --policy all-local"
    assert command(f"train SingleCell --set episode_steps=5 {TINY} --out run")[0] == 0
    assert command(f"{line} --out new")[0] == 0
    record = json.loads(Path("new/benchmark.json").read_text("utf-8"))
    assert list(record.pop("curves")) == list(record.pop("training")) == ["mine"]
    Path("old").mkdir()
    Path("old/benchmark.json").write_text(json.dumps(record), "utf-8")
    assert command(f"{line} --out old --resume")[0] == 0
    (level,) = set(series("old/learning-curves.csv")["mine"])
    assert level == pytest.approx(min(series("new/learning-curves.csv")["mine"]))


def test_a_run_of_format_1_brings_its_validations_against_time(command):
    line = "benchmark SingleCell --algo none --episodes 2 --jobs 1 --out b --policy"
    assert command(line, f"old={STORED / '1' / 'SingleCell'}")[0] == 0
    first = rows("b/learning-curves.csv")[0]
    assert (first["series"], first["x_axis"]) == ("old", "training time (s)")


def test_the_latencies_are_those_of_the_trace(command):
    line = "Classroom --policy all-offload --episodes 3"
    command("", *CLASSROOM, *f"benchmark {line} --algo none --jobs 1 --out b".split())
    agents.evaluate("Classroom", "all-offload", episodes=3, trace="trace.csv")
    tasks = rows("trace.csv")
    served_s = np.array([float(task["latency_s"]) for task in tasks if task["failed"] == "False"])
    assert 0.5 < len(served_s) / len(tasks) < 0.9
    x, y = (series("b/latency-distribution.csv", each)["all-offload"] for each in "xy")
    assert y == pytest.approx([100 * (served_s <= each).sum() / len(tasks) for each in x], abs=0.3)


def test_quantiles_weigh_each_sample_by_its_count():
    rng = np.random.default_rng(0)
    few, many = rng.exponential(1, 1000), rng.normal(5, 1, 9000)
    pooled = quantiles([quantiles([few], [1]), quantiles([many], [1])], [1000, 9000], 10)
    assert pooled == pytest.approx(np.quantile([*few, *many], np.arange(0.05, 1, 0.1)), rel=0.02)


def test_smoothing_is_a_moving_average_that_keeps_the_start():
    values = np.random.default_rng(0).random(100)
    assert smoothed(values, 0) == pytest.approx(values)
    assert smoothed(values, 0.1)[5:-5] == pytest.approx(np.convolve(values, [1 / 11] * 11, "valid"))
    assert smoothed(values, 0.1)[0] == values[0]


def test_charts_show_the_main_policies_and_no_energy_that_the_model_lacks(command):
    plugin = Path("many.py")
    plugin.write_text(
        (ROOT / "examples" / "own_model.py").read_text("utf-8")
        + "for n in range(1, 5):\n    baselines.register('SharedLink', f'first-{n}', "
        "lambda config, state, n=n: "
        "SharedLink(config).decision_type(0 * state.task_bits + np.arange(6) < n))\n"
    )
    assert command(f"--plugin many.py benchmark SharedLink --algo none {SMALL} --out b")[0] == 0
    assert command("report b --style ieee")[0] == 0
    stems = {file.stem for file in Path("b/ieee").glob("*.pdf")}
    assert stems == {"cost", "gap", "latency", "latency-distribution", "modes"}
    simple = {"all-local", "all-offload", "random"}
    assert series("b/ieee/cost.csv").keys() == {"optimal", "optimum", *simple}
    assert "first-4" in Path("b/ieee/results.tex").read_text()


def test_the_user_chooses_orders_and_renames(command, stored):
    names = "--policy", "A=B=all-local", "--policy", "dqn:gamma=0.5", "--policy", "Best=optimum"
    assert command("report benchmark --style ieee --metric cost", *names)[0] == 0
    assert list(series("benchmark/ieee/cost.csv")) == ["A=B", "dqn:gamma=0.5", "Best"]
    assert not Path("benchmark/ieee/latency.pdf").exists()
    table = Path("benchmark/ieee/results.tex").read_text()
    assert ("resizebox" in table, r"\label{tab:benchmark}" in table) == (False, True)
    cost = series("benchmark/ieee/cost.csv")
    (bold,) = re.findall(r"\\textbf\{([\d.]+)", table)
    assert float(bold) == pytest.approx(min(cost["A=B"] + cost["dqn:gamma=0.5"]), rel=2e-3)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report benchmark --style acm", "style 'acm'"),
        ("report benchmark --metric enrgy", "energy"),
        ("report benchmark --policy Mine=slw", "'slw'"),
        ("report benchmark --policy slow --policy slow=optimal", "repeats"),
        ("report benchmark sweep --policy slow", "sweep has none"),
        ("report benchmark --against steps", "--against slots or time"),
        ("report benchmark --against epochs", "episodes"),
        ("report benchmark sweep --json", "Give one"),
        ("report nowhere", "nowhere has no"),
        ("benchmark SingleCell --metric enrgy", "energy"),
        ("benchmark SingleCell --algo a=ppo --algo a=dqn", "labels two"),
        ("benchmark SingleCell --algo ppo:gamma", "NAME=VALUE"),
        ("benchmark SingleCell --algo ppo:gama=1", "gamma"),
        ("sweep SingleCell --vary learning_rat=1,2 --algo ppo", "learning_rate"),
        ("sweep SingleCell --vary ppo:gamma=0,1", "--algo ppo"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(command, stored, line, message):
    before = set(Path().rglob("*"))
    code, _, err = command(line)
    assert (code, message in " ".join(err.split())) == (2, True), err
    assert set(Path().rglob("*")) == before


def test_an_axis_has_the_meaning_a_prefixed_unit_and_whole_ticks_for_counts(command, figures):
    line = f"sweep SingleCell --policy all-local {SMALL} --metric cost --vary"
    command(f"{line} channel_bandwidth_hz=1e6,2e6 --out a")
    assert figures[-1].axes[0].get_xlabel() == "bandwidth of a channel (MHz)"
    assert series("a/cost.csv", "x")["all-local"] == [1, 2]
    command(f"{line} devices_per_cell=2,3 --out b")
    assert not (figures[-1].axes[0].get_xticks() % 1).any()


@pytest.mark.parametrize("name", mec_gym.model_names())
def test_each_description_begins_with_what_the_parameter_is(name):
    config_type = model_type(name).config_type
    for key, parameter in config_type.parameters().items():
        words = meaning(config_type, key)[0].split()
        assert parameter.kind == "flag" or words[0] not in ("drawn", "of", "for", "which"), key


@pytest.mark.parametrize("kind", ["line", "bar", "rows"])
def test_odd_and_long_labels_stay_text_and_on_the_page(kind, figures, tmp_path):
    labels = ["_hidden", r"$\undefined{x}$", "<b>&", "a very long name " * 6, "x" * 70]
    points = {n: ([n] if kind == "rows" else [1], [i + 1]) for i, n in enumerate(labels)}
    save_panels(tmp_path / "a", [Panel("$x^$", "$y_$", points, kind=kind)], style=STYLES["ieee"])
    (figure, *_), shown = figures, texts(figures[0])
    joined = ["".join(text.get_text().split()) for text in shown]
    assert all("".join(label.split()) in joined for label in labels)
    with STYLES["ieee"].applied():
        box = figure.get_tightbbox()
    assert 0 <= box.x0 < box.x1 <= 3.48


@pytest.mark.parametrize("lowest", [0.1, -0.5])
def test_rows_on_a_logarithmic_axis_spread_over_it(lowest, figures, tmp_path):
    points = {"a": (["a"], [lowest]), "b": (["b"], [100])}
    save_panels(tmp_path / "a", [Panel("policy", "gap", points, kind="rows", log="y")])
    axes = figures[0].axes[0]
    left, right = (axes.transData - axes.transAxes).transform([(lowest, 0), (100, 0)])[:, 0]
    assert 0 < left < 0.1 < 0.9 < right < 1


@pytest.mark.parametrize("folder", ["1/benchmark", "2/benchmark", "2/sweep", "2c/suite", "4/sweep"])
@pytest.mark.slow
def test_a_stored_folder_is_drawn_for_print_without_its_plugin(command, folder):
    shutil.copytree(STORED / folder, "copy")
    code, out, err = command("report copy --style ieee")
    assert code == 0, err
    assert len([line for line in out.splitlines() if Path(line).is_file()]) >= 3
    assert command("report copy")[0] == 0


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live, with IEEEtran")
@pytest.mark.slow
def test_the_tables_fit_a_column_of_ieeetran(command, stored):
    shutil.copytree(STORED / "2c" / "suite", "suite")
    odd = r"$\x_{1}$ & 100% <γ> ~^#" + "W" * 40
    command("report benchmark --style ieee --policy slow --policy", f"{odd}=optimal")
    command("report sweep suite --style ieee")
    inputs = "".join(rf"\input{{{file}}}" for file in Path().glob("*/ieee/results.tex"))
    assert inputs.count("input") == 3
    Path("paper.tex").write_text(
        rf"\documentclass{{IEEEtran}}\usepackage{{booktabs,tabularx}}"
        rf"\begin{{document}}Text.{inputs}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, text=True)
    assert (done.returncode, r"Overfull \hbox" in done.stdout) == (0, False), done.stdout
