"""Zeros that come back by a rule: closed days or hours, an off season, a holiday, or a regressor such as `open`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckforecast.arrays import Bools, Ints
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.calendar import day_calendar, holiday_flags
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY, first_days, months_of

_EVIDENCE = 2.5  # In log-likelihood, beyond the cost of saying which kinds are closed.
_LATEST_CYCLES = 10  # Opening times change, so only these count.
_MOSTLY = 0.97  # A shop that is closed on Sundays may still have opened on one or two.
_LEAST_OPEN = 0.6  # Where the other periods are often zero too, the demand is intermittent and nothing is sure.
_LEAST_SHARE_OF_RUNS = 0.4  # Long stock-outs overlap on some dates by chance, but those are a small part of each.
_SPARSE, _BY_CHANCE, _ROUNDS = 0.2, 0.01, 3  # With more zeros than this share, each run of dates is tested by itself.

Kinds = Callable[[Series, int], Ints]  # Numbers each of so many periods, which may run on past the data.


@dataclass(frozen=True)
class Closure:
    name: str
    kinds: Kinds
    closed_kinds: Ints
    is_schedule: bool = False  # The open periods are few and far apart.

    def closed(self, series: Series, length: int) -> Bools:
        return np.isin(self.kinds(series, length), self.closed_kinds)


def find_closures(series: Series, counts: Bools) -> list[Closure]:
    """`counts` marks the periods that are evidence. Each closure explains zeros that the earlier ones left."""
    closures, is_zero, counts = [], series.values == 0, counts.copy()
    for name, kinds, latest in _candidates(series):
        if not (is_zero & counts).any():
            break
        numbers, used = kinds(series, len(series)), np.flatnonzero(counts)
        used = used[used > used[-1] - latest]
        closed = _closed_kinds(numbers[used], is_zero[used], is_yearly=kinds in _YEARLY)
        if len(closed):
            closures.append(Closure(name, kinds, closed))
            counts &= ~(np.isin(numbers, closed) & is_zero)
    if not counts.any():
        return []
    if is_zero[counts].mean() > 1 - _LEAST_OPEN:
        return [closure for closure in closures if closure.kinds in _YEARLY]
    return closures


def _candidates(series: Series) -> Iterator[tuple[str, Kinds, float]]:
    """Names, ways to sort the periods, and how many of the latest periods count."""
    index = series.index
    for name, values in series.regressors.items():
        if len(levels := np.unique(values[~np.isnan(values)])) == 2:
            yield name, partial(_regressor_level, name=name, high=levels[1]), math.inf
    for event in series.events:
        yield event.name, lambda _, length, event=event: event.input(length).astype(np.int64), math.inf  # type: ignore[misc]
    is_weekly = index.frequency == ("week", 1) and series.season == 52
    for length in () if is_weekly else dict.fromkeys((series.season, *index.cycles)):
        if length > 1:
            yield cycle_name(series, length), partial(slots, cycle=length), _LATEST_CYCLES * length
    if index.has_days or is_weekly:
        yield "yearly", _week_of_year if is_weekly else _day_of_year, math.inf
    if index.has_days and series.country:
        for name in holiday_flags(day_calendar(series.country, index.days(0, len(series))).holiday_names):
            yield name, partial(_on_holiday, name=name), math.inf


def _regressor_level(series: Series, length: int, name: str, high: float) -> Ints:
    known = series.regressors.get(name, np.zeros(0))[:length]
    return np.pad(np.where(np.isnan(known), 2, known >= high), (0, length - len(known)), constant_values=2)


def slots(series: Series, length: int, cycle: int) -> Ints:
    return np.arange(length) % cycle


def _day_of_year(series: Series, length: int) -> Ints:
    """From 0 to 364. 29 February counts as the day before it."""
    days = series.index.days(0, length)
    months = months_of(days * DAY)
    return np.asarray(np.minimum(first_days(months % 12) + days - first_days(months), first_days(months % 12 + 1) - 1))


def _week_of_year(series: Series, length: int) -> Ints:
    return np.minimum(_day_of_year(series, length) // 7, 51)


_YEARLY = (_day_of_year, _week_of_year)


def _on_holiday(series: Series, length: int, name: str) -> Ints:
    assert series.country
    calendar = day_calendar(series.country, series.index.days(0, length))
    is_holiday = holiday_flags(calendar.holiday_names).get(name, np.zeros(length, bool))
    return np.asarray(is_holiday * (1 + calendar.is_observed), np.int64)


def _closed_kinds(kinds: Ints, is_zero: Bools, is_yearly: bool) -> Ints:
    """The kinds that are always zero, if that is far likelier than zeros that fall at random."""
    counts, zeros = np.bincount(kinds), np.bincount(kinds, is_zero)
    is_closed = (zeros >= _MOSTLY * counts) & (counts > 0)
    # What was seen once is no rule, unless it adjoins what has come back.
    occasions = np.bincount(kinds[np.diff(kinds, prepend=-1) != 0], minlength=len(counts))
    is_repeated = is_closed & ((occasions > 1) | (np.count_nonzero(counts) == 2))
    is_closed = _runs_holding(is_closed | (counts == 0), is_repeated) & (is_closed | is_yearly)
    if not is_closed.any() or is_closed[counts > 0].all():
        return np.zeros(0, np.int64)
    is_supported = _is_supported(is_closed, zeros, counts)
    if is_yearly and not is_supported:  # Slow sales leave many short runs empty by chance.
        is_closed = _longest_run(is_closed)
        is_supported = _is_supported(is_closed, zeros, counts)
    if not is_supported:
        return np.zeros(0, np.int64)
    if is_yearly:
        return _yearly_kinds(is_closed, kinds, is_zero)
    return np.flatnonzero(is_closed)


def _is_supported(is_closed: Bools, zeros: NDArray[Any], counts: Ints) -> bool:
    gain = _log_likelihood(zeros[is_closed], counts[is_closed]) + _log_likelihood(zeros[~is_closed], counts[~is_closed])
    gain -= _log_likelihood(zeros, counts)
    runs = np.count_nonzero(is_closed != np.roll(is_closed, 1)) / 2
    cost = min(2 * runs * math.log(len(counts)), math.log(math.comb(len(counts), int(is_closed.sum()))))
    return bool(gain >= cost + _EVIDENCE)


def _yearly_kinds(is_closed: Bools, kinds: Ints, is_zero: Bools) -> Ints:
    """A few years give few chances to sell on each date, so sparse demand leaves some dates empty by chance."""
    counts, zeros = np.bincount(kinds), np.bincount(kinds, is_zero)
    runs = _run_numbers(is_closed)
    evidence = np.bincount(runs, zeros * is_closed)[runs]
    rate = 0.0
    for _ in range(_ROUNDS):  # Each run that is dropped raises the rate of zeros on the open dates.
        rate = zeros[~is_closed].sum() / counts[~is_closed].sum()
        if rate > _SPARSE:
            is_closed = is_closed & (rate**evidence * len(counts) < _BY_CHANCE)
    if not is_closed.any() or _share_of_their_runs(is_closed[kinds], is_zero) < _LEAST_SHARE_OF_RUNS:
        return np.zeros(0, np.int64)
    if rate <= _SPARSE:  # A season does not open on the same date each year.
        is_closed = _runs_holding(is_closed | (zeros > counts / 2), is_closed)
    return np.flatnonzero(is_closed)


def _share_of_their_runs(is_closed: Bools, is_zero: Bools) -> float:
    """How much of the runs of zeros that hold closed periods is closed."""
    runs = np.cumsum(~is_zero)
    return float(is_closed[is_zero & np.isin(runs, runs[is_closed & is_zero])].mean())


def _runs_holding(flags: Bools, seeds: Bools) -> Bools:
    runs = _run_numbers(flags)
    return np.asarray(flags & np.isin(runs, runs[seeds]))


def _longest_run(flags: Bools) -> Bools:
    runs = _run_numbers(flags)
    return np.asarray(flags & (runs == np.bincount(runs, flags).argmax()))


def _run_numbers(flags: Bools) -> Ints:
    """The same number for each run of `flags`, which are taken as a circle."""
    runs = np.cumsum(~flags)
    return np.where(runs == runs[-1], 0, runs)


def _log_likelihood(zeros: NDArray[Any], counts: NDArray[Any]) -> float:
    total = counts.sum()
    return sum(count * math.log(count / total) for count in (zeros.sum(), total - zeros.sum()) if count > 0)
