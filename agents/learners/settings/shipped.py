"""The layers of a run's default settings. ``default.toml`` explains the layout of the files."""

import functools
import tomllib
from importlib import resources
from typing import Any

from agents.learners.registry import VIEW_SECTIONS, Algorithm
from mec_gym.core.configuration.config import Config
from mec_gym.core.system.simulation import actions_carry_over
from mec_gym.core.system.turns import TRACKS
from mec_gym.errors import DoesNotFit, unknown
from mec_gym.registry import folder, make_model, model_names

Table = dict[str, Any]


@functools.cache
def _file(name: str | None) -> Table:
    file = resources.files(__package__).joinpath(f"{name}.toml")
    return tomllib.loads(file.read_text(encoding="utf-8")) if file.is_file() else {}


def tracks(env: str) -> dict[str, Table]:
    """The table of each track that an environment's task view has. A user's own model has none."""
    return dict(_file(folder(env)).get("track", {}))


def _check(env: str, track: str) -> None:
    if track not in TRACKS:
        raise unknown("track", track, TRACKS)
    if track not in (tracks(env) or ["raw", "features"]):
        others = ", ".join(name for name in model_names() if track in tracks(name))
        remedy = (
            f"Leave it out, or use {others}." if others else "Train ppo, dqn or graph-ppo for that."
        )
        raise DoesNotFit(f"The task view of {env} has no track {track!r}. {remedy}")


def layers(
    entry: Algorithm, env: str, config: Config | None, track: str | None, is_long: bool
) -> list[Table]:
    """The settings that ship for a run, in order. A later layer goes on top of an earlier one."""
    shared, file = _file("default"), _file(folder(env))
    if track is None:
        track = file.get("long", {}).get("track", "features") if is_long else "features"
    _check(env, track)
    flags = [name for name, value in config or () if value is True]
    parts = [file, *(file.get("with", {}).get(flag, {}) for flag in flags)]
    on_track = [part.get("track", {}).get(track, {}) for part in parts]
    can_plan = any(each.planning for each in entry.family)
    plans = can_plan and actions_carry_over(make_model(env, config=config))
    tables = [
        shared,
        {each.name: each.settings for each in entry.family if each.shipped},
        {each.name: each.planning for each in entry.family if plans},
        file,
        # The keys at the top of a track's table hold for every algorithm of the task view.
        *(each for table in on_track for each in ({"task": table}, table)),
        *(part.get("long", {}) for part in (shared, *parts) if is_long),
    ]
    sections = ["all", VIEW_SECTIONS[entry.view], *(each.name for each in entry.family)]
    found = (table.get(section) for table in tables for section in sections)
    return [layer for layer in found if isinstance(layer, dict)]
