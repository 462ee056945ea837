"""The forecast of a product that has been on sale for too few periods to fit any method."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Model, Prediction, band
from duckforecast.modelling.forecaster import Forecaster, Limits
from duckforecast.series.series import Series
from duckforecast.wording import counted


@dataclass
class MeanSoFar(Model):
    mean: float
    label: str = "Mean so far"

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        # One or two values cannot show their own spread. This is that of an exponential distribution, which assumes
        # the least about a positive amount with a known mean.
        return band(np.full(horizon, self.mean), np.full(horizon, abs(self.mean)), level)

    def fitted(self, series: Series) -> Floats:
        return np.full(len(series), self.mean)


def mean_so_far(series: Series, limits: Limits) -> Forecaster:
    limits.check(series)
    label = MeanSoFar.label
    if series.latest_rate is not None:  # The first period's total is too low, unless the launch was on its first day.
        mean, label = max(series.latest_rate, series.unfinished_value or 0.0), "Latest rate"
        basis = "The series is too new for a model, so the forecast is its latest rate of sale."
    elif series.unfinished_value is None:
        mean = float(np.nanmean(series.values))
        basis = f"The series has only {counted(series.observed_count, 'period')}, so the forecast is its mean."
    else:
        mean = series.unfinished_value
        basis = "The series has no complete period yet, so the forecast is its value so far in the incomplete one."
    return Forecaster(
        MeanSoFar(mean, label), None, limits, (), False, (f"{basis} The interval is only a rough guide.",)
    )
