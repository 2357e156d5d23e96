"""The linear algebra of Newton's method, for systems too small to pay for a call to LAPACK."""

import math

from mec_gym.core.numerics.jit import kernel
from mec_gym.core.numerics.types import Array


@kernel
def add_term(gradient: Array, hessian: Array, vector: Array, slope: float, bend: float) -> None:
    """Add slope·v to the gradient, and bend·vvᵀ to the lower triangle of the Hessian."""
    for i in range(len(gradient)):
        gradient[i] += slope * vector[i]
        for j in range(i + 1):
            hessian[i, j] += bend * vector[i] * vector[j]


@kernel
def newton_step(gradient: Array, hessian: Array, step: Array) -> bool:
    """Solve H·step = −gradient by Cholesky's method, in H. False if H is not positive definite."""
    size = len(gradient)
    for i in range(size):
        step[i] = -gradient[i]
        for j in range(i + 1):
            rest = hessian[i, j]
            for k in range(j):
                rest -= hessian[i, k] * hessian[j, k]
            if j < i:
                hessian[i, j] = rest / hessian[j, j]
                step[i] -= hessian[i, j] * step[j]
            elif 0 < rest < math.inf:
                hessian[i, i] = math.sqrt(rest)
                step[i] /= hessian[i, i]
            else:
                return False
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            step[i] -= hessian[j, i] * step[j]
        step[i] /= hessian[i, i]
    return True
