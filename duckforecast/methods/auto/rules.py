"""The catalogue of rules by which something comes round, and the search for those that explain peaks and dips."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.rules import rule_evidence
from duckforecast.methods.auto.cycles import day_of_year
from duckforecast.methods.auto.terms import Columns, Term
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.series import Series
from duckforecast.series.timeindex import (
    DAY,
    Clock,
    Frequency,
    StepIndex,
    TimeIndex,
    first_days,
    months_of,
    weekdays_of,
)

_LONGEST_CYCLE = 45


class Rule(NamedTuple):
    """A way to sort periods into numbered kinds."""

    name: str  # Empty for a plain cycle, which is named by its length.
    size: int  # How many kinds there are.
    kinds: Callable[[Series, int], Ints]  # Of so many periods, which may run on past the data.
    fewest: int = 3  # A kind must have come round so often.
    cost: float = 3.0  # Minus the log of the chance that a series follows it.

    def name_in(self, series: Series) -> str:
        name = self.name or cycle_name(series, self.size)
        return f"every {self.size} periods" if name == "season" and self.size != series.season else name


def _slots(series: Series, length: int, cycle: int) -> Ints:
    return (series.index.first + np.arange(length)) % cycle


def _by_date(name: str, size: int, kinds: Callable[[Ints, Ints, Ints], Ints], fewest: int = 3, cost: float = 3) -> Rule:
    """`kinds` takes the days, how many of their months have gone before them, and how many are left after them."""

    def of_periods(series: Series, length: int) -> Ints:
        days = series.index.days(0, length)
        months = months_of(days * DAY)
        return kinds(days, days - first_days(months), first_days(months + 1) - 1 - days)

    return Rule(name, size, of_periods, fewest, cost)


def _working_days(days: Ints, before: Ints | int, after: Ints | int) -> Ints:
    """From so many days before each day to so many after it. 0 for a Saturday or a Sunday."""
    first, stop = (days - before).astype("M8[D]"), (days + after + 1).astype("M8[D]")
    return np.asarray(np.busday_count(first, stop) * (weekdays_of(days) < 5))


def _month(days: Ints) -> Ints:
    return months_of(days * DAY) % 12


def _holds_day(series: Series, length: int, offset: int) -> Ints:
    """1 for each week that holds the day so many days from the first of a month."""
    return np.diff(months_of((series.index.days(0, length + 1) - 1 - offset) * DAY))


_OF_DAYS = (
    _by_date("monthly", 32, lambda days, gone, left: np.where(left == 0, 31, gone)),  # The 15th and the last day.
    _by_date("monthly", 31, lambda days, gone, left: left),
    _by_date("monthly", 24, lambda days, gone, left: _working_days(days, gone, 0)),  # The first working day.
    _by_date("monthly", 24, lambda days, gone, left: _working_days(days, 0, left)),  # The last working day.
    _by_date("monthly", 35, lambda days, gone, left: gone // 7 * 7 + weekdays_of(days)),  # The second Tuesday.
    _by_date("monthly", 35, lambda days, gone, left: left // 7 * 7 + weekdays_of(days)),  # The last Friday.
    _by_date("end of quarter", 9, lambda days, gone, left: np.where(_month(days) % 3 == 2, np.minimum(left, 8), 8)),
    _by_date("yearly", 12, lambda days, gone, left: _month(days), 2),
    _by_date("yearly", 365, lambda days, gone, left: day_of_year(days), 2, 1),
    _by_date("yearly", 420, lambda days, gone, left: _month(days) * 35 + gone // 7 * 7 + weekdays_of(days), 2, 2),
    _by_date("yearly", 420, lambda days, gone, left: _month(days) * 35 + left // 7 * 7 + weekdays_of(days), 3, 3),
    _by_date("weekly", 24, lambda days, gone, left: _month(days) * 2 + (weekdays_of(days) >= 5), 7, 25),
)
_WEEKEND = _by_date("weekly", 2, lambda days, gone, left: weekdays_of(days) // 5, 1, 0)
_OF_WEEKS = (
    _by_date("yearly", 53, lambda days, gone, left: day_of_year(days + 3 - weekdays_of(days)) // 7, 3, 2),  # ISO weeks.
    *(Rule("monthly", 2, partial(_holds_day, offset=offset), 3, 5 + abs(offset) / 100) for offset in range(-7, 28)),
)


class Catalogue(NamedTuple):
    rules: tuple[Rule, ...]
    kinds: Ints  # A row for each rule.
    sizes: Ints
    fewest: Ints
    costs: Floats

    @staticmethod
    def of(rules: Sequence[Rule], series: Series, first: int) -> "Catalogue":
        """For the periods from `first` on."""
        kinds = np.array([rule.kinds(series, len(series))[first:] for rule in rules], np.int64)
        sizes, fewest, costs = np.array([(rule.size, rule.fewest, rule.cost) for rule in rules]).reshape(-1, 3).T
        return Catalogue(
            tuple(rules), kinds.reshape(-1, len(series) - first), sizes.astype(int), fewest.astype(int), costs
        )


def catalogue(series: Series, first: int, own_cycles: tuple[int, ...] | None = None) -> Catalogue:
    """The rules that suit the frequency. The series' own cycles are among them only if they are given."""
    index = series.index
    if index.clock.kind == "utc":  # Instants have no hash, and only their count matters here.
        index = StepIndex(Clock("integer"), Frequency("integer"), 0, first=index.first)
    return _catalogue(index.shifted(first), len(series) - first, series.season > 1 or index.season == 1, own_cycles)


@lru_cache(maxsize=256)
def _catalogue(index: TimeIndex, length: int, has_cycles: bool, own_cycles: tuple[int, ...] | None) -> Catalogue:
    lengths = range(2, min(_LONGEST_CYCLE, (length - 1) // 2) + 1) if has_cycles else ()
    rules = [Rule("", each, partial(_slots, cycle=each), 2, 0.0) for each in own_cycles or ()]
    rules += [Rule("", each, partial(_slots, cycle=each), 3, 2 * math.log(each)) for each in lengths]
    rules += _OF_DAYS if index.is_daily else _OF_WEEKS if index.frequency == ("week", 1) else ()
    rules += [_WEEKEND] * (own_cycles is not None and index.has_days)
    return Catalogue.of(rules, Series(np.zeros(length), index, 1), 0)


@dataclass(frozen=True)
class Peaks:
    """A rule, and its kinds that stand out. It gives the regression's columns."""

    rule: Rule
    kinds: tuple[int, ...]

    def __call__(self, series: Series, length: int) -> Columns:
        rule, name = self.rule, self.rule.name_in(series)
        kinds = range(rule.size) if rule.size <= _LONGEST_CYCLE else self.kinds
        group = f"{name} {rule.size} {self.kinds}"
        terms = (
            Term(group + " and others" * (kind not in self.kinds), kind, name, kind not in self.kinds) for kind in kinds
        )
        return Columns(tuple(terms), 1.0 * (rule.kinds(series, length)[:, np.newaxis] == np.array(kinds)))


def find_peaks(series: Series, left: Floats, season: int) -> Peaks | None:
    """The rule with the best evidence, if any has some. `left` is what is unexplained of the latest periods."""
    rules, kinds, sizes, fewest, costs = catalogue(series, len(series) - len(left))
    gains = np.zeros((len(rules), max(sizes.tolist(), default=0)))
    rule_evidence(left.copy(), season, kinds, fewest, gains)
    if not np.count_nonzero(gains):
        return None
    gains -= 1 + np.log(sizes)[:, np.newaxis]  # The cost of saying which kind.
    evidence = np.maximum(gains, 0).sum(axis=1) - costs
    best = int(evidence.argmax())
    return Peaks(rules[best], tuple(np.flatnonzero(gains[best] > 0).tolist())) if evidence[best] > 0 else None
