"""Regular time grids: from a position in a series to its time, and back.

A time is an int64: microseconds since 1970, or the user's own integer.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal, NamedTuple, Self

import numpy as np

from duckforecast.arrays import Bools, Ints
from duckforecast.series.packed_dates import pack
from duckforecast.series.zones import zone_offsets

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
MONDAY = 4 * DAY  # The first one of 1970.
LAST_DAY = 31
SPARSE = 0.4  # A grid with rows in less than this share of its periods may be an accident,
_NEARLY_EMPTY = 0.02  # and with less than this it is one.
_CACHED_LABELS = 200

MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
LENGTH_OF = {"week": WEEK, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND, "microsecond": 1}


class Frequency(NamedTuple):
    unit: str  # A key of MONTHS_IN or LENGTH_OF, "half month" or "integer".
    multiple: int = 1

    @staticmethod
    def of_months(months: int) -> "Frequency":
        return next(Frequency(unit, months // size) for unit, size in MONTHS_IN.items() if months % size == 0)

    @staticmethod
    def of_length(length: int) -> "Frequency":
        return next(Frequency(unit, length // size) for unit, size in LENGTH_OF.items() if length % size == 0)

    def __str__(self) -> str:
        if self.unit == "integer":
            return f"step of {self.multiple}"
        return self.unit if self.multiple == 1 else f"{self.multiple} {self.unit}s"

    @property
    def months(self) -> int:
        return MONTHS_IN.get(self.unit, 0) * self.multiple

    @property
    def length(self) -> int:
        """The fixed length of a period; 0 for months and half months, which have none."""
        return self.multiple if self.unit == "integer" else LENGTH_OF.get(self.unit, 0) * self.multiple


HALF_MONTH = Frequency("half month")


@dataclass(frozen=True, slots=True)
class Clock:
    """What a time means. Under `utc` times are instants, and `offsets` (as of `offset_times`) make them local."""

    kind: Literal["integer", "date", "local", "utc"]
    offset_times: Ints | None = None
    offsets: Ints | None = None
    zone: str | None = None  # The name of a time zone that gives the offsets instead, for the future too.
    packing: str | None = None  # How the user's integers spell the dates, such as 'YYYYWW'.

    def labels(self, times: Ints) -> list[str]:
        """Text that a message can show and that DuckDB can cast to the time column's type."""
        if self.kind == "integer":
            return [str(time) for time in times.tolist()]
        if self.packing:
            return [str(number) for number in pack(times // DAY, self.packing).tolist()]
        if self.kind == "date":
            return list((times // DAY).view("datetime64[D]").astype("U13").tolist())
        suffix = "+00" if self.kind == "utc" else ""
        texts = np.datetime_as_string(times.view("datetime64[us]"), unit="us" if (times % SECOND).any() else "s")
        return [text.replace("T", " ") + suffix for text in texts.tolist()]

    def label(self, time: int) -> str:
        return self.labels(np.array([time]))[0]

    def offsets_at(self, times: Ints) -> Ints:
        if self.zone and self.kind == "utc":
            return zone_offsets(self.zone, times)
        if self.offset_times is None or self.offsets is None:
            return np.zeros_like(times)
        return self.offsets[np.maximum(np.searchsorted(self.offset_times, times, side="right") - 1, 0)]

    def from_local(self, local_times: Ints) -> Ints:
        """The times at which the local clock shows these."""
        return local_times - self.offsets_at(local_times - self.offsets_at(local_times))


def months_of(times: Ints) -> Ints:
    """Months since January 1970."""
    return (times // DAY).view("datetime64[D]").astype("datetime64[M]").view(np.int64)


def first_days(months: Ints) -> Ints:
    """The first day of each month, in days since 1970."""
    return months.view("datetime64[M]").astype("datetime64[D]").view(np.int64)


def weekdays_of(days: Ints) -> Ints:
    """Monday is 0. The first day of 1970 was a Thursday."""
    return (days + 3) % 7


@dataclass(frozen=True, slots=True)
class TimeIndex(ABC):
    """Position 0 is the series' first period. Positions run on past its end, and back before its start."""

    clock: Clock
    frequency: Frequency
    first: int = field(default=0, kw_only=True)

    @abstractmethod
    def _times(self, ordinals: Ints) -> Ints: ...

    @abstractmethod
    def _ordinals(self, times: Ints) -> Ints: ...

    @property
    @abstractmethod
    def season(self) -> int:
        """The season that this frequency implies."""

    def times(self, start: int, stop: int) -> Ints:
        return self._times(np.arange(self.first + start, self.first + stop))

    def times_at(self, positions: Ints) -> Ints:
        return self._times(self.first + positions)

    def positions(self, times: Ints) -> Ints:
        """The period that holds each time."""
        return self._ordinals(times) - self.first

    def position(self, time: int) -> int:
        return int(self.positions(np.array([time]))[0])

    def time(self, position: int) -> int:
        return int(self.times(position, position + 1)[0])

    def last_dated_by(self, time: int) -> int:
        """The last period whose own time is not after `time`."""
        near = self.position(time)
        return near - 2 + int(np.searchsorted(self.times(near - 1, near + 2), time, side="right"))

    def is_closed_at(self, time: int) -> bool:
        """Whether the time falls between two periods, as a weekend does between working days."""
        return False

    def shifted(self, periods: int) -> Self:
        return replace(self, first=self.first + periods) if periods else self

    def labels(self, start: int, stop: int) -> list[str]:
        if self.clock.kind != "utc" and stop - start <= _CACHED_LABELS:
            return list(_shared_labels(self, start, stop))
        return self.clock.labels(self.times(start, stop))

    def label(self, position: int) -> str:
        return self.labels(position, position + 1)[0]

    def local_times(self, start: int, stop: int) -> Ints:
        times = self.times(start, stop)
        return times + self.clock.offsets_at(times) if self.is_subdaily else times

    def days(self, start: int, stop: int) -> Ints:
        """Each period's date, in days since 1970. It means nothing for integer times."""
        return self.local_times(start, stop) // DAY

    def day_bounds(self, start: int, stop: int) -> Ints:
        """For periods of a day or more: the day on which each opens, and then the day after the last one closes."""
        return self.days(start, stop + 1)

    @property
    def cycles(self) -> tuple[int, ...]:
        """The periods in a day and in a week, for data finer than days. Empty where they are not whole numbers."""
        length = self.frequency.length
        return (DAY // length, WEEK // length) if self.is_subdaily and DAY % length == 0 else ()

    @property
    def is_daily(self) -> bool:
        return self.frequency == ("day", 1)

    @property
    def has_days(self) -> bool:
        return self.is_daily or self.is_subdaily

    @property
    def is_subdaily(self) -> bool:
        return self.frequency.unit != "integer" and 0 < self.frequency.length < DAY


@dataclass(frozen=True, slots=True)
class StepIndex(TimeIndex):
    """Periods of one length: integers, weeks, days and parts of a day."""

    origin: int

    def _times(self, ordinals: Ints) -> Ints:
        return self.origin + ordinals * self.frequency.length

    def _ordinals(self, times: Ints) -> Ints:
        if self.frequency.unit == "integer" or self.is_subdaily:
            return (times - self.origin) // self.frequency.length
        # A day stamped 09:00 still runs from midnight.
        return (times - self.origin // DAY * DAY) // self.frequency.length

    @property
    def season(self) -> int:
        length = self.frequency.length
        if self.frequency.unit == "integer":
            return 1
        if length >= DAY:
            return 7 if length == DAY else _periods_in(52 * WEEK, length) if length % WEEK == 0 else 1
        cycle = DAY if length >= 5 * MINUTE else HOUR if length >= MINUTE else MINUTE
        return _periods_in(cycle, length) if length >= SECOND else 1


@dataclass(frozen=True, slots=True)
class MonthIndex(TimeIndex):
    """Months, quarters and years, dated on a fixed day; a month too short for that day gives its last."""

    origin_month: int
    day: int = 1
    time_of_day: int = 0

    def _times(self, ordinals: Ints) -> Ints:
        months = self.origin_month + ordinals * self.frequency.months
        days = first_days(months) + (self.day - 1)
        if self.day > 28:
            days = np.minimum(days, first_days(months + 1) - 1)
        return days * DAY + self.time_of_day

    def _ordinals(self, times: Ints) -> Ints:
        return (months_of(times) - self.opening_month) // self.frequency.months

    def day_bounds(self, start: int, stop: int) -> Ints:
        return first_days(self.opening_month + (self.first + np.arange(start, stop + 1)) * self.frequency.months)

    @property
    def opening_month(self) -> int:
        """The month in which the origin's period opens: a date on the 1st opens a period, a last day closes one."""
        if self.day == 1:
            return self.origin_month
        if self.day == LAST_DAY:
            return self.origin_month - self.frequency.months + 1
        return self.origin_month - self.origin_month % self.frequency.months

    @property
    def season(self) -> int:
        return _periods_in(12, self.frequency.months)


@dataclass(frozen=True, slots=True)
class WorkweekIndex(TimeIndex):
    """Days, less the weekdays that never occur. A skipped day belongs to the working day before it."""

    weekdays: tuple[int, ...]
    time_of_day: int = 0

    def _times(self, ordinals: Ints) -> Ints:
        weeks, slots = np.divmod(ordinals, len(self.weekdays))
        return np.asarray((weeks * 7 + np.array(self.weekdays)[slots] - 3) * DAY + self.time_of_day)

    def _ordinals(self, times: Ints) -> Ints:
        weeks, weekdays = np.divmod(times // DAY + 3, 7)
        return np.asarray(weeks * len(self.weekdays) + np.searchsorted(self.weekdays, weekdays, side="right") - 1)

    def is_closed_at(self, time: int) -> bool:
        return (time // DAY + 3) % 7 not in self.weekdays

    @property
    def season(self) -> int:
        return len(self.weekdays)


@dataclass(frozen=True, slots=True)
class Grid:
    """An index, and the positions on it of some sorted times."""

    index: TimeIndex
    positions: Ints
    kept: Bools | None = None  # Which of the times have a period, where some do not.
    warnings: tuple[str, ...] = ()
    tolerance: int = 0  # Where the times were moved onto the grid: how early one may be.

    @staticmethod
    def on(index: TimeIndex, times: Ints) -> "Grid":
        index = index.shifted(index.position(int(times[0])))
        return Grid(index, index.positions(times))

    @property
    def filled_share(self) -> float:
        count = len(self.positions) if self.kept is None else int(self.kept.sum())
        return count / (int(self.positions[-1]) + 1)

    @property
    def is_accidental(self) -> bool:
        """Any times lie on some fine grid. One that is mostly empty is more likely an accident than their frequency."""
        if self.filled_share >= SPARSE:
            return False
        is_too_fine = self.index.is_subdaily and self.index.frequency.length <= SECOND
        return self.filled_share < _NEARLY_EMPTY or is_too_fine or bool(np.diff(self.positions).min() > 1)


@lru_cache(maxsize=512)
def _shared_labels(index: TimeIndex, start: int, stop: int) -> list[str]:
    """The series of one table mostly share the times of their forecasts."""
    return index.clock.labels(index.times(start, stop))


def _periods_in(cycle: int, length: int) -> int:
    return cycle // length if cycle % length == 0 else 1
