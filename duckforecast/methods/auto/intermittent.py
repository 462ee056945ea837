"""Demand that is often zero: its chance and its size are smoothed apart (Teunter, Syntetos and Babai, 2011)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels import theta as kernels
from duckforecast.modelling.base import Coefficient, Model, Prediction, Summary
from duckforecast.series.series import Series

_ZERO_SHARE = 0.3
_CHANCE_RATES, _SIZE_RATES = (0.02, 0.05, 0.1, 0.2), (0.03, 0.15)


def is_intermittent(series: Series, cycles: Sequence[int]) -> bool:
    """Zeros that fall on the same place in every cycle are closing times, which a seasonal model handles."""
    values = series.values
    if series.transform == "log" or (values < 0).any() or not (values == 0).any():
        return False
    if known := [cycle for cycle in cycles if len(values) >= 3 * cycle or _zeros_repeat(values, cycle)]:
        slots = np.arange(len(values)) % max(known)
        values = values[np.bincount(slots, values > 0)[slots] > 0]
    return bool(np.count_nonzero(values == 0) > _ZERO_SHARE * np.count_nonzero(values >= 0))


def _zeros_repeat(values: Floats, cycle: int) -> bool:
    """Whether the zeros have come back in the same places, in a way that chance would seldom give."""
    signs = np.sign(values)
    earlier, later = signs[: max(len(signs) - cycle, 0)], signs[cycle:]
    repeats, open_share = later[later == earlier], np.nanmean(signs)
    chance = np.prod(np.where(repeats > 0, open_share, 1 - open_share))
    return bool(chance < 0.05 and np.count_nonzero(np.abs(later - earlier) > 0) <= len(later) // 20)


@dataclass
class Intermittent(Model):
    chance_rate: float
    size_rate: float
    pattern: Floats  # Multiplies the mean demand at each place in the season.
    label: str = "TSB"

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        chance, size, pattern = (part[-horizon:] for part in self._parts(series, horizon))
        point = chance * size * pattern
        # A period's demand is zero, or else one of the past sizes at today's scale.
        chance = np.minimum(chance * pattern, 1.0)
        sizes = series.values[series.values > 0]
        tail = (0.5 - level / 200) / np.maximum(chance, 1e-300)
        scale = point / np.maximum(chance, 1e-300) / sizes.mean()
        lower = np.where(tail * chance > 1 - chance, np.quantile(sizes, (tail + 1 - 1 / chance).clip(0, 1)), 0.0)
        upper = np.where(tail < 1, np.quantile(sizes, (1 - tail).clip(0, 1), method="higher"), 0.0)
        widening = np.sqrt(1 + 1 / len(sizes) + self.chance_rate**2 * np.arange(horizon))
        upper = point + widening * np.maximum(upper * np.maximum(scale, np.sqrt(scale)) - point, 0.0)
        return Prediction(point, np.minimum(lower * scale, point), upper)

    def fitted(self, series: Series) -> Floats:
        chance, size, pattern = self._parts(series, 0)
        return chance * size * pattern

    def summary(self, series: Series) -> Summary:
        return Summary([Coefficient("alpha", self.size_rate), Coefficient("beta", self.chance_rate)])

    def _parts(self, series: Series, horizon: int) -> tuple[Floats, Floats, Floats]:
        values = np.concatenate((series.values, np.full(horizon, np.nan)))
        pattern = np.resize(self.pattern, len(values))
        chances = np.sign(values) + (1 - pattern) * np.nanmean(np.sign(values))
        sizes = np.where(values > 0, values, np.nan)
        return np.maximum(_smoothed(chances, self.chance_rate), 0.0), _smoothed(sizes, self.size_rate), pattern


def _smoothed(values: Floats, rate: float) -> Floats:
    """Simple exponential smoothing is the theta model that follows none of the trend."""
    known = values[~np.isnan(values)]
    return np.asarray(kernels.predict(values, rate, 0.0, known[: round(2 / rate)].mean())[0])


def fit_intermittent(series: Series) -> Intermittent:
    pattern = _pattern(series)
    label = f"TSB with season {series.season}" if np.ptp(pattern) else "TSB"
    models = [Intermittent(*rates, pattern, label) for rates in product(_CHANCE_RATES, _SIZE_RATES)]
    scale = np.nanmax(series.values)
    return min(models, key=lambda model: np.nansum(((series.values - model.fitted(series)) / scale) ** 2).round(9))


def _pattern(series: Series) -> Floats:
    """The season's means over the overall one, shrunk by the share of their spread that chance would give."""
    seen = np.flatnonzero(~np.isnan(series.values))
    season, values = series.season, series.values[seen] / series.values[seen].mean()
    if season == 1 or len(seen) < 3 * season:
        return np.ones(1)
    slots = seen % season
    counts = np.bincount(slots, minlength=season)
    means = np.where(counts > 0, np.bincount(slots, values, season) / np.maximum(counts, 1), 1.0)
    between = counts @ (means - 1) ** 2 / (season - 1)
    within = ((values - means[slots]) ** 2).sum() / (len(values) - season)
    return np.asarray(1 + (means - 1) * (1 - within / between)) if between > 2 * within else np.ones(1)
