"""Muon (Jordan et al., 2024), which learns about twice as fast here as Adam does.

PyTorch's own always works in bfloat16, which is very slow on a processor that lacks it.
"""

import math
from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _WEIGHT_DECAY = 0.95, 0.03
_ITERATIONS, _COEFFICIENTS = 4, (3.4445, -4.775, 2.0315)
_SIZE_OF_ADAMS_STEPS = 0.2


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Tensor], rate: float, precision: torch.dtype) -> None:
        super().__init__(matrices, {"lr": rate})
        self.precision = precision

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        rate = self.param_groups[0]["lr"]
        for matrix in self.param_groups[0]["params"]:
            momentum = self.state[matrix].setdefault("momentum", torch.zeros_like(matrix))
            momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
            direction = _orthogonalised(matrix.grad.lerp(momentum, _MOMENTUM).to(self.precision))
            matrix.mul_(1 - rate * _WEIGHT_DECAY)
            matrix.sub_(direction, alpha=rate * _SIZE_OF_ADAMS_STEPS * math.sqrt(max(matrix.shape)))


def _orthogonalised(matrix: Tensor) -> Tensor:
    """A Newton-Schulz iteration brings every singular value near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix, (a, b, c) = matrix / matrix.norm().clamp(min=1e-7), _COEFFICIENTS
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=b, alpha=c), matrix, beta=a)
    return matrix
