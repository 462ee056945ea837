"""Aggregates rows into the periods of a coarser frequency, and drops an incomplete first or last period."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.series.coverage import MAX_POINTS, Coverage, Orders, Readings, readings_of
from duckforecast.series.grids.search import calendar_index, common_step
from duckforecast.series.rows import Rows
from duckforecast.series.timeindex import DAY, Frequency, TimeIndex
from duckforecast.wording import counted


class AsOf(NamedTuple):
    time: int
    is_stated: bool  # False for 'latest'.


@dataclass(slots=True)
class Placed:
    """Where the rows are on an index, one row to a period."""

    index: TimeIndex
    positions: Ints
    start: int | None = None  # The first period of the history, where that is not the first with a value.
    end: int | None = None  # Likewise the last.
    unfinished_value: float | None = None  # See Series.


def aggregate(rows: Rows, frequency: Frequency, duplicates: str, fills_zero: bool, as_of: AsOf | None) -> Placed:
    """With `fills_zero`, a series was observed for as long as the source was, however few rows it has."""
    observed = rows.times[rows.has_value]
    covered = rows.source.times if rows.source and fills_zero else observed
    index = calendar_index(int(min(rows.times[0], covered[0])), rows.clock, frequency)
    index = index.shifted(index.position(int(rows.times[0])))
    positions = index.positions(rows.times)
    require_within_limit(index, int(positions[-1]))
    first, last = positions[rows.has_value][[0, -1]].tolist()

    if fills_zero:
        coverage = _coverage_of_source(rows, observed, index)
    else:
        coverage = _coverage(observed, rows, index, allows_gaps=True)
    ends = as_of if as_of and fills_zero else AsOf(int(covered[-1]), is_stated=False)
    dropped = {}
    if coverage and index.position(int(covered[0])) == first and coverage.starts_late(int(covered[0])):
        dropped[first] = "first"
    if coverage and index.position(ends.time) == last and coverage.ends_early(*ends):
        dropped[last] = "last"
    end = None
    if as_of:
        of_source = coverage if fills_zero else _coverage_of_source(rows, observed, index)
        end = index.position(as_of.time)
        if of_source and of_source.ends_early(*as_of):
            if last == end:
                dropped[last] = "last"
            end -= 1
    elif fills_zero:
        end = last - 1 if dropped.get(last) == "last" else last

    too_low = np.zeros(0, np.int64)
    if isinstance(coverage, Readings) and duplicates == "sum" and not fills_zero:
        offsets = None if rows.utc_offsets is None else rows.utc_offsets[rows.has_value]
        too_low = np.setdiff1d(coverage.periods_with_gaps(observed, offsets), list(dropped))

    rows.times = index.times_at(positions)
    rows.merge(duplicates)
    positions = index.positions(rows.times)
    last_value = float(rows.table[0, positions == last][0])
    for position, which in dropped.items():
        rows.table[0, positions == position] = np.nan
        label = index.label(position)
        text = f"The {which} period, {label}, is incomplete and was dropped."
        rows.warnings.append(Finding("incomplete_period", text, label, label))
    _warn_of_low_totals(rows, index, too_low)
    if not fills_zero:
        return Placed(index, positions, end=end)
    if dropped.get(first) == "last" and index.position(int(covered[0])) < first:
        return Placed(index, positions, first - 1, first - 1, last_value)
    return Placed(index, positions, first + 1 if first in dropped else first, end)


def require_within_limit(index: TimeIndex, last_position: int) -> None:
    if last_position >= MAX_POINTS:
        text = (
            f"At one point per {index.frequency}, the series spans {last_position + 1:,} periods; the limit is "
            f"{MAX_POINTS:,}. Give a coarser frequency := with duplicates := 'sum' or 'mean', or less history."
        )
        raise SeriesError(Finding("irregular_times", text))


def _coverage(times: Ints, rows: Rows, index: TimeIndex, allows_gaps: bool) -> Coverage | None:
    """None where no period holds two times, so that every row stands for a whole period."""
    if np.diff(index.positions(times)).all():
        return None
    return readings_of(times, rows.clock, index, allows_gaps) or Orders.of(times, index)


def _coverage_of_source(rows: Rows, observed: Ints, index: TimeIndex) -> Coverage | None:
    if rows.source is None:
        return _coverage(observed, rows, index, allows_gaps=False)
    recent = rows.source.recent
    if rows.clock.kind == "integer" or common_step(recent) % DAY == 0:
        return _coverage(recent, rows, index, allows_gaps=False)
    # Only two times a day are known of the source, so a grid finer than days shows only in the series' own rows.
    own = readings_of(observed, rows.clock, index, allows_gaps=False) if len(observed) > len(recent) else None
    return own or Orders.of(recent, index)


def _warn_of_low_totals(rows: Rows, index: TimeIndex, periods: Ints) -> None:
    if len(periods):
        first, last = index.label(int(periods[0])), index.label(int(periods[-1]))
        text = (
            f"Gaps in the rows leave {counted(len(periods), 'total')} too low, the first at "
            f"{first}. If a period with no row means zero, say gaps := 'zero'."
        )
        rows.warnings.append(Finding("low_totals", text, first, last))
