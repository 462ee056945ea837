"""A counter or a running total, which only ever rises. Its increments are forecast, and added up."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Model
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.modelling.totals import Totals
from duckforecast.series.series import Series, fill_gaps

_FEWEST_POINTS, _POINTS_WITHOUT_A_SEASON = 10, 45
# A price index or a population also rises steadily, but not for this long, and not from about one increment.
_POINTS_WITHOUT_A_START, _LARGEST_START = 150, 3.0
_POINTS_WITH_ANY_INCREMENTS, _STEADY = 20, 2.5


def is_running_total(series: Series) -> bool:
    values = series.values[max(int(np.argmax(series.values != 0)) - 1, 0) :]  # It may have been zero until its launch.
    if len(values) < _FEWEST_POINTS or not values[0] <= values[1] <= values[2] or values[-1] < values[-2]:
        return False
    if len(values) < _POINTS_WITHOUT_A_SEASON and series.season == 1:  # Some years of growth from a small start.
        return False
    if series.transform == "log" or series.regressors or series.events or values[0] < 0:
        return False
    increments = np.diff(values[~np.isnan(values)])
    if increments.min() < 0 or np.mean(increments > 0) < 0.3 or np.ptp(increments) == 0:
        return False
    if len(values) < _POINTS_WITH_ANY_INCREMENTS and not _are_steady(increments):
        return False
    return len(values) >= _POINTS_WITHOUT_A_START or bool(values[0] < _LARGEST_START * increments[:5].max())


def _are_steady(increments: Floats) -> bool:
    """A launch rises from almost nothing too, but it gathers pace and then loses it."""
    thirds = [part.mean() for part in np.array_split(increments, 3)]
    return bool(max(thirds) < _STEADY * min(thirds))


@dataclass
class Increments(Stage):
    note: str = ", of the increments"

    def wrapping(self, inner: Model) -> Model:
        self.warnings = ("The series is a running total, and what follows is about its increments.",) * bool(
            inner.warnings
        )
        return super().wrapping(inner)

    def removed(self, series: Series) -> Series:
        return series.since(1).with_values(np.diff(fill_gaps(series.values)))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        if horizon:
            return np.asarray(series.values[-1] + figures.cumsum(axis=-1))
        return np.append(np.nan, fill_gaps(series.values)[:-1] + figures)

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        rising = inner.mapped(lambda figures: np.maximum(figures, 0.0), keeps_mean=True)
        added = Totals.of(rising, rising.mean(), np.zeros(0), series.season).running()
        return added.mapped(lambda figures: series.values[-1] + np.maximum(figures, 0.0), keeps_mean=True)

    def contributions(self, series: Series, inner: dict[str, Floats]) -> dict[str, Floats]:
        parts = {name: part.cumsum() for name, part in inner.items()}
        return parts | {"trend": series.values[-1] + parts["trend"]}
