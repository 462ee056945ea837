"""The package's network in PyTorch, and the loss that it is trained on."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from duckforecast.kernels import auto_inputs as inputs
from duckforecast.methods.auto.layers import PROBABILITIES, SHAPES, Outputs, run
from training.examples import Examples

_PROBABILITIES = torch.tensor(PROBABILITIES, dtype=torch.float32)
_SCORES = torch.special.ndtri(_PROBABILITIES)
# A tail's pinball loss is small, so it gets more weight. The median matters most.
_WEIGHTS = 0.5 / torch.sqrt(_PROBABILITIES * (1 - _PROBABILITIES)) + 3 * (_PROBABILITIES == 0.5)
_LARGE_LOSS = 6.0


class Network(nn.Module):
    xp: Any = torch

    def __init__(self, precision: torch.dtype = torch.float32) -> None:
        super().__init__()
        self.precision = precision  # Of the products in the dense layers.
        self.layers = nn.ModuleDict({name: nn.Linear(*shape) for name, shape in SHAPES.items()})
        with torch.no_grad():
            self.get_parameter("layers.of step.weight").mul_(0.1)

    def dense(self, name: str, rows: Tensor, is_bent: bool = False) -> Tensor:
        layer: Any = self.layers[name]
        rows = rows.to(self.precision)
        rows = functional.hardswish(rows) if is_bent else rows
        rows = functional.linear(rows, layer.weight.to(self.precision), layer.bias.to(self.precision))
        return rows.float() if name.startswith("of ") else rows

    def softmax(self, rows: Tensor) -> Tensor:
        powers = rows.clip(-40, 40).exp()  # Faster than PyTorch's own on such short rows.
        return powers / powers.sum(dim=-1, keepdim=True)

    def split(self, rows: Tensor, sizes: tuple[int, ...]) -> Any:
        return rows.split(list(sizes), dim=-1)

    def constant(self, figures: Any) -> Tensor:
        return torch.tensor(figures, dtype=torch.float32)

    def forward(self, batch: Examples) -> Outputs:
        return run(self, batch.of_history, batch.of_steps, batch.steps, batch.units)

    def save(self, path: Path) -> None:
        """As half-precision arrays, with a row of weights for each input and the biases last."""
        layers: Any = self.layers
        tables: Any = {name: torch.vstack((each.weight.T, each.bias)) for name, each in layers.items()}
        np.savez(
            path,
            allow_pickle=False,
            **{name: table.detach().numpy().astype(np.float16) for name, table in tables.items()},
        )

    def load(self, path: Path) -> None:
        layers: Any = self.layers
        with np.load(path) as tables, torch.no_grad():
            for name, layer in layers.items():
                layer.weight.copy_(torch.from_numpy(tables[name][:-1].T))
                layer.bias.copy_(torch.from_numpy(tables[name][-1]))


def losses(outputs: Outputs, batch: Any) -> dict[str, Tensor]:
    is_known, is_sized = ~batch.is_zero.isnan(), ~batch.figures.isnan()
    is_zero, figures = batch.is_zero.nan_to_num(), batch.figures.nan_to_num()
    median = outputs.level + outputs.trend + outputs.short + outputs.long
    errors = (figures - median)[..., None] - outputs.offsets
    pinball = (torch.maximum(_PROBABILITIES * errors, (_PROBABILITIES - 1) * errors) * _WEIGHTS).mean(dim=-1)
    # Every series counts alike, however well it can be forecast. The unit is the network's own interval.
    width = (outputs.offsets[..., 6] - outputs.offsets[..., 2] + 0.1 + 0.03 * median.abs()).detach()
    width += (
        0.003
        * batch.of_history[:, : inputs.AGES].view(len(width), inputs.VIEWS, -1)[..., :10].abs().amax((1, 2))[:, None]
    )
    # What nothing could have foreseen must not decide a batch.
    relative = _LARGE_LOSS * torch.log1p(pinball / width / _LARGE_LOSS) * is_sized
    is_open = is_known & (batch.is_closed == 0)
    cross_entropy = functional.binary_cross_entropy_with_logits
    return {
        "sizes": relative.mean(),
        "closed": 0.3 * (cross_entropy(outputs.closed, batch.is_closed, reduction="none") * is_known).mean(),
        "zeros": 0.7 * (cross_entropy(outputs.zero, is_zero, reduction="none") * is_open).mean(),
        "endings": 0.5 * cross_entropy(outputs.endings, batch.endings),
        "correlation": 0.05 * _correlation_loss(outputs, errors.detach(), is_zero, is_known, batch.steps),
        "score": (torch.log(width) * is_sized).mean() / 4 + relative.mean().detach(),  # To compare trainings by.
    }


def _correlation_loss(outputs: Outputs, errors: Tensor, is_zero: Tensor, is_known: Tensor, steps: Tensor) -> Tensor:
    """Each step's correlation is fitted to the products of its normal score and those of the earlier steps."""
    with torch.no_grad():
        passed = (errors[..., :-1] / (errors[..., :-1] - errors[..., 1:] + 1e-9)).clip(0, 1)
        of_size = 0.5 + 0.5 * torch.erf((_SCORES[0] + passed @ _SCORES.diff()) / math.sqrt(2))
        chance = 1 - torch.sigmoid(-outputs.closed) * torch.sigmoid(-outputs.zero)
        below = torch.where(is_zero > 0, chance * torch.rand_like(chance), chance + (1 - chance) * of_size)
        scores = torch.special.ndtri(below.clip(0.005, 0.995))
        # The first step is always among the steps, so it would count too often as an earlier one.
        is_pair = (steps[:, :, None] > steps[:, None, 1:]) & is_known[:, :, None] & is_known[:, None, 1:]
    misses = torch.sigmoid(outputs.correlation)[..., None] - scores[..., None] * scores[:, None, 1:]
    return (misses**2 * is_pair).sum() / is_pair.sum()
