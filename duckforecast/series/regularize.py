"""Turns one series' rows, in any order, into a regular series, and says what was done to them."""

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.errors import SeriesError
from duckforecast.series.events import place_events
from duckforecast.series.frequency import calendar_index, check_frequency_suits, choose_clock, exact_index, infer_index
from duckforecast.series.rows import Rows
from duckforecast.series.series import Series
from duckforecast.series.timeindex import SECOND, Clock, Frequency, TimeIndex
from duckforecast.wording import counted

MAX_POINTS = 2_000_000
MIN_POINTS = 3


def regularize(
    rows: Rows,
    *,
    frequency: Frequency | None,
    season: int | None,
    gaps: str,
    duplicates: str,
    country: str | None,
    as_of: str | None = None,
) -> Series:
    """Appends to `rows.warnings` whatever it does to the data."""
    if frequency:
        check_frequency_suits(frequency, rows.clock)
        frequency = Frequency("integer", frequency.multiple) if rows.clock.kind == "integer" else frequency
    if np.isnan(rows.table[0]).all():
        raise SeriesError("Every value is NULL. Filter this series out, or supply its values.")
    _sort(rows)
    if rows.utc_offsets is not None:
        rows.times, rows.clock = choose_clock(rows.times, rows.utc_offsets, frequency)
    rows.times, rows.table = _merge(rows.times, rows.table, duplicates, rows.clock)

    if frequency is None:
        _require_points(int(np.count_nonzero(~np.isnan(rows.table[0]))))
        index, positions = infer_index(rows.times, rows.clock)
        _require_even_spacing(rows, index, positions, gaps)
    else:
        index, positions = exact_index(rows.times, rows.clock, frequency) or _gather(rows, frequency, duplicates, gaps)
    table, index = _spread(rows, index, positions, gaps)
    observed = np.flatnonzero(~np.isnan(table[0]))
    _require_points(len(observed))
    return Series(
        table[0, : observed[-1] + 1],
        index,
        season or index.season,
        dict(zip(rows.regressor_names, table[1:], strict=True)),
        place_events(rows.events, index) if rows.events else (),
        country,
    )


def _require_points(count: int) -> None:
    if count < MIN_POINTS:
        raise SeriesError(
            f"The series has only {counted(count, 'point')} and needs at least {MIN_POINTS}. Supply more history."
        )


def _sort(rows: Rows) -> None:
    if (rows.times[1:] > rows.times[:-1]).all():
        return
    # Values break ties, so that duplicates add up in the same order however the rows arrive.
    order = np.lexsort((*rows.table, rows.times))
    rows.times, rows.table = rows.times[order], rows.table[:, order]
    rows.utc_offsets = None if rows.utc_offsets is None else rows.utc_offsets[order]


def _merge(times: Ints, table: Floats, duplicates: str, clock: Clock) -> tuple[Ints, Floats]:
    """Combines the rows that share a time. As in SQL, a NULL among them is skipped. Regressors are averaged."""
    repeats = times[1:] == times[:-1]
    if not repeats.any():
        return times, table
    if duplicates == "error":
        time = times[repeats.argmax()]
        raise SeriesError(
            f"{np.count_nonzero(times == time)} rows fall on {clock.label(time)}. "
            "Combine them with duplicates := 'sum' or 'mean', or name the column that tells them apart in by :=."
        )
    starts = np.flatnonzero(np.concatenate(([True], ~repeats)))
    known = ~np.isnan(table)
    counts = np.add.reduceat(known, starts, axis=1).astype(float)
    counts[counts == 0] = np.nan
    if duplicates == "sum":
        counts[0] /= counts[0]
    return times[starts], np.add.reduceat(np.where(known, table, 0.0), starts, axis=1) / counts


def _require_even_spacing(rows: Rows, index: TimeIndex, positions: Ints, gaps: str) -> None:
    """Any times lie on some fine grid. One that is mostly empty is more likely an accident than their frequency."""
    filled_share = len(positions) / (int(positions[-1]) + 1)
    if filled_share == 1:
        return
    steps = np.diff(positions)
    if rows.clock.kind == "integer":
        _refuse_packed_dates(rows.times)
    if _is_accidental(index, steps, filled_share) and (gaps == "missing" or index.is_subdaily):
        closest = int(steps.argmin())
        first, second = rows.clock.labels(rows.times[closest : closest + 2])
        raise SeriesError(
            f"The times are not evenly spaced (the closest are {first} and {second}). Give frequency := 'month', "
            "'week', 'day' or the like, with gaps := 'zero' if a period with no row means zero."
        )


def _is_accidental(index: TimeIndex, steps: Ints, filled_share: float) -> bool:
    too_fine = index.is_subdaily and index.frequency.length <= SECOND
    return filled_share < 0.02 or (filled_share < 0.4 and (too_fine or steps.min() > 1))


def _refuse_packed_dates(times: Ints) -> None:
    """Integers such as 202101 jump at each new year, which would pass for a long gap."""
    for scale, pattern in ((1, "%Y%m"), (100, "%Y%m%d")):
        years, months = np.divmod(times // scale, 100)
        if years[0] >= 1000 and years[-1] <= 2999 and months.min() >= 1 and months.max() <= 12:
            raise SeriesError(
                f"The times are integers that spell dates, such as {times[0]}. "
                f"Make them dates first: strptime(column::VARCHAR, '{pattern}')::DATE."
            )


def _gather(rows: Rows, frequency: Frequency, duplicates: str, gaps: str) -> tuple[TimeIndex, Ints]:
    """Aggregates finer data into the calendar's periods, less an incomplete first or last one."""
    index = calendar_index(int(rows.times[0]), rows.clock, frequency)
    positions = index.positions(rows.times)
    _require_within_limit(index, positions)
    has_value = ~np.isnan(rows.table[0])
    incomplete = _incomplete_periods(rows.times[has_value], rows.clock, index)
    times, rows.table = _merge(index.times(0, int(positions[-1]) + 1)[positions], rows.table, duplicates, rows.clock)
    first, last = positions[has_value][[0, -1]].tolist()
    positions = index.positions(times)
    for position, which in {first: "first", last: "last"}.items():
        if incomplete.get(position) == "cut":
            del incomplete[position]
            rows.table[0, positions == position] = np.nan
            rows.warnings.append(f"The {which} period, {index.label(position)}, is incomplete and was dropped.")
    if incomplete and duplicates == "sum" and gaps == "missing":
        rows.warnings.append(
            f"Gaps in the rows leave {counted(len(incomplete), 'total')} too low, the first at "
            f"{index.label(min(incomplete))}. If a period with no row means zero, say gaps := 'zero'."
        )
    kept = positions != first if np.isnan(rows.table[0, positions == first]).all() else slice(None)
    rows.table = rows.table[:, kept]
    return index, positions[kept]


def _incomplete_periods(times: Ints, clock: Clock, coarse: TimeIndex) -> dict[int, str]:
    """Coarse periods that are `cut` by the data's start or end, or have a `gap` inside."""
    if len(times) < 2 or np.diff(coarse.positions(times)).all():
        return {}
    fine, positions = infer_index(times, clock)
    span = int(positions[-1]) + 1
    if span > MAX_POINTS or _is_accidental(fine, np.diff(positions), len(positions) / span):
        return {}  # Rows logged as they happen have no grid against which a period could be incomplete.
    periods = coarse.positions(fine.times(-1, span + 1))
    incomplete = dict.fromkeys(np.delete(periods[1:-1], positions).tolist(), "gap")
    for outside, inside in (periods[:2], periods[:-3:-1]):
        if outside == inside:
            incomplete[int(inside)] = "cut"
    return incomplete


def _require_within_limit(index: TimeIndex, positions: Ints) -> None:
    if len(positions) and positions[-1] >= MAX_POINTS:
        raise SeriesError(
            f"At one point per {index.frequency}, the series spans {int(positions[-1]) + 1:,} periods; the limit is "
            f"{MAX_POINTS:,}. Give a coarser frequency := with duplicates := 'sum' or 'mean', or less history."
        )


def _spread(rows: Rows, index: TimeIndex, positions: Ints, gaps: str) -> tuple[Floats, TimeIndex]:
    """Lays the rows on the grid from the first known value on, and deals with the gaps."""
    _require_within_limit(index, positions)
    if len(positions) and positions[-1] + 1 == len(positions) and not np.isnan(rows.table).any():
        return np.ascontiguousarray(rows.table), index
    if np.isnan(rows.table[0]).all():
        raise SeriesError(f"The data holds no complete {index.frequency}. Supply more history, or a finer frequency.")
    index, positions = index.shifted(int(positions[0])), positions - positions[0]
    table = np.full((len(rows.table), int(positions[-1]) + 1), np.nan)
    table[:, positions] = rows.table
    history = table[0, : int(np.flatnonzero(~np.isnan(table[0]))[-1]) + 1]
    missing = np.flatnonzero(np.isnan(history))
    if len(missing):
        said = f"{counted(len(missing), 'gap')} in {len(history):,} periods, the first at {index.label(missing[0])}"
        if gaps == "zero":
            history[missing] = 0.0
            rows.warnings.append(f"{said}: filled with zero.")
        else:
            rows.warnings.append(f"{said}: treated as unknown. If no row means zero, say gaps := 'zero'.")
    for name, regressor in zip(rows.regressor_names, table[1:], strict=True):
        unusable = np.flatnonzero(np.isnan(regressor[: len(history)]) & ~np.isnan(history))
        if len(unusable):
            history[unusable] = np.nan
            rows.warnings.append(
                f"The regressor '{name}' is unknown in {counted(len(unusable), 'period')}, "
                f"the first at {index.label(unusable[0])}: left out of the fit."
            )
    start = int(np.isnan(table[0]).argmin())
    return np.ascontiguousarray(table[:, start:]), index.shifted(start)
