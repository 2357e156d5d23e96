"""A processor with frequency scaling: `cycles` take cycles/f seconds and κ·cycles·f² joules."""

import math

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.levels import clip


@kernel
def cpu_energy_j(capacitance: float, cycles: float, frequency_hz: float) -> float:
    """The energy κ·cycles·f² of a processor with frequency scaling.

    Examples:
        >>> round(cpu_energy_j(1e-28, 1e9, 2e9), 6)
        0.4
    """
    return capacitance * cycles * frequency_hz * frequency_hz


@kernel
def frequency_for_energy(capacitance: float, cycles: float, energy_j: float) -> float:
    return math.sqrt(energy_j / (capacitance * cycles))


@kernel
def best_frequency(capacitance: float, latency_weight: float, energy_weight: float) -> float:
    """The minimum of the weighted cost, without limits. It is infinite where energy is free."""
    if energy_weight <= 0:
        return math.inf
    return (latency_weight / (2 * energy_weight * capacitance)) ** (1 / 3)


@kernel
def frequency_interval(
    capacitance: float,
    cycles: float,
    deadline_s: float,
    budget_j: float,
    min_hz: float,
    max_hz: float,
) -> tuple[float, float]:
    """The frequencies that meet the deadline and the budget.

    Where there are none, both ends are the allowed frequency that comes nearest to the deadline.
    """
    low = clip(cycles / deadline_s, min_hz, max_hz)
    return low, clip(frequency_for_energy(capacitance, cycles, budget_j), low, max_hz)
