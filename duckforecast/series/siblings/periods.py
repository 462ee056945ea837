"""The periods that siblings share, counted from the one that holds their family's first positive value."""

import json
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duckforecast.series.grids.search import find_grid
from duckforecast.series.packed_dates import unpack
from duckforecast.series.timeindex import DAY, HALF_MONTH, WEEK, Clock, Frequency, TimeIndex

_DAYS_IN_NAME, _PARTS_OF_DAYS_IN_NAME = 24, 200  # Enough periods to show which weekdays or hours are left out.
_USUAL_CYCLE = 12  # For times that are plain numbers.


class RawTime(NamedTuple):
    """A time as a request holds it."""

    time: int
    local: int | None = None  # For a TIMESTAMPTZ.

    def on(self, clock: Clock) -> int:
        if clock.packing:
            return int(unpack(np.array([self.time]), clock.packing)[0]) * DAY
        return self.time if self.local is None or clock.kind == "utc" else self.local


class SharedPeriods(NamedTuple):
    name: str  # Equal for series whose periods are the same.
    offset: int  # The family's count for the series' position 0.


def shared_periods(index: TimeIndex, first_of_family: RawTime) -> SharedPeriods:
    return (_shared if index.clock.kind == "utc" else _shared_once)(index, first_of_family)


def _shared(index: TimeIndex, first_of_family: RawTime) -> SharedPeriods:
    first = index.position(first_of_family.on(index.clock))
    times = index.times(first, first + (_PARTS_OF_DAYS_IN_NAME if index.is_subdaily else _DAYS_IN_NAME))
    steps = np.diff(times)
    unit = int(np.gcd.reduce(steps))
    fields = index.clock.kind, index.clock.packing, index.frequency, int(times[0]), unit, (steps // unit).tolist()
    return SharedPeriods(json.dumps(fields, separators=(",", ":")), -first)


_shared_once = lru_cache(maxsize=1024)(_shared)


def clock_named(name: str) -> Clock:
    kind, packing, *_ = json.loads(name)
    return Clock(kind, packing=packing)


def index_named(name: str, clock: Clock) -> TimeIndex | None:
    """The periods of that name, with position 0 at the family's first."""
    _, _, frequency, first, unit, steps = json.loads(name)
    grid = find_grid(first + unit * np.cumsum([0, *steps]), clock, Frequency(*frequency))
    return grid.index if grid else None


def week_of(index: TimeIndex) -> int:
    """The periods in a week, or 1 for periods longer than a day."""
    if index.is_subdaily:
        return max(index.position(index.time(0) + WEEK), 1) if index.frequency.length >= DAY // 288 else index.season
    return index.season if index.is_daily else 1


def longest_cycle(index: TimeIndex, season: int) -> int:
    """The periods in a year. For parts of a day, those in four weeks."""
    if index.has_days:
        return week_of(index) * (4 if index.is_subdaily else 52)
    if index.frequency == HALF_MONTH:
        return 24
    return index.season if index.season > 1 else season if season > 1 else _USUAL_CYCLE


def windows_of(index: TimeIndex, season: int) -> tuple[int, int, int]:
    """As a rule a month, a quarter and a year. Each is whole weeks, so that it holds every weekday equally."""
    cycle, week = longest_cycle(index, season), week_of(index)
    return max(cycle // 12 // week, 1) * week, max(cycle // 4 // week, 1) * week, cycle
