"""Grids that skip the same parts of every week: closed weekdays, nights and lunch breaks."""

import math
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Bools, Ints
from duckforecast.series.timeindex import DAY, MINUTE, MONDAY, WEEK, TimeIndex, weekdays_of

_SIGNIFICANCE = 0.001  # A time counts as closed only if its rows are this unlikely to be absent by chance.
_RECENT_WEEKS = 13  # Opening hours change, and the future follows the latest ones.
_RARE_SHARE = 0.25  # A time that is worked in at most this share of the weeks is closed,
_WEEKS_OF_A_NEW_HABIT = 3  # unless it was worked in each of this many latest weeks.
_LEAST_FILL = 0.5  # With fewer rows than this in the open times, they are orders and not readings.
_MOST_LEFT_OUT = 0.2
_SATURDAY = 5


@dataclass(frozen=True, slots=True)
class OpeningHoursIndex(TimeIndex):
    """Parts of a day, on the local clock. A closed time belongs to the open period before it."""

    slots: tuple[int, ...]  # When each period of the week starts, counted from Monday's midnight.

    def _times(self, ordinals: Ints) -> Ints:
        weeks, slots = np.divmod(ordinals, len(self.slots))
        return np.asarray(MONDAY + weeks * WEEK + np.array(self.slots)[slots])

    def _ordinals(self, times: Ints) -> Ints:
        weeks, within = np.divmod(times - MONDAY, WEEK)
        return np.asarray(weeks * len(self.slots) + np.searchsorted(self.slots, within, side="right") - 1)

    def is_closed_at(self, time: int) -> bool:
        return time - self.time(self.position(time)) >= self.frequency.length

    @property
    def cycles(self) -> tuple[int, ...]:
        days, times_of_day = np.divmod(np.array(self.slots), DAY)
        open_days, per_day = len(np.unique(days)), len(np.unique(times_of_day))
        if open_days > 1 and per_day > 1 and open_days * per_day == len(self.slots):
            return per_day, len(self.slots)
        return (len(self.slots),)

    @property
    def season(self) -> int:
        return self.cycles[0]


def working_weekdays(days: Ints) -> tuple[int, ...] | None:
    """The weekdays that occur, unless the others may be absent by chance, as in a sparse series of sales."""
    occurs = np.bincount(weekdays_of(days), minlength=7) > 0
    span = int(days[-1] - days[0]) + 1
    chances = np.bincount(weekdays_of(days[0] + np.arange(span % 7)), minlength=7) + span // 7
    missed = int(chances[~occurs].sum())
    if occurs.sum() < 2 or missed < 2 or not chances.all():
        return None
    absent_share = 1 - len(days) / chances[occurs].sum()
    return tuple(np.flatnonzero(occurs).tolist()) if absent_share**missed < _SIGNIFICANCE else None


def open_slots(times: Ints, step: int) -> tuple[Ints, Bools] | None:
    """The times of the week that are usually worked, from Monday's midnight, and which of `times` are among them.

    `times` are local, and lie on multiples of `step`. None if no time of the week is closed.
    """
    if step < MINUTE or DAY % step:
        return None
    weeks, slots = np.divmod((times - MONDAY) // step, WEEK // step)
    recent = np.unique(weeks)[-_RECENT_WEEKS:]
    is_recent = weeks >= recent[0]
    seen = np.zeros((len(recent), WEEK // step), bool)
    seen[np.searchsorted(recent, weeks[is_recent]), slots[is_recent]] = True
    possible = np.ones_like(seen)
    possible[-1, slots[-1] + 1 :] = False
    if recent[0] == weeks[0]:
        possible[0, : slots[0]] = False
    is_open = ~_closed_slots(seen, possible)
    kept = is_open[slots]
    if is_open.all() or is_open.sum() < 2 or 1 - kept[is_recent].mean() > _MOST_LEFT_OUT or kept.mean() < _LEAST_FILL:
        return None
    return np.flatnonzero(is_open) * step + times[0] % step, kept


def _closed_slots(seen: Bools, possible: Bools) -> Bools:
    """Both arguments have a row for each week, and a column for each time of the week."""
    counts, chances = seen.sum(axis=0), possible.sum(axis=0)
    is_among_latest = possible & (np.cumsum(possible[::-1], axis=0)[::-1] <= _WEEKS_OF_A_NEW_HABIT)
    is_rare = (counts <= _RARE_SHARE * chances) & ((seen & is_among_latest).sum(axis=0) < _WEEKS_OF_A_NEW_HABIT)
    closed = np.zeros_like(is_rare)
    if counts[~is_rare].sum() <= _LEAST_FILL * chances[~is_rare].sum():
        return closed
    # Laplace's rule, so that a short history with no gap does not prove that gaps never happen.
    absent_share = ((chances - counts)[~is_rare].sum() + 1) / (chances[~is_rare].sum() + 2)

    def close_if_significant(group: Ints, significance: float) -> None:
        trials, present = int(chances[group].sum()), int(counts[group].sum())
        log_ways = math.lgamma(trials + 1) - math.lgamma(present + 1) - math.lgamma(trials - present + 1)
        if log_ways + (trials - present) * math.log(absent_share) < math.log(significance):
            closed[group] = True

    # The evidence is pooled: over one time on all days, over all times of one day, then over neighbouring times.
    by_day = np.arange(len(closed)).reshape(7, -1)
    for same_time in by_day.T[is_rare[by_day].all(axis=0)]:
        close_if_significant(same_time, _SIGNIFICANCE)
    for weekday, day in enumerate(by_day):
        if is_rare[day].all() and (chances[day].max() > 1 or weekday >= _SATURDAY):
            close_if_significant(day, _SIGNIFICANCE)
    rest = np.flatnonzero(is_rare & ~closed & (chances > 1))
    for run in np.split(rest, np.flatnonzero(np.diff(rest) > 1) + 1):
        close_if_significant(run, 10 * _SIGNIFICANCE / len(closed))
    return closed
