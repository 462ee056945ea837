"""Makes a high season multiply where zeros rule out the log.

Taken off as an amount, it would leave this year's extra growth in the high season to be carried into the low one.
"""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.calendar_effects import Calendar
from duckforecast.methods.auto.calendar_terms import YEAR
from duckforecast.methods.auto.demand_factors import periods_a_year
from duckforecast.modelling.stages import Stage
from duckforecast.series.latest_orders import are_returns
from duckforecast.series.series import Series, fill_gaps, running_mean

_LEAST_SWING = 0.7  # From the cycle's lowest to its highest, as a share of the level.
_NOISIER = 1.25  # The changes in the highest fifth of the year, beside those in its lower half.
_WINDOWS = (7, 21, 49)  # In days. Harmonics would ring around a short season that ends at once, such as Halloween's.
_REPEATED = 1.4  # Times the lower of two years, so that one year's promotion does not become the season.
_HIGH = (1.1, 1.5)  # Factors count from the first, and fully from the second. Small ones would only magnify noise.
_LARGEST_FACTOR = 300.0


@dataclass
class YearlyFactors(Stage):
    by_day: Floats  # For each day of a year, counted from the epoch.

    def removed(self, series: Series) -> Series:
        return series.with_values(series.values / self._factors(series, 0))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures * self._factors(series, horizon)

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        return {"yearly": np.log(self._factors(series, horizon))}

    def _factors(self, series: Series, horizon: int) -> Floats:
        days = series.index.days(0, len(series) + horizon)[-horizon:]
        return np.interp(days, np.arange(len(self.by_day)), self.by_day, period=YEAR)


def yearly_factors(series: Series, calendar: Calendar) -> YearlyFactors | None:
    """`calendar` is the one that was measured on the values as they are."""
    if calendar.multiplies or series.transform == "log" or series.regressors or series.events:
        return None
    if np.fmin.reduce(series.values) > 0 or not are_returns(series.values):
        return None
    if not _has_high_season(series, calendar.parts(series, 0)[0]):
        return None
    values, days = fill_gaps(np.maximum(series.values, 0.0)), series.index.days(0, len(series))
    level = running_mean(values, min(periods_a_year(series), len(values))) + 0.01 * values.mean()
    shares = np.interp(np.arange(days[0], days[-1] + 1), days, values / level)
    smoothings = [running_mean(shares, window) for window in _WINDOWS]
    smooth = min(smoothings, key=lambda each: np.mean((shares[365:] - each[:-365]) ** 2))
    dates = np.arange(days[0] // YEAR, days[-1] // YEAR + 1)[:, None] * YEAR + np.arange(365) - days[0]
    years = np.interp(dates, np.arange(len(shares)), smooth, left=np.nan, right=np.nan)
    years, counts = np.sort(years, axis=0), np.count_nonzero(~np.isnan(years), axis=0)
    lower, upper = (years[middle, np.arange(365)] for middle in ((counts - 1) // 2, counts // 2))
    usual = np.minimum((lower + upper) / 2, _REPEATED * lower)
    if not usual.max() > 0:
        return None
    factors = usual / max(np.median(usual), usual.max() / _LARGEST_FACTOR)
    return YearlyFactors(1 + (factors - 1) * np.interp(factors, _HIGH, (0.0, 1.0)))


def _has_high_season(series: Series, amounts: Floats) -> bool:
    if not np.ptp(amounts) > _LEAST_SWING * np.nanmean(series.values - amounts) > 0:
        return False
    changes, (middle, high) = np.abs(np.diff(series.values, prepend=np.nan)), np.quantile(amounts, [0.5, 0.8])
    # Weekly peaks, such as Easter's, are too narrow and move too much to be worth dividing by outside the high season.
    if not series.index.is_daily and amounts[-1] < high:
        return False
    return bool(np.nanmean(changes[amounts >= high]) > _NOISIER * np.nanmean(changes[amounts <= middle]))
