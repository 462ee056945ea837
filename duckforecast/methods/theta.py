"""The optimised theta method: exponential smoothing that drifts with part of the long-run trend."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels import theta as kernels
from duckforecast.modelling.base import Coefficient, Method, Model, NormalModel, Summary
from duckforecast.modelling.options import NoOptions
from duckforecast.modelling.stages import seasonally_adjusted
from duckforecast.series.series import Series, fill_gaps


@dataclass
class Theta(NormalModel):
    alpha: float
    weight: float  # 1 - 1/θ: the share of the trend that is followed.
    first_level: float
    label: str = "Theta"

    def moments(self, series: Series, horizon: int) -> tuple[Floats, Floats]:
        values = np.concatenate((series.values, np.full(horizon, np.nan)))
        means = kernels.predict(values, self.alpha, self.weight, self.first_level)[0]
        errors = (values - means)[2:]
        errors = errors[~np.isnan(errors)]
        variance, steps = errors @ errors / max(len(errors) - 2, 1), np.arange(horizon)
        # The last term is the variance of a drift that was measured on len(series) steps of the level.
        growth = 1 + self.alpha**2 * (steps + (steps + 1) ** 2 / len(series))
        return means[-horizon:], np.sqrt(variance * growth)

    def fitted(self, series: Series) -> Floats:
        means = kernels.predict(series.values, self.alpha, self.weight, self.first_level)[0]
        means[:2] = np.nan  # Two points come before there is a line.
        return means

    def summary(self, series: Series) -> Summary:
        return Summary([Coefficient("alpha", self.alpha), Coefficient("trend_share", self.weight)])


def fit_plain(series: Series) -> Theta:
    values = fill_gaps(series.values)
    scale = float(np.abs(values).max()) or 1.0
    if len(values) < 5:  # Fewer errors than parameters: the classical θ = 2.
        return Theta(0.5, 0.5, float(values[0]) / 2)
    alpha, weight, first_level = kernels.optimise(values / scale)
    return Theta(alpha, weight, first_level * scale)


def fit(series: Series, options: NoOptions) -> Model:
    return seasonally_adjusted(series, fit_plain, series.season)


METHODS = (Method("theta", "The dynamic optimised theta method, on seasonally adjusted data.", NoOptions, fit),)
