"""Tells from the spacing of dates which period they stand for: 15 January and 15 February are months."""

import calendar
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from duckforecast.readers.yearbook.times.stamps import MONTHS_IN, Stamp

_PERIOD_OF_STEP = {months: period for period, months in MONTHS_IN.items()} | {12: "year"}
EVIDENCE = 4  # Fewer times than these may be evenly spaced by chance.
_DAYS_OFF = 4  # A weekend and a holiday can move the first or last working day of a month by this much.


def name_periods(stamps: list[Stamp | None], period: str | None) -> list[Stamp | None]:
    """Replaces dates, and months that stand for quarters, with their periods. `period` is the user's, if any."""
    distinct = {stamp for stamp in stamps if stamp}
    dated = {stamp for stamp in distinct if stamp.period == "day" and stamp.year and stamp.month}
    months = {stamp[1:3] for stamp in distinct if stamp.period == "month" and stamp.year}
    if dated and months and period != "day" and all(each.day == 1 and each[1:3] not in months for each in dated):
        # A spreadsheet has turned some of the months into dates.
        as_months = {stamp: _as_period(stamp, "month", inferred=True) for stamp in dated}
        return name_periods([stamp and as_months.get(stamp, stamp) for stamp in stamps], period)
    if dated:
        chosen = period or period_of_dates(sorted({day for stamp in dated if (day := _date(stamp))}))
    else:
        dated = {stamp for stamp in distinct if stamp.period == "month"}
        chosen = None
        if all(stamp.period in ("year", "month") for stamp in distinct):
            chosen = _period_of_months(dated, period)
    if chosen in (None, "day"):
        return stamps
    named = {stamp: _as_period(stamp, str(chosen), inferred=period is None) for stamp in dated}
    return [stamp and named.get(stamp, stamp) for stamp in stamps]


def _date(stamp: Stamp) -> date | None:
    try:
        return date(stamp.year or 0, stamp.month or 0, stamp.day or 0)
    except ValueError:
        return None


def _as_period(stamp: Stamp, period: str, *, inferred: bool) -> Stamp:
    month = stamp.month or 1
    if period == "week":  # The date may start or end its week, so it stays as printed.
        return stamp._replace(period="week")
    if period != "year":
        length = MONTHS_IN[period]
        return Stamp(period, stamp.year, (month - 1) // length * length + 1, note=stamp.note)
    note = stamp.note
    if inferred and month not in (1, 12):
        note = f"{note} dated {_date(stamp)}".strip()
    return Stamp("year", stamp.year, note=note)


def period_of_dates(days: Sequence[date]) -> str:
    """Takes distinct dates in order.

    >>> period_of_dates([date(2021, 1, 15), date(2021, 2, 15)])
    'month'
    >>> period_of_dates([date(2020, 12, 1), date(2021, 3, 1), date(2021, 6, 1)])
    'quarter'
    """
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    if not gaps:
        return "day"
    if len(days) >= EVIDENCE and min(gaps) == 7 and all(gap % 7 == 0 for gap in gaps):
        return "week"
    months = [12 * day.year + day.month - 1 for day in days]
    if len(set(months)) < len(days):
        return "day"
    from_start = {day.day for day in days}
    from_end = {calendar.monthrange(day.year, day.month)[1] - day.day for day in days}
    step = min(later - earlier for earlier, later in pairwise(months))
    is_even = step in _PERIOD_OF_STEP and len({month % step for month in months}) == 1
    of_year = {day.month for day in days}
    if from_start == {1} or from_start == {15} or from_end == {0}:
        usual = {1, 4, 7, 10} if from_start == {1} else {3, 6, 9, 12}
        if len(of_year) == 1:
            return "year"
        if is_even and len(days) >= (EVIDENCE if step == 6 else 3):
            return _PERIOD_OF_STEP[step]
        return "quarter" if of_year <= usual else "month"
    drift = min(max(from_start) - min(from_start), max(from_end) - min(from_end))
    is_aligned = (drift == 0 and len(days) > 2) or (drift <= _DAYS_OFF and len(days) >= EVIDENCE)
    return _PERIOD_OF_STEP[step] if is_even and is_aligned and set(gaps) != {28} else "day"


def _period_of_months(months: set[Stamp], given: str | None) -> str | None:
    """March, June, September and December are quarters. One month of each year stays a month."""
    numbers = {stamp.month or 0 for stamp in months}
    if given:
        length = MONTHS_IN.get(given, 12)
        is_one_each = len({(number - 1) // length for number in numbers}) == len(numbers)
        return given if is_one_each else None
    places = sorted({12 * (stamp.year or 0) + (stamp.month or 0) for stamp in months})
    steps = {later - earlier for earlier, later in pairwise(places)}
    enough = 3 if numbers <= {3, 6, 9, 12} else EVIDENCE
    if len(numbers) >= enough and min(steps) == 3 and all(step % 3 == 0 for step in steps):
        return "quarter"
    is_half_yearly = steps == {6} and len(places) >= EVIDENCE and numbers in ({1, 7}, {6, 12})
    return "half_year" if is_half_yearly else None
