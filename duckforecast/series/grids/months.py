"""Months, quarters and half months whose dates follow a rule, such as the last working day."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.series.grids.day_rules import (
    MEAN_MONTH,
    DayRule,
    RuleFit,
    circular_mean,
    fit_rule,
    fractional_months,
)
from duckforecast.series.timeindex import (
    DAY,
    HALF_MONTH,
    Clock,
    Frequency,
    Grid,
    MonthIndex,
    TimeIndex,
    first_days,
    months_of,
)

# Sparse sales fall on some rule's days by chance. The less exactly dates follow a rule, the more are needed.
_FEWEST_EXACT, _FEWEST_MOSTLY_EXACT, _FEWEST_LOOSE = 4, 6, 8
_MOSTLY = 0.7
_LONGEST_HOLIDAY = 10  # Days, as at Lunar New Year.
_LOOSE_DAYS = 4
_LEAST_FILL = 0.6
_FIRST_DAY, _SIXTEENTH = DayRule(1), DayRule(16)

Exceptions = tuple[tuple[int, int], ...]  # The ordinal of each past period that is not on its rule's day, and its day.


@dataclass(frozen=True, slots=True)
class RuledMonthIndex(MonthIndex):
    rule: DayRule = _FIRST_DAY
    exceptions: Exceptions = ()

    def _times(self, ordinals: Ints) -> Ints:
        days = self.rule.days(self.origin_month + ordinals * self.frequency.months)
        return _with_exceptions(days, ordinals, self.exceptions) * DAY + self.time_of_day


@dataclass(frozen=True, slots=True)
class HalfMonthIndex(TimeIndex):
    """Two periods a month. Ordinal 0 is the first half of January 1970."""

    rules: tuple[DayRule, DayRule] = (_FIRST_DAY, _SIXTEENTH)
    exceptions: Exceptions = ()
    time_of_day: int = 0

    def _times(self, ordinals: Ints) -> Ints:
        months, halves = np.divmod(ordinals, 2)
        days = np.where(halves, self.rules[1].days(months), self.rules[0].days(months))
        return _with_exceptions(days, ordinals, self.exceptions) * DAY + self.time_of_day

    def _ordinals(self, times: Ints) -> Ints:
        months = months_of(times)
        days_into_month = times // DAY - first_days(months)
        return np.asarray(2 * months + np.searchsorted(self._openings, days_into_month, side="right") - 1)

    def day_bounds(self, start: int, stop: int) -> Ints:
        months, halves = np.divmod(self.first + np.arange(start, stop + 1), 2)
        return np.asarray(first_days(months) + np.array(self._openings)[halves])

    @property
    def _openings(self) -> tuple[int, int]:
        """How many days into the month each half opens. Where one date is the month's end, the dates close them."""
        first, second = (rule.day for rule in self.rules)
        return (0, first) if second >= 28 else (first - 1, second - 1)

    @property
    def season(self) -> int:
        return 24


def ruled_months(times: Ints, clock: Clock, country: str | None) -> tuple[Grid, bool] | None:
    """A grid with at most one date a month, and whether its rule gives every date exactly."""
    days = times // DAY
    if len(days) < _FEWEST_EXACT or _cycles_of(days, per_month=1) is None:
        return None
    fit = fit_rule(days, country)
    step = int(np.gcd.reduce(np.diff(fit.months)))
    if not _is_convincing(fit) or not np.diff(fit.months).all():
        return None
    positions = (fit.months - fit.months[0]) // step
    exceptions = _exceptions(positions, days, fit)
    index = RuledMonthIndex(
        clock, Frequency.of_months(step), int(fit.months[0]), fit.rule.day, int(times[0] % DAY), fit.rule, exceptions
    )
    grid = Grid(index, positions)
    return (grid, not exceptions) if grid.filled_share >= _LEAST_FILL else None


def half_months(times: Ints, clock: Clock, country: str | None) -> Grid | None:
    days = times // DAY
    cycles = _cycles_of(days, per_month=2)
    if cycles is None or np.bincount(cycles % 2, minlength=2).min() < _FEWEST_EXACT - 1:
        return None
    groups = [cycles % 2 == half for half in range(2)]
    fits = sorted(((fit_rule(days[group], country), group) for group in groups), key=lambda each: each[0].rule.day)
    ordinals, errors = np.zeros_like(days), np.zeros_like(days)
    for half, (fit, group) in enumerate(fits):
        ordinals[group], errors[group] = 2 * fit.months + half, fit.errors
    whole = fits[0][0]._replace(errors=errors)
    # Two dates a month that follow no rule are more likely fortnights.
    if not _is_convincing(whole) or whole.exact_share < _MOSTLY or np.diff(ordinals).min() < 1:
        return None
    rules, exceptions = (fits[0][0].rule, fits[1][0].rule), _exceptions(ordinals, days, whole)
    index = HalfMonthIndex(clock, HALF_MONTH, rules, exceptions, int(times[0] % DAY), first=int(ordinals[0]))
    grid = Grid(index, ordinals - ordinals[0])
    return grid if grid.filled_share >= _LEAST_FILL else None


def _cycles_of(days: Ints, per_month: int) -> Ints | None:
    """The month or half month nearest to each date. None if two dates share one, or the dates are scattered."""
    cycles = fractional_months(days) * per_month
    cycles -= circular_mean(cycles)
    nearest = np.round(cycles).astype(np.int64)
    typical_distance = np.median(np.abs(cycles - nearest)) * MEAN_MONTH
    return nearest if np.diff(nearest).all() and typical_distance <= _LOOSE_DAYS else None


def _is_convincing(fit: RuleFit) -> bool:
    count, furthest = len(fit.errors), np.abs(fit.errors).max()
    if furthest == 0:
        return count >= _FEWEST_EXACT
    if fit.exact_share >= _MOSTLY:
        return count >= _FEWEST_MOSTLY_EXACT and bool(furthest <= _LONGEST_HOLIDAY)
    return count >= _FEWEST_LOOSE and bool(furthest <= _LOOSE_DAYS)


def _exceptions(ordinals: Ints, days: Ints, fit: RuleFit) -> Exceptions:
    differs = fit.errors != 0
    return tuple(zip(ordinals[differs].tolist(), days[differs].tolist(), strict=True))


def _with_exceptions(days: Ints, ordinals: Ints, exceptions: Exceptions) -> Ints:
    if not exceptions:
        return days
    listed, listed_days = np.array(exceptions).T
    at = np.minimum(np.searchsorted(listed, ordinals), len(listed) - 1)
    return np.where(listed[at] == ordinals, listed_days[at], days)
