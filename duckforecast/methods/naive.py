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


def _last_known(values: Floats, lag: Ints | int, start: Ints | int = 0) -> Ints:
    """For each period, the latest earlier one of its season that has a value; -1 where there is none since `start`."""
    sources, is_gap = np.arange(len(values)) - lag, np.append(np.isnan(values), False)
    sources[sources < start] = -1
    while len(at := np.flatnonzero(is_gap[sources])):  # Each round doubles how far it has looked back.
        sources[at] = sources[sources[at]]
    return sources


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
    """It declines a series that has not seen the whole of its season."""
    values, starts, lengths = batch.values, batch.offsets[:-1], np.diff(batch.offsets)
    lags, is_seen = np.array([series.season for series in batch.series]), ~np.isnan(values)
    is_long = batch.each(np.add, 1.0 * is_seen) >= lags + 2
    lags[~is_long] = 1

    positions, own_lags = np.arange(len(values)), lags.repeat(lengths)
    sources = _last_known(values, own_lags, starts.repeat(lengths))
    is_used = is_seen & (sources >= 0)
    squares = ((values - values[sources]) ** 2 / ((positions - sources) // own_lags))[is_used]
    counts = np.add.reduceat(is_used, starts, dtype=int)
    variances = np.full(len(lags), np.nan)
    variances[counts > 0] = _means(squares, np.append(0, counts[counts > 0].cumsum()))

    # Every slot of the last season, whatever the horizon, since one that was never seen changes the lag.
    firsts = np.append(0, lags.cumsum())
    latest = np.arange(firsts[-1]) + (batch.offsets[1:] - firsts[1:]).repeat(lags)
    sources = np.where(is_seen[latest], latest, sources[latest])
    seasons, slots = np.divmod(np.arange(horizon), lags[:, np.newaxis])
    slots += firsts[:-1, np.newaxis]
    point, steps = values[sources[slots]], seasons + 1 + (latest - sources)[slots] // lags[:, np.newaxis]
    point[~is_long | (np.minimum.reduceat(sources, firsts[:-1]) < 0) | (counts == 0)] = np.nan
    return Forecasts.normal(point, np.sqrt(variances[:, np.newaxis] * steps), list(map(_label, lags.tolist())))


def _means(figures: Floats, offsets: Ints) -> Floats:
    return np.add.reduceat(figures, offsets[:-1]) / np.diff(offsets)


def _label(lag: int) -> str:
    return "Naive" if lag == 1 else f"Seasonal naive[{lag}]"


METHODS = (
    Method(
        "naive", "The last value, or the last one of the same season.", NoOptions, fit, forecast_batch=forecast_batch
    ),
)
