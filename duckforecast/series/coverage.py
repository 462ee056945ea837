"""Whether the rows cover the whole of a period into which they are aggregated."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from duckforecast.arrays import Bools, Ints
from duckforecast.series.grids.search import find_grid
from duckforecast.series.rows import RECENT_DAYS
from duckforecast.series.timeindex import DAY, HOUR, MINUTE, WEEK, Clock, TimeIndex, months_of, weekdays_of

MAX_POINTS = 2_000_000
_NEARLY_FULL = 0.9
_NEGLIGIBLE_SHARE = 0.03  # Of a period. Less than one day of a month.
_WEEKS_COMPARED = 4
_MONTHS_OF_SPRING_CHANGES = (2, 3, 8, 9)  # North or south of the equator. January is 0.
# The day's last order comes earlier on some days than on others. For orders that arrive at random, four times the
# median change from week to week is exceeded on about one day in fifty.
_USUAL_CHANGES = 4


class Coverage(Protocol):
    def starts_late(self, first: int) -> bool:
        """Whether rows are to be expected in the period of the time `first`, before that time."""

    def ends_early(self, last: int, is_stated: bool = False) -> bool:
        """The same after `last`. `is_stated` says that the user gave that time, and that no row has to fall on it."""


@dataclass(frozen=True)
class Readings:
    """Rows on a grid of their own. A period is incomplete if it holds one more of that grid's times."""

    periods: TimeIndex
    fine: TimeIndex
    positions: Ints

    def starts_late(self, first: int) -> bool:
        return self.periods.position(self.fine.time(self.fine.last_dated_by(first - 1))) == self.periods.position(first)

    def ends_early(self, last: int, is_stated: bool = False) -> bool:
        return self.periods.position(self.fine.time(self.fine.last_dated_by(last) + 1)) == self.periods.position(last)

    def periods_with_gaps(self, times: Ints, utc_offsets: Ints | None) -> Ints:
        """`times` are those of the rows. The times that the local clock skips in spring are no gap."""
        absent = np.delete(self.fine.times(0, int(self.positions[-1]) + 1), self.positions)
        if len(absent) and self.fine.is_subdaily and self.fine.clock.kind == "local":
            absent = absent[~_are_skipped(absent, times, utc_offsets, self.fine.frequency.length)]
        return np.unique(self.periods.positions(absent)) if len(absent) else absent


def _are_skipped(absent: Ints, times: Ints, utc_offsets: Ints | None, step: int) -> Bools:
    after = np.searchsorted(times, absent).clip(1, len(times) - 1)
    missing = times[after] - times[after - 1] - step
    if utc_offsets is not None:
        return np.asarray(missing <= utc_offsets[after] - utc_offsets[after - 1])
    # A TIMESTAMP has no zone, so its skipped hour is known only by when it falls, and by coming once a year.
    is_skipped = (
        (missing == HOUR)
        & (weekdays_of(absent // DAY) == 6)
        & np.isin(absent % DAY // HOUR, (1, 2, 3))
        & np.isin(months_of(absent) % 12, _MONTHS_OF_SPRING_CHANGES)
    )
    is_yearly = (np.diff(np.unique(absent[is_skipped] // HOUR)) * HOUR > 300 * DAY).all()
    return np.asarray(is_skipped & is_yearly)


@dataclass(frozen=True)
class Orders:
    """Rows at any times. A period is incomplete if its missing part had rows in most of the latest weeks."""

    periods: TimeIndex
    days: Ints  # The latest days with rows,
    opens: Ints  # the first time of each,
    closes: Ints  # and the last.

    @staticmethod
    def of(times: Ints, periods: TimeIndex) -> "Orders":
        days, firsts = np.unique((times + periods.clock.offsets_at(times)) // DAY, return_index=True)
        lasts = np.append(firsts[1:], len(times)) - 1
        return Orders(periods, days[-RECENT_DAYS:], times[firsts[-RECENT_DAYS:]], times[lasts[-RECENT_DAYS:]])

    def starts_late(self, first: int) -> bool:
        start, end = self._bounds(first)
        return self._usually_has_rows(start, first - self._tolerance(end - start, self.opens))

    def ends_early(self, last: int, is_stated: bool = False) -> bool:
        start, end = self._bounds(last)
        return self._usually_has_rows(last + (1 if is_stated else self._tolerance(end - start, self.closes)), end)

    def _bounds(self, time: int) -> list[int]:
        position = self.periods.position(time)
        return list(self.periods.times(position, position + 2).tolist())

    def _tolerance(self, period_length: int, edges: Ints) -> int:
        _, earlier, later = np.intersect1d(self.days + 7, self.days, return_indices=True)
        changes = edges[later] - edges[earlier] - WEEK if len(later) else np.diff(edges - self.days * DAY)
        usual_change = np.median(np.abs(changes)) if len(changes) else 0
        return int(max(min(_NEGLIGIBLE_SHARE * period_length, DAY / 2), _USUAL_CHANGES * usual_change))

    def _usually_has_rows(self, start: int, end: int) -> bool:
        if start >= end:
            return False
        cycle = WEEK if self.closes[-1] - self.opens[0] >= WEEK else DAY
        shifts = ((self.closes[-1] - end) // cycle - np.arange(_WEEKS_COMPARED))[:, np.newaxis] * cycle
        shifts = shifts[end + shifts[:, 0] > self.opens[0]]
        if not len(shifts):
            return bool(end - start > self.closes[-1] - self.opens[0])
        has_rows = ((self.closes >= start + shifts) & (self.opens < end + shifts)).any(axis=1)
        return bool(has_rows.mean() > 0.5)


def readings_of(times: Ints, clock: Clock, periods: TimeIndex, allows_gaps: bool) -> Readings | None:
    """None if the distinct sorted times have no grid of their own. `allows_gaps` accepts a grid with many."""
    grid = find_grid(times, clock, None) if len(times) > 1 else None
    if grid is None or grid.positions[-1] >= MAX_POINTS:
        return None
    if grid.index.clock.kind != clock.kind:
        return None
    is_fine = grid.index.is_subdaily and grid.index.frequency.length <= MINUTE
    is_regular = grid.filled_share >= _NEARLY_FULL or (allows_gaps and not is_fine and not grid.is_accidental)
    if not is_regular and clock.kind != "integer":
        return None
    return Readings(periods, grid.index, grid.positions if grid.kept is None else grid.positions[grid.kept])
