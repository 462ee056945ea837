"""The last value, or the last one of the same season: the forecast that every other method has to beat."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.errors import SeriesError
from duckforecast.modelling.base import Method, NormalModel
from duckforecast.modelling.batch import Batch, Forecasts
from duckforecast.modelling.options import NoOptions
from duckforecast.series.series import Series


@dataclass
class Naive(NormalModel):
    """A random walk at `lag`, whose every step adds `variance`."""

    lag: int
    variance: float
    label: str
    warnings: tuple[str, ...] = ()

    def moments(self, series: Series, horizon: int) -> tuple[Floats, Floats]:
        length = len(series)
        sources = _last_known(np.concatenate((series.values, np.full(horizon, np.nan))), self.lag)[length:]
        steps = (np.arange(length, length + horizon) - sources) // self.lag
        return series.values[sources], np.sqrt(self.variance * steps)

    def fitted(self, series: Series) -> Floats:
        sources = _last_known(series.values, self.lag)
        return np.where(sources >= 0, series.values[sources], np.nan)


def _last_known(values: Floats, lag: int) -> Ints:
    """For each period, the latest earlier one of its season that has a value; -1 where there is none."""
    known = np.full((-(-len(values) // lag) + 1) * lag, -1)
    known[lag : lag + len(values)] = np.where(np.isnan(values), -1, np.arange(len(values)))
    return np.maximum.accumulate(known.reshape(-1, lag), axis=0).ravel()[: len(values)]


def fit(series: Series, options: NoOptions) -> Naive:
    lag, warnings = series.season, []
    seasons_seen = np.count_nonzero(np.bincount(np.flatnonzero(~np.isnan(series.values)) % lag))
    if seasons_seen < lag or series.observed_count < lag + 2:
        warnings = [f"Too few points for a season of {lag}: the last value is carried forward instead."]
        lag = 1
    sources = _last_known(series.values, lag)
    positions = np.flatnonzero((sources >= 0) & ~np.isnan(series.values))
    if not len(positions):
        raise SeriesError("naive needs at least 2 points. Supply more history.")
    changes = series.values[positions] - series.values[sources[positions]]
    variance = float(_means(changes**2 / ((positions - sources[positions]) // lag), np.array([0, len(changes)]))[0])
    return Naive(lag, variance, _label(lag), tuple(warnings))


def forecast_batch(batch: Batch, options: NoOptions, horizon: int) -> Forecasts:
    """It declines a series with gaps, or one too short for its season."""
    lags, lengths = np.array([series.season for series in batch.series]), np.diff(batch.offsets)
    is_long = lengths >= lags + 2
    lags[~is_long] = 1
    offsets = np.append(0, np.cumsum(lengths - lags))
    earlier = np.arange(offsets[-1]) + np.repeat(batch.offsets[:-1] - offsets[:-1], lengths - lags)
    variances = _means((batch.values[earlier + np.repeat(lags, lengths - lags)] - batch.values[earlier]) ** 2, offsets)
    seasons, slots = np.divmod(np.arange(horizon), lags[:, np.newaxis])
    point = batch.values[(batch.offsets[1:] - lags)[:, np.newaxis] + slots]
    point[~is_long | np.isnan(batch.each(np.add, batch.values))] = np.nan
    return Forecasts.normal(point, np.sqrt(variances[:, np.newaxis] * (seasons + 1)), list(map(_label, lags.tolist())))


def _means(figures: Floats, offsets: Ints) -> Floats:
    return np.add.reduceat(figures, offsets[:-1]) / np.diff(offsets)


def _label(lag: int) -> str:
    return "Naive" if lag == 1 else f"Seasonal naive[{lag}]"


METHODS = (
    Method(
        "naive", "The last value, or the last one of the same season.", NoOptions, fit, forecast_batch=forecast_batch
    ),
)
