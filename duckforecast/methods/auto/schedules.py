"""Rules by which something comes round: every tenth day, on the month's last working day, in the week of the 15th."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from duckforecast.arrays import Bools, Ints
from duckforecast.methods.auto.closures import Closure, Kinds, slots
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY, first_days, months_of, weekdays_of

_FEWEST_SALES = 5  # Fewer fall at even gaps by chance too often.
_LEAST_ZEROS = 0.45  # As a share of the periods.
_COVERED = 0.95  # The share of the sales that must be on the schedule.
_KEPT = 0.8  # The share of its occasions on which a date of the schedule must have been marked.
_MONTH_KINDS = 40
_DAYS_FROM_MONTH_START = sorted(range(-7, 28), key=abs)  # The turn of the month wins a tie.


def find_schedule(series: Series, counts: Bools) -> Closure | None:
    """For demand that comes on a schedule and never between, such as a standing order or a payroll."""
    has_sale = counts & (series.values > 0)
    if not _FEWEST_SALES <= np.count_nonzero(has_sale) <= (1 - _LEAST_ZEROS) * np.count_nonzero(counts):
        return None
    return off_schedule(series, has_sale, counts, _FEWEST_SALES - 1, _COVERED)


def off_schedule(series: Series, is_marked: Bools, counts: Bools, fewest: int, covered: float) -> Closure | None:
    """The periods off the rule that fits the marked ones best. `counts` marks the periods that are evidence.

    Each date of the rule must have been marked `fewest` times, and the rule must hold a share `covered` of the marks.
    """
    marks, found = np.count_nonzero(is_marked), []
    for name, kinds, size in _candidates(series, np.diff(np.flatnonzero(is_marked))):
        numbers = kinds(series, len(series))
        occasions, hits = np.bincount(numbers[counts], minlength=size), np.bincount(numbers[is_marked], minlength=size)
        is_due = (hits >= _KEPT * occasions) & (hits >= fewest)
        if hits[is_due].sum() >= covered * marks:
            mistakes = occasions[is_due].sum() + marks - 2 * hits[is_due].sum()
            found.append((mistakes, Closure(name, kinds, np.flatnonzero(~is_due), is_schedule=True)))
    return min(found, key=lambda pair: pair[0])[1] if found else None


def _candidates(series: Series, gaps: Ints) -> Iterator[tuple[str, Kinds, int]]:
    """Names, ways to sort the periods, and how many kinds each has."""
    gap = int(np.bincount(gaps).argmax())
    if gap > 1:
        yield cycle_name(series, gap), partial(slots, cycle=gap), gap
    if series.index.is_daily and gap > 7:
        for rule in _MONTHLY_RULES:
            yield "monthly", partial(_place_in_month, rule=rule), _MONTH_KINDS
    if series.index.frequency == ("week", 1) and gap in (4, 5):
        for offset in _DAYS_FROM_MONTH_START:
            yield "monthly", partial(_holds_day, offset=offset), 2


def _holds_day(series: Series, length: int, offset: int) -> Ints:
    """1 for each week that holds the day so many days from the first of a month."""
    return np.diff(months_of((series.index.days(0, length + 1) - 1 - offset) * DAY))


def _place_in_month(series: Series, length: int, rule: Callable[[Ints, Ints, Ints], Ints]) -> Ints:
    days = series.index.days(0, length)
    months = months_of(days * DAY)
    return rule(days, first_days(months), first_days(months + 1))


def _weekdays_between(days: Ints, first: Ints, stop: Ints) -> Ints:
    """0 for a Saturday or a Sunday."""
    return np.asarray(np.busday_count(first.astype("M8[D]"), stop.astype("M8[D]")) * (weekdays_of(days) < 5))


def _date_or_last(days: Ints, first: Ints, stop: Ints) -> Ints:
    return np.where(days == stop - 1, 31, days - first + 1)


# Each takes the days, the first days of their months, and those of the months after.
_MONTHLY_RULES: tuple[Callable[[Ints, Ints, Ints], Ints], ...] = (
    lambda days, first, stop: days - first + 1,
    _date_or_last,  # The 15th and the last day.
    lambda days, first, stop: stop - days,
    lambda days, first, stop: _weekdays_between(days, first, days + 1),  # The first working day.
    lambda days, first, stop: _weekdays_between(days, days, stop),  # The last working day.
    lambda days, first, stop: (days - first) // 7 * 7 + weekdays_of(days),  # The second Tuesday.
    lambda days, first, stop: (stop - 1 - days) // 7 * 7 + weekdays_of(days),  # The last Friday.
)
