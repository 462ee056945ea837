"""Back-propagation through one layer of sigmoid units."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.compiler import kernel

_RATE_HALF_LIFE = 1000.0  # In epochs.
_LEAST_GAIN = 0.999  # An epoch counts as better only below this share of the best validation error.
_PATIENCE = 300  # Training stops this many epochs after twice the best one.


@kernel
def _output(inputs: Floats, row: int, first: Floats, second: Floats, units: Floats) -> float:
    """y = v₀ + Σ vⱼ (sigmoid(wⱼ·x) - ½), with v₀ last in `second`. Leaves the sigmoids in `units`."""
    total = second[-1]
    for unit in range(len(units)):
        activation = 0.0
        for at in range(inputs.shape[1]):
            activation += first[unit, at] * inputs[row, at]
        units[unit] = 1.0 / (1.0 + np.exp(-activation))
        total += second[unit] * (units[unit] - 0.5)
    return float(total)


@kernel
def backpropagate(
    inputs: Floats,
    targets: Floats,
    training: int,
    first: Floats,
    second: Floats,
    rate: float,
    momentum: float,
    penalty: float,
    errors: Floats,
) -> None:
    """Δw = rate (e ∂y/∂w - penalty w) + momentum Δw after each of the first `training` rows.

    It runs for len(errors) epochs at most.
    The rate falls to a half in 1,000 epochs, a third in 2,000, and so on. The other rows validate: each epoch's
    squared error on them goes into `errors`, and training stops once that has long ceased to fall.
    """
    hidden, width = first.shape
    units, first_steps, second_steps = np.zeros(hidden), np.zeros((hidden, width)), np.zeros(hidden + 1)
    best_epoch = 0
    for epoch in range(len(errors)):
        epoch_rate = rate / (1.0 + epoch / _RATE_HALF_LIFE)
        decay = epoch_rate * penalty
        for row in range(training):
            output_delta = epoch_rate * (targets[row] - _output(inputs, row, first, second, units))
            for unit in range(hidden):
                unit_delta = output_delta * second[unit] * units[unit] * (1.0 - units[unit])
                for at in range(width):
                    step = unit_delta * inputs[row, at] - decay * first[unit, at] + momentum * first_steps[unit, at]
                    first_steps[unit, at] = step
                    first[unit, at] += step
                step = output_delta * (units[unit] - 0.5) - decay * second[unit] + momentum * second_steps[unit]
                second_steps[unit] = step
                second[unit] += step
            second_steps[hidden] = output_delta + momentum * second_steps[hidden]
            second[hidden] += second_steps[hidden]
        if training < len(targets):
            errors[epoch] = 0.0
            for row in range(training, len(targets)):
                errors[epoch] += (targets[row] - _output(inputs, row, first, second, units)) ** 2
            if errors[epoch] < _LEAST_GAIN * errors[best_epoch]:
                best_epoch = epoch
            if epoch > 2 * best_epoch + _PATIENCE:
                return
