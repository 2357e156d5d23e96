"""Write the generated tables into the docs, each between ``<!-- mark -->`` and ``<!-- /mark -->``.

python docs/generate.py [ENV...]

With environments, it also draws their pictures. Without, it writes the suite's results and chart.
"""

import re
import sys
from pathlib import Path

import gymnasium as gym
from PIL import Image

import baselines
import mec_gym
from agents.experiments.suite.problems import PROBLEMS
from agents.experiments.suite.standings import standings
from agents.learners import pretrained
from agents.report import suite
from agents.report.figures import save
from agents.report.parameters import parameter_rows
from agents.storage.files import read_json
from agents.storage.runs import RUN, Progress
from baselines.catalog import best, catalog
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


def _headline(rows: dict) -> str:
    """Each environment's `standard`, as gaps to its reference."""

    def gap(label: str, name: str, named: bool = False) -> str:
        if name not in rows.get(label, {}).get("problems", {}):
            return ""
        share = rows[label]["problems"][name]["gap"]
        return f"`{label}` " * named + (f"{suite.percent(share, '')}%" if share > 5e-6 else "0")

    def line(name: str, env: str) -> list[str]:
        papers = (gap(label, name, True) for label in (_paper(env), f"{_paper(env)}-tuned"))
        return [
            f"[{env}]({page(env).relative_to(DOCS.parent).as_posix()})",
            ", ".join(filter(None, papers)) or "none",
            gap(PROBLEMS[name].best, name, True),
            f"{gap('ppo', name)}, {gap('dqn', name)}",
            f"{gap('pretrained-ppo', name)}, {gap('pretrained-dqn', name)}",
            rows["pretrained-ppo"]["problems"][name]["track"],
            gap("untrained", name),
        ]

    header = ["environment", "the paper's algorithm", "best baseline", "default PPO, DQN"]
    header += ["pretrained PPO, DQN", "their track", "untrained"]
    lines = (line(name, each.env) for name, each in PROBLEMS.items() if not each.settings)
    return _table(header, *lines, code=False)


def _papers(rows: dict) -> str:
    """The distance of each other baseline that is stored, from the nearest."""
    lines = []
    for name, problem in PROBLEMS.items():
        shown_elsewhere = problem.best, "untrained", "quote-rule", "feature-rule-v1"
        found = {
            label: row["problems"][name]["distance"]
            for label, row in rows.items()
            if name in row["problems"] and row["iqm"] is None and label not in shown_elsewhere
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


def _trainings() -> str:
    lines = []
    for name, problem in PROBLEMS.items():
        if not problem.trained_on:
            runs = [pretrained.FOLDER / f"{name}-{algo}" for algo in pretrained.NAMES.values()]
            done = [Progress.of(run) for run in runs]
            command = read_json(runs[0] / RUN)["command"].removeprefix("mec-gym train ")
            cells = [f"{each.steps / 1e6:.1f} M, {each.train_time_s / 60:.1f} min" for each in done]
            lines.append([command.partition(" --algo")[0], *cells])
    return _table(["trained on", "PPO", "DQN"], *lines)


def result_pages() -> dict[Path, str]:
    """The pages with the tables that the shipped rows and agents give now."""
    results = standings([], list(PROBLEMS))
    rows = {row["policy"]: row for row in results["rows"]}
    problems = [
        [
            name,
            f"`{each.arguments}`",
            str(each.episodes),
            f"`{each.trained_on}`" if each.trained_on else "",
        ]
        for name, each in PROBLEMS.items()
    ]
    tables = {
        DOCS.parent / "README.md": {"headline": _headline(rows)},
        DOCS / "results.md": {
            "overall": _table(*suite.overall_table(results)),
            "features": _distances(results, "rules (features)", "ppo", "dqn", about_best=True),
            "assisted": _distances(results, "untrained", "rules (assisted)", *pretrained.NAMES),
            "papers": _papers(rows),
            "others": _distances(results, "a2c", "sac", "ddpg", "td3"),
        },
        DOCS / "suite.md": {
            "list": _table(["problem", "is", "episodes", "with the agents of"], *problems)
        },
        DOCS / "agents.md": {"trainings": _trainings()},
    }
    return {file: _filled(file, marks) for file, marks in tables.items()}


if __name__ == "__main__":
    pages = {page(name): refreshed(name) for name in sys.argv[1:] or mec_gym.model_names()}
    for name in sys.argv[1:]:
        draw(name)
    if not sys.argv[1:]:
        pages |= result_pages()
        save(suite.chart(standings([], list(PROBLEMS))), DOCS / "pictures" / "suite.png")
    for file, text in pages.items():
        file.write_text(text, encoding="utf-8")
