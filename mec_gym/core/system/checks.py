"""Checks of one slot of a user's model. They are quick enough to run in every step."""

from typing import Any

import numpy as np

from mec_gym.core.numerics.types import Outcome
from mec_gym.core.system.model import Model, metrics_of
from mec_gym.core.system.outcome import OPTIONAL, REQUIRED, TOLERANCE
from mec_gym.errors import InputError


def is_own(model: Model[Any, Any, Any]) -> bool:
    """Whether a user wrote the model. The tests have checked those that ship."""
    return not type(model).__module__.startswith("mec_gym.models.")


def left_out(model: Model[Any, Any, Any], state: Any) -> list[str]:
    """The optional entries of the outcome that the model does not give."""
    values = np.zeros((len(state[0]), sum(head.size for head in model.heads())))
    with np.errstate(all="ignore"):
        given = model.play(state, values)
    return [name for name in OPTIONAL if name not in given]


def check_ranges(model: Model[Any, Any, Any], state: Any, source: str = "its World") -> None:
    """Refuse a state that an observation could show only clipped."""
    for field, values in zip(model.observation.fields.values(), state, strict=True):
        least, most = field.limits
        valid = (values >= least * TOLERANCE) & (values <= most * TOLERANCE) & np.isfinite(values)
        if not valid.all():
            value = values[~valid][0]
            remedy = (
                "make its kind 'signed'" if value < 0 == least else "raise its scale or maximum"
            )
            raise InputError(
                f"{model.name}: The field {field.name} from {source} holds {value:g}, and an "
                f"observation can show only {least:g} to {most:g}. Keep it in that range, or "
                f"{remedy}."
            )


def check_finite(model: Model[Any, Any, Any], outcome: Outcome) -> None:
    """Refuse NaN and infinity in the entries that rewards and results are made of."""
    for name in (*REQUIRED, *OPTIONAL, *model.reported, *metrics_of(model)):
        if name in outcome and not np.isfinite(outcome[name]).all():
            raise InputError(
                f"{model.name}: The {name!r} from execute holds NaN or infinity. Keep it finite "
                "for every action, also where nobody offloads or a level is 0."
            )
