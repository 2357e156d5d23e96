"""Leaving a learner or a policy out of a benchmark, a suite or a sweep where it does not fit."""

import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

from agents.evaluation.naming import ByLabel
from agents.evaluation.policies import check_policy
from mec_gym.core.system.model import Model
from mec_gym.errors import DoesNotFit, InputError

#: By label and then by place, why it is left out there. A place is a problem of the suite, a point
#: of a sweep, or "" in a benchmark.
Reasons = dict[str, dict[str, str]]


def left_out_notes(reasons: Mapping[str, Mapping[str, str]]) -> list[str]:
    """One note for all the places where a label has the same reason."""
    notes = []
    for label, by_place in reasons.items():
        for reason in dict.fromkeys(by_place.values()):
            places = ", ".join(place for place, own in by_place.items() if own == reason)
            notes.append(f"{label} is left out{f' of {places}' if places else ''}: {reason}")
    return notes


class LeftOut:
    """Finds what fits before any work is done, and keeps the reasons for the rest.

    What a resumed experiment has `stored` stays out, even if there is more memory by then.
    """

    def __init__(self, stored: Mapping[str, Mapping[str, str]] | None = None) -> None:
        self.reasons: Reasons = {label: dict(own) for label, own in (stored or {}).items()}
        self.fitting: set[str] = set()

    def add(self, label: str, place: str, reason: str) -> None:
        self.reasons.setdefault(label, {})[place] = reason

    def attempt(self, label: str, place: str, make: Callable[..., Any], *arguments: Any) -> Any:
        """What `make` gives, or None if the label does not fit this place."""
        if place in self.reasons.get(label, {}):
            return None
        try:
            made = make(*arguments)
        except DoesNotFit as error:
            self.add(label, place, str(error))
            return None
        self.fitting.add(label)
        return made

    def policies(self, found: ByLabel, model: Model[Any, Any, Any], place: str = "") -> ByLabel:
        """Those that fit the model."""

        def checked(members: list[Any]) -> list[Any]:
            for member in members:
                check_policy(member, model)
            return members

        return {k: own for k, own in found.items() if self.attempt(k, place, checked, own)}

    def tell(self, asked: Collection[str]) -> None:
        """Warn of all that is left out, or refuse if that is all that the user `asked` for."""
        notes = left_out_notes(self.reasons)
        if asked and self.fitting.isdisjoint(asked):
            raise InputError("\n".join(["Nothing that you asked for can run.", *notes]))
        for note in notes:
            warnings.warn(note, stacklevel=2)
