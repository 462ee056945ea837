"""Turns simulated series into the network's inputs and targets."""

import math
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Singles
from duckforecast.kernels.auto_inputs import HISTORY_INPUTS, STEP_INPUTS, describe
from training.simulator import simulate
from training.simulator.draws import compiled, seed, whole

STEPS = 10  # Drawn evenly from each series' horizon.


class Examples(NamedTuple):
    of_history: Singles
    of_steps: Singles
    units: Singles
    steps: Singles
    figures: Singles  # The future values as the network gives them. As if open; NaN for a zero.
    is_zero: Singles  # NaN for a gap.
    is_closed: Singles
    endings: Singles  # In the order of `Endings`.


@compiled
def examples(count: int, number: int) -> Examples:
    """The same `number` gives the same examples."""
    seed(number)
    of_history = np.zeros((count, HISTORY_INPUTS), np.float32)
    of_steps = np.zeros((count, STEPS, STEP_INPUTS), np.float32)
    targets, endings = np.zeros((4, count, STEPS), np.float32), np.zeros((count, 3), np.float32)
    units, row = np.zeros(count, np.float32), 0
    while row < count:
        frame, values, if_open, index, is_closed, is_passing, has_shifted, has_stopped = simulate()
        origin, history = frame.origin, values[: frame.origin]
        steps = np.sort(np.array([whole(1.0, frame.stop - origin + 1.0) for _ in range(STEPS)]))
        steps[0] = 1
        ticks = np.arange(frame.stop).astype(np.float64) * (52 / frame.year if frame.long == 52 else 1.0)
        phase = (frame.first_phase + origin / frame.year) % 1 if frame.is_dated and frame.year < 400 else -1.0
        grid = np.array([frame.short, frame.long, frame.year * frame.is_dated, phase, frame.stop])
        size, _, unit, shift = describe(history, index, ticks, grid, steps, of_history[row], of_steps[row])
        is_signed = np.nanmin(history) < 0
        assert np.isfinite(of_history[row].sum() + of_steps[row].sum())
        if not size:
            continue
        for at, step in enumerate(steps):
            value = values[origin - 1 + step]
            is_zero = value <= 0 and not is_signed
            sold = if_open[origin - 1 + step]
            targets[1, row, at] = math.log((sold + shift) / size) / unit if sold + shift * is_signed > 0 else np.nan
            targets[2, row, at] = np.nan if math.isnan(value) else is_zero
            targets[0, row, at], targets[3, row, at] = step, is_closed[origin - 1 + step]
        endings[row, 0], endings[row, 1], endings[row, 2] = is_passing, has_shifted, has_stopped
        units[row], row = unit, row + 1
    return Examples(of_history, of_steps, units, targets[0], targets[1], targets[2], targets[3], endings)
