"""Many series at once, and their forecasts as tables. A method may take these, to spare the work done once a series."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.modelling.distribution import Distribution, normal_scores
from duckforecast.series.series import Series


class Batch(NamedTuple):
    """Series that vary and have no regressor or event. They may differ in length, grid and season, and have gaps."""

    series: Sequence[Series]
    values: Floats  # Of every series, end to end.
    offsets: Ints  # Where each starts in `values`, and then where the last one ends.

    @staticmethod
    def of(series: Sequence[Series]) -> "Batch":
        arrays = [each.values for each in series]
        return Batch(series, np.concatenate(arrays), np.cumsum([0, *map(len, arrays)]))

    def each(self, reduction: np.ufunc, figures: Floats) -> Floats:
        """One figure a series, from one for each of `values`."""
        return np.asarray(reduction.reduceat(figures, self.offsets[:-1]))


class Forecasts(NamedTuple):
    """A row for each series of a batch, and a column for each period."""

    point: Floats  # A row that holds NaN is declined. That series is then fitted by itself.
    quantiles: Callable[[Floats, Ints], Floats]  # From probabilities and rows, a table for each probability.
    labels: Sequence[str]
    warnings: Sequence[tuple[str, ...]] | None = None
    means: Floats | None = None  # A row of NaN, or None, leaves the means to be integrated from the quantiles.

    @staticmethod
    def normal(point: Floats, deviation: Floats, labels: Sequence[str]) -> "Forecasts":
        def quantiles(probabilities: Floats, rows: Ints) -> Floats:
            return point[rows] + normal_scores(probabilities)[..., np.newaxis] * deviation[rows]

        return Forecasts(point, quantiles, labels)

    @staticmethod
    def stacked(
        each: Sequence[Distribution], labels: Sequence[str], warnings: Sequence[tuple[str, ...]]
    ) -> "Forecasts":
        def quantiles(probabilities: Floats, rows: Ints) -> Floats:
            return np.array([each[row].quantile_function(probabilities) for row in rows.tolist()]).swapaxes(0, 1)

        point = np.array([distribution.point for distribution in each])
        unknown = np.full(point.shape[1], np.nan)
        means = np.array([unknown if one.known_mean is None else one.known_mean for one in each])
        return Forecasts(point, quantiles, labels, warnings, means)
