"""The papers' algorithms, ours, and the references that results are measured against."""

from baselines.catalog import Reference, names, reference, register, register_reference
from baselines.knobs import Knob
from baselines.policy import Policy, make

__all__ = [
    "Knob",
    "Policy",
    "Reference",
    "make",
    "names",
    "reference",
    "register",
    "register_reference",
]
