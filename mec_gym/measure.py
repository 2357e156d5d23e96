"""How a model's cost is shown to people, where the field knows it as another quantity."""

from typing import NamedTuple


class Measure(NamedTuple):
    """A quantity that is `factor` times the cost of a slot. Below 0, more of it is better."""

    name: str
    #: An SI unit, which tables and charts prefix.
    unit: str
    factor: float
