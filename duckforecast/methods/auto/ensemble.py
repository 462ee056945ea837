"""Combines models by a trimmed mean, and gives the combination an interval that allows for being wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Coefficient, Model, Prediction, Summary, quantile
from duckforecast.series.series import Series
from duckforecast.wording import counted

_TRIM = 1 / 6
_NAMED = 3  # The label names this many members. The summary has them all.
_OUTCLASSED = 30  # A member whose errors are this many times the best one's is dropped.
_LEASH = 4

# Tuned on M3 by the interval score.
_UNSEEN_CHANGE = 14  # A model is chosen on the data that it is scored on, and the world moves on: both fade as 1/n.
_DISAGREEMENT = 0.7
_RECENT_VOLATILITY = 0.4
_SKEW = 0.4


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
class Ensemble(Model):
    members: Sequence[Model]
    weights: Floats
    volatility: float  # The latest squared errors over the mean one.
    label: str

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        figures = np.array([member.forecast(series, horizon, level) for member in self.members])
        figures = np.nan_to_num(figures, nan=1e150, posinf=1e150, neginf=-1e150).clip(-1e150, 1e150)
        points, reaches, is_positive = figures[:, 0], (figures[:, 2] - figures[:, 1]) / 2, series.swings_with_level
        # Trimming alone leaves part of a member that runs away, which is enough to blow the result up.
        middle, leash = _middle(points), _LEASH * _middle(reaches)
        points = points.clip(middle - leash, middle + leash)
        point = _trimmed_mean(np.maximum(points, 0.0) if is_positive else points, self.weights)
        reach = _trimmed_mean(np.minimum(reaches, leash), self.weights)
        strays = np.minimum(np.abs(points - point), 3 * reach)
        widening = 1 + (_UNSEEN_CHANGE + np.arange(1, horizon + 1)) / series.observed_count
        widening *= 1 + _RECENT_VOLATILITY * (self.volatility - 1)
        reach = np.sqrt(reach**2 * widening + _DISAGREEMENT * quantile(level) ** 2 * (self.weights @ strays**2))
        lean = _SKEW * reach**2 / (point + reach + 1e-300) if is_positive else 0.0
        return Prediction(point, point - reach + lean, point + reach + lean)

    def fitted(self, series: Series) -> Floats:
        return _mean_where_known(np.array([member.fitted(series) for member in self.members]), self.weights)

    def summary(self, series: Series) -> Summary:
        pairs = zip(self.members, self.weights.tolist(), strict=True)
        return Summary([Coefficient(f"weight of {member.label}", weight) for member, weight in pairs])


def combine(series: Series, members: Sequence[Model]) -> Ensemble:
    """Equal weights win on short series. The longer one is, the more its one-step errors are believed."""
    one_step = np.array([member.fitted(series) for member in members])
    errors = (series.values - one_step)[:, ~np.isnan(series.values - one_step).any(axis=0)]
    if errors.shape[1] < 8:
        weights = np.ones(len(members))
    else:
        sizes = np.abs(errors).mean(axis=1) + 1e-9 * np.abs(series.values[-1]) + 1e-300
        ratios = sizes / sizes.min()
        weights = (ratios < _OUTCLASSED) * ratios ** -np.clip(errors.shape[1] / 40 - 1, 0, 8)
    kept = np.flatnonzero(weights).tolist()
    members, weights = [members[at] for at in kept], weights[kept] / weights.sum()
    squares = (series.values - _mean_where_known(one_step[kept], weights))[2:] ** 2
    squares = squares[~np.isnan(squares)]
    recency = np.exp(-np.arange(len(squares))[::-1] / max(8, 1.5 * series.season, len(squares) / 12))
    volatility = float(recency @ squares / recency.sum() / squares.mean()) if squares.any() else 1.0
    names = [member.label for member in members[:_NAMED]]
    names += [counted(len(members) - _NAMED, "variant")] * (len(members) > _NAMED)
    return Ensemble(members, weights, volatility, " + ".join(names))


def _middle(rows: Floats) -> Floats:
    ordered = np.sort(rows, axis=0)
    return np.asarray(ordered[(len(rows) - 1) // 2] + ordered[len(rows) // 2]) / 2


def _mean_where_known(rows: Floats, weights: Floats) -> Floats:
    is_known = ~np.isnan(rows)
    return np.asarray(weights @ np.where(is_known, rows, 0.0) / (weights @ is_known))


def _trimmed_mean(rows: Floats, weights: Floats) -> Floats:
    """Of each column, less a share of the weight at either end."""
    order = np.argsort(rows, axis=0, kind="stable")
    above = weights[order].cumsum(axis=0)
    kept = above.clip(_TRIM, 1 - _TRIM) - (above - weights[order]).clip(_TRIM, 1 - _TRIM)
    kept[kept < 1e-9] = 0.0
    return np.asarray((np.take_along_axis(rows, order, axis=0) * kept).sum(axis=0) / kept.sum(axis=0))
