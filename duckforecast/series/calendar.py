"""A country's days: public holidays, make-up working days and the distance from Lunar New Year."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckforecast.arrays import Bools, Ints

_EPOCH = date(1970, 1, 1).toordinal()
_LUNAR_NEW_YEAR = re.compile(r"(Chinese|Lunar|Korean) New Year")
# The holidays package marks dates that are moved or not yet confirmed. They are the same holiday all the same.
_OBSERVED = re.compile(r"\((observed|in lieu|substitute day)")
_REMARK = re.compile(r"\s*\((observed|estimated|in lieu|substitute)[^)]*\)")
FAR_FROM_NEW_YEAR = 183


@dataclass(frozen=True, slots=True)
class DayCalendar:
    """One entry for each day asked for."""

    holiday_names: NDArray[np.object_]  # In English where the country has it; '' on other days. '; ' parts two.
    is_holiday: Bools
    is_observed: Bools  # A day off in place of a holiday that fell on the weekend. It has that holiday's name.
    is_weekend: Bools
    is_make_up: Bools  # A weekend day on which the country works.
    is_day_off: Bools  # A holiday, or a weekend day that is not made up.
    from_lunar_new_year: Ints | None  # Days after the nearest one, negative before. None where it is not kept.


def parse_country(given: object) -> str:
    """Reads 'TW', or 'US-CA' with a subdivision; raises ValueError for a code that `holidays` does not know."""
    code = str(given).strip().upper()
    try:
        _holidays(code, range(0))
    except (NotImplementedError, TypeError):
        raise ValueError from None
    return code


def day_calendar(country: str, days: Ints) -> DayCalendar:
    """`days` count from 1970, as `TimeIndex.days` gives them."""
    first_year, last_year = (np.array([days.min(), days.max()]).view("M8[D]").astype("M8[Y]").view(np.int64)).tolist()
    first_day, whole = _years(country, first_year + 1970, last_year + 1970)
    at = days - first_day
    lunar = None if whole.from_lunar_new_year is None else whole.from_lunar_new_year[at]
    flags = whole.is_holiday, whole.is_observed, whole.is_weekend, whole.is_make_up, whole.is_day_off
    holiday, observed, weekend, make_up, day_off = (each[at] for each in flags)
    return DayCalendar(whole.holiday_names[at], holiday, observed, weekend, make_up, day_off, lunar)


def holiday_flags(names: NDArray[np.object_]) -> dict[str, Bools]:
    """The days of each holiday among a calendar's `holiday_names`. Two holidays may share a day."""
    flags: dict[str, Bools] = {}
    for at in np.flatnonzero(names != "").tolist():
        for name in names[at].split("; "):
            flags.setdefault(name, np.zeros(len(names), bool))[at] = True
    return dict(sorted(flags.items()))


@cache
def keeps_lunar_new_year(country: str) -> bool:
    return any(_LUNAR_NEW_YEAR.search(name) for name in _holidays(country, range(2024, 2025)).values())


@lru_cache(maxsize=256)
def _years(country: str, first_year: int, last_year: int) -> tuple[int, DayCalendar]:
    bounds = (np.array([first_year, last_year + 1]) - 1970).view("M8[Y]").astype("M8[D]").view(np.int64)
    days = np.arange(*bounds)
    # A year either side, since a holiday may be made up, or observed, across New Year.
    years = range(max(first_year - 1, 2), min(last_year + 2, 9999))
    known = _holidays(country, years)
    name_of = {day.toordinal() - _EPOCH: name for day, name in known.items()}
    full_names = [name_of.get(day, "") for day in days.tolist()]
    names = np.array([name and _without_remarks(name) for name in full_names], dtype=object)
    is_holiday = names != ""
    is_observed = np.array([bool(name and _OBSERVED.search(name)) for name in full_names])
    # Asked date by date, since some countries have moved their weekend.
    is_weekend = np.array([known.is_weekend(date.fromordinal(day + _EPOCH)) for day in days.tolist()])
    is_make_up = np.isin(days, [day.toordinal() - _EPOCH for day in known.weekend_workdays]) & ~is_holiday
    is_day_off = is_holiday | (is_weekend & ~is_make_up)
    lunar = _from_lunar_new_year(days, years) if keeps_lunar_new_year(country) else None
    return int(days[0]), DayCalendar(names, is_holiday, is_observed, is_weekend, is_make_up, is_day_off, lunar)


def _without_remarks(name: str) -> str:
    return "; ".join(dict.fromkeys(_REMARK.sub("", name).split("; ")))


def _from_lunar_new_year(days: Ints, years: range) -> Ints:
    # Singapore's calendar reaches furthest back, and its holiday begins on New Year's Day itself.
    first_days: dict[int, int] = {}
    for day, name in sorted(_holidays("SG", years).items()):
        if _LUNAR_NEW_YEAR.search(name):
            first_days.setdefault(day.year, day.toordinal() - _EPOCH)
    distance = np.full(len(days), FAR_FROM_NEW_YEAR)
    for new_year in first_days.values():
        near = np.abs(days - new_year) < np.abs(distance)
        distance[near] = days[near] - new_year
    return distance


def _holidays(code: str, years: range) -> Any:
    import holidays

    country, _, subdivision = code.partition("-")
    return holidays.country_holidays(country, subdivision or None, years=years, expand=False, language="en_US")
