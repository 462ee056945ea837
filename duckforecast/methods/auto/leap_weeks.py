"""The 53rd week of some years, which would put a season of 52 out of step with the calendar."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY, first_days, months_of, weekdays_of

_EVIDENCE = 6.0  # In deviance, to prefer another way of counting weeks to ISO's.
_EVIDENCE_AGAINST_DATES = 0.15  # In deviance for each week: the squared changes grow by a sixth.


@dataclass
class LeapWeeks(Stage):
    """Takes the 53rd weeks out. A forecast for one is the mean of the weeks beside it."""

    anchor: int  # A week belongs to the year of the day this many days after its date.

    def flags(self, series: Series, length: int) -> Bools:
        days = series.index.days(0, length) + self.anchor
        flags = days - first_days(months_of(days * DAY) // 12 * 12) >= 364
        flags[0] = False
        return np.asarray(flags)

    def removed(self, series: Series) -> Series:
        values = series.values[~self.flags(series, len(series))]
        if np.isnan(values[-1]):
            values[-1] = series.values[-1]
        return replace(series, values=values)

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        is_leap = self.flags(series, len(series) + horizon)[-horizon:]
        before = np.cumsum(~is_leap) - 1
        after = np.minimum(before + is_leap, figures.shape[-1] - 1)
        return np.asarray(figures[..., np.maximum(before, 0)] + figures[..., after]) / 2

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        return inner.mapped(lambda figures: self.restored(series, figures, len(inner.point)), keeps_mean=True)

    def contributions(self, series: Series, inner: dict[str, Floats]) -> dict[str, Floats]:
        return {name: self.restored(series, part, len(part)) for name, part in inner.items()}


def fit_leap_weeks(series: Series) -> LeapWeeks | None:
    """Of the seven ways to count weeks, the one under which years are most alike. None if every year has 52."""
    if series.index.frequency != ("week", 1) or series.season != 52 or len(series) < 12:
        return None
    iso = 3 - int(weekdays_of(series.index.days(0, 1))[0])
    stages = [LeapWeeks(iso + offset) for offset in (0, -1, 1, -2, 2, -3, 3)]
    if len(series) < 70:
        return stages[0]
    deviances = [_deviance(series, stage) for stage in (*stages, None)]
    best = int(np.argmin(np.round(deviances, 6) + _EVIDENCE * (np.arange(8) > 0)))
    return stages[best] if best < len(stages) else None


def follows_week_numbers(series: Series, without_dates: Series) -> bool:
    """Whether taking out a yearly cycle by date leaves the years less alike, as it does for a peak in a fixed week."""
    if series.season != 52 or len(series) < 104:
        return False
    weeks = fit_leap_weeks(series)
    return _deviance(without_dates, weeks) > _deviance(series, weeks) + _EVIDENCE_AGAINST_DATES * len(series)


def _deviance(series: Series, weeks: LeapWeeks | None) -> float:
    """Of the changes from week to week, against those of a year before."""
    values = fill_gaps(np.log(series.values) if series.swings_with_level else series.values)
    aligned = values[~weeks.flags(series, len(values))] if weeks else values
    changes = np.diff(aligned[52:] - aligned[:-52])
    return float((len(values) - 53) * np.log(np.mean(changes**2) + 1e-24 * np.var(values) + 1e-300))
