"""How seasonal a series is, and its seasonal pattern, by classical decomposition."""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels import patterns as kernels
from duckforecast.series.series import fill_gaps, running_mean


def _around_trend(values: Floats, season: int) -> tuple[Floats, Floats, Ints]:
    """The values that have a centred moving average, that average, and their places in the season."""
    inner = slice(season // 2, len(values) - season // 2)
    return values[inner], running_mean(values, season)[inner], np.arange(len(values))[inner] % season


def _slot_means(values: Floats, slots: Ints, season: int) -> Floats:
    return np.bincount(slots, values, season) / np.bincount(slots, minlength=season)


def seasonal_strength(values: Floats, season: int) -> float:
    """The share of the variation about the trend that a fixed pattern explains, from 0 to 1."""
    inner, trend, slots = _around_trend(values / (np.abs(values).max() or 1.0), season)
    detrended = inner - trend
    total = detrended.var()
    return float(1 - (detrended - _slot_means(detrended, slots, season)[slots]).var() / total) if total > 1e-24 else 0.0


def seasonal_pattern(values: Floats, season: int, multiplicative: bool) -> Floats:
    """One index for each place in the season. They average 1 if `multiplicative`, and 0 if not."""
    inner, trend, slots = _around_trend(values, season)
    pattern = _slot_means(inner / trend if multiplicative else inner - trend, slots, season)
    return pattern / pattern.mean() if multiplicative else pattern - pattern.mean()


class MovingPattern(NamedTuple):
    """An index for every period. The last season's go on into the future."""

    indices: Floats
    season: int
    multiplicative: bool
    spent: float = 0.0  # The degrees of freedom that it took from the data.
    standard_error: float | None = None  # Of an index, where the estimator knows it.

    def removed(self, values: Floats) -> Floats:
        return values / self.indices if self.multiplicative else values - self.indices

    def restored(self, figures: Floats, horizon: int) -> Floats:
        """`figures` belong to the series' own periods if `horizon` is 0, and else to that many after it."""
        indices = self.indices[np.arange(horizon) % self.season - self.season] if horizon else self.indices
        return figures * indices if self.multiplicative else figures + indices


def moving_pattern(values: Floats, season: int, multiplicative: bool, memory: float) -> MovingPattern:
    """Each season's pattern is a mean of those around it, whose weights fall by `memory` a season.

    It is then shrunk towards no pattern by the share of it that is noise (James and Stein, 1961), which takes the
    place of a test for seasonality. `values` may have gaps.
    """
    if season == 1:
        return MovingPattern(np.zeros(len(values)) + multiplicative, season, multiplicative)
    indices, spent = kernels.moving_pattern(values, fill_gaps(values, season), season, multiplicative, memory)
    return MovingPattern(indices, season, multiplicative, spent)
