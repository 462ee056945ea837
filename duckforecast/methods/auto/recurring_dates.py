"""Peaks and dips that come back on the same date each year, and so are no spikes, though no calendar names them."""

import calendar
import math
from collections.abc import Callable

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.calendar_terms import Term
from duckforecast.methods.auto.spikes import expected, robust_deviation
from duckforecast.series.timeindex import DAY, first_days, months_of, weekdays_of

_FAR = 3.0  # In standard deviations.
_FALSE_ALARMS = 0.02  # How many dates of a series, by each rule, may pass by chance.
_MOST_DATES = 40
_EASTER_SPAN = 60


def _month_and_day(days: Ints) -> tuple[Ints, Ints]:
    months = months_of(days * DAY)
    return months % 12, days - first_days(months)


def _date(days: Ints) -> Ints:
    month, day = _month_and_day(days)
    return month * 31 + day


def _nth_weekday(days: Ints) -> Ints:
    month, day = _month_and_day(days)
    return (month * 5 + day // 7) * 7 + weekdays_of(days)


def _last_weekday(days: Ints) -> Ints:
    is_last = months_of((days + 7) * DAY) > months_of(days * DAY)
    return np.where(is_last, _month_and_day(days)[0] * 7 + weekdays_of(days), -1)


def _from_easter(days: Ints) -> Ints:
    from dateutil.easter import easter

    years, at = np.unique(months_of(days * DAY) // 12 + 1970, return_inverse=True)
    sundays = np.array([easter(min(max(year, 1583), 4099)) for year in years.tolist()], "M8[D]").view(np.int64)
    distance = days - sundays[at]
    return np.where(np.abs(distance) <= _EASTER_SPAN, distance + _EASTER_SPAN, -1)


# Each rule numbers the days so that a number comes once a year. -1 is for days that the rule does not cover.
_RULES: dict[str, Callable[[Ints], Ints]] = {
    "date": _date,
    "weekday": _nth_weekday,  # Mother's Day.
    "day after a weekday": lambda days: _nth_weekday(days - 1),  # Black Friday.
    "four days after a weekday": lambda days: _nth_weekday(days - 4),  # Cyber Monday.
    "last weekday": _last_weekday,
    "Easter": _from_easter,
}


def recurring_column(term: Term, days: Ints) -> Floats:
    rule, number = term.key
    return 1.0 * (_RULES[rule](days) == number)


def recurring_dates(values: Floats, days: Ints, season: int) -> list[Term]:
    """A date counts if it was far out, on the same side, in most years, and more often than chance would have it."""
    if days[-1] - days[0] < 364:
        return []
    errors = np.nan_to_num(values - expected(values, season))
    sizes, is_seen = np.abs(errors), ~np.isnan(values)
    threshold = max(_FAR * robust_deviation(errors[is_seen]), 1e-9 * np.nanmax(np.abs(values)))
    far, ordered, found = (
        np.flatnonzero(sizes > threshold),
        np.sort(sizes),
        list[tuple[float, float, int, str, int, Ints]](),
    )
    for rule, numbering in _RULES.items() if len(far) > 1 else ():
        numbers = np.where(is_seen, numbering(days), -1)
        candidates, hits = np.unique(numbers[far], return_counts=True)
        for number in candidates[(hits > 1) & (candidates >= 0)].tolist():
            occasions = np.flatnonzero(numbers == number)
            signed = errors[occasions] * np.sign(errors[occasions].sum())
            hit = occasions[signed > max(threshold, 0.25 * np.median(signed))]
            if len(hit) < max(2, 0.6 * len(occasions)) or not np.isin(occasions[-2:], hit).any():
                continue
            share = (len(sizes) - np.searchsorted(ordered, sizes[hit].min()) - len(hit) + 1) / len(sizes)
            if 365 * math.comb(len(occasions), len(hit)) * (share / 2) ** len(hit) < _FALSE_ALARMS:
                found.append((-len(hit) / len(occasions), -sizes[hit].sum(), len(found), rule, number, hit))
    terms, taken = [], np.zeros(len(values), bool)
    for *_, rule, number, hit in sorted(found):
        if not taken[hit].any():
            taken[hit] = True
            terms.append(Term("recurring date", (rule, number), _name(rule, int(days[hit[-1]]))))
    return terms[:_MOST_DATES]


def _name(rule: str, day: int) -> str:
    if rule == "Easter":
        return "Easter"
    month, day_of_month = (int(part[0]) for part in _month_and_day(np.array([day])))
    if rule == "date":
        return f"{day_of_month + 1} {calendar.month_name[month + 1]}"
    return f"a {calendar.day_name[(day + 3) % 7]} in {calendar.month_name[month + 1]}"
