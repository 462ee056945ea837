"""Theta on the means of whole seasons, where noise has averaged out and the trend shows (Kourentzes et al., 2014)."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods import theta
from duckforecast.modelling.base import Model, Prediction
from duckforecast.series.series import Series, fill_gaps

_FEWEST_BLOCKS = 4


@dataclass
class Aggregated(Model):
    """The intervals' widths and the one-step forecasts are those of theta on the periods themselves."""

    by_period: Model
    by_block: Model
    block: int
    label: str = "Theta by season"

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        point, lower, upper = self.by_period.forecast(series, horizon, level)
        means = self.by_block.forecast(_block_means(series, self.block), horizon // self.block + 2, level).point
        means = np.append(2 * means[0] - means[1], means)
        centres = self.block * np.arange(-1, len(means) - 1) + (self.block - 1) / 2
        shift = np.interp(np.arange(horizon), centres, means) - point
        return Prediction(point + shift, lower + shift, upper + shift)

    def fitted(self, series: Series) -> Floats:
        return self.by_period.fitted(series)


def fit_aggregated(series: Series, block: int) -> Model:
    by_period = theta.fit_plain(series)
    if len(series) < _FEWEST_BLOCKS * block:
        return by_period
    return Aggregated(by_period, theta.fit_plain(_block_means(series, block)), block)


def _block_means(series: Series, block: int) -> Series:
    return series.with_values(fill_gaps(series.values)[len(series) % block :].reshape(-1, block).mean(axis=1))
