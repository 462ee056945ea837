"""Combines models by a trimmed mean, and gives the combination an interval that allows for being wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.cycles import trend_and_cycles
from duckforecast.methods.auto.extrapolation import UNSEEN_CHANGE, held_level, largest_deviation
from duckforecast.methods.auto.pool import mean_where_known
from duckforecast.modelling.base import Coefficient, DistributionModel, Model, Prediction, Summary
from duckforecast.modelling.distribution import REFERENCE_LEVEL, REFERENCE_SCORE, Distribution, normal_scores
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series

_TRIM = 1 / 7
_OUTCLASSED = 30  # A member whose errors are this many times the best one's is dropped.
_CLIPPING = 4  # No member counts as further from the median, or as less sure, than this many median half-widths.
# A member's weight is its mean error to a negative power, which grows by one for each so many points after the first.
_POINTS_A_POWER, _LARGEST_POWER = 70, 8

# Tuned on M3 by the interval score.
_DISAGREEMENT = 0.7
_RECENT_VOLATILITY = 0.4
_SKEW = 0.4
# Real errors have heavy tails, so narrow intervals are this share of a normal one with the same 95% bounds.
_CORE = 0.7


@dataclass
class Mixture(Model):
    """A plain weighted mean."""

    members: Sequence[Model]
    weights: Floats
    label: str

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        figures = np.array([member.forecast(series, horizon, level) for member in self.members])
        return Prediction(*np.einsum("m,mij->ij", self.weights, figures))

    def fitted(self, series: Series) -> Floats:
        return np.asarray(self.weights @ np.array([member.fitted(series) for member in self.members]))


@dataclass
class Ensemble(DistributionModel):
    members: Sequence[Model]
    weights: Floats
    volatility: float  # The latest squared errors over the mean one.
    season: Stage | None  # For positive data, whose falling forecast is bent so that it never reaches zero.
    one_step: tuple[Series, Floats]
    label: str

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        figures = np.array([member.forecast(series, horizon, REFERENCE_LEVEL) for member in self.members])
        if not np.abs(figures).max() < 1e150:
            figures = np.nan_to_num(figures, nan=1e150, posinf=1e150, neginf=-1e150).clip(-1e150, 1e150)
        points, widths, is_positive = figures[:, 0], (figures[:, 2] - figures[:, 1]) / 2, series.swings_with_level
        # Trimming alone leaves part of a member that runs away, which is enough to blow the result up.
        middle, limit = _middle(points), _CLIPPING * _middle(widths)
        points = points.clip(middle - limit, middle + limit)
        point = _trimmed_mean(np.maximum(points, 0.0) if is_positive else points, self.weights)
        half_width = _trimmed_mean(np.minimum(widths, limit), self.weights)
        disagreement = self.weights @ np.minimum(np.abs(points - point), 3 * half_width) ** 2
        widening = 1 + (UNSEEN_CHANGE + np.arange(1, horizon + 1)) / series.observed_count
        widening *= 1 + _RECENT_VOLATILITY * (self.volatility - 1)
        deviation = np.sqrt((half_width / REFERENCE_SCORE) ** 2 * widening + _DISAGREEMENT * disagreement)
        bent = self._bent(series, point)
        deviation = np.minimum(deviation, largest_deviation(series, bent))

        def quantiles(probabilities: Floats) -> Floats:
            scores = normal_scores(probabilities)
            offsets = deviation * scores * (_CORE + (1 - _CORE) * np.abs(scores) / REFERENCE_SCORE)
            skew = _SKEW * offsets**2 / (point + np.abs(offsets) + 1e-300) if is_positive else 0.0
            return np.asarray(bent + offsets + skew)

        # The members estimate means. Only the bounds are skewed.
        return held_level(series, Distribution(bent, quantiles, bent))

    def fitted(self, series: Series) -> Floats:
        if series is self.one_step[0]:
            return self.one_step[1]
        return mean_where_known(np.array([member.fitted(series) for member in self.members]), self.weights)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats]:
        return trend_and_cycles(self, series, horizon, [series.season])

    def summary(self, series: Series) -> Summary:
        pairs = zip(self.members, self.weights.tolist(), strict=True)
        return Summary([Coefficient(f"weight of {member.label}", weight) for member, weight in pairs])

    def _bent(self, series: Series, point: Floats) -> Floats:
        """A fall goes on by a share each period. The season is taken out, so that its dip is not mistaken for one."""
        if self.season is None or not point[0] > 0 or not series.swings_with_level:
            return point
        steady = self.season.restored(series, np.ones(len(point)), len(point))
        steady *= point[0] / steady[0]
        return np.where(point < steady, steady * np.exp(point / steady - 1), point)


def combine(series: Series, members: Sequence[Model], label: str, season: Stage | None = None) -> Ensemble:
    """Equal weights win on short series. The longer one is, the more its one-step errors are believed."""
    one_step = np.array([member.fitted(series) for member in members])
    errors = series.values - one_step
    errors = errors[:, ~np.isnan(errors).any(axis=0)]
    if errors.shape[1] < 8:
        weights = np.ones(len(members))
    else:
        sizes = np.abs(errors).mean(axis=1) + 1e-9 * np.abs(series.values[-1]) + 1e-300
        ratios = sizes / sizes.min()
        power = min(max(errors.shape[1] / _POINTS_A_POWER - 1, 0), _LARGEST_POWER)
        weights = np.where(ratios < _OUTCLASSED, ratios**-power, 0.0)
    kept = np.flatnonzero(weights).tolist()
    members, weights = [members[at] for at in kept], weights[kept] / weights.sum()
    combined = mean_where_known(one_step[kept], weights)
    squares = (series.values - combined)[2:] ** 2
    squares = squares[~np.isnan(squares)]
    recency = np.exp(-np.arange(len(squares))[::-1] / max(8, 1.5 * series.season, len(squares) / 12))
    volatility = float(recency @ squares / recency.sum() / squares.mean()) if squares.any() else 1.0
    return Ensemble(members, weights, volatility, season, (series, combined), label)


def _middle(rows: Floats) -> Floats:
    ordered = np.sort(rows, axis=0)
    return np.asarray(ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2


def _trimmed_mean(rows: Floats, weights: Floats) -> Floats:
    """Of each column, less a share of the weight at either end."""
    order = np.argsort(rows, axis=0, kind="stable")
    above = weights[order].cumsum(axis=0)
    kept = above.clip(_TRIM, 1 - _TRIM) - (above - weights[order]).clip(_TRIM, 1 - _TRIM)
    kept[kept < 1e-9] = 0.0
    return np.asarray((np.take_along_axis(rows, order, axis=0) * kept).sum(axis=0) / kept.sum(axis=0))
