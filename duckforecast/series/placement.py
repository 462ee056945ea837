"""Chooses the periods for a series' rows: those of its own grid, of the whole source's, or of the calendar."""

import numpy as np

from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.series.aggregation import AsOf, Placed, aggregate
from duckforecast.series.grids.fiscal import FiscalIndex
from duckforecast.series.grids.search import common_step, find_grid
from duckforecast.series.rows import RECENT_DAYS, Rows
from duckforecast.series.timeindex import DAY, MINUTE, SPARSE, Frequency, Grid
from duckforecast.wording import counted

MIN_POINTS = 3
# A few orders fall a week apart by chance. A series needs this many times to show a grid of its own.
_FEWEST_IN_A_ROW, _FEWEST_WITH_GAPS = 4, 8


def place(
    rows: Rows, frequency: Frequency | None, duplicates: str, fills_zero: bool, country: str | None, as_of: AsOf | None
) -> Placed:
    """`rows` are sorted, with no time repeated. Rows that come to share a period are combined."""
    grid = None
    if frequency or len(rows.times) >= MIN_POINTS:
        grid = find_grid(rows.times, rows.clock, frequency, fills_zero, country)
    if rows.source:
        grid = _in_view_of_source(rows, grid, frequency, duplicates, fills_zero, country)
    if grid is None:
        if frequency:
            return aggregate(rows, frequency, duplicates, fills_zero, as_of)
        raise too_few_points(
            len(rows.times), ", or give frequency := if you have one row per order" if fills_zero else ""
        )
    if frequency is None and grid.filled_share < 1:
        _require_even_spacing(rows, grid, duplicates, fills_zero)
    index, positions = grid.index, grid.positions
    rows.warnings += grid.warnings
    if grid.kept is not None:
        rows.keep(grid.kept)
        positions = positions[grid.kept]
    end = None
    if as_of:
        time = as_of.time
        if index.clock.kind != rows.clock.kind:
            time += int(rows.clock.offsets_at(np.array([time]))[0])
        end = index.last_dated_by(time + grid.tolerance)
    if grid.tolerance or index.clock.kind != rows.clock.kind:
        order = np.argsort(positions, kind="stable")
        rows.keep(order)
        positions = positions[order]
        rows.times, rows.clock = index.times_at(positions), index.clock
        rows.merge(duplicates)
        positions = np.unique(positions)
    if isinstance(index, FiscalIndex):
        index = index.oriented_by(positions, rows.table[0])
    return Placed(index, positions, end=end)


def too_few_points(count: int, other_advice: str = "") -> SeriesError:
    text = (
        f"The series has only {counted(count, 'point')} and needs at least {MIN_POINTS}. "
        f"Supply more history{other_advice}."
    )
    return SeriesError(Finding("too_short", text))


def _in_view_of_source(
    rows: Rows, own: Grid | None, frequency: Frequency | None, duplicates: str, fills_zero: bool, country: str | None
) -> Grid | None:
    """A product with few orders says little about the calendar, so it takes the periods of the whole source."""
    assert rows.source
    recent = rows.source.recent
    is_aggregated = frequency is not None and duplicates != "error"
    if frequency and rows.clock.kind != "integer" and 0 < frequency.length < DAY:
        is_on_one_grid = not ((recent - rows.times[0]) % frequency.length).any()
        return own if is_on_one_grid or not is_aggregated or (own and own.tolerance) else None
    if own and own.filled_share == 1 and len(rows.times) > RECENT_DAYS and not is_aggregated:
        return own
    shared = None
    if (frequency or len(recent) > 1) and (rows.clock.kind == "integer" or common_step(recent) % DAY == 0):
        shared = find_grid(recent, rows.clock, frequency, fills_zero, country)
    if shared is None:
        return None if is_aggregated and not (own and own.tolerance) else own
    if not fills_zero:
        return own
    on_shared = Grid.on(shared.index, rows.times)
    if (on_shared.index.times_at(on_shared.positions) != rows.times).any():
        return own
    if own and own.positions[-1] < on_shared.positions[-1]:
        fewest = _FEWEST_IN_A_ROW if own.filled_share == 1 else _FEWEST_WITH_GAPS
        if len(rows.times) >= fewest:
            return own
    return on_shared


def _require_even_spacing(rows: Rows, grid: Grid, duplicates: str, fills_zero: bool) -> None:
    index = grid.index
    is_by_the_minute = index.is_subdaily and index.frequency.length <= MINUTE
    are_orders = duplicates != "error" and is_by_the_minute and grid.filled_share < SPARSE
    if are_orders or (grid.is_accidental and (index.is_subdaily or not fills_zero)):
        closest = int(np.diff(rows.times).argmin())
        first, second = rows.clock.labels(rows.times[closest : closest + 2])
        text = (
            f"The times are not evenly spaced (the closest are {first} and {second}). Give frequency := 'month', "
            "'week', 'day' or the like. If you have one row per order, also set duplicates := 'count', or 'sum' "
            "with gaps := 'zero'."
        )
        raise SeriesError(Finding("irregular_times", text))
