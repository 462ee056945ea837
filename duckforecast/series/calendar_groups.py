"""Ways to sort a series' periods by the calendar: each group gives every period one of a few numbered kinds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.series.calendar import day_calendar, keeps_lunar_new_year
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY, TimeIndex, first_days, months_of, weekdays_of

ORDINARY = 0  # The kind of the periods that a group of exceptions does not single out.
BEFORE_NEW_YEAR, NEW_YEAR, AFTER_NEW_YEAR = 1, 2, 3
_TWO_WEEKS = 14
_LONGEST_BREAK = 10  # Days from New Year's Day to either end of its holiday.


class Group(NamedTuple):
    kinds: Callable[[Series, int], Ints]  # Of the first so many periods, which may run on past the data.
    size: int | None  # How many kinds there are; None for one a period of the season.
    needs: str = ""  # The data that it suits.
    suits: Callable[[TimeIndex], bool] = lambda index: True
    marks_exceptions: bool = False


def _has_days(index: TimeIndex) -> bool:
    return index.has_days


def _has_months(index: TimeIndex) -> bool:
    return index.clock.kind != "integer" and (index.frequency.months == 1 or 0 < index.frequency.length <= 7 * DAY)


def season_slots(series: Series, length: int) -> Ints:
    """Parts of a day follow the local clock, so that daylight saving does not shift them."""
    index = series.index
    if index.is_subdaily and index.clock.kind == "utc":
        return np.asarray(index.local_times(0, length) // index.frequency.length % series.season)
    return np.arange(length) % series.season


def _weekday(series: Series, length: int) -> Ints:
    return weekdays_of(series.index.days(0, length))


def _month(series: Series, length: int) -> Ints:
    return months_of(series.index.local_times(0, length)) % 12


def _week_of_month(series: Series, length: int) -> Ints:
    days = series.index.days(0, length)
    return (days - first_days(months_of(days * DAY))) // 7


def _quarter_end(series: Series, length: int) -> Ints:
    """The last seven days of a quarter."""
    days = series.index.days(0, length)
    return (first_days(months_of(days * DAY) // 3 * 3 + 3) - days <= 7).astype(np.int64)


def _holiday(series: Series, length: int) -> Ints:
    """A holiday in the working week, one at the weekend, a make-up working day, and the eve of a break."""
    assert series.country
    days = series.index.days(0, length)
    today, tomorrow = day_calendar(series.country, days), day_calendar(series.country, days + 1)
    kinds = [
        today.is_holiday & ~today.is_weekend,
        today.is_holiday,
        today.is_make_up,
        tomorrow.is_holiday & ~today.is_day_off,
    ]
    return np.select(kinds, [1, 2, 3, 4], ORDINARY)


def lunar_phases(series: Series, length: int) -> Ints:
    """The two weeks before the Lunar New Year holiday, the holiday, and the two weeks after it.

    The holiday is the unbroken run of days off around New Year's Day: the country's, or Taiwan's where it has none.
    A period longer than a day has one phase, NEW_YEAR, if it holds New Year's Day.
    """
    country = series.country if series.country and keeps_lunar_new_year(series.country) else "TW"
    index = series.index
    dates = index.days(0, length)
    margin = 2 * (_TWO_WEEKS + _LONGEST_BREAK)
    days = np.arange(dates[0] - margin, dates[-1] + margin)
    calendar = day_calendar(country, days)
    assert calendar.from_lunar_new_year is not None
    new_years = np.flatnonzero(calendar.from_lunar_new_year == 0)
    if not index.has_days:
        return NEW_YEAR * np.isin(np.arange(length), index.positions(days[new_years] * DAY))
    phases = np.full(len(days), ORDINARY)
    for new_year in new_years.tolist():
        first, stop = new_year, new_year + 1
        while first > max(new_year - _LONGEST_BREAK, 0) and calendar.is_day_off[first - 1]:
            first -= 1
        while stop < min(new_year + _LONGEST_BREAK, len(days)) and calendar.is_day_off[stop]:
            stop += 1
        phases[max(first - _TWO_WEEKS, 0) : first] = BEFORE_NEW_YEAR
        phases[first:stop] = NEW_YEAR
        phases[stop : stop + _TWO_WEEKS] = AFTER_NEW_YEAR
    return np.asarray(phases[dates - days[0]])


_DAYS, _MONTHS = "daily or finer data", "dates a month, or at most a week, apart"
GROUPS = {
    "season": Group(season_slots, None),
    "weekday": Group(_weekday, 7, _DAYS, _has_days),
    "month": Group(_month, 12, _MONTHS, _has_months),
    "week_of_month": Group(_week_of_month, 5, _DAYS, _has_days),
    "quarter_end": Group(_quarter_end, 2, _DAYS, _has_days, marks_exceptions=True),
    "holiday": Group(_holiday, 5, _DAYS, _has_days, marks_exceptions=True),
    "lunar_new_year": Group(lunar_phases, 4, _MONTHS, _has_months, marks_exceptions=True),
}
