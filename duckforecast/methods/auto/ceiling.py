"""A highest value that a series keeps reaching and never passes: a full hotel, 100%, or a yes or no."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Adjustment
from duckforecast.series.series import Series

_LATEST = 100
_LEAST_SHARE = 0.15  # Of the latest periods. Small counts seldom have so many at their very highest.
_FEWEST_RETURNS = 8  # A price also stays at its highest for long, but does not leave it and come back.


def find_ceiling(series: Series) -> "Ceiling | None":
    highest = float(np.fmax.reduce(series.values))
    is_there = series.values[-_LATEST:] == highest
    if np.count_nonzero(is_there) < max(_LEAST_SHARE * len(is_there), _FEWEST_RETURNS):
        return None
    return Ceiling(highest) if np.count_nonzero(is_there[1:] & ~is_there[:-1]) >= _FEWEST_RETURNS else None


@dataclass
class Ceiling(Adjustment):
    highest: float
    note: str = ", capped at its highest"

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        highest = max(self.highest, float(np.fmax.reduce(series.values)))
        return inner.mapped(lambda figures: np.minimum(figures, highest), keeps_mean=True)

    def contributions(self, series: Series, inner: dict[str, Floats]) -> dict[str, Floats]:
        excess = np.sum(list(inner.values()), axis=0) - max(self.highest, float(np.fmax.reduce(series.values)))
        return inner | {"trend": inner["trend"] - np.maximum(excess, 0.0)}
