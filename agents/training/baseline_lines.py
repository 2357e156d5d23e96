"""The baselines and the reference on the validation episodes: flat lines for a learning curve."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import baselines
from agents.evaluation import seeds
from agents.evaluation.episodes import Predictor
from agents.evaluation.scores import about_reference, reference_costs, score
from agents.evaluation.statistics import Score, as_measure, flat_metrics, summarise
from agents.storage.files import read_json, write_json
from mec_gym.core.system.model import Model

#: The file that holds the lines, under the name that every format has given it.
BASELINE_LINES = "yardsticks.json"
#: The results that TensorBoard shows, each under ``validation/``.
_LOGGED = (
    "cost_per_task",
    "gap",
    "latency_s",
    "energy_j",
    "local_rate",
    "offload_rate",
    "failure_rate",
)


def logged(row: Mapping[str, Any]) -> dict[str, float]:
    """A row's results for TensorBoard, with the model's measure and metrics under their names."""
    point = {
        key: row[key] for key in (*_LOGGED, *row.get("reported", ())) if row.get(key) is not None
    }
    if "measure" in row:
        point[re.sub(r"\W+", "_", row["measure"])] = row["measure_value"]
    return point | flat_metrics(row)


def validated(
    agent: Predictor,
    model: Model[Any, Any, Any],
    episodes: int,
    reference: list[float] | None,
    logger: Any,
    actions: str = "continuous",
) -> dict[str, float]:
    """An agent's results on the lines' episodes. Stable-Baselines3's `logger` records them."""
    scored = score(agent, model, seeds.validation(episodes), actions, own_reference=False)
    point = logged(summarise([scored], reference))
    for key, value in point.items():
        logger.record(f"validation/{key}", value)
    return point


def record_lines(
    folder: Path,
    model: Model[Any, Any, Any],
    scores: Mapping[str, Sequence[Score]],
    reference: list[float] | None,
    steps: int,
) -> list[float] | None:
    """Store the lines and log them. Returns the reference that validations are measured against."""
    lines = {name: summarise(group, reference) for name, group in scores.items()}
    leader = min(lines, key=lambda name: lines[name]["cost_per_task"], default=None)
    if leader:
        # A reference that follows the policy is taken along the best baseline's episodes.
        reference = reference or scores[leader][0]["reference"]
    if leader and reference:
        cost = np.sum(reference) / max(sum(scores[leader][0]["totals"]["tasks"]), 1)
        line = {"cost_per_task": cost, "gap": 0, **as_measure(cost, lines[leader])}
        lines[str(about_reference(model)["reference"])] = line
    write_json(folder / BASELINE_LINES, {"lines": lines, "reference": reference})
    log_lines(folder, steps)
    return reference


def log_lines(folder: Path, steps: int) -> None:
    """Write the stored lines to TensorBoard, from step 0 to `steps`."""
    from torch.utils.tensorboard import SummaryWriter

    shutil.rmtree(folder / "tensorboard" / "baselines", ignore_errors=True)
    for name, line in read_json(folder / BASELINE_LINES)["lines"].items():
        safe = "".join(letter if letter.isalnum() else "-" for letter in name)
        with SummaryWriter(str(folder / "tensorboard" / "baselines" / safe)) as writer:
            for key, value in logged(line).items():
                for step in (0, steps):
                    writer.add_scalar(f"validation/{key}", value, step)


def measure_lines(
    folder: Path,
    model: Model[Any, Any, Any],
    names: Sequence[str],
    settings: Mapping[str, Any],
    progress: Callable[[str, float], None],
) -> list[float] | None:
    """Measure and record the lines of one run, unless it has them."""
    if (folder / BASELINE_LINES).exists():
        stored: list[float] | None = read_json(folder / BASELINE_LINES).get("reference")
        return stored
    episodes = seeds.validation(settings["validation_episodes"])
    model, scores = model.with_config(model.config.for_training()), {}
    for done, name in enumerate(names):
        progress("baselines", done / len(names))
        scores[name] = [score(baselines.make(name, model), model, episodes)]
    reference = reference_costs(model, episodes)
    progress("baselines", 1)
    return record_lines(folder, model, scores, reference, settings["steps"])
