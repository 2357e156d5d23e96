"""The table of results, as text cells that the terminal, LaTeX and HTML all show."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from matplotlib.ticker import EngFormatter

from agents.evaluation.statistics import as_measure, flat_metrics
from agents.report.quantities import Row, counts_slots, metric_names, shown, unit_for, with_unit
from baselines.catalog import NO_REFERENCE
from baselines.search import RULE as SEARCH_RULE
from mec_gym.core.system.turns import TRACKS

_TRACK_GETS = {
    "raw": "only the state",
    "features": "hand-made features",
    "assisted": "each action's cost or a solver's help",
}
#: The columns of a terminal that a table must fit, unless it is verbose.
WIDTH = 100
#: What a narrow table can do without, from the least needed.
_OPTIONAL = (
    *("decision_time_s", "difference", "offload_rate", "energy_j", "latency_s"),
    *("strongest_difference", "failure_rate"),
)
_NESTED = ("reported", "metrics", "metric_names")
NEVER_BETTER = "its training never did better on the validation episodes"


def as_options(values: Mapping[str, float], digits: int = 17) -> str:
    """Values as they are written after a baseline's name."""
    return ", ".join(f"{name}={value:.{digits}g}" for name, value in values.items())


def flat(rows: Sequence[Row]) -> list[Row]:
    """The rows with one value a cell, for a CSV file."""
    return [
        {key: value for key, value in row.items() if key not in _NESTED}
        | flat_metrics(row)
        | {"tuned": as_options(row.get("tuned", {}))}
        for row in rows
    ]


def _figure(value: float, sign: str = "") -> str:
    return f"{value:{sign}#.4g}".rstrip(".")


def _interval(row: Row, key: str, width: str, factor: float, sign: str = "", extra: int = 0) -> str:
    if row.get(width) is None:
        return _figure(factor * row[key], sign)
    size = max(abs(factor * row["cost_per_task"]), 1e-9)
    digits = max(3 - int(np.floor(np.log10(size))), 0) + extra
    return f"{factor * row[key]:{sign}.{digits}f} ± {abs(factor) * row[width]:.{digits}f}"


def _is_fine(share: float | None) -> bool:
    """It is no rounding error, but under 0.1%, so that the usual digits would hide it."""
    return share is not None and 5e-6 <= abs(share) < 1e-3


def count(number: int) -> str:
    """Steps, as ``400 k`` or ``3.5 M``."""
    return str(EngFormatter()(float(f"{number:.3g}")))


def duration(time_s: float) -> str:
    return f"{time_s:.0f} s" if time_s < 100 else f"{time_s / 60:.1f} min"


def reference_row(rows: Sequence[Row]) -> Row | None:
    """The reference as a row of its own. Where it follows the policy, it is the best policy's."""
    leader = min(rows, key=lambda row: row["cost_per_task"], default={})
    if leader.get("reference") is None or leader["reference_per_task"] is None:
        return None
    cost = leader["reference_per_task"]
    return {"policy": leader["reference"], "cost_per_task": cost, **as_measure(cost, leader)}


def narrowed(table: list[list[str]], optional: Iterable[str]) -> list[list[str]]:
    """The table without as many `optional` columns, by their header, as it takes to fit `WIDTH`."""
    columns = list(zip(*table, strict=True))
    for header in optional:
        if sum(max(map(len, column)) + 2 for column in columns) - 2 > WIDTH:
            columns = [column for column in columns if column[0] != header]
    return [list(line) for line in zip(*columns, strict=True)]


def results_table(rows: Sequence[Row], narrow: bool = False) -> list[list[str]]:
    """A header, the rows and the reference. A column that no row has is left out."""
    metrics = dict(
        zip(flat_metrics(rows[0]) if rows else (), metric_names(rows).values(), strict=True)
    )
    rows = [*({**row, **flat_metrics(row)} for row in rows), *filter(None, [reference_row(rows)])]

    def scaled(
        key: str, name: str, unit: str, most: int = 0
    ) -> tuple[str, str, Callable[[Row], str]]:
        factor, unit = unit_for([row.get(key) for row in rows], unit, most)
        return key, with_unit(name, unit), lambda row: f"{factor * row[key]:#.3g}".rstrip(".")

    def metric(key: str, name: str, unit: str) -> tuple[str, str, Callable[[Row], str]]:
        return scaled(key, name, unit, 9) if unit else (key, name, lambda row: f"{row[key]:.3g}")

    def share(key: str, name: str) -> tuple[str, str, Callable[[Row], str]]:
        return key, name, lambda row: f"{row[key]:.1%}"

    cost = shown(rows, "cost/task")
    extra = 2 * any(_is_fine(row.get("gap")) for row in rows)

    def minus(rival: str, key: str) -> tuple[str, str, Callable[[Row], str]]:
        name = next((row[rival] for row in rows if row.get(rival)), "")
        width = f"{key}_ci95"
        return (
            key,
            f"minus {name}",
            lambda row: _interval(row, key, width, cost.factor, "+z", extra),
        )

    # The points of a learning curve do not name what their model reports.
    example = next((row for row in rows if "reported" in row), {})
    reported = example.get("reported", {})
    offloaded = share("offload_rate", "offloaded")
    of_tasks = [
        scaled("latency_s", "latency", "s"),
        scaled("energy_j", "energy", "J"),
        offloaded,
        share("failure_rate", "failed"),
    ]
    differences = [minus("paired_with", "difference"), minus("strongest", "strongest_difference")]
    columns: list[tuple[str, str, Callable[[Row], str]]] = [
        ("policy", "policy", lambda row: row["policy"]),
        ("track", "track", lambda row: row["track"]),
        (
            "cost_per_task",
            cost.label,
            lambda row: _interval(row, "cost_per_task", "ci95", cost.factor),
        ),
        ("gap", "gap", lambda row: f"{row['gap']:+z.{1 + extra}%}"),
        *{column[1]: column for column in differences}.values(),
        *([scaled(key, name, unit, 9) for key, (name, unit) in reported.items()] or of_tasks),
        *([offloaded] if reported and not counts_slots(example) else []),
        *(metric(key, name, unit) for key, (name, unit) in metrics.items()),
        scaled("decision_time_s", "decision", "s"),
        ("steps", "steps", lambda row: count(row["steps"])),
        ("train_time_s", "learning", lambda row: duration(row["train_time_s"])),
    ]
    columns = [column for column in columns if any(row.get(column[0]) is not None for row in rows)]
    cells = [
        ["" if row.get(key) is None else show(row) for key, _, show in columns] for row in rows
    ]
    headers = {key: name for key, name, _ in columns}
    spare = [key for key in (*_OPTIONAL, *reported) if key in headers and narrow]
    if any(row.get("rule") == SEARCH_RULE for row in rows):  # its time is its price
        spare = [key for key in spare if key != "decision_time_s"]
    optional = (headers[key] for key in spare)
    return narrowed([list(headers.values()), *cells], optional)


def verdicts(rows: Sequence[Row]) -> list[str]:
    """A sentence for each agent, on how it compares with the strongest baseline."""
    sentences = []
    for row in rows:
        if "training_seeds" not in row or "verdict" not in row:
            continue
        difference, width = row["strongest_difference"], row["strongest_difference_ci95"]
        rival = abs(row["cost_per_task"] - difference) or 1
        link = "from" if row["verdict"] == "not distinguishable" else "than"
        digits = 2 + _is_fine(difference / rival)
        spread = " (one episode gives no interval)"
        spread = spread if width is None else f" ± {width / rival:.{digits}%}"
        quantity = shown([row], "cost")
        share = np.sign(quantity.factor) * difference / rival
        sentences.append(
            f"{row['policy']} is {row['verdict']} {link} {row['strongest']}, the strongest "
            f"baseline: {quantity.name} {share:+z.{digits}%}{spread}."
        )
    return sentences


def rule_notes(rows: Sequence[Row], brief: bool = False) -> list[str]:
    """Which policies leave a part of the decision to a fixed rule and, unless `brief`, what."""
    ruled: dict[str, dict[str, None]] = {}
    for row in rows:
        if row.get("rule"):
            ruled.setdefault(row["rule"], {})[row["policy"]] = None
    if brief and ruled:
        labels = {label: None for names in ruled.values() for label in names}
        return [f"A fixed rule makes part of the decision for {', '.join(labels)}."]
    return [
        f"Fixed by a rule for {', '.join(names)}: {rule.rstrip('.')}."
        for rule, names in ruled.items()
    ]


def track_notes(rows: Sequence[Row]) -> list[str]:
    """A warning if the rows are of several tracks, and one for each agent that learned nothing."""
    tracks = [track for track in TRACKS if any(row.get("track") == track for row in rows)]
    meanings = "; ".join(f"{track} has {_TRACK_GETS[track]}" for track in tracks)
    notes = [f"Tracks differ, so compare like with like: {meanings}."] * (len(tracks) > 1)
    unlearned = {row["policy"]: None for row in rows if kept_untrained(row)}
    return notes + [f"{label} is its untrained network: {NEVER_BETTER}." for label in unlearned]


def kept_untrained(row: Row) -> bool:
    return bool(row.get("steps")) and row.get("kept_at_steps") == 0


def _worse_than_random(rows: Sequence[Row]) -> list[str]:
    notes = []
    for row in rows:
        if row["cost_per_task"] > (chance := row.get("random_cost_per_task", np.inf)):
            cost = shown([row])
            where = f"at {row['parameter']}={row['setting']}" if "setting" in row else "here"
            notes.append(
                f"{row['policy']} is worse than random {where}. On the same episodes, its "
                f"{cost.label} is {cost.factor * row['cost_per_task']:.4g}, and that of random is "
                f"{cost.factor * chance:.4g}."
            )
    return notes


def _reading(rows: Sequence[Row], why_no_gap: str | None = None) -> str:
    if not (rows and rows[0]["reference"]):
        why_no_gap = why_no_gap or "No reference holds for this configuration"
        return f"± is a 95% interval. {why_no_gap}, so there is no gap."
    bound = f"a proven {'upper' if shown(rows).factor < 0 else 'lower'} bound"
    kinds = {row["reference"]: row["reference_kind"] for row in rows if row.get("reference")}
    named = (f"{n}, which is {'exact' if k == 'optimum' else bound}" for n, k in kinds.items())
    return f"± is a 95% interval. The gap is to the {', or to the '.join(named)}."


def table_notes(rows: Sequence[Row], names: Mapping[str, str]) -> list[str]:
    """What is printed below a paper's table of the policies that have these `names`."""
    tracks = {
        names[r["policy"]]: r["track"] for r in rows if r["policy"] in names and r.get("track")
    }
    by_track = {t: ", ".join(name for name in tracks if tracks[name] == t) for t in tracks.values()}
    told = (f"{own}: {_TRACK_GETS[track]} ({track} track)." for track, own in by_track.items())
    return [_reading(rows), "The best figure is bold.", *told]


def footnotes(rows: Sequence[Row], caveats: Mapping[str, str], brief: bool = False) -> list[str]:
    """What a reader must know to read the table rightly and, unless `brief`, the details."""
    cost, listed = shown(rows), {row["policy"] for row in rows}
    notes = [_reading(rows, caveats.get(NO_REFERENCE)), *track_notes(rows)]
    if cost.factor < 0:
        notes.append(f"A higher {cost.name} is better, and a gap above 0 is a shortfall.")
    # Beside its tuned row, an algorithm's caveat is a detail.
    plain = {name for name in listed if brief and f"{name}-tuned" in listed}
    notes += [caveat for name, caveat in caveats.items() if name in listed - plain]
    notes += _worse_than_random(rows) + rule_notes(rows, brief)
    if brief:
        return notes
    is_given = any(row.get(key) is not None for row in rows for key in ("latency_s", "energy_j"))
    if is_given and not any("reported" in row for row in rows):
        notes.append("Latency and energy are means over the tasks that were served.")
    if tuned := {row["policy"]: row["tuned"] for row in rows if row.get("tuned")}:
        chosen = "; ".join(f"{name}:{as_options(values, 3)}" for name, values in tuned.items())
        several = any(row.get("tuned", {}) != tuned.get(row["policy"], {}) for row in rows)
        chosen = f"{', '.join(tuned)}, whose values are in results.csv" if several else chosen
        notes.append(f"Tuned on validation episodes: {chosen}.")
    return notes
