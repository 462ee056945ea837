"""The history that the network reads, as a trend and its cycles. Unlike a forecast, this looks both ways in time."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.cycles import cycles_of
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.seasonality import moving_pattern
from duckforecast.series.series import Series, fill_gaps, running_mean
from duckforecast.series.young_season import is_young, young_pattern

_MEMORIES = (0.92, 0.75)  # Of the short and the long cycle's pattern.
_SPIKE, _JUMP, _SIDE = 4.0, 8.0, 3  # Sizes are in medians of the change from one period to the next.


def decomposed(series: Series) -> dict[str, Floats]:
    short, long, _ = cycles_of(series)
    rest, patterns = fill_gaps(series.values, short if short > 1 else long), []
    multiplies = bool(rest.min() > 0)
    for length, memory in zip((short, long), _MEMORIES, strict=True):
        if 1 < length <= len(rest) / 2 or is_young(len(rest), length):
            is_old = not is_young(len(rest), length)
            pattern = (
                moving_pattern(rest, length, multiplies, memory) if is_old else young_pattern(rest, length, multiplies)
            )
            if length > 250 and series.index.is_daily:  # One day of the year has too few values by itself.
                pattern = pattern._replace(indices=running_mean(pattern.indices, 2 * short + 1))
            rest = pattern.removed(rest)
            patterns.append((cycle_name(series, length), pattern))
    longest = max([1, *(pattern.season for _, pattern in patterns)])
    window = 2 * longest + 1 if longest > 1 else max(len(rest) // 5, 5)
    total = _trend(rest, max(window, min(91, len(rest) // 4)) if series.index.is_daily else window)
    parts = {"trend": total}
    for name, pattern in reversed(patterns):
        parts[name], total = parts.get(name, 0.0) + pattern.restored(total, 0) - total, pattern.restored(total, 0)
    return parts


def _trend(values: Floats, window: int) -> Floats:
    """A spike does not bend it, and a jump is not smoothed over."""
    padded = np.pad(values, _SIDE, "edge")
    medians = np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * _SIDE + 1), axis=1)
    usual = np.median(np.abs(np.diff(values))) + 0.1 * np.abs(np.diff(values)).mean()
    calm = medians + (values - medians).clip(-_SPIKE * usual, _SPIKE * usual)
    jumps = 1 + np.flatnonzero(np.abs(np.diff(medians)) > _JUMP * usual)
    return np.concatenate([_local_line(part, window) if len(part) > 2 else part for part in np.split(calm, jumps)])


def _local_line(values: Floats, window: int) -> Floats:
    """At each period, a line fitted with tricube weights (Cleveland, 1979), which does not flatten at the ends."""
    half = min(window // 2, len(values) - 1)
    offsets = np.arange(-half, half + 1) / (half + 1)
    weights, size = (1 - np.abs(offsets) ** 3) ** 3, len(values) + 2 * half

    def summed(row: Floats, power: int) -> Floats:
        spectrum = np.fft.rfft(row, size) * np.fft.rfft(weights * offsets**power, size)
        return np.fft.irfft(spectrum, size)[half:-half]

    centred, ones = values - values[0], np.ones(len(values))
    total, first, second = (summed(ones, power) for power in range(3))
    line = (second * summed(centred, 0) - first * summed(centred, 1)) / (total * second - first**2)
    return np.asarray(values[0] + line)
