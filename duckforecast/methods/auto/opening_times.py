"""Closed days or hours that have too short a record for `closures`: they are new, have ended, or were seen once."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from duckforecast.arrays import Bools
from duckforecast.methods.auto.closures import Closure, slots
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.calendar import day_calendar
from duckforecast.series.series import Series
from duckforecast.series.timeindex import weekdays_of

_CHANGED_CYCLES = 3  # So many in a row show that the opening times have changed.
_LATEST_CYCLES = 10
_FEW_ZEROS = 0.03  # Of the other periods. With more, zeros fall on one day by chance too often.


def weekend_closure(series: Series, counts: Bools) -> Closure | None:
    """In a series' first weeks, zeros on a weekend day and on no other are far likelier a closure than an outage."""
    if series.index.frequency != ("day", 1) or series.season != 7 or not 7 <= len(series) < 7 * _CHANGED_CYCLES:
        return None
    days, is_zero = series.index.days(0, len(series)), counts & (series.values == 0)
    is_weekend = day_calendar(series.country, days).is_weekend if series.country else weekdays_of(days) >= 5
    closed = np.unique(np.flatnonzero(is_zero) % 7)
    closure = Closure("weekly", partial(slots, cycle=7), closed)
    is_kept = is_zero[closure.closed(series, len(series)) & counts].all()
    return closure if len(closed) and is_weekend[is_zero].all() and is_kept else None


def new_closure(series: Series, counts: Bools) -> Closure | None:
    """A day or an hour that has been zero for the last few cycles, where nothing else has been zero for longer."""
    for length, is_zero, is_counted in _by_cycle(series, counts):
        is_closed = (is_zero & is_counted)[-_CHANGED_CYCLES:].all(axis=0)
        others = is_zero[-_LATEST_CYCLES:, ~is_closed][is_counted[-_LATEST_CYCLES:, ~is_closed]]
        if is_closed.any() and len(others) and others.mean() < _FEW_ZEROS:
            closed = (np.flatnonzero(is_closed) + len(series)) % length
            return Closure(cycle_name(series, length), partial(slots, cycle=length), closed)
    return None


def former_closures(series: Series, counts: Bools) -> Bools:
    """The zeros of a day or an hour that was closed for many cycles, and has been open for the last few."""
    flags = np.zeros(len(series), bool)
    for _, is_zero, is_counted in _by_cycle(series, counts):
        is_zero = is_zero & is_counted
        is_former = (is_zero.sum(axis=0) >= 2 * _CHANGED_CYCLES) & ~is_zero[-_CHANGED_CYCLES:].any(axis=0)
        is_former &= np.count_nonzero(np.diff(is_zero, axis=0), axis=0) <= 2
        others = is_zero[:, ~is_former][is_counted[:, ~is_former]]
        if len(others) and others.mean() < _FEW_ZEROS:
            flags[-is_zero.size :] |= (is_zero & is_former).ravel()
    return flags


def _by_cycle(series: Series, counts: Bools) -> Iterator[tuple[int, Bools, Bools]]:
    """For each cycle: its length, and the zeros and `counts` with a row for each whole cycle up to the last period."""
    for length in dict.fromkeys((series.season, *series.index.cycles)) if series.index.has_days else ():
        if 1 < length <= len(series) // (2 * _CHANGED_CYCLES):
            start = len(series) % length
            yield length, (series.values[start:] == 0).reshape(-1, length), counts[start:].reshape(-1, length)
