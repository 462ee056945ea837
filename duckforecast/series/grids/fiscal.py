"""Fiscal calendars made of whole weeks: 4-4-5 and its variants, 13 periods of 4 weeks, and their quarters and years."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.series.timeindex import DAY, Clock, Frequency, Grid, TimeIndex, first_days, months_of, weekdays_of

_YEAR = 52 * 7
_FEWEST_DATES = 6
_LEAST_FILL = 0.75
_FEWEST_YEARS_BETWEEN_LONG_ONES = 4  # A year of 53 weeks comes every five or six.
_CALENDARS = (
    (Frequency("month"), (4, 4, 5) * 4),
    (Frequency("month"), (4, 5, 4) * 4),
    (Frequency("month"), (5, 4, 4) * 4),
    (Frequency("week", 4), (4,) * 13),
    (Frequency("quarter"), (13,) * 4),
    (Frequency("year"), (52,)),
)
# Fiscal years end on the last given weekday of a month, or on the one nearest to its end. These are the earliest
# such dates, and those of the days after, counted from the first of the next month. 0 is a month's first such weekday.
_USUAL_ANCHORS = (-4, -3, -7, -6, 0)


@dataclass(frozen=True, slots=True)
class FiscalIndex(TimeIndex):
    """A year here is the cycle of dates that starts after the period which takes the 53rd week."""

    weeks: tuple[int, ...]  # From each date of the year to the next.
    year_starts: tuple[int, ...]  # The first date of each year of the history, in days since 1970.
    anchor: int | None  # The earliest day on which the last of them could fall. None if no 53rd week was seen.
    time_of_day: int = 0
    dates_close_periods: bool = False

    def _times(self, ordinals: Ints) -> Ints:
        years, slots = np.divmod(ordinals, len(self.weeks))
        known = np.clip(years, 0, len(self.year_starts) - 1)
        starts = np.array(self.year_starts)[known] + _YEAR * (years - known)
        if self.anchor is not None:
            earliest = _years_after(self.anchor, years - known)
            starts = np.where(years > known, earliest + (starts - earliest) % 7, starts)
        return np.asarray((starts + 7 * np.cumsum((0, *self.weeks))[slots]) * DAY + self.time_of_day)

    def _ordinals(self, times: Ints) -> Ints:
        days = times // DAY
        years = (np.array([days.min(), days.max()]) - self.year_starts[0]) / np.array([[_YEAR], [_YEAR + 2]])
        start, stop = (int(years.min()) - 2) * len(self.weeks), (int(years.max()) + 2) * len(self.weeks)
        bounds = self.day_bounds(start - self.first, stop - self.first)
        return start + np.searchsorted(bounds, days, side="right") - 1

    def day_bounds(self, start: int, stop: int) -> Ints:
        return self.days(start - 1, stop) + 1 if self.dates_close_periods else self.days(start, stop + 1)

    @property
    def season(self) -> int:
        return len(self.weeks)

    def oriented_by(self, positions: Ints, values: Floats) -> "FiscalIndex":
        """Dates may open their periods or close them. Totals show which, since a longer period holds more."""
        known = ~np.isnan(values)
        lengths = np.diff(self.days(-1, int(positions[-1]) + 2))
        if known.sum() < _FEWEST_DATES or not np.ptp(values[known]):
            return self
        changes = np.diff(values[known])
        closing, opening = (np.diff(lengths[positions[known] + shift]) for shift in range(2))
        if not closing.any() or not opening.any():
            return self
        if_closing, if_opening = (np.corrcoef(changes, each)[0, 1] for each in (closing, opening))
        is_clear = max(if_closing, if_opening) > 2 / np.sqrt(len(changes))
        return replace(self, dates_close_periods=bool(if_closing > if_opening)) if is_clear else self


def fiscal_periods(times: Ints, clock: Clock) -> Grid | None:
    days = times // DAY
    if len(days) < _FEWEST_DATES or (np.diff(days) % 7).any():
        return None
    found = [each for calendar in _CALENDARS if (each := _fit(times, clock, *calendar))]
    return min(found, key=lambda each: each[0])[1] if found else None


def _fit(times: Ints, clock: Clock, frequency: Frequency, weeks: tuple[int, ...]) -> tuple[int, Grid] | None:
    """The number of 53rd weeks that the calendar needs to give these times, and its grid."""
    days, count = times // DAY, len(weeks)
    steps = np.round(np.diff(days) * count / _YEAR).astype(np.int64)
    positions = np.concatenate(([0], np.cumsum(steps)))
    if steps.min() < 1 or len(days) < _LEAST_FILL * (positions[-1] + 1):
        return None
    for first in range(count):
        pattern = tuple(np.roll(weeks, first).tolist())
        years, slots = np.divmod(positions + first, count)
        starts = days - 7 * np.cumsum((0, *pattern))[slots]
        year_starts = np.unique(starts)
        if len(year_starts) != years[-1] + 1 or (year_starts[years] != starts).any():
            continue
        extra_days = np.diff(year_starts) - _YEAR
        long_years = np.flatnonzero(extra_days)
        if (extra_days[long_years] != 7).any() or (np.diff(long_years) < _FEWEST_YEARS_BETWEEN_LONG_ONES).any():
            continue
        anchor = _anchor(year_starts, int(long_years[-1])) if len(long_years) else None
        ends_the_week = bool(weekdays_of(days)[0] in (4, 5))  # A Friday or a Saturday.
        index = FiscalIndex(
            clock, frequency, pattern, tuple(year_starts.tolist()), anchor, int(times[0] % DAY), ends_the_week
        )
        return len(long_years), Grid(index.shifted(first), positions)
    return None


def _anchor(year_starts: Ints, last_long_year: int) -> int | None:
    """Every year starts within the same seven dates. This finds the first of them, in the last year."""
    for starts in (year_starts, year_starts[last_long_year:]):  # The rule may have changed.
        years_back = np.arange(1 - len(starts), 1)
        possible = [
            day
            for day in range(starts[-1] - 6, starts[-1] + 1)
            if ((starts - _years_after(day, years_back)) // 7 == 0).all()
        ]
        if possible:
            month_start = int(first_days(months_of(np.array([(possible[0] + 15) * DAY])))[0])
            usual = [month_start + shift for shift in _USUAL_ANCHORS if month_start + shift in possible]
            return usual[0] if usual else possible[len(possible) // 2]
    return None


def _years_after(day: int, years: Ints) -> Ints:
    """The same date in other years. Late in a month it is counted from the month's end, for February's sake."""
    month = months_of(np.array([(day + 15) * DAY]))
    return first_days(month + 12 * years) + day - first_days(month)
