"""The paths that modules had in earlier releases. Programs import them, and pickles name them."""

import importlib
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: For each old path, the module of today and the names that have changed in it.
_MOVED: dict[str, tuple[str, Mapping[str, str]]] = {}


class _OldPaths:
    """Python's import system asks this for each module that it imports."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        path, renamed = _MOVED[module.__name__]
        names = vars(importlib.import_module(path))
        kept = {name: value for name, value in names.items() if name not in vars(module)}
        vars(module).update(kept, **{old: names[new] for old, new in renamed.items()})


def moved(old: str, new: str, **renamed: str) -> None:
    """Let the path `old` import the module `new`. Each keyword is an old name for a new one."""
    _MOVED[old] = new, renamed


# It goes first, since an upgrade may leave an old folder behind with nothing but caches in it.
sys.meta_path.insert(0, _OldPaths())

for _old in (
    "energy_harvesting.turns.DeviceTurns",
    "energy_harvesting.offered_turns.OfferedTurns",
    "multi_cell.turns.DeviceTurns",
    "multi_cell.revising_turns.RevisingTurns",
    "multi_task.turns.TaskTurns",
    "multi_task.revising_turns.RevisingTurns",
    "ofdma.turns.UserTurns",
    "ofdma.quoted_turns.QuotedUserTurns",
    "partial_offloading.turns.SplitTurns",
    "queueing.turns.ArrivalTurns",
    "single_cell.turns.DeviceTurns",
    "wireless_power.turns.DeviceTurns",
):
    _model, _module, _class = _old.split(".")
    _track = "features" if _module == "turns" else "assisted"
    moved(
        f"mec_gym.models.{_model}.{_module}",
        f"mec_gym.models.{_model}.task_view.{_track}",
        **{_class: "FeatureTurns" if _module == "turns" else "AssistedTurns"},
    )
