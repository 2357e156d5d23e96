"""How a model's cost is shown to people, where the field knows it as another quantity."""

from typing import Any, NamedTuple


class Measure(NamedTuple):
    """A quantity that is `factor` times the cost of a slot. Below 0, more of it is better."""

    name: str
    #: An SI unit, which tables and charts prefix.
    unit: str
    factor: float


def measure_of(model: Any) -> Measure | None:
    """What the model declares as its ``measure``, if anything."""
    return getattr(model, "measure", None)
