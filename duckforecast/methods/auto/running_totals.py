"""A counter or a running total, which rises until it is reset, if ever. Its increments are forecast."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.findings import Finding
from duckforecast.modelling.base import Model
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.modelling.totals import Totals, running_sum
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY, months_of

_FEWEST_POINTS, _POINTS_WITHOUT_A_SEASON = 10, 45
# A price index or a population also rises steadily, but not for this long, and not from about one increment.
_POINTS_WITHOUT_A_START, _LARGEST_START = 150, 3.0
_POINTS_WITH_ANY_INCREMENTS, _STEADY = 20, 2.5
_LEAST_RISES = 0.3  # As a share of the periods.
_FEWEST_IN_A_PERIOD, _AFTER_RESET = 4, 0.5  # The latter is a share of the value before the reset.


def find_running_total(series: Series) -> "Increments | None":
    if series.is_sum_of_rows or series.transform == "log":
        return None
    if np.count_nonzero(series.values[1:] < series.values[:-1]) > len(series) / _FEWEST_IN_A_PERIOD:
        return None
    return Increments() if _only_rises(series) else _to_date(series)


def _to_date(series: Series) -> "Increments | None":
    """A month-, quarter- or year-to-date figure: it falls at the start of each such period, and at no other time."""
    known = np.flatnonzero(~np.isnan(series.values))
    values = series.values[known]
    falls = np.flatnonzero(np.diff(values) < 0) + 1
    if not 0 < len(falls) <= len(values) / _FEWEST_IN_A_PERIOD or series.index.clock.kind == "integer":
        return None
    if len(values) < _FEWEST_POINTS or values.min() < 0 or (values[falls] > _AFTER_RESET * values[falls - 1]).any():
        return None
    month = int(months_of(series.index.days(0, len(series)) * DAY)[known[falls[0]]])
    for months in (1, 3, 12):
        stage = Increments(months, month % months)
        if np.array_equal(np.flatnonzero(np.diff(stage.resets(series, 0).cumsum()[known])) + 1, falls):
            increments = stage.removed(series).values
            is_known = not np.isnan(increments[[1, -1]]).any()
            return stage if is_known and np.mean(increments > 0) >= _LEAST_RISES else None
    return None


def _only_rises(series: Series) -> bool:
    values = series.values[max(int(np.argmax(series.values != 0)) - 1, 0) :]  # It may have been zero until its launch.
    if len(values) < _FEWEST_POINTS or not values[0] <= values[1] <= values[2] or values[-1] < values[-2]:
        return False
    if len(values) < _POINTS_WITHOUT_A_SEASON and series.season == 1:  # Some years of growth from a small start.
        return False
    increments = np.diff(values[~np.isnan(values)])
    if values[0] < 0 or increments.min() < 0 or np.mean(increments > 0) < _LEAST_RISES or np.ptp(increments) == 0:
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
    months: int = 0  # From one reset to the next; 0 if there are none.
    first_month: int = 0  # Of a period between resets, counting January as 0.
    note: str = ", of the increments"

    def wrapping(self, inner: Model) -> Model:
        self.warnings = (self._finding(inner.warnings),)
        return super().wrapping(inner)

    def _finding(self, later: tuple[str, ...]) -> Finding:
        warns = any(getattr(each, "warns", True) for each in later)
        text = "The series is a running total, " + (
            "and what follows is about its increments." if warns else "so its increments were forecast."
        )
        return Finding("running_total", text, warns=warns)

    def resets(self, series: Series, horizon: int) -> Bools:
        """Whether the total starts again in each of so many periods ahead, or of the history if `horizon` is 0."""
        if not self.months:
            return np.zeros(horizon or len(series), bool)
        periods = (months_of(series.index.days(0, len(series) + horizon) * DAY) - self.first_month) // self.months
        return np.asarray(np.diff(periods, prepend=periods[0]) > 0)[-horizon:]

    def removed(self, series: Series) -> Series:
        return replace(series, values=self._filled(series) - self._before(series), family=None)

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        if not horizon:
            return self._before(series) + figures
        restarts, carried = self._ahead(series, horizon)
        return carried + running_sum(figures, restarts)

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        restarts, carried = self._ahead(series, len(inner.point))
        rising = inner.mapped(lambda figures: np.maximum(figures, 0.0), keeps_mean=True)
        added = Totals.of(rising, rising.mean(), np.zeros(0), series.season).running(restarts)
        if any(getattr(each, "warns", True) for each in inner.warnings):
            added = replace(added, warnings=(self._finding(inner.warnings), *inner.warnings))
        return added.mapped(lambda figures: carried + np.maximum(figures, 0.0), keeps_mean=True)

    def contributions(self, series: Series, inner: dict[str, Floats], horizon: int) -> dict[str, Floats]:
        if not horizon:
            return inner | {"trend": np.append(series.values[0], (self._before(series) + inner["trend"])[1:])}
        restarts, carried = self._ahead(series, horizon)
        parts = {name: running_sum(part, restarts) for name, part in inner.items()}
        return parts | {"trend": carried + parts["trend"]}

    def _filled(self, series: Series) -> Floats:
        """A gap beside a reset stays one, since a line across it would fall."""
        filled, is_gap = fill_gaps(series.values), np.isnan(series.values)
        return np.where(is_gap & (np.diff(filled, prepend=0.0) < 0), np.nan, filled) if self.months else filled

    def _before(self, series: Series) -> Floats:
        """What each period adds to. That is not known of the first."""
        return np.where(self.resets(series, 0), 0.0, np.append(np.nan, self._filled(series)[:-1]))

    def _ahead(self, series: Series, horizon: int) -> tuple[list[int], Floats]:
        """The steps at which the total starts again, and what each step holds of the last value."""
        resets = self.resets(series, horizon)
        return np.flatnonzero(resets).tolist(), np.where(resets.cumsum() == 0, series.values[-1], 0.0)
