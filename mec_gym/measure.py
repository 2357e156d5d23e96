"""How a model's cost is shown to people, where the field knows it as another quantity."""

from typing import NamedTuple


class Measure(NamedTuple):
    """What to show in place of the cost, such as a rate. Set it as `Model.measure`.

    In `Model.reported` it stands for an entry of the outcome instead of the cost: the quantity is
    `factor` times that entry's sum over a slot's tasks. In `Model.metrics` it is `factor` times the
    entry's mean over the tasks.

    Attributes:
        name: The quantity's name in tables and charts.
        unit: Its SI unit, to which they add a prefix.
        factor: The quantity is this times the cost of a slot. Below 0, more of it is better.

    Examples:
        >>> mec_gym.make_model("WirelessPower").measure
        Measure(name='weighted rate', unit='bit/s', factor=-1.0)
    """

    name: str
    unit: str
    factor: float
