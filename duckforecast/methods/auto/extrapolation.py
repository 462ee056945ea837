"""Limits on how far a forecast may go beyond what its history has shown."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.patterns import root_mean_square_changes
from duckforecast.modelling.distribution import REFERENCE_LEVEL, REFERENCE_SCORE, Distribution
from duckforecast.modelling.stages import Adjustment
from duckforecast.series.series import Series
from duckforecast.wording import counted

UNSEEN_CHANGE = 14  # A model is chosen on the data that it is scored on, and the world moves on: both fade as 1/n.

# Tuned on M3 by the interval score.
_TIMES_NAIVE = 1.1  # No interval is wider than this many times the naive method's.
_TIMES_LATER_HALF, _FEWEST_LATER_POINTS = 1.3, 12
_TREND_SHARE = 0.6  # The share of a steady trend that counts as the naive method's error there.

# Set on simulated orders.
_TIMES_NAIVE_ABOVE = 1.4
_HISTORIES_AHEAD, _FEWEST_STEPS_AHEAD = 3, 12
_CLEAR_TREND = 6.0  # A t value. Five values of noise give more once in a hundred times.


def largest_deviation(series: Series, point: Floats) -> Floats:
    """The later half of the history counts too, since a series is often wilder while it is small or new."""
    deviation = _naive_deviation(series, point, series.swings_with_level)
    count = max(len(series) // 2, _FEWEST_LATER_POINTS, 2 * series.season if series.season <= 12 else 0)
    if count < len(series) and (later := series.since(len(series) - count)).observed_count > 0.7 * count:
        allowance = 1.0 if series.transform == "log" else _TIMES_LATER_HALF
        deviation = np.minimum(deviation, allowance * _naive_deviation(later, point, later.swings_with_level))
    return _TIMES_NAIVE * deviation


def _naive_deviation(series: Series, point: Floats, follows_level: bool) -> Floats:
    """Of repeating the last season, by the changes that the history has shown, and at least at the forecast's level."""
    values, season = series.values, series.season if len(series) >= 2 * series.season else 1
    changes = root_mean_square_changes(values, season, -(-len(point) // season), _TREND_SHARE)
    deviation = np.repeat(changes, season)[: len(point)] * np.sqrt(1 + UNSEEN_CHANGE / len(values))
    if follows_level:
        deviation *= np.maximum(point, np.nanmean(values[-max(season, 4) :])) / np.nanmean(values)
    return np.where(deviation > 0, deviation, np.inf)


@dataclass
class UpperLimit(Adjustment):
    """Goes around the log, where an interval that widens steadily becomes an upper bound that grows exponentially."""

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        point, _, upper = inner.interval(REFERENCE_LEVEL)
        limit = _TIMES_NAIVE_ABOVE * REFERENCE_SCORE * _naive_deviation(series, point, follows_level=True)
        kept = np.where(upper - point > limit, limit / (upper - point), 1.0)

        def narrowed(figures: Floats) -> Floats:
            return np.where(figures > point, point + kept * (figures - point), figures)

        return inner if kept.min() == 1 else inner.mapped(narrowed, keeps_mean=True)


def held_level(series: Series, distribution: Distribution) -> Distribution:
    """Repeats a season's forecasts once the horizon is several times the history, unless that has a clear trend."""
    steps, horizon = max(_HISTORIES_AHEAD * len(series), _FEWEST_STEPS_AHEAD), len(distribution.point)
    if horizon <= steps or _has_clear_trend(series):
        return distribution
    ahead, season = np.arange(horizon), series.season if len(series) > series.season else 1
    source = np.where(ahead < steps, ahead, steps - season + (ahead - steps) % season)
    warning = (
        f"The history has only {counted(len(series), 'period')}, so the forecast and its interval stop growing after "
        f"{steps:,}. Use a shorter horizon, and forecast again when there is more history."
    )
    return replace(distribution.mapped(lambda figures: figures[..., source], keeps_mean=True), warnings=(warning,))


def _has_clear_trend(series: Series) -> bool:
    known = np.flatnonzero(~np.isnan(series.values))
    explained = np.corrcoef(known, series.values[known])[0, 1] ** 2
    return bool(explained * (len(known) - 2) > _CLEAR_TREND**2 * (1 - explained))
