"""Lays a series that has too few values to show a grid of its own on the periods of its family."""

from dataclasses import replace

import numpy as np

from duckforecast.findings import Finding
from duckforecast.series.moments import LATEST, end_of
from duckforecast.series.packed_dates import unpack
from duckforecast.series.placement import MIN_POINTS
from duckforecast.series.rows import Rows
from duckforecast.series.series import Series
from duckforecast.series.siblings.periods import RawTime, clock_named, index_named
from duckforecast.series.timeindex import DAY, Clock, TimeIndex

_FURTHEST = 100_000  # Periods from the first row to the last.


def on_periods_of_family(
    rows: Rows, periods: str, family_stop: int, as_of: str | None, duplicates: str
) -> tuple[Series, int] | None:
    """The series, which may have no value, and the position of its first period on sale. None if it is not new.

    `family_stop` is the period after the last one that the family knows, as the family counts.
    """
    rows.sort()
    _set_clock(rows, clock_named(periods))
    index = index_named(periods, rows.clock)
    if index is None:
        return None
    stop = None
    if as_of:
        end = _latest(rows) if as_of == LATEST else end_of("as_of", as_of, rows.clock)
        rows.table[0, rows.times > end] = np.nan
        stop = _stop_at(end, index, family_stop, duplicates)
    positions = index.positions(rows.times)
    if len(np.unique(positions[rows.has_value])) >= MIN_POINTS or positions[-1] - positions[0] > _FURTHEST:
        return None
    rows.sort()
    if (rows.has_value & (rows.times != index.times_at(positions))).any():
        rows.table[0] = np.nan
        text = "Its few values are not dated as its family's periods are, so they were not used."
        rows.warnings.append(Finding("rows_left_out", text))
    rows.times = index.times_at(positions)
    rows.merge(duplicates if rows.has_value.any() else "mean")
    positions = index.positions(rows.times)

    known = positions[rows.has_value]
    if len(known):
        start, length, launch = int(known[0]), int(known[-1] - known[0]) + 1, 0
    else:
        start = int(positions[0]) if stop is None else stop
        if stop is None and positions[0] < family_stop <= positions[-1]:  # Its rows in the past hold no sale.
            start = family_stop
        length, launch = 0, max(int(positions[0]) - start, 0)
    table = np.full((len(rows.table), max(int(positions[-1]) + 1 - start, 0)), np.nan)
    table[:, positions[positions >= start] - start] = rows.table[:, positions >= start]
    series = Series(
        table[0, :length],
        index.shifted(start),
        index.season,
        dict(zip(rows.regressor_names, table[1:], strict=True)),
        category_of=rows.category_of,
    )
    return replace(series, unseen_periods=0 if stop is None else max(stop - start - length, 0)), launch


def _set_clock(rows: Rows, clock: Clock) -> None:
    if clock.packing:
        rows.times = unpack(rows.times, clock.packing) * DAY
    elif clock.kind == "utc":
        clock = Clock("utc", rows.times, rows.utc_offsets, rows.time_zone)
    elif rows.utc_offsets is not None:
        rows.times = rows.times + rows.utc_offsets
    rows.clock = clock


def _latest(rows: Rows) -> int:
    assert rows.source
    times, local_times = rows.source
    return RawTime(int(times[-1]), None if local_times is None else int(local_times[-1])).on(rows.clock)


def _stop_at(end: int, index: TimeIndex, family_stop: int, duplicates: str) -> int:
    """Where rows are added up, the siblings show whether the period of `end` is complete."""
    stop = index.last_dated_by(end) + 1
    return family_stop if duplicates != "error" and family_stop == stop - 1 else stop
