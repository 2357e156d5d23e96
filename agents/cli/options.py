"""The arguments that commands share."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from agents.evaluation.naming import literal, parse_algo, split
from agents.experiments.plans import Learning, Trainings
from agents.learners import settings as tuning
from agents.learners.networks.compute import check_device
from mec_gym.errors import InputError
from mec_gym.registry import model_names, model_type

Env = Annotated[
    str,
    Argument(metavar="ENV", help="The environment; see mec-gym list.", autocompletion=model_names),
]
Preset = Annotated[
    str | None, Option(metavar="NAME", help="The parameters to start from; standard by default.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="A parameter, such as 'max_power_w=23 dBm'."),
]
ConfigFile = Annotated[
    Path | None, Option("--config", metavar="FILE", help="A scenario file in TOML.")
]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        metavar="POLICY",
        help="A baseline, with options as in lodco:v=3e-4; pretrained-graph-ppo, -ppo or -dqn; a "
        "run folder; or LABEL=runs/ppo-* for an agent's seeds. With :samples=16 an agent searches "
        "while it acts. Every baseline by default.",
    ),
]
Episodes = Annotated[int, Option(metavar="N", help="Episodes to evaluate on.")]
EpisodeSeed = Annotated[int, Option(metavar="N", help="The seed of the first evaluation episode.")]
Json = Annotated[bool, Option("--json", help="Print JSON and no table.")]
Verbose = Annotated[
    bool, Option("--verbose", help="Print every column, the fixed rules and the tuned constants.")
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The folder to write; a new one in runs/ by default.")
]
Resume = Annotated[bool, Option("--resume", help="Go on in the folder, skipping finished work.")]
Tune = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=VALUE",
        help="A training setting, such as steps=1e5, ppo.gamma=0.9 or draw.n_devices=5..20.",
    ),
]
SettingsFile = Annotated[
    Path | None, Option("--settings", metavar="FILE", help="Training settings in TOML.")
]
Long = Annotated[
    bool, Option("--long", help="Train for minutes, with the settings of the pretrained agents.")
]
Track = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="What agents see: the raw state, features, or assisted for each action's cost too.",
    ),
]
Metrics = Annotated[
    list[str] | None,
    Option(
        "--metric",
        metavar="NAME",
        help="One chart for this: cost, gap, latency, energy, failure-rate, offload-rate, "
        "decision-time, or one of the model's own metrics.",
    ),
]
Seeds = Annotated[
    int, Option(min=1, max=1000, metavar="N", help="Training seeds for each algorithm.")
]
Device = Annotated[
    str, Option(metavar="NAME", help="The torch device that learns, such as cuda or mps.")
]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Local processes; one a core by default.")
]
ALGO_HELP = "It may have a label and settings, as in slow=ppo:learning_rate=1e-4."
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]


def scenario(
    env: str, preset: str | None, sets: list[str] | None, file: Path | None
) -> dict[str, Any]:
    """The keywords for `mec_gym.make_model`."""
    values: dict[str, Any] = dict(split(item, "--set") for item in sets or [])
    model_type(env).config_type.check_names(values)
    given = {"preset": preset, "config": file}
    return {name: value for name, value in given.items() if value is not None} | values


def tuned(
    tunes: list[str] | None, file: Path | None, long: bool, track: str | None
) -> dict[str, Any]:
    """The changes to the training settings."""
    changes = tuning.read(file) if file else {}
    if long:
        changes["long_run"] = True
    return changed(changes, [f"track={track}"] * bool(track) + (tunes or []), "--tune")


def changed(changes: dict[str, Any], assignments: list[str], taker: str) -> dict[str, Any]:
    for name, text in (split(each, taker) for each in assignments):
        changes = tuning.with_setting(changes, name, literal(text))
    return changes


def learning(text: str, changes: dict[str, Any]) -> tuple[str, Learning]:
    """What ``--algo`` names, and its label. Its own settings go on top of the `changes`."""
    label, algo, settings = parse_algo(text)
    return label, Learning(algo, changed(changes, settings, f"A setting of {algo}"))


def trainings(
    algos: list[str],
    changes: dict[str, Any],
    seeds: int,
    device: str,
    scheduler: str | None,
) -> Trainings:
    found: dict[str, Learning] = {}
    for label, each in (learning(text, changes) for text in algos if text != "none"):
        if found.setdefault(label, each) != each:
            raise InputError(f"{label!r} labels two algorithms. Give each its own label.")
    if found and scheduler is None:  # a cluster's workers check their own devices
        check_device(device)
    return Trainings(found, seeds, device, here=scheduler is None)


def folder(out: Path | None, name: str, resume: bool = False) -> Path:
    """`out`, or else a new numbered folder in ``runs``; to resume, the newest of those."""
    if out:
        return out
    number = 1
    while Path("runs", f"{name}-{number}").exists():
        number += 1
    return Path("runs", f"{name}-{max(number - resume, 1)}")


def repeating_command() -> str:
    """The command line without the options that only say where and how it ran."""
    words, skip = ["mec-gym"], False
    for word in sys.argv[1:]:
        local = word.partition("=")[0] in ("--out", "--jobs", "--scheduler", "--device", "--beside")
        if not (skip or local or word in ("--resume", "--json", "--verbose")):
            words.append(word)
        skip = local and "=" not in word
    return shlex.join(words)
