"""Keeps a short history's forecast near the structural model's, where jumps or a curve have misled the other models."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.structural import LONGEST_SEASON, fit_structure
from duckforecast.modelling.distribution import REFERENCE_LEVEL, Distribution, Prediction
from duckforecast.modelling.stages import Adjustment
from duckforecast.series.series import Series, fill_gaps

# Tuned on M3, the real panels and simulated business series.
_TIMES_STRUCTURAL = 1.6  # How much further a bound may lie from its forecast.
_MOST_STRETCH = 2.0  # How far a bound is moved out to hold the structural model's forecast.
_NARROW = 0.15  # A bound within this share of the forecast is left alone.
# How far a forecast may lie above, or below, both the structural model's and the last season.
_UNSUPPORTED_RISE, _UNSUPPORTED_FALL = 0.12, 0.15
_LARGEST_RATIO = 5.0  # Of the two forecasts, by which the structural model's interval is scaled up.


@dataclass
class StructuralLimits(Adjustment):
    limits_growth: bool

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        is_log = series.transform == "log"
        given = Prediction(*(np.exp(each) if is_log else each for each in inner.interval(REFERENCE_LEVEL)))
        if not (given.upper - given.lower > 2 * _NARROW * np.abs(given.point)).any():
            return inner
        values = np.exp(series.values) if is_log else series.values
        if (structure := fit_structure(values, series.season)) is None:
            return inner
        structural, factors = structure.forecast(len(given.point)), np.ones(len(given.point))
        shares = [_share_of_bound(given, structural, side, is_log) for side in (-1, 1)]
        if self.limits_growth and series.season <= LONGEST_SEASON and np.fmin.reduce(values) >= 0:
            last_season = np.resize(fill_gaps(values, structure.season)[-structure.season :], len(factors))
            factors = _factors(given.point, np.array([structural.point, last_season]))

        def limited(figures: Floats) -> Floats:
            figures = inner.point + (figures - inner.point) * np.where(figures < inner.point, *shares)
            if is_log:
                return np.asarray(figures + np.log(factors))
            # A forecast that had fallen almost to zero is raised many times over, but its interval must not be.
            return np.asarray(inner.point * factors + (figures - inner.point) * np.minimum(factors, 1.0))

        return inner.mapped(limited, keeps_mean=True)


def _factors(point: Floats, supported: Floats) -> Floats:
    """What brings a forecast back to the range of those that are `supported`, of which there is a row for each."""
    lowest, highest = (1 - _UNSUPPORTED_FALL) * supported.min(axis=0), (1 + _UNSUPPORTED_RISE) * supported.max(axis=0)
    factors = np.clip(point.clip(lowest, highest) / point, 1 / _LARGEST_RATIO, _LARGEST_RATIO)
    return np.where((point > 0) & (highest > 0), factors, 1.0)


def _share_of_bound(given: Prediction, structural: Prediction, side: int, is_log: bool) -> Floats:
    """How much of the distance to one bound is kept. It is over 1 where the structural forecast lies beyond it."""
    point, median = given.point, structural.point
    bound, structural_bound = (each.upper if side > 0 else each.lower for each in (given, structural))
    ratio = np.where(median > 0, np.clip(point / median, 1, _LARGEST_RATIO), 1.0)
    allowed = _TIMES_STRUCTURAL * ratio * np.abs(structural_bound - median) + np.maximum(side * (median - point), 0.0)
    allowed = np.maximum(allowed, _NARROW * np.abs(point))
    share = np.log1p(side * allowed / point) / np.log(bound / point) if is_log else allowed / np.abs(bound - point)
    share = np.where(share < 1, share, 1.0)
    if is_log:
        return share
    needed = np.minimum(side * (median - point) / np.abs(bound - point), _MOST_STRETCH)
    return np.where(needed > 1, needed, share)
