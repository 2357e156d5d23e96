"""How a policy is named, in every command and in `agents.evaluate`.

=====================================  ==========================================================
``lodco``                              a baseline
``lodco:v=3e-4,target_battery_j=3e-3`` a baseline with options
``pretrained-ppo``                     an agent that ships with the package
``runs/ppo-0``                         a run folder
``runs/ppo-0:samples=16``              an agent that searches while it acts
``runs/ppo-*``                         several runs, as the seeds of one agent
``mine=...``                           any of these under a label; a label may be given again
=====================================  ==========================================================
"""

import functools
import glob
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from agents.learners import pretrained
from agents.learners.pretrained import Pretrained
from agents.storage.runs import RUN, Run, RunSpec
from baselines.catalog import catalog
from mec_gym.core.configuration.parameters import Parameter
from mec_gym.core.configuration.units import items
from mec_gym.errors import InputError, unknown

#: For each label, a `Baseline`, `Pretrained`, `Run` or user's object for each training seed.
ByLabel = dict[str, list[Any]]
SAMPLES = Parameter("count", limits=(1, 1e4))
_LABELLED = r"([^=:/\\*]+)=(.+)"


@dataclass(frozen=True)
class Baseline:
    name: str
    options: Mapping[str, Any] = field(default_factory=dict)


def split(assignment: str, taker: str) -> tuple[str, str]:
    name, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"{taker} takes NAME=VALUE, not {assignment!r}.")
    return name.strip(), value.strip()


def literal(text: str) -> Any:
    """A number, flag or list as TOML writes it; anything else stays text, such as ``3 mJ``."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def parse_algo(text: str) -> tuple[str, str, list[str]]:
    """The label, the algorithm and the settings of ``slow=ppo:learning_rate=1e-4,gamma=0.9``."""
    labelled = re.fullmatch(_LABELLED, text)
    name, _, settings = (labelled[2] if labelled else text).partition(":")
    label = labelled[1].strip() if labelled else text
    return label or text, name.strip(), items(settings) if settings else []


def _runs(env: str | None, path: str | os.PathLike[str]) -> list[Run]:
    """The run in a folder, the runs that a folder holds, or those that a pattern matches."""
    folders = [Path(path)]
    if not folders[0].exists():
        pattern = os.path.expanduser(path)  # noqa: PTH111
        folders = [*map(Path, sorted(glob.glob(pattern)))] or folders  # noqa: PTH207
    elif not (folders[0] / RUN).exists():
        folders = [file.parent for file in sorted(folders[0].glob(f"*/{RUN}"))] or folders
    return [Run.read(folder, env) for folder in folders]


def _parse(env: str, policy: Any, any_env: bool) -> tuple[str | None, list[Any]]:
    """The label that the policy gives itself, if any, and its members."""
    runs = functools.partial(_runs, None if any_env else env)
    if isinstance(policy, os.PathLike):
        return None, runs(policy)
    if not isinstance(policy, str):
        if not callable(getattr(policy, "predict", None)):
            raise InputError(
                f"{policy!r:.60} has no predict; give a policy, a name or a run folder."
            )
        return None, [policy]
    names = catalog(env).all_names
    if policy in names:
        return None, [Baseline(policy)]
    if policy and os.path.exists(policy):  # noqa: PTH110 (Path.exists raises for long text)
        return None, runs(policy)
    if policy in pretrained.NAMES:
        return None, [Pretrained(env, policy)]
    name, _, rest = policy.partition(":")
    if name in names:
        options = dict(split(item, f"An option of {name}") for item in items(rest))
        return None, [Baseline(name, {key: literal(text) for key, text in options.items()})]
    if labelled := re.fullmatch(_LABELLED, policy):
        return labelled[1].strip(), _parse(env, labelled[2].strip(), any_env)[1]
    if searching := re.fullmatch(r"(.+):(\w+)=([^/\\]*)", policy):
        if searching[2] != "samples":
            raise unknown("option of an agent", searching[2], ["samples"])
        samples = SAMPLES.validate("samples", searching[3])
        return None, [
            replace(each, samples=samples) for each in _parse(env, searching[1], any_env)[1]
        ]
    if re.search(r"[/\\*?]", policy):
        return None, runs(policy)
    raise unknown(f"{env} policy", name, names + pretrained.names(env))


def _alike(spec: RunSpec) -> dict[str, Any]:
    """What the seeds of one agent share. Earlier releases stored fewer settings for the same."""
    settings = {name: value for name, value in spec.settings.items() if name != "long_run"}
    settings["turns_version"] = spec.turns_version
    return {"algo": spec.algo, "config": spec.config, "settings": settings}


def _check_seeds(label: str, members: list[Any]) -> None:
    """An interval over seeds is only true of runs that differ in their seed alone."""
    runs = [member for member in members if isinstance(member, Run)]
    if not members or (
        len(members) > 1 and any(isinstance(m, Baseline | Pretrained) for m in members)
    ):
        raise InputError(f"{label!r} must name one baseline, or one or more trained agents.")
    for index, run in enumerate(runs):
        for other in runs[:index]:
            both = f"{other.folder} and {run.folder} cannot be seeds of one agent, {label!r}"
            for key, value in _alike(run.spec).items():
                if value != _alike(other.spec)[key]:
                    raise InputError(f"{both}: their {key} differs. Give each its own label.")
            if run.samples != other.samples:
                raise InputError(f"{both}: their samples differ. Give each its own label.")
            if run.spec.seed == other.spec.seed:
                raise InputError(f"{both}: both have the seed {run.spec.seed}. Leave one out.")


def parse_policies(
    env: str, policies: Any, choose: Callable[[list[Run]], list[Run]] | None = None
) -> ByLabel:
    """The policies of a list, of a dict by label, or one by itself.

    With `choose`, a label may name runs of any environments and parameters, and it picks the seeds
    of one agent from them. A label of which it picks none is left out. ``list`` picks all.
    """
    found: ByLabel = {}
    parse = functools.partial(_parse, env, any_env=choose is not None)
    if isinstance(policies, Mapping):
        for label, given in policies.items():
            listed = given if isinstance(given, list | tuple) else [given]
            found[label] = [member for policy in listed for member in parse(policy)[1]]
    else:
        for policy in policies if isinstance(policies, list | tuple) else [policies]:
            label, members = parse(policy)
            if label is None:
                is_text = isinstance(policy, str | os.PathLike)
                label = str(policy if is_text else getattr(policy, "name", type(policy).__name__))
                label = f"{label} ({len(found) + 1})" if label in found else label
            found.setdefault(label, []).extend(members)
    for label, members in list(found.items()):
        if choose and all(isinstance(member, Run) for member in members):
            found[label] = choose(members)
            if not found[label]:
                del found[label]
                continue
        _check_seeds(label, found[label])
    return found
