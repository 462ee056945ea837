"""Makes a large yearly cycle multiply where zeros rule out the log.

Taken off as an amount, it would leave this year's extra growth in the high season to be carried into the low one.
"""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.calendar_effects import Calendar
from duckforecast.methods.auto.demand_factors import Factors, fit_factors
from duckforecast.modelling.stages import Stage
from duckforecast.series.latest_orders import are_returns
from duckforecast.series.series import Series

_LEAST_SWING = 0.7  # From the cycle's lowest to its highest, as a share of the level.
_NOISIER = 1.25  # The changes in the highest fifth of the year, beside those in its lower half.


def yearly_factors(series: Series, calendar: Calendar) -> "YearlyFactors | None":
    values = series.values
    if calendar.multiplies or series.transform == "log" or series.regressors or series.events:
        return None
    if np.fmin.reduce(values) > 0 or not are_returns(values):
        return None
    amounts = calendar.parts(series, 0)[0]
    level = np.nanmean(values - amounts)
    if not np.ptp(amounts) > _LEAST_SWING * level > 0:
        return None
    changes, (middle, high) = np.abs(np.diff(values, prepend=np.nan)), np.quantile(amounts, [0.5, 0.8])
    if not np.nanmean(changes[amounts >= high]) > _NOISIER * np.nanmean(changes[amounts <= middle]):
        return None
    # Weekly peaks, such as Easter's, are too narrow and move too much to be worth dividing by outside the high season.
    if not series.index.is_daily and amounts[-1] < high:
        return None
    factors = fit_factors(series.with_values(np.maximum(values, 0.0)))
    effects = {term: size for term, size in factors.effects.items() if term.name == "yearly"}
    return YearlyFactors(Factors(effects, {})) if effects else None


@dataclass
class YearlyFactors(Stage):
    factors: Factors

    def removed(self, series: Series) -> Series:
        return series.with_values(series.values / self.factors.product(series, len(series)))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures * self.factors.product(series, len(series) + horizon)[-horizon:]

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        return {name: log[-horizon:] for name, log in self.factors.logs(series, len(series) + horizon).items()}
