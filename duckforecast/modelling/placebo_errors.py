"""How far baselines miss without a treatment: at false dates in each series, and in the controls at the true one.

A series' own errors at false dates give its scale. The controls then show how those scales held at the true date.
"""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.synthetic_control import known_mean

_FEWEST_TESTS = 3
# Beyond the tested steps, a sum's variance grows with this power of the steps. A bias gives 2, a random walk 3.
_GROWTH = 2.3
_DEGREES = (3, 8)  # Of Student's t: few independent tests make heavy tails, and real errors have them anyway.
_OWN_WEIGHT = 8  # In controls. With fewer than this, the series' own scale counts for more than their correction.
_MATCHED_LEVELS = np.array([0.9, 0.95])


class Spread(NamedTuple):
    """Errors are Student's t."""

    scales: Floats  # By step and series.
    degrees: Floats  # By step.


def of_periods(errors: Floats, of_controls: Floats) -> Spread:
    """`errors` are by false date, step and series, and `of_controls` by step and control."""
    squares = _tested_squares(errors)
    sums = np.vstack((np.zeros(squares.shape[1]), np.cumsum(squares, axis=0)))
    steps = np.arange(1, len(squares) + 1)
    variances = np.maximum(sums[1:] / steps[:, None], (sums[1:] - sums[steps // 2]) / (steps - steps // 2)[:, None])
    variances = _extended(variances, len(of_controls), _GROWTH - 2)
    return _corrected(variances, of_controls, np.full(len(of_controls), float(_DEGREES[1])))


def of_sums(errors: Floats, of_controls: Floats, periods_before: int) -> Spread:
    """Of the sum from the first step to each."""
    squares = _tested_squares(errors)
    # Sums of independent errors are the least that is believed, as a few tested sums can be small by chance.
    variances = np.fmax(known_mean(_sums(errors, 1) ** 2, 0)[: len(squares)], np.cumsum(squares, axis=0))
    variances = _extended(np.maximum.accumulate(variances, axis=0), len(of_controls), _GROWTH)
    tests = 2 * periods_before / 3 / np.arange(1, len(of_controls) + 1)
    return _corrected(variances, _sums(of_controls, 0), np.clip(tests + 1, *_DEGREES))


def _sums(errors: Floats, axis: int) -> Floats:
    return np.where(np.isnan(errors), np.nan, np.nancumsum(errors, axis))


def _tested_squares(errors: Floats) -> Floats:
    """The mean squared error at each step that enough false dates reach."""
    reached = (~np.isnan(errors).all(axis=2)).sum(axis=0)
    steps = int(np.max(np.flatnonzero(reached >= _FEWEST_TESTS), initial=0)) + 1
    squares = known_mean(errors[:, :steps] ** 2, 0)
    return np.where(np.isnan(squares), known_mean(errors**2, (0, 1)), squares)


def _extended(variances: Floats, horizon: int, power: float) -> Floats:
    later = np.arange(len(variances) + 1, horizon + 1)[:, None] / len(variances)
    return np.vstack((variances, variances[-1] * later**power))


def _corrected(variances: Floats, of_controls: Floats, degrees: Floats) -> Spread:
    from scipy.special import stdtrit

    scales, controls = np.sqrt(variances), of_controls.shape[1]
    if not controls:
        return Spread(scales, degrees)
    sizes = np.sort(np.abs(of_controls) / np.where(scales[:, :controls] > 0, scales[:, :controls], np.nan), axis=1)
    counts = (~np.isnan(sizes)).sum(axis=1, keepdims=True)
    # The k-th of n sizes estimates the quantile k / (n + 1).
    ranks = np.clip(np.round(_MATCHED_LEVELS * (counts + 1)), 1, np.maximum(counts, 1)).astype(int)
    expected = stdtrit(degrees[:, None], 0.5 + ranks / (np.maximum(counts, 1) + 1) / 2)
    measured = np.nan_to_num(np.take_along_axis(sizes, ranks - 1, 1) / expected).mean(axis=1, keepdims=True)
    return Spread(scales * (counts * measured + _OWN_WEIGHT) / (counts + _OWN_WEIGHT), degrees)
