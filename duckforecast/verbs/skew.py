"""Warns where the means are well above the medians that a forecast shows. Tables have a row for each series."""

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.findings import Finding
from duckforecast.modelling.distribution import Distribution, Prediction

_VISIBLE_SKEW = 1.2  # An interval less lopsided than this cannot hide such a gap, so the mean is not worked out.
_ROUNDING = 1 + 1e-6


def is_lopsided(interval: Prediction) -> Bools:
    point, lower, upper = interval
    return np.asarray((upper - point > _VISIBLE_SKEW * (point - lower)).any(axis=-1))


def mean_gaps(distribution: Distribution, notable: float) -> Floats:
    """A skew that comes only from stopping at zero is no reason to warn, so the lower quartile must be above it."""
    point, mean = distribution.point, distribution.known_mean
    size = np.nansum(np.abs(point), axis=-1)  # Gains and losses may add up to almost nothing.
    if mean is not None and (np.maximum(mean - point, 0).sum(axis=-1) <= notable * size).all():
        return np.zeros(point.shape[:-1])
    point, lower, upper = distribution.interval(50)
    is_skewed = (lower > 0) & (upper - point > _ROUNDING * (point - lower))
    if not is_skewed.any():
        return np.zeros(point.shape[:-1])
    return np.asarray(np.where(is_skewed, distribution.mean() - point, 0).sum(axis=-1) / size)


def skew_warnings(gap: float, notable: float) -> tuple[str, ...]:
    if not gap > notable:
        return ()
    text = f"These forecasts are medians, and the means are {gap:.0%} higher. To add forecasts up, use point := 'mean'."
    return (Finding("skewed", text),)
