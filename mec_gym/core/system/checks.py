"""Checks of one slot of a user's model. They are quick enough to run in every step."""

from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.system.model import Model
from mec_gym.core.system.observation import BOUND
from mec_gym.core.system.outcome import TOLERANCE
from mec_gym.errors import InputError

#: The entries that every outcome has.
REQUIRED = ("mode", "failed", "cost", "latency_s", "energy_j")


def is_own(model: Model[Any, Any, Any]) -> bool:
    """Whether a user wrote the model. The tests have checked those that ship."""
    return not type(model).__module__.startswith("mec_gym.models.")


def check_ranges(model: Model[Any, Any, Any], state: Any, source: str = "its World") -> None:
    """Refuse a state that an observation could show only clipped."""
    for field, values in zip(model.observation.fields.values(), state, strict=True):
        limit = np.inf if field.kind == "gain" else min(field.maximum, BOUND * field.scale)
        if not (valid := (values >= 0) & (values <= limit * TOLERANCE) & np.isfinite(values)).all():
            raise InputError(
                f"{model.name}: The field {field.name} from {source} holds {values[~valid][0]:g}, "
                f"and an observation can show only 0 to {limit:g}. Keep it in that range, or raise "
                "its scale or maximum."
            )


def check_finite(model: Model[Any, Any, Any], outcome: Outcome) -> None:
    """Refuse NaN and infinity in the entries that rewards and results are made of."""
    for name in (*REQUIRED, *model.reported):
        if name in outcome and not np.isfinite(outcome[name]).all():
            raise InputError(
                f"{model.name}: The {name!r} from execute holds NaN or infinity. Keep it finite "
                "for every action, also where nobody offloads or a level is 0."
            )
