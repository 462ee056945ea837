"""Seasonal patterns and running statistics of one series."""

import math

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.compiler import kernel


@kernel
def _two_sided_sums(values: Floats, season: int, memory: float) -> Floats:
    """Σ memory^|i - j| · values[j], over the periods j that share i's place in the season. i - j counts seasons."""
    forward, backward = values.copy(), values.copy()
    for t in range(season, len(values)):
        forward[t] += memory * forward[t - season] + 1e-200  # Away from denormal numbers, which are slow.
    for t in range(len(values) - season - 1, -1, -1):
        backward[t] += memory * backward[t + season] + 1e-200
        forward[t] += memory * backward[t + season]
    return forward


@kernel
def moving_pattern(
    values: Floats, filled: Floats, season: int, multiplicative: bool, memory: float
) -> tuple[Floats, float]:
    """The indices that `series.seasonality.moving_pattern` describes, and the degrees of freedom that they take."""
    length, half = len(values), season // 2
    padding = -length % season  # In front, so that the last row is the latest whole season.
    deviations, known = np.zeros(length + padding), np.zeros(length + padding)
    slot_sums, slot_counts, sums = np.zeros(season), np.zeros(season), np.zeros(length + 1)
    for t in range(length):
        sums[t + 1] = sums[t] + filled[t] - filled[0]
    for t in range(half, length - half):
        window = sums[t + half + 1] - sums[t - half]
        if season % 2 == 0:
            window -= (filled[t + half] + filled[t - half]) / 2 - filled[0]
        trend = filled[0] + window / season
        deviation = values[t] / trend - 1 if multiplicative else values[t] - trend
        if math.isfinite(deviation):
            deviations[t + padding], known[t + padding] = deviation, 1.0
            slot_sums[(t + padding) % season] += deviation
            slot_counts[(t + padding) % season] += 1
    squares = count = seen_slots = 0.0
    for slot in range(season):
        seen_slots += slot_counts[slot] > 0
        count += slot_counts[slot]
        for t in range(slot, len(known), season):
            squares += known[t] * (deviations[t] - slot_sums[slot] / max(slot_counts[slot], 1.0)) ** 2
    variance = squares / max(count - seen_slots, 1.0)
    if count < 1.5 * season and length > season:  # Too few repeats to measure the noise by, so the ends join in.
        size, total, squares = 0.0, 0.0, 0.0
        for t in range(length):
            size += abs(filled[t]) / length
        for t in range(season, length):
            change = (filled[t] - filled[t - season]) / (size if multiplicative else 1.0)
            total, squares = total + change, squares + change * change
        variance = max(variance, (squares / (length - season) - (total / (length - season)) ** 2) / 2)

    pattern, weights = _two_sided_sums(deviations, season, memory), _two_sided_sums(known, season, memory)
    squared_weights, spent = _two_sided_sums(known, season, memory * memory), 0.0
    for first in range(0, len(pattern), season):
        mean = noise = squares = leverage = 0.0
        for t in range(first, first + season):
            inverse = 1 / weights[t] if weights[t] > 1e-150 else 0.0
            pattern[t] *= inverse
            mean += pattern[t] / season
            noise += variance * min(squared_weights[t] * inverse * inverse, 1.0) / season
            leverage += known[t] * inverse
        for t in range(first, first + season):
            squares += (pattern[t] - mean) ** 2
        kept = max(1 - max(season - 3, 1) * noise / (squares + 1e-300), 0.0)
        spent += kept * leverage * (season - 1) / season
        for t in range(first, first + season):
            pattern[t] = max(1 + kept * (pattern[t] - mean), 1e-3) if multiplicative else kept * (pattern[t] - mean)
    return pattern[padding:], spent


@kernel
def window_medians(values: Floats, window: int) -> Floats:
    """The median of each run of `window` values. There must be no NaN."""
    ordered, result = np.zeros(window), np.zeros(len(values) - window + 1)
    for t in range(len(values)):
        at = t
        if t >= window:
            at = 0
            while at < window - 1 and ordered[at] != values[t - window]:
                at += 1
            while at < window - 1 and ordered[at + 1] < values[t]:
                ordered[at] = ordered[at + 1]
                at += 1
        while at > 0 and ordered[at - 1] > values[t]:
            ordered[at] = ordered[at - 1]
            at -= 1
        ordered[at] = values[t]
        if t >= window - 1:
            result[t - window + 1] = (ordered[(window - 1) // 2] + ordered[window // 2]) / 2
    return result


@kernel
def smoothed(values: Floats, rate: float, lag: int) -> Floats:
    """At each period, the exponentially weighted mean of it and of those a multiple of `lag` before it.

    The weights add up to one from the first period on. NaN is skipped.
    """
    result, weights = np.zeros(len(values)), np.zeros(len(values))
    for t in range(len(values)):
        earlier, weight = (result[t - lag], (1 - rate) * weights[t - lag]) if t >= lag else (0.0, 0.0)
        if math.isnan(values[t]):
            result[t], weights[t] = earlier, weight / (1 - rate)
        else:
            result[t], weights[t] = earlier + (values[t] - earlier) / (weight + 1), weight + 1
    return result
