"""Bounds for small counts, which are whole numbers."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Adjustment
from duckforecast.series.series import Series

_SMALL = 20  # The latest mean above which rounding makes no difference worth having.


def are_small_counts(series: Series) -> bool:
    latest = series.values[-60:]
    if series.transform == "log" or not 0 <= latest[-1] < 10 * _SMALL or latest[-1] % 1:
        return False
    latest = latest[~np.isnan(latest)]
    return bool(len(latest) >= 12 and latest.min() >= 0 and latest.mean() < _SMALL and not (latest % 1).any())


@dataclass
class Counts(Adjustment):
    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        def quantiles(probabilities: Floats) -> Floats:
            """A bound is rounded, but never past the point forecast."""
            whole, side = inner.quantiles(probabilities).round(), probabilities[:, None]
            below, above = np.minimum(whole, np.floor(inner.point)), np.maximum(whole, np.ceil(inner.point))
            return np.where(side < 0.5, below, np.where(side > 0.5, above, inner.point))

        mean = inner.mapped(lambda figures: np.maximum(figures, 0.0)).mean()
        return replace(inner, quantile_function=quantiles, known_mean=mean)
