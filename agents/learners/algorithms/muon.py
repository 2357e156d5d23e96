"""The Muon optimiser, for many small matrices."""

import collections
import itertools
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

#: The quintic iteration of Jordan et al. Each step moves all singular values nearer to 1.
_COEFFICIENTS, _ITERATIONS = (3.4445, -4.775, 2.0315), 4
_MOMENTUM = 0.9
#: The root mean square of a matrix's step, over the learning rate.
_STEP_SIZE = 0.4
#: A matrix with a shorter side is left to Adam, as the biases are.
_SHORTEST_SIDE = 8


def orthogonalised(matrices: Tensor) -> Tensor:
    """``[n, rows, columns]`` with the same singular vectors, and singular values near 1."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT
    first, third, fifth = _COEFFICIENTS
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(_ITERATIONS):
        square = matrices @ matrices.mT
        factor = torch.baddbmm(square, square, square, beta=third, alpha=fifth)
        matrices = torch.baddbmm(matrices, factor, matrices, beta=first)
    return matrices


class Muon(torch.optim.Adam):
    """Adam for the biases, and for each weight matrix a step along its orthogonalised momentum.

    Jordan et al., "Muon: An Optimizer for Hidden Layers in Neural Networks". ``torch.optim.Muon``
    takes one matrix at a time. A graph network has dozens of tiny ones, so here those of one shape
    go together.

    Its steps never get shorter, so the matrices grow for as long as a run lasts. Each step shrinks
    them by the share `decay` × the learning rate.
    """

    def __init__(self, parameters: Iterable[nn.Parameter], decay: float = 0, **adam: Any) -> None:
        self._decay = decay
        self._by_shape: dict[torch.Size, list[Tensor]] = collections.defaultdict(list)
        others: list[Tensor] = []
        for each in parameters:
            is_matrix = each.ndim == 2 and min(each.shape) >= _SHORTEST_SIDE
            (self._by_shape[each.shape] if is_matrix else others).append(each)
        super().__init__(others, **adam)
        # A momentum forgets within ten steps, so a checkpoint need not hold it.
        self._momenta = [torch.zeros_like(torch.stack(own)) for own in self._by_shape.values()]

    def zero_grad(self, set_to_none: bool = True) -> None:
        super().zero_grad()
        for matrix in itertools.chain(*self._by_shape.values()):
            matrix.grad = None

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        super().step()
        rate = self.param_groups[0]["lr"]
        for (shape, own), momentum in zip(self._by_shape.items(), self._momenta, strict=True):
            slopes = torch.stack([torch.zeros_like(w) if w.grad is None else w.grad for w in own])
            ahead = slopes.lerp(momentum.lerp_(slopes, 1 - _MOMENTUM), _MOMENTUM)  # Nesterov's
            size = rate * _STEP_SIZE * max(shape) ** 0.5
            torch._foreach_mul_(own, 1 - rate * self._decay)
            torch._foreach_add_(own, list(orthogonalised(ahead).unbind()), alpha=-size)
