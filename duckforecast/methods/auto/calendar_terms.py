"""The calendar as columns of the regression. Each is 0 in an ordinary week, so the seasons stay with the network."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.cycles import YEAR
from duckforecast.methods.auto.terms import Columns, Term
from duckforecast.series.calendar import day_calendar, holiday_flags
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY, WEEK, first_days, months_of, weekdays_of

LUNAR_NEW_YEAR = "Lunar New Year"
DAY_OFF = Term("day off", marks_days=True)
_MARGIN = 12  # Days looked at either side, to see the whole of a break.
DECEMBER = Term("december", "", "yearly", True, True)
_NEW_YEAR_SPAN = (-12, 16)
_NEW_YEAR_BREAK = (-2, 5)  # Too unlike other breaks to share their effects.
_NEW_YEAR_WINDOWS = ((-21, -9), (-8, -2), (-1, 5), (6, 14), (15, 30))
_DAYS_FOR_MONTHS = 90  # In fewer, the curve of a launch would pass for a monthly cycle.
_BLOCK = 1461  # Columns are made for whole blocks of so many days, so that the series of one table share them.

Pairs = Iterator[tuple[Term, Any]]


def has_calendar(series: Series) -> bool:
    frequency = series.index.frequency
    is_monthly = frequency.months in (1, 3)
    return series.index.is_daily or frequency.length == WEEK or (is_monthly and series.country is not None)


def calendar_columns(series: Series, length: int) -> Columns:
    """A period longer than a day has the means of its days."""
    index = series.index
    days = index.days(0, length) if index.is_daily else index.day_bounds(0, length)
    first, stop = int(days[0]) // _BLOCK * _BLOCK, (int(days[-1]) // _BLOCK + 1) * _BLOCK
    if index.is_daily:
        ends = days[[0, len(series) - 1]]
        has_months, year_ends = np.ptp(ends) >= _DAYS_FOR_MONTHS, np.ptp(months_of((ends + 9) * DAY) // 12)
        terms, table = _of_days(series.country, first, stop, bool(has_months), min(int(year_ends), 2))
        return Columns(
            terms, table[days[0] - first : days[-1] + 1 - first] if index.season == 7 else table[days - first]
        )
    terms, sums = _of_periods(series.country, first, stop, index.frequency.length == WEEK)
    return Columns(terms, np.diff(sums[days - first], axis=0) / np.diff(days)[:, np.newaxis])


def yearly_columns(series: Series, length: int) -> Columns:
    """For data finer than days, whose year is too long for the network."""
    return Columns.of(harmonics("year", series.index.days(0, length) / YEAR, 6, "yearly"), length)


def december_column(series: Series, length: int) -> Columns:
    """For months in their second year. One high December is evidence enough, which no other month is."""
    is_december = months_of(series.index.days(0, length) * DAY) % 12 == 11
    return Columns.of([(DECEMBER, is_december)], length)


@lru_cache(maxsize=16)
def _of_days(country: str | None, first: int, stop: int, with_months: bool, year_ends: int) -> Columns:
    days = np.arange(first, stop)
    day, left = _places_in_months(days)
    date = (months_of(days * DAY) % 12 + 1) * 100 + day
    year_end = Term("turn of the year", "", "" if country else "turn of the year", True, True)
    is_feast = np.isin(date, (1224, 1225, 1226, 1231, 101))  # On another day, one odd value is more likely chance.
    pairs = [
        *_indicators(Term("day of month", "", "monthly", True), np.where(left <= 3, -left, day * (day <= 3))),
        *harmonics("month", day / (day + left - 1), 4, "monthly"),
        *_indicators(year_end, date * (((date >= 1222) | (date <= 103)) & (is_feast | (year_ends > 1)))),
        (year_end._replace(key="run-up"), np.maximum(date - 1213, 0) * (date <= 1224) * (year_ends > 0) / 10),
        (year_end._replace(key="between"), ((date >= 1227) | (date <= 103)) & ~is_feast),
        *(_holidays(country, days) if country else ()),
    ]
    terms, table = Columns.of((each for each in pairs if with_months or each[0].name != "monthly"), len(days))
    return Columns(terms, np.ascontiguousarray(table))


@lru_cache(maxsize=64)
def _of_periods(country: str | None, first: int, stop: int, is_weekly: bool) -> Columns:
    """The running sums of daily columns."""
    days = np.arange(first, stop)
    day, left = _places_in_months(days)
    pairs = list(harmonics("month", day / (day + left - 1), 2, "monthly")) if is_weekly else []
    terms, table = Columns.of([*pairs, *(_holidays_of_periods(country, days, is_weekly) if country else ())], len(days))
    return Columns(terms, np.vstack((np.zeros(len(terms)), table.cumsum(axis=0))))


def _places_in_months(days: Ints) -> tuple[Ints, Ints]:
    """Counted from the first day, and from the last."""
    months = months_of(days * DAY)
    return days - first_days(months) + 1, first_days(months + 1) - days


def _holidays_of_periods(country: str, days: Ints, is_weekly: bool) -> Pairs:
    calendar, size = day_calendar(country, days), 7.0 if is_weekly else 30.0
    yield Term("working days", "", "working days", True), 7 * (~calendar.is_day_off - 5 / 7)
    if (distance := calendar.from_lunar_new_year) is not None:
        for low, high in _NEW_YEAR_WINDOWS:
            is_inside = (distance >= low) & (distance <= high)
            yield Term("lunar new year", low, LUNAR_NEW_YEAR, marks_days=True), size / 7 * is_inside
    for name, flags in holiday_flags(calendar.holiday_names).items():
        if is_weekly or _changes_month(country, name):
            week_before = np.convolve(flags, np.ones(7) / 7)[7 : len(days) + 6]
            yield Term("holiday", name, name, True, True), size * flags
            yield Term("week before", name, name, True, True), size * np.append(week_before, 0)


@lru_cache(maxsize=1024)
def _changes_month(country: str, name: str) -> bool:
    """Over one cycle of the lunar calendar, from 2011. A holiday that keeps its month is part of the season."""
    days = np.arange(15_000, 15_000 + round(19 * YEAR))
    calendar = day_calendar(country, days)
    is_there = np.array([name in names.split("; ") for names in calendar.holiday_names]) & ~calendar.is_observed
    return len(np.unique(months_of(days[is_there] * DAY) % 12)) > 1


def harmonics(group: str, turns: Floats, count: int, name: str) -> Pairs:
    """A group for each octave, so that a smooth cycle is not given the noise of the fine ones."""
    for harmonic in range(1, count + 1):
        for key, wave in ((harmonic, np.cos), (-harmonic, np.sin)):
            yield Term(f"{group} {harmonic.bit_length()}", key, name, True), wave(2 * np.pi * harmonic * turns)


def _indicators(term: Term, keys: NDArray[Any]) -> Pairs:
    """A column for each key but 0 and ''."""
    for key in sorted(set(keys.tolist()) - {0, ""}):
        yield term._replace(key=key), keys == key


def _holidays(country: str, days: Ints) -> Pairs:
    wide = np.arange(days[0] - _MARGIN, days[-1] + _MARGIN + 1)
    calendar, weekdays = day_calendar(country, wide), weekdays_of(wide)
    is_off, names = calendar.is_day_off, calendar.holiday_names

    def at(values: NDArray[Any], offset: int = 0) -> NDArray[Any]:
        return values[_MARGIN + offset : len(wide) - _MARGIN + offset]

    def term(group: str, key: Any = "", name: str = "") -> Term:
        return Term(group, key, name, marks_days=True)

    plain = np.ones(len(days), bool)
    if calendar.from_lunar_new_year is not None:
        distance = at(calendar.from_lunar_new_year)
        plain = (distance < _NEW_YEAR_BREAK[0]) | (distance > _NEW_YEAR_BREAK[1])
        for each in range(_NEW_YEAR_SPAN[0], _NEW_YEAR_SPAN[1] + 1):
            is_inside = _NEW_YEAR_BREAK[0] <= each <= _NEW_YEAR_BREAK[1]
            yield (
                term("lunar new year" if is_inside else "around lunar new year", each, LUNAR_NEW_YEAR),
                distance == each,
            )

    # A day's role is whether it and its neighbours are off. Before a Friday holiday, Thursday takes Friday's role.
    usually_off = calendar.is_weekend
    role, usual_role = (1 + 4 * at(off, -1) + 2 * at(off) + at(off, 1) for off in (is_off, usually_off))
    is_changed = (role != usual_role) & plain
    yield DAY_OFF, 1.0 * at(is_off) - at(usually_off)
    for each in range(1, 9):
        yield term("role", each), is_changed * (1.0 * (role == each) - (usual_role == each))
    yield from _indicators(term("role on a weekday"), is_changed * (10 * role + at(weekdays)))
    yield from _indicators(term("weekday of a holiday"), (at(calendar.is_holiday) | ~plain) * (1 + at(weekdays)))
    yield from _indicators(term("role in lunar new year"), ~plain * role)

    # A break is a run of days off that holds a holiday, and takes the name of its first.
    runs = np.cumsum(is_off & ~np.roll(is_off, 1)) * is_off
    name_of = {run: name.split(";")[0] for run, name in zip(runs[::-1], names[::-1], strict=True) if name}
    breaks = np.array([name_of.get(run, "") for run in runs.tolist()], object)
    is_long = (breaks != "") & (np.bincount(runs)[runs] >= 3)
    elapsed, left = (np.minimum(_run_positions(is_long[::step]), 3)[::step] for step in (1, -1))
    yield from _indicators(term("place in a break"), plain * at(4 * elapsed + left))
    yield from _indicators(term("end of lunar new year"), ~plain * at(left))
    for offset in (-3, -2, -1, 1, 2, 3):
        yield term("around a break", offset), plain & at(is_long, offset) & ~at(is_long)
    yield from _indicators(term("break"), np.where(plain, at(breaks), ""))
    for name, flags in holiday_flags(names).items():
        yield term("holiday", name, name), plain & at(flags)
        yield term("observed", name, name), plain & at(flags & calendar.is_observed)
        yield term("eve", name), plain & at(flags, 1)
        yield term("morrow", name), plain & at(flags, -1)


def nearest_holidays(country: str, days: Ints) -> NDArray[np.object_]:
    """The name under which each day's unnamed calendar effects are explained."""
    wide = np.arange(days.min() - _MARGIN, days.max() + _MARGIN + 1)
    calendar, names = day_calendar(country, wide), np.full(len(wide), "calendar", object)
    for offset in sorted(range(-5, 6), key=abs, reverse=True):
        near = np.roll(calendar.holiday_names, offset)
        names[near != ""] = near[near != ""]
    names[calendar.is_make_up] = "make-up working day"
    if (distance := calendar.from_lunar_new_year) is not None:
        names[(distance >= _NEW_YEAR_BREAK[0]) & (distance <= _NEW_YEAR_BREAK[1])] = LUNAR_NEW_YEAR
    return np.asarray(names[days - wide[0]])


def _run_positions(flags: NDArray[Any]) -> Ints:
    """1 on the first of a run of true flags, 2 on the second, and so on; 0 outside."""
    counts = np.cumsum(flags)
    return np.asarray(counts - np.maximum.accumulate(counts * ~flags))
