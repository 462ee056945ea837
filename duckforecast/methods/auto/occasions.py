"""Demand on a schedule, forecast from one occasion to the next. Counted in days, a month would be 30 steps ahead."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.methods.auto.closures import Closure
from duckforecast.methods.auto.hidden import fit_without
from duckforecast.modelling.base import DistributionModel, Model, Summary, season_left_out
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Fit
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY, Clock, Frequency, StepIndex, TimeIndex

_YEARS = 4  # Over which the occasions of a year are counted, so that a leap year is among them.
_MANY_SALES = 14


@dataclass(frozen=True, slots=True)
class _OccasionIndex(StepIndex):
    """Numbers the occasions, while messages still name their dates."""

    periods: TimeIndex
    due: tuple[int, ...]

    def labels(self, start: int, stop: int) -> list[str]:
        return [self.periods.label(at) for at in self.due[self.first + start : self.first + stop]]


@dataclass
class Occasions(DistributionModel):
    """A period off the schedule gets its neighbour's figures. `Hidden` turns them into zeros."""

    schedule: Closure
    whole: Series  # The one that the schedule was found in. The model is given it from a later start.
    season: int
    inner: Model = None  # type: ignore[assignment]  # `fit_occasions` sets it.
    label: str = ""

    def occasions(self, series: Series) -> Series:
        due = np.flatnonzero(self._is_due(series, 0))
        index = _OccasionIndex(Clock("integer"), Frequency("integer"), 0, series.index, tuple(due.tolist()))
        return Series(series.values[due], index, self.season, transform=series.transform)

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        steps = self._steps(series, horizon)
        inner = self.inner.distribution(self.occasions(series), int(steps[-1]) + 1, level)
        return inner.mapped(lambda figures: figures[..., steps], keeps_mean=True)

    def fitted(self, series: Series) -> Floats:
        figures = np.full(len(series), np.nan)
        figures[self._is_due(series, 0)] = self.inner.fitted(self.occasions(series))
        return figures

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats] | None:
        steps = self._steps(series, horizon)
        inner = self.inner.contributions(self.occasions(series), int(steps[-1]) + 1)
        return inner and {name: part[steps] for name, part in inner.items()}

    def summary(self, series: Series) -> Summary:
        return self.inner.summary(self.occasions(series))

    def _is_due(self, series: Series, horizon: int) -> Bools:
        start = series.index.first - self.whole.index.first
        return ~self.schedule.closed(self.whole, start + len(series) + horizon)[start:]

    def _steps(self, series: Series, horizon: int) -> Ints:
        return np.asarray(np.maximum(np.cumsum(self._is_due(series, horizon)[len(series) :]) - 1, 0))


def counts_in_occasions(series: Series, schedule: Closure) -> bool:
    """Regressors and events need the periods themselves. So does the calendar, where every week has an occasion."""
    is_frequent = schedule.name == "weekly" or (series.index.is_subdaily and (series.values > 0).sum() >= _MANY_SALES)
    return schedule.is_schedule and not (is_frequent or series.regressors or series.events)


def fit_occasions(series: Series, fit: Fit, schedule: Closure, whole: Series) -> Model:
    model = Occasions(schedule, whole, _season(whole, schedule))
    occasions = model.occasions(series)
    model.inner = fit_without(occasions, fit, np.zeros(len(occasions), bool))
    model.label = model.inner.label
    model.warnings = tuple(each for each in model.inner.warnings if each != season_left_out(model.season))
    return model


def _season(series: Series, schedule: Closure) -> int:
    """A year's occasions, once there are two years. Before that a month's, as the 15th may differ from the last day."""
    year = series.index.position(series.index.time(0) + 365 * DAY) if series.index.is_daily else series.season
    count = int(np.count_nonzero(~schedule.closed(series, _YEARS * year))) / _YEARS
    if len(series) < 2 * year:
        count = count / 12 if schedule.name == "monthly" else 1
    return max(round(count), 1)
