"""A direct forecast for data finer than days: one ridge regression for each step ahead.

Each regression learns, from past origins at about the same time of day, how the next periods differed from the usual
pattern, given how the latest ones did. So it knows this series' own habits, which the network cannot.
"""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.direct import direct
from duckforecast.kernels.patterns import smoothed
from duckforecast.methods.auto.smoothing import clipped_near, lagged, without_glitches
from duckforecast.series.series import fill_gaps

_ORIGINS = 1_000  # For each step's regression.
_HALF_LIFE_DAYS = 400
_PRIOR_DEVIATION = 0.8  # Of a coefficient.
_EVIDENCE_POWER = 6  # A variant's weight is its mean error to the minus this.
_LONG_RATE, _SHORT_RATE = 0.1, 0.25  # The latest cycle's weight in the usual pattern.


class Features(NamedTuple):
    """A value is expected at `level` + `pattern`. Every row uses only what came before."""

    level: Floats  # The mean of the last cycle.
    pattern: Floats  # As it is known at each period, for the periods a whole number of cycles later.
    at_origin: Floats
    lagged: Floats  # Read at the latest period before the origin that has the target's place in a cycle.
    lags: Ints  # For each of those rows: the cycle's length, and how many of level and pattern to take off it.


def learnt(values: Floats, short: int, cycles: tuple[int, ...], steps: int) -> Floats:
    """A row of forecasts, and one of the mean sizes of their errors.

    There is a variant for each of `cycles`, which takes that cycle's pattern as the usual one.
    """
    clean = without_glitches(fill_gaps(values, max(cycles)), *cycles)
    origins, weights = _origins(len(values), short, max(cycles))
    # So many origins are worth one independent one, since their errors overlap.
    redundancy = 1 + len(origins) / (np.ptp(origins) + 1) * (np.arange(steps) + short / 4)
    penalties = redundancy / _PRIOR_DEVIATION**2
    fits = [direct(values, *_features(clean, short, cycle), cycle, origins, weights, penalties) for cycle in cycles]
    sizes = np.array([errors.sum() for _, errors in fits]) + 1e-300
    return np.asarray(np.average(fits, 0, (sizes / sizes.min()) ** -_EVIDENCE_POWER))


def _origins(length: int, short: int, longest: int) -> tuple[Ints, Floats]:
    """Those nearest to the last period's time of day, and their weights."""
    ago = np.arange(1, length - max(min(2 * longest, length // 3), longest + short))
    half_width = min(int(_ORIGINS * short / len(ago) / 2), short // 6)
    distances = np.abs((ago + short // 2) % short - short // 2)
    ago, distances = ago[distances <= half_width], distances[distances <= half_width]
    return length - 1 - ago, 0.5 ** (ago / (short * _HALF_LIFE_DAYS)) * (1 - distances / (half_width + 1))


def _features(values: Floats, short: int, cycle: int) -> Features:
    level, rate = _trailing_mean(values, cycle), _LONG_RATE if cycle > short else _SHORT_RATE
    deviations = values - level
    pattern = smoothed(clipped_near(deviations, lagged(smoothed(deviations, rate, cycle), cycle)), rate, cycle)
    usual = lagged(pattern, cycle)
    adjusted = values - usual
    day = _trailing_mean(adjusted, short)

    at_origin = [adjusted, lagged(adjusted, 1), _trailing_mean(adjusted, max(short // 5, 3)), lagged(day, short)]
    at_origin += [lagged(adjusted, short), smoothed(adjusted, 0.3 / cycle, 1), smoothed(adjusted, 0.08 / cycle, 1)]
    at_origin += [day if cycle > short else smoothed(adjusted, 0.02 / cycle, 1), level + usual - lagged(usual, short)]
    earlier = [
        (adjusted, short, 1),
        (lagged(adjusted, short), short, 1),
        (smoothed(adjusted, 0.25, short), short, 1),
        (values, short, 2),
        (lagged(values, short), short, 2),
        (smoothed(deviations, rate / 4, cycle) - pattern, cycle, 0),
        (smoothed(deviations, 3 * rate, cycle) - pattern, cycle, 0),
        (pattern, cycle, 0),
    ]
    if cycle > short:
        earlier += [(adjusted, cycle, 1), (smoothed(values, 0.07, short), short, 2)]
        earlier += [(smoothed(adjusted, 0.06, short), short, 1)]
    rows, lags = np.array([row for row, _, _ in earlier]), np.array([each[1:] for each in earlier])
    return Features(level, pattern, np.array(at_origin) - level, rows, lags)


def _trailing_mean(values: Floats, window: int) -> Floats:
    sums = np.cumsum(np.append(0.0, values - values[0]))
    means = values[0] + (sums[window:] - sums[:-window]) / window
    return np.concatenate((np.full(window - 1, means[0]), means))
