"""The rows of one series as they arrive, and how they are sorted and combined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.series.timeindex import DAY, HOUR, MINUTE, Clock, months_of, weekdays_of

RECENT_DAYS = 32  # Enough to see each weekday four times.
_MONTHS_OF_CLOCK_CHANGES = (2, 3, 8, 9, 10)  # When clocks go back, north or south of the equator. January is 0.


class SourceTimes(NamedTuple):
    """What is known of the whole source. It tells how far a series with few rows was observed, and on what grid."""

    times: Ints  # Sorted: the first time with a value, then the first and last of each of the latest days with one.
    local_times: Ints | None = None  # The same on the local clock, for a TIMESTAMPTZ.

    @staticmethod
    def of(times: Sequence[int], local_times: Sequence[int] | None) -> "SourceTimes":
        return SourceTimes(np.sort(times), None if local_times is None else np.sort(local_times))

    @property
    def recent(self) -> Ints:
        return np.unique(self.times[1:])


@dataclass(slots=True)
class Rows:
    """`table` has the values in its first row, then a row for each regressor. NaN is NULL."""

    clock: Clock
    times: Ints
    table: Floats
    regressor_names: Sequence[str] = ()
    utc_offsets: Ints | None = None
    events: Sequence[Mapping[str, str | None]] = ()
    warnings: list[str] = field(default_factory=list)
    category_of: Mapping[str, str] = field(default_factory=dict)  # The text column behind each dummy regressor.
    time_zone: str | None = None
    source: SourceTimes | None = None

    @property
    def has_value(self) -> Bools:
        return ~np.isnan(self.table[0])

    def keep(self, rows: Bools | Ints) -> None:
        self.times, self.table = self.times[rows], self.table[:, rows]
        if self.utc_offsets is not None:
            self.utc_offsets = self.utc_offsets[rows]

    def sort(self) -> bool:
        """Returns True if the rows were in order already, with no time repeated."""
        if (self.times[1:] > self.times[:-1]).all():
            return True
        # Values break ties, so that duplicates add up in the same order however the rows arrive.
        self.keep(np.lexsort((*self.table, self.times)))
        return False

    def merge(self, duplicates: str) -> None:
        """Combines the sorted rows that share a time. As in SQL, a NULL is skipped. Regressors are averaged."""
        repeats = self.times[1:] == self.times[:-1]
        if not repeats.any():
            return
        if duplicates == "error":
            self._refuse_repeats(repeats)
        starts = np.flatnonzero(np.concatenate(([True], ~repeats)))
        known = ~np.isnan(self.table)
        divisors = np.add.reduceat(known, starts, axis=1).astype(float)
        divisors[divisors == 0] = np.nan
        if duplicates in ("sum", "count"):
            divisors[0] = np.minimum(divisors[0], 1)
        table = np.add.reduceat(np.where(known, self.table, 0.0), starts, axis=1) / divisors
        if duplicates in ("max", "min"):
            table[0] = (np.fmax if duplicates == "max" else np.fmin).reduceat(self.table[0], starts)
        elif duplicates == "last":
            latest = np.maximum.reduceat(np.where(known[0], np.arange(len(self.times)), -1), starts)
            table[0] = np.where(latest < 0, np.nan, self.table[0, latest])
        self.keep(starts)
        self.table = table

    def _refuse_repeats(self, repeats: Bools) -> None:
        time = int(self.times[repeats.argmax()])
        if self._repeats_only_when_clocks_go_back(repeats):
            text = (
                f"The hour at {self.clock.label(time)} occurs twice, as it does when clocks go back. "
                "The mean of its rows was used."
            )
            self.warnings.append(Finding("times_adjusted", text))
            return
        advice = "Combine them with duplicates := 'sum', 'mean', 'count', 'max', 'min' or 'last'"
        if self.clock.kind != "integer" and ((self.times - time) % DAY).any():
            advice += " and a frequency := such as 'day'"
        text = (
            f"{np.count_nonzero(self.times == time)} rows fall on {self.clock.label(time)}. "
            f"{advice}, or name the column that tells them apart in by :=."
        )
        raise SeriesError(Finding("duplicates", text))

    def _repeats_only_when_clocks_go_back(self, repeats: Bools) -> bool:
        """A TIMESTAMP has no zone, so a log of local times repeats one whole hour, early on one Sunday a year."""
        if self.clock.kind != "local" or (repeats[1:] & repeats[:-1]).any() or repeats.all():
            return False
        step = int(np.median(np.diff(self.times)[~repeats]))
        hours, counts = np.unique(self.times[1:][repeats] // HOUR * HOUR, return_counts=True)
        return bool(
            step >= MINUTE
            and (counts * step == HOUR).all()
            and (weekdays_of(hours // DAY) == 6).all()
            and np.isin(hours % DAY // HOUR, (1, 2, 3)).all()
            and np.isin(months_of(hours) % 12, _MONTHS_OF_CLOCK_CHANGES).all()
            and (np.diff(hours) > 300 * DAY).all()
        )
