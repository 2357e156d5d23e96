"""Write the generated tables into the docs, each between ``<!-- mark -->`` and ``<!-- /mark -->``.

python docs/generate.py [ENV...]

With environments, it also draws their pictures. Without, it writes the suite's results and chart.
"""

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
from mec_gym.registry import folder

DOCS = Path(__file__).parent
#: The paper's own method where it is a learner.
PAPER_LEARNERS = {"WirelessPower": "droo"}
#: The parameters that the index of the environments explains.
SHARED = {"action_levels", "arrival_model", "channel_model", "sites", "users", "centre"}
SHARED |= {"episode_steps", "mobility", "trace_part", "movement_step_s", "fading_correlation"}
#: A page lists only the parameters in which its model differs from this one.
LIKE = {"MultiCell": "SingleCell", "Caching": "Migration"}
#: The README's environments. Those of the five papers come first.
ABOUT = {
    "SingleCell": "latency against battery life",
    "MultiCell": "interference between cells",
    "EnergyHarvesting": "batteries that recharge",
    "OFDMA": "sharing subcarriers",
    "PartialOffloading": "splitting one task",
    "MultiTask": "a list of deadlines",
    "Queueing": "tasks that wait",
    "BitQueues": "stable queues on a budget",
    "WirelessPower": "power over the air",
    "EdgeNetwork": "several servers and a cloud",
    "Migration": "services that follow users",
    "Caching": "what each server holds",
    "TaskGraph": "dependent tasks",
}
#: Each environment's problem without settings.
STANDARD = {each.env: name for name, each in PROBLEMS.items() if not each.settings}
DEFAULT_AGENTS = ("raw-ppo", "raw-dqn", "graph-ppo")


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
    """Without the rows that another page has."""
    header, *rows = parameter_rows(name)
    shared = [row[0] for row in rows if row[0] in SHARED and not any(row[3:-1])]
    rows, note = [row for row in rows if row[0] not in shared], ""
    if like := LIKE.get(name):
        theirs = parameter_rows(like)
        rows = [row for row in rows if row not in theirs]
        note = (
            f"Its devices and tasks have the parameters of [{like}]({page(like).name}#parameters). "
        )
    names = ", ".join(f"`{each}`" for each in shared)
    return f"{_table(header, *rows)}\n{note}[Shared](index.md#how-to-read-a-page): {names}.\n"


def refreshed(name: str) -> str:
    """An environment's page with the table that the code gives now."""
    return _filled(page(name), {"parameters": _parameters(name)})


def draw(name: str) -> None:
    """The picture that opens an environment's page: a slot of its best baseline."""
    env = gym.make(f"mec_gym/{name}-v0", render_mode="rgb_array")
    policy, (observation, _) = baselines.make(best(env), env), env.reset(seed=0)
    for _ in range(min(env.unwrapped.config.episode_steps // 2, 200)):
        observation, *_ = env.step(policy.predict(observation)[0])
    Image.fromarray(env.render()).save(picture(name), optimize=True)


def _paper(env: str) -> str | None:
    return PAPER_LEARNERS.get(env) or catalog(env).paper


def _headline(rows: dict) -> str:
    """Each environment's `standard`, as distances from its best baseline."""

    def distance(label: str, env: str) -> str:
        share = rows[label]["problems"][STANDARD[env]]["distance"]
        return f"{suite.percent(share)}%" if abs(share) > 5e-6 else "0"

    def line(env: str) -> list[str]:
        paper, tuned = _paper(env), f"{_paper(env)}-tuned"
        cell = f"`{paper}` {distance(paper, env)}" if paper else ""
        return [
            f"[{env}]({page(env).relative_to(DOCS.parent).as_posix()})",
            ABOUT[env],
            cell + (f", tuned {distance(tuned, env)}" if tuned in rows else ""),
            *(distance(label, env) for label in DEFAULT_AGENTS),
        ]

    header = ["environment", "about", "the paper's algorithm", "`ppo`", "`dqn`", "`graph-ppo`"]
    return _table(header, *map(line, ABOUT), code=False)


def _papers(rows: dict) -> str:
    """The distance of each other baseline that is stored, from the nearest."""
    lines = []
    for name, problem in (item for item in PROBLEMS.items() if not item[1].trained_on):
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
    lines = [line for line in lines if line[0] in (*PROBLEMS, "problem")]
    return _table(*([f"`{a}`" if a in PROBLEMS else a, *rest] for a, *rest in lines), code=False)


def _overall(results: dict) -> str:
    """Of the agents and the rules."""
    header, *lines = suite.overall_table(results)
    return _table(*([a, *rest[:3], *rest[5:]] for a, *rest in [header, *lines] if rest[0]))


def _graph_trainings() -> str:
    lines = []
    for name in PROBLEMS:
        if (at := pretrained.FOLDER / f"{name}-graph-ppo").is_dir():
            progress = Run.read(at).progress
            costs = [point["cost_per_task"] for point in progress.curve]
            effort = f"{progress.steps / 1e6:.0f} M, {progress.train_time_s / 60:.0f} min"
            lines.append([name, effort, f"{costs[0]:z.3g} → {min(costs):.3g}"])
    return _table(["trained on", "steps, time", "cost/task: untrained → trained"], *lines)


def _problems() -> str:
    def line(name: str) -> list[str]:
        each = PROBLEMS[name]
        carried = f", with the agents of `{each.trained_on}`" * bool(each.trained_on)
        return [name, f"`{each.arguments}`{carried}", str(each.episodes)]

    return _table(["problem", "is", "episodes"], *map(line, PROBLEMS))


def _on_standard() -> dict:
    return standings([], list(STANDARD.values()), max(VERSIONS))


def result_pages() -> dict[Path, str]:
    """The pages with the tables that the shipped rows and agents give now."""
    first, results = (standings([], VERSIONS[v], v) for v in (1, max(VERSIONS)))
    rows = {row["policy"]: row for row in results["rows"]}
    trained = standings([], [name for name in VERSIONS[1] if not PROBLEMS[name].trained_on], 1)
    tables = {
        DOCS.parent / "README.md": {"headline": _headline(rows)},
        DOCS / "results.md": {
            "overall": _overall(results),
            "raw": _distances(results, *DEFAULT_AGENTS, "pretrained-graph-ppo", about_best=True),
            "devices": _distances(results, "mappo", "maddpg", "idqn"),
            "first": _overall(first),
            "assisted": _distances(
                trained, "ppo", "dqn", "untrained", "rules (assisted)", "pretrained-ppo"
            ),
            "papers": _papers(rows),
        },
        DOCS / "suite.md": {"list": _problems()},
        DOCS / "agents.md": {"graph-trainings": _graph_trainings()},
    }
    return {file: _filled(file, marks) for file, marks in tables.items()}


if __name__ == "__main__":
    pages = {page(name): refreshed(name) for name in sys.argv[1:] or mec_gym.model_names()}
    for name in sys.argv[1:]:
        draw(name)
    if not sys.argv[1:]:
        pages |= result_pages()
        with tempfile.TemporaryDirectory() as folder:
            report = SuiteReport(Path(folder), _on_standard())
            shutil.copy(write_reports([report], Choice())[0], DOCS / "pictures" / "suite.png")
    for file, text in pages.items():
        file.write_text(text, encoding="utf-8")
