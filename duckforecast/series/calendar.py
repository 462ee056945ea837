"""A country's days: public holidays, make-up working days and the distance from Lunar New Year."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from duckforecast.arrays import Bools, Ints
from duckforecast.findings import Finding

_EPOCH = date(1970, 1, 1).toordinal()
_LUNAR_NEW_YEAR = re.compile(r"(Chinese|Lunar|Korean) New Year")
# The holidays package marks dates that are moved or not yet confirmed. They are the same holiday all the same.
_OBSERVED = re.compile(r"\((observed|in lieu|substitute day)")
_REMARK = re.compile(r"\s*\((observed|estimated|in lieu|substitute)[^)]*\)")
_OBSERVED_FOR = re.compile(r"^(?:Alternative holiday for|Monday following) (.+)")  # Korea, Spain.
_JAPANESE_SUBSTITUTE = "Substitute Holiday"
FAR_FROM_NEW_YEAR = 183


class _Customary(NamedTuple):
    """Where the package lists days that are not national holidays by law, but on which most people do not work."""

    names: str = ""  # A pattern; '' takes all.
    category: str = "public"
    subdivision: str | None = None  # Used only when the call names none.


_CUSTOMARY = {
    "AU": _Customary("Easter|(King|Queen)'s Birthday", subdivision="NSW"),
    "BR": _Customary("Carnival|Corpus Christi", "optional"),
    "CA": _Customary(subdivision="ON"),
    "CH": _Customary("Good Friday|Easter Monday|(Pentecost|Whit) Monday|Stephen", subdivision="ZH"),
    "DK": _Customary("Christmas Eve|New Year's Eve", "optional"),
    "ES": _Customary("Maundy Thursday", subdivision="MD"),
    "GB": _Customary(subdivision="ENG"),
    "HK": _Customary(category="optional"),
    "ID": _Customary("Eid al-Fitr", "government"),
    "JP": _Customary(category="bank"),
    "KR": _Customary("Workers' Day", "bank"),
    "MY": _Customary("Diwali|Deepavali|^New Year's Day", subdivision="10"),
    "PT": _Customary("Carnival", "optional"),
    "SE": _Customary("^(Midsummer|Christmas|New Year's) Eve", "bank"),
    "UY": _Customary("Carnival|Tourism Week", "bank"),
}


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
    country, _, subdivision = str(given).strip().upper().partition("-")
    try:
        known = _listed(country, None, range(0))
    except (NotImplementedError, TypeError):
        raise ValueError from None
    if not subdivision:
        return country
    for name in (*known.subdivisions, *known.subdivisions_aliases, *known._deprecated_subdivisions):
        if name.upper() == subdivision:
            return f"{country}-{name}"
    raise ValueError


def unlisted_years(country: str, days: Ints) -> Finding | None:
    """A warning if some of `days` lie in years for which the package has no holiday at all."""
    years = days.view("M8[D]").astype("M8[Y]").view(np.int64) + 1970
    empty = _years_without_holidays(country, int(years.min()), int(years.max()))
    affected = np.flatnonzero(np.isin(years, empty))
    if not len(affected):
        return None
    first, last = years[affected[[0, -1]]].tolist()
    span = str(first) if first == last else f"{first} to {last}"
    text = (
        f"The holidays package has no holidays for '{country}' in {span}, so those days count as ordinary days. "
        "List them in events if they matter."
    )
    return Finding("holidays_missing", text, int(affected[0]), int(affected[-1]))


@lru_cache(maxsize=256)
def _years_without_holidays(country: str, first_year: int, last_year: int) -> list[int]:
    years = range(max(first_year, 2), min(last_year + 1, 9999))
    return sorted(set(years) - {day.year for day in _holidays(country, years)})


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
    name_of = {day.toordinal() - _EPOCH: _with_observed_remark(day, known) for day in known}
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


def _with_observed_remark(day: date, known: Any) -> str:
    """Names a day in place of a holiday as 'the holiday (observed)', which is how most countries' lists do."""
    name: str = known[day]
    if name == _JAPANESE_SUBSTITUTE:  # It stands for the holiday of the Sunday before.
        name = known.get(day - timedelta(day.isoweekday()), name)
        return f"{name} (observed)"
    return "; ".join(_OBSERVED_FOR.sub(r"\1 (observed)", each) for each in name.split("; "))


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
    country, _, subdivision = code.partition("-")
    known = _listed(country, subdivision or None, years)
    customary = _CUSTOMARY.get(getattr(known, "country", ""))
    if not customary or customary.category not in known.supported_categories or (subdivision and customary.subdivision):
        return known
    for day, name in _listed(country, subdivision or customary.subdivision, years, customary.category).items():
        if day not in known and re.search(customary.names, name):
            known[day] = name
    return known


def _listed(country: str, subdivision: str | None, years: range, category: str | None = None) -> Any:
    import holidays

    return holidays.country_holidays(
        country, subdivision, years=years, expand=False, language="en_US", categories=category
    )
