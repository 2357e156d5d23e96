"""Write the generated tables into the docs, each between ``<!-- mark -->`` and ``<!-- /mark -->``.

python docs/generate.py [ENV...]

With environments, it also draws their pictures. Without, it writes the suite's results and chart.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
from PIL import Image

import baselines
import mec_gym
from agents.experiments.suite.problems import PROBLEMS, VERSIONS
from agents.experiments.suite.standings import standings
from agents.learners import pretrained
from agents.report import suite_tables as suite
from agents.report.base import Choice, write_reports
from agents.report.parameters import parameter_rows
from agents.report.suite import SuiteReport
from agents.storage.runs import Run
from baselines.catalog import best, catalog
from mec_gym.core.system.turns import TRACKS
from mec_gym.registry import folder

DOCS = Path(__file__).parent
#: The paper's own method where it is a learner.
PAPER_LEARNERS = {"WirelessPower": "droo"}


def page(name: str) -> Path:
    return DOCS / "environments" / f"{folder(name).replace('_', '-')}.md"


def picture(name: str) -> Path:
    return DOCS / "pictures" / page(name).with_suffix(".png").name


def _table(header: list[str], *rows: list[str], code: bool = True) -> str:
    rows = [[f"`{key}`" if code else key, *rest] for key, *rest in rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in [header, ["---"] * len(header), *rows])


def _filled(file: Path, tables: dict[str, str]) -> str:
    text = file.read_text(encoding="utf-8")
    for mark, table in tables.items():
        before, rest = text.split(f"<!-- {mark} -->\n")
        text = f"{before}<!-- {mark} -->\n{table}{rest[rest.index(f'<!-- /{mark} -->') :]}"
    return text


def _parameters(name: str) -> str:
    table = _table(*parameter_rows(name))
    marks = "Values marked † are ours; the others are the paper's. " * ("†" in table)
    return f"{table}\n{marks}`a–b` is drawn uniformly.\n"


def _features(name: str, version: int) -> str:
    """Features that repeat are listed for the first, and those of the default version once."""
    model, rows, last = mec_gym.make_model(name), [], None
    meanings = model.with_turns(version).turns.meanings
    is_extension = version != 1 and model.turns.meanings.items() <= meanings.items()
    for key, meaning in list(meanings.items())[is_extension * model.turns.n_features :]:
        if repeat := re.match(r"([a-z]+)([2-9]|\d\d+)_", key):
            last = repeat
        else:
            rows.append([key, meaning])
    note = f"\nThe `{last[1]}1_` features then repeat, up to `{last[0]}`.\n" if last else ""
    opening = "Those of the `features` track come first, and then these.\n\n" * is_extension
    return opening + _table(["feature", "meaning"], *rows) + note


def refreshed(name: str) -> str:
    """An environment's page with the tables that the code gives now."""
    model, tables = mec_gym.make_model(name), {"parameters": _parameters(name)}
    default, *others = model.turns_versions()
    if model.turns_type:
        tables["features"] = _features(name, default)
    return _filled(page(name), tables | {f"features-{v}": _features(name, v) for v in others})


def draw(name: str) -> None:
    """The picture that opens an environment's page: a slot of its best baseline."""
    env = gym.make(f"mec_gym/{name}-v0", render_mode="rgb_array")
    policy, (observation, _) = baselines.make(best(env), env), env.reset(seed=0)
    for _ in range(min(env.unwrapped.config.episode_steps // 2, 200)):
        observation, *_ = env.step(policy.predict(observation)[0])
    Image.fromarray(env.render()).save(picture(name), optimize=True)


def _paper(env: str) -> str | None:
    return PAPER_LEARNERS.get(env) or catalog(env).paper


def _headline(results: dict, rows: dict) -> str:
    """Each environment's `standard`, as distances from its best baseline."""

    def named(label: str, entry: dict) -> str:
        share = entry["distance"]
        return f"`{label}` " + (f"{suite.percent(share)}%" if abs(share) > 5e-6 else "0")

    def line(name: str, problem: dict) -> list[str]:
        env, gap = problem["env"], problem["gap"]
        here = {label: r["problems"][name] for label, r in rows.items() if name in r["problems"]}
        papers = [label for label in (_paper(env), f"{_paper(env)}-tuned") if label in here]
        about = f", {suite.percent(gap, '')}% above a bound" if gap else ""
        about = ", exact" if problem["reference_kind"] == "optimum" else about
        agents = [label for label in here if rows[label]["kind"] != "baseline"]
        agents.sort(key=lambda label: here[label]["distance"])
        on_tracks = ([label for label in agents if here[label]["track"] == t] for t in TRACKS)
        return [
            f"[{env}]({page(env).relative_to(DOCS.parent).as_posix()})",
            ", ".join(named(label, here[label]) for label in papers) or "none",
            f"`{problem['best']}`{about}",
            *(named(own[0], here[own[0]]) if own else "" for own in on_tracks),
        ]

    header = ["environment", "the paper's algorithm", "best baseline"]
    header += [f"best `{track}` agent" for track in TRACKS]
    lines = (line(name, each) for name, each in results["problems"].items() if not each["settings"])
    return _table(header, *lines, code=False)


def _papers(rows: dict) -> str:
    """The distance of each other baseline that is stored, from the nearest."""
    lines = []
    for name, problem in PROBLEMS.items():
        left_out = problem.best, "all-local", "all-offload", "random"
        found = {
            label: row["problems"][name]["distance"]
            for label, row in rows.items()
            if name in row["problems"]
            and label not in left_out
            and (not row["track"] or label == _paper(problem.env))
        }
        cells = [
            f"`{label}` {suite.percent(found[label])}" for label in sorted(found, key=found.get)
        ]
        lines += [[name, ", ".join(cells)]] * bool(cells)
    return _table(["problem", "distances (%)"], *lines)


def _distances(results: dict, *labels: str, about_best: bool = False) -> str:
    rows = {row["policy"]: row for row in results["rows"]}
    table = suite.problem_table(results, [rows[label] for label in labels])
    lines = [line if about_best else [line[0], *line[3:]] for line in table]
    return _table(*([f"`{a}`" if a in PROBLEMS else a, *rest] for a, *rest in lines), code=False)


def _shipped(algo: str) -> dict[str, Run]:
    """By the arguments of its problem."""
    folders = {p.arguments: pretrained.FOLDER / f"{name}-{algo}" for name, p in PROBLEMS.items()}
    return {arguments: Run.read(at) for arguments, at in folders.items() if at.is_dir()}


def _effort(run: Run) -> str:
    return f"{run.progress.steps / 1e6:.1f} M, {run.progress.train_time_s / 60:.1f} min"


def _trainings() -> str:
    ppo, dqn = _shipped("ppo"), _shipped("dqn")
    lines = ([at, _effort(ppo[at]), _effort(dqn[at])] for at in ppo)
    return _table(["trained on", "PPO", "DQN"], *lines)


def _graph_trainings() -> str:
    lines = []
    for arguments, run in _shipped("graph-ppo").items():
        costs = [point["cost_per_task"] for point in run.progress.curve]
        drawn = ", ".join(f"`{name}`" for t in run.spec.settings["draw"][:1] for name in t)
        lines.append([arguments, drawn, _effort(run), f"{costs[0]:z.3g} → {min(costs):.3g}"])
    return _table(["trained on", "drawn", "steps, time", "cost/task: untrained → trained"], *lines)


def result_pages() -> dict[Path, str]:
    """The pages with the tables that the shipped rows and agents give now."""
    first, results = (standings([], VERSIONS[version], version) for version in (1, 2))
    rows = {row["policy"]: row for row in results["rows"]}
    problems = [
        [
            name,
            f"`{each.arguments}`",
            str(each.episodes),
            f"`{each.trained_on}`" if each.trained_on else "",
            "1, 2" if name in VERSIONS[1] else "2",
        ]
        for name, each in PROBLEMS.items()
    ]
    tables = {
        DOCS.parent / "README.md": {"headline": _headline(results, rows)},
        DOCS / "results.md": {
            "overall": _table(*suite.overall_table(results)),
            "raw": _distances(
                results, "pretrained-graph-ppo", "graph-ppo", "stock-ppo", about_best=True
            ),
            "devices": _distances(results, "mappo", "maddpg", "idqn"),
            "first": _table(*suite.overall_table(first)),
            "features": _distances(results, "rules (features)", "ppo", "dqn"),
            "assisted": _distances(
                results, "untrained", "rules (assisted)", "pretrained-ppo", "pretrained-dqn"
            ),
            "papers": _papers(rows),
            "others": _distances(results, "a2c", "sac", "ddpg", "td3"),
        },
        DOCS / "suite.md": {
            "list": _table(
                ["problem", "is", "episodes", "with the agents of", "versions"], *problems
            )
        },
        DOCS / "agents.md": {"graph-trainings": _graph_trainings(), "trainings": _trainings()},
    }
    return {file: _filled(file, marks) for file, marks in tables.items()}


if __name__ == "__main__":
    pages = {page(name): refreshed(name) for name in sys.argv[1:] or mec_gym.model_names()}
    for name in sys.argv[1:]:
        draw(name)
    if not sys.argv[1:]:
        pages |= result_pages()
        with tempfile.TemporaryDirectory() as folder:
            report = SuiteReport(Path(folder), standings([], VERSIONS[2], 2))
            shutil.copy(write_reports([report], Choice())[0], DOCS / "pictures" / "suite.png")
    for file, text in pages.items():
        file.write_text(text, encoding="utf-8")
