"""Rules that pick one day in each month, such as its last working day. Days and months count from 1970."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.series.calendar import day_calendar
from duckforecast.series.timeindex import DAY, LAST_DAY, first_days, months_of, weekdays_of

MEAN_MONTH = 365.25 / 12
_EVERY_DAY = "1111111"
_WORKING_WEEKS = ("1111100", "1111110", "1111001")  # From Monday: to Friday, to Saturday, and Sunday to Thursday.
_USUAL_DAYS = (1, LAST_DAY, 15)  # Preferred where several rules fit equally well.
_NEAR_DAYS = 4  # A weekend and a holiday or two.
_MOST_WORKING_DAYS = 10  # As in "the tenth working day".
_MARGIN = 40  # Days around the months asked for, into which a date may move.
_YEAR_END_HOLIDAYS = (101, 1225, 1231)  # As MMDD. Being skipped once is enough evidence for these.
_LAST_CALENDAR_DAY = int(np.datetime64("2200-01-01").astype(np.int64))

Roll = Literal["forward", "backward", "nearest"]


class DayRule(NamedTuple):
    """Take `day` of the month, move it to an allowed day as `roll` says, then go on by `offset` allowed days."""

    day: int
    roll: Roll = "forward"
    weekmask: str = _EVERY_DAY
    offset: int = 0
    country: str | None = None  # Its holidays are not allowed,
    closed: tuple[int, ...] = ()  # and neither are these dates of every year, as MMDD.

    def days(self, months: Ints) -> Ints:
        nominal = np.minimum(first_days(months) + self.day, first_days(months + 1)) - 1
        if self.weekmask == _EVERY_DAY or not len(months):
            return nominal
        allowed = np.busdaycalendar(self.weekmask, self._holidays(nominal).view("datetime64[D]"))

        def rolled(roll: Literal["forward", "backward"]) -> Ints:
            dates = np.busday_offset(nominal.view("datetime64[D]"), self.offset, roll, busdaycal=allowed)
            return dates.view(np.int64)

        if self.roll != "nearest":
            return rolled(self.roll)
        earlier, later = rolled("backward"), rolled("forward")
        return np.where(nominal - earlier <= later - nominal, earlier, later)

    def _holidays(self, near: Ints) -> Ints:
        days = np.arange(near.min() - _MARGIN, min(near.max() + _MARGIN, _LAST_CALENDAR_DAY))
        if self.country and len(days):
            return days[day_calendar(self.country, days).is_holiday]
        return days[np.isin(_month_and_day(days), self.closed)] if self.closed else days[:0]


class RuleFit(NamedTuple):
    rule: DayRule
    months: Ints  # The month that each date stands for. A date may have moved into a neighbouring one.
    errors: Ints  # Each date less the rule's.

    @property
    def exact_share(self) -> float:
        return float((self.errors == 0).mean())


def fractional_months(days: Ints) -> Floats:
    months = months_of(days * DAY)
    return months + (days - first_days(months)) / MEAN_MONTH


def circular_mean(cycles: Floats) -> float:
    """Where in a cycle of length 1 the values gather, from -0.5 to 0.5."""
    return float(np.angle(np.exp(2j * np.pi * cycles).sum()) / (2 * np.pi))


def fit_rule(days: Ints, country: str | None) -> RuleFit:
    """The rule that gives most of the dates exactly. If none gives half of them, it is their average day."""
    fractions = fractional_months(days)
    centre = circular_mean(fractions) % 1

    def fit(rule: DayRule) -> RuleFit:
        months = np.round(fractions - (rule.day - 1 + rule.offset) / MEAN_MONTH).astype(np.int64)
        return RuleFit(rule, months, days - rule.days(months))

    usual_day = round(centre * MEAN_MONTH) + 1
    best = max(map(fit, _candidates(days, usual_day, country)), key=lambda each: each.exact_share)
    if best.exact_share < 0.5:
        return fit(DayRule(min(usual_day, LAST_DAY)))
    if best.errors.any() and not best.rule.country:
        return fit(best.rule._replace(closed=_skipped_dates(days, best.errors)))
    return best


def _candidates(days: Ints, usual_day: int, country: str | None) -> Iterator[DayRule]:
    """The more common rules come first."""
    near = [(usual_day + shift - 1) % LAST_DAY + 1 for shift in range(-_NEAR_DAYS, _NEAR_DAYS + 1)]
    near.sort(key=lambda day: day not in _USUAL_DAYS)
    yield from map(DayRule, near)
    weekday = int(np.bincount(weekdays_of(days)).argmax())
    only_that_weekday = "0" * weekday + "1" + "0" * (6 - weekday)
    yield DayRule(LAST_DAY, "backward", only_that_weekday)
    yield from (DayRule(day, "forward", only_that_weekday) for day in (1, 8, 15, 22))
    rolls: tuple[Roll, ...] = ("backward", "forward", "nearest")
    for holidays in dict.fromkeys((country, None)):
        for week in _WORKING_WEEKS:
            yield from (DayRule(day, roll, week, 0, holidays) for day in near for roll in rolls)
            for offset in range(1, _MOST_WORKING_DAYS):
                if usual_day <= 16:
                    yield DayRule(1, "forward", week, offset, holidays)
                else:
                    yield DayRule(LAST_DAY, "backward", week, -offset, holidays)


def _skipped_dates(days: Ints, errors: Ints) -> tuple[int, ...]:
    """The dates of the year that the rule chose but the user never did. They are holidays with a fixed date."""
    skipped = Counter(_month_and_day((days - errors)[errors != 0]).tolist())
    used = set(_month_and_day(days).tolist())
    return tuple(
        date
        for date, count in sorted(skipped.items())
        if date not in used and (count > 1 or date in _YEAR_END_HOLIDAYS)
    )


def _month_and_day(days: Ints) -> Ints:
    months = months_of(days * DAY)
    return (months % 12 + 1) * 100 + days - first_days(months) + 1
