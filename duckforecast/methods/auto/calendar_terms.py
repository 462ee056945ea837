"""The calendar as regression columns, in groups whose effects are expected to be of a size.

Every column is 0 in an ordinary week or month, so that the seasonal pattern stays with the model.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duckforecast.arrays import Floats, Ints
from duckforecast.series.calendar import day_calendar, holiday_flags
from duckforecast.series.timeindex import DAY, first_days, months_of, weekdays_of

YEAR = 365.2425
LUNAR_NEW_YEAR = "Lunar New Year"
_CHANGES_MONTH = re.compile("Easter|Good Friday|Eid|Diwali|Deepavali|Ashura|Arafah")
_MARGIN = 12  # Days looked at either side, to see the whole of a break.
_NEW_YEAR_SPAN = (-12, 16)
_NEW_YEAR_BREAK = (-2, 5)  # Too unlike other breaks to share their effects.


class Term(NamedTuple):
    group: str
    key: Any = ""
    name: str = ""  # What an explanation calls its effect. Empty for one that takes the name of the nearest holiday.

    def __str__(self) -> str:
        return f"{self.group} {self.key}".strip()

    @property
    def is_yearly(self) -> bool:
        """Whether it is part of the smooth yearly cycle, rather than of the calendar."""
        return self.group.startswith("year")

    @property
    def marks_days(self) -> bool:
        return not self.is_yearly and self.group not in (
            "day of month",
            "weekday of month",
            "working days",
            "fortnight",
        )


Columns = dict[Term, Floats]


@lru_cache(maxsize=16)
def daily_columns(country: str | None, first_day: int, count: int) -> Columns:
    """Series of one table mostly share their dates, hence the cache."""
    days = np.arange(first_day, first_day + count)
    months = months_of(days * DAY)
    day, left = days - first_days(months) + 1, first_days(months + 1) - days
    date = (months % 12 + 1) * 100 + day
    columns = dict(harmonics(days, 24, YEAR))
    columns.update(_indicators("day of month", np.where(left <= 3, -left, day), "monthly"))
    columns.update(_indicators("end of quarter", left * ((left <= 7) & (months % 3 == 2)), "end of quarter"))
    weekdays = weekdays_of(days)
    for key, place, beside_weekend in (("first", day, 0), ("last", left, 4)):
        is_there = place <= np.where(weekdays == beside_weekend, 3, 1)
        columns[Term("weekday of month", key, "monthly")] = is_there.astype(float)
    for weekday in range(7):
        columns[Term("fortnight", weekday, "fortnightly")] = (weekdays == weekday) * (days // 7 % 2 - 0.5)
    name = "" if country else "turn of the year"
    columns.update(_indicators("turn of the year", date * ((date >= 1222) | (date <= 103)), name))
    if country:
        columns.update(_holidays(country, days))
    return {term: column for term, column in columns.items() if column.any()}


@lru_cache(maxsize=64)
def period_columns(country: str | None, first_days_of_periods: tuple[int, ...]) -> Columns:
    """For weeks, months or quarters, each of which runs from one of the days to the next."""
    bounds = np.array(first_days_of_periods)
    days, starts, lengths = np.arange(bounds[0], bounds[-1]), bounds[:-1] - bounds[0], np.diff(bounds)
    is_weekly = lengths.max() < 28

    def share(flags: NDArray[Any]) -> Floats:
        return np.asarray(np.add.reduceat(1.0 * flags, starts) / lengths)

    columns = {}
    if is_weekly:
        columns = dict(harmonics(bounds[:-1], 20, YEAR))
        columns[Term("fortnight", "", "fortnightly")] = bounds[:-1] // 7 % 2 - 0.5
        columns.update(_month_harmonics(bounds[:-1]))
    if not country:
        return columns
    calendar = day_calendar(country, days)
    columns[Term("working days", "", "working days")] = share(~calendar.is_day_off) - 5 / 7
    if calendar.from_lunar_new_year is not None:
        distance = calendar.from_lunar_new_year
        for first, last in ((-21, -9), (-8, -2), (-1, 5), (6, 14), (15, 30)):
            columns[Term("lunar new year", first, LUNAR_NEW_YEAR)] = share((distance >= first) & (distance <= last))
    for name, flags in holiday_flags(calendar.holiday_names).items():
        if is_weekly or _CHANGES_MONTH.search(name):
            columns[Term("holiday", name, name)] = share(flags)
    return columns


def harmonics(times: Ints, count: int, period: float) -> Iterator[tuple[Term, Floats]]:
    """A group for each octave, so that a smooth cycle is not given the noise of the fine ones."""
    for harmonic in range(1, count + 1):
        group, angle = f"year {harmonic.bit_length()}", 2 * np.pi * harmonic * times / period
        yield Term(group, harmonic, "yearly"), np.cos(angle)
        if 2 * harmonic < period:
            yield Term(group, -harmonic, "yearly"), np.sin(angle)


def _month_harmonics(days: Ints) -> Iterator[tuple[Term, Floats]]:
    """Where in its month each week starts, for the cycle of paydays."""
    for term, column in harmonics(days - first_days(months_of(days * DAY)), 2, YEAR / 12):
        yield Term("day of month", term.key, "monthly"), column


def _indicators(group: str, keys: NDArray[Any], name: str = "") -> Iterator[tuple[Term, Floats]]:
    """A column for each key but 0 and ''."""
    for key in sorted(set(keys.tolist()) - {0, ""}):
        yield Term(group, key, name), 1.0 * (keys == key)


def _holidays(country: str, days: Ints) -> Iterator[tuple[Term, Floats]]:
    wide = np.arange(days[0] - _MARGIN, days[-1] + _MARGIN + 1)
    calendar, weekdays = day_calendar(country, wide), weekdays_of(wide)
    is_off, names = calendar.is_day_off, calendar.holiday_names

    def at(values: NDArray[Any], offset: int = 0) -> NDArray[Any]:
        return values[_MARGIN + offset : len(wide) - _MARGIN + offset]

    plain = np.ones(len(days), bool)
    if calendar.from_lunar_new_year is not None:
        distance = at(calendar.from_lunar_new_year)
        plain = (distance < _NEW_YEAR_BREAK[0]) | (distance > _NEW_YEAR_BREAK[1])
        for each in range(_NEW_YEAR_SPAN[0], _NEW_YEAR_SPAN[1] + 1):
            is_inside = _NEW_YEAR_BREAK[0] <= each <= _NEW_YEAR_BREAK[1]
            group = "lunar new year" if is_inside else "around lunar new year"
            yield Term(group, each, LUNAR_NEW_YEAR), 1.0 * (distance == each)

    # A day's role is whether it and its neighbours are off. Before a Friday holiday, Thursday takes Friday's role.
    usually_off = calendar.is_weekend
    role, usual_role = (1 + 4 * at(off, -1) + 2 * at(off) + at(off, 1) for off in (is_off, usually_off))
    is_changed = (role != usual_role) & plain
    yield Term("day off"), 1.0 * at(is_off) - at(usually_off)
    for each in range(1, 9):
        yield Term("role", each), is_changed * (1.0 * (role == each) - (usual_role == each))
    yield from _indicators("role on a weekday", is_changed * (10 * role + at(weekdays)))
    yield from _indicators("weekday of a holiday", (at(calendar.is_holiday) | ~plain) * (1 + at(weekdays)))
    yield from _indicators("role in lunar new year", ~plain * role)

    # A break is a run of days off that holds a holiday, and takes the name of its first.
    runs = np.cumsum(is_off & ~np.roll(is_off, 1)) * is_off
    name_of = {run: name.split(";")[0] for run, name in zip(runs[::-1], names[::-1], strict=True) if name}
    breaks = np.array([name_of.get(run, "") for run in runs.tolist()], object)
    is_break = breaks != ""
    is_long = is_break & (np.bincount(runs)[runs] >= 3)
    elapsed, left = (
        np.minimum(_run_positions(flags), 3)[::step] for flags, step in ((is_long, 1), (is_long[::-1], -1))
    )
    yield from _indicators("place in a break", plain * at(4 * elapsed + left))
    yield from _indicators("end of lunar new year", ~plain * at(left))
    for offset in (-3, -2, -1, 1, 2, 3):
        yield Term("around a break", offset), 1.0 * (plain & at(is_long, offset) & ~at(is_long))
    yield from _indicators("break", np.where(plain, at(breaks), ""))
    for name, flags in holiday_flags(names).items():
        yield Term("holiday", name, name), 1.0 * (plain & at(flags))
        yield Term("observed", name, name), 1.0 * (plain & at(flags & calendar.is_observed))
        yield Term("eve", name), 1.0 * (plain & at(flags, 1))
        yield Term("morrow", name), 1.0 * (plain & at(flags, -1))


def nearest_holidays(country: str, days: Ints) -> NDArray[np.object_]:
    """The name under which each day's unnamed calendar effects are explained."""
    wide = np.arange(days.min() - _MARGIN, days.max() + _MARGIN + 1)
    calendar = day_calendar(country, wide)
    marked = np.flatnonzero(calendar.is_holiday)
    names = np.full(len(days), "calendar", object)
    if len(marked):
        distances = np.abs(wide[marked] - days[:, None])
        is_near = distances.min(axis=1) < _MARGIN / 2
        names[is_near] = calendar.holiday_names[marked[distances.argmin(axis=1)]][is_near]
    names[calendar.is_make_up[days - wide[0]]] = "make-up working day"
    if calendar.from_lunar_new_year is not None:
        distance = calendar.from_lunar_new_year[days - wide[0]]
        names[(distance >= _NEW_YEAR_BREAK[0]) & (distance <= _NEW_YEAR_BREAK[1])] = LUNAR_NEW_YEAR
    return names


def _run_positions(flags: NDArray[Any]) -> Ints:
    """1 on the first of a run of true flags, 2 on the second, and so on; 0 outside."""
    counts = np.cumsum(flags)
    return np.asarray(counts - np.maximum.accumulate(counts * ~flags))
