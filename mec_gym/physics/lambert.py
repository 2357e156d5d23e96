"""The two real branches of Lambert's W, in the forms that power control needs.

Both are solved for the distance from the branch point, where weak channels put the argument and
where ``scipy.special.lambertw`` (which kernels cannot call) would lose half its digits.
"""

import math

from mec_gym.core.numerics.jit import kernel


@kernel
def principal_branch(c: float) -> float:
    """``1 + W₀((c − 1)/e)`` for c ≥ 0: the x ≥ 0 with ``(x − 1)·eˣ + 1 = c``."""
    if c > 1e300:
        return math.inf
    if c < 2:
        root = math.sqrt(2 * c)
        x = root * (1 - root / 3 + 11 * root * root / 72)
        if c < 1e-7:
            return x
    else:
        log = math.log(c)
        x = 1 + log - math.log(1 + log) * (1 + 1 / (1 + log))
    for _ in range(20):
        grown = math.expm1(x)
        slope = x * (grown + 1)
        newton = (slope - grown - c) / slope
        step = newton / (1 - 0.5 * min(newton * (x + 1) / x, 1.0))  # Halley's correction
        x -= step
        if abs(step) < 1e-5 * min(x, 1.0):
            break
    return x


@kernel
def lower_branch(r: float) -> float:
    """``−W₋₁(−e^(−1/r)/r) − 1/r`` for r > 1: the x > 0 with ``(eˣ − 1)/x = r``; else 0."""
    if r <= 1:
        return 0.0
    if r > 1e300:
        return math.inf
    if r < 1 + 1e-5:
        return 2 * (r - 1) * (1 - 2 * (r - 1) / 3)
    log = math.log(r)
    x = log + math.log1p(log)
    for _ in range(20):
        grown = 1 + r * x
        step = (x - math.log1p(r * x)) / (1 - r / grown)
        x -= step
        if abs(step) < 1e-7 * x:
            break
    return x
