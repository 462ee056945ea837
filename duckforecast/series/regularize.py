"""Turns one series' rows, in any order, into a regular series, and says what was done to them."""

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.errors import CallError, SeriesError
from duckforecast.findings import Finding
from duckforecast.series.aggregation import AsOf, Placed, require_within_limit
from duckforecast.series.calendar import unlisted_years
from duckforecast.series.coverage import MAX_POINTS
from duckforecast.series.endings import early_end
from duckforecast.series.events import IGNORE, ignored_periods, place_events
from duckforecast.series.frequency import set_clock
from duckforecast.series.last_values import mark_ties, refuse_ties
from duckforecast.series.latest_orders import LatestOrders, latest_orders
from duckforecast.series.moments import LATEST, end_of
from duckforecast.series.placement import MIN_POINTS, place, too_few_points
from duckforecast.series.rows import Rows
from duckforecast.series.series import Series
from duckforecast.series.timeindex import Frequency, TimeIndex
from duckforecast.wording import counted

__all__ = ["MAX_POINTS", "MIN_POINTS", "Rows", "absent_means_zero", "regularize"]


def absent_means_zero(gaps: str, duplicates: str) -> bool:
    return gaps == "zero" or duplicates == "count"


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
    """Appends to `rows.warnings` whatever it does to the data.

    Where absent periods are zeros, the series may be a new product's, with fewer than MIN_POINTS periods.
    """
    fills_zero = absent_means_zero(gaps, duplicates)
    is_in_order = rows.sort()
    frequency = set_clock(rows, frequency)
    if np.isnan(rows.table[0]).all():
        raise SeriesError(Finding("too_short", "Every value is NULL. Filter this series out, or supply its values."))
    if rows.utc_offsets is not None:
        is_in_order = rows.sort()  # Local times repeat when the clocks go back.
    history_end = _hide_values_after(rows, as_of) if as_of else None
    source, last_time = rows.source, int(rows.times[rows.has_value][-1]) if rows.source else 0
    if not (as_of or fills_zero):
        rows.source = None  # It is then only there to compare ends with, and must not change the grid.
    given = int(np.count_nonzero(rows.has_value)) if duplicates == "sum" else 0
    latest = LatestOrders()
    if frequency and duplicates in ("sum", "count"):
        latest = latest_orders(rows, frequency, history_end if fills_zero else None)
    if not is_in_order:
        if duplicates == "last":
            mark_ties(rows)
        rows.merge(duplicates)
    placed = place(rows, frequency, duplicates, fills_zero, country, history_end)
    if duplicates == "last":
        refuse_ties(rows, placed)

    is_sum = duplicates == "count" or (duplicates == "sum" and (fills_zero or given > rows.has_value.sum()))

    index, length, unseen = placed.index, len(placed.positions), 0
    is_whole = placed.start is None and placed.end in (None, length - 1) and placed.positions[-1] + 1 == length
    if is_whole and not rows.events and not np.isnan(rows.table).any():
        require_within_limit(index, length - 1)
        table, count = np.ascontiguousarray(rows.table), length
    else:
        table, index, length, unseen = _spread(rows, placed, fills_zero)
        count = int(np.count_nonzero(~np.isnan(table[0, :length])))
    if count < MIN_POINTS and not fills_zero:
        raise too_few_points(count)
    regressors = dict(zip(rows.regressor_names, table[1:], strict=True))
    if rows.category_of:
        _drop_base_categories(regressors, rows, ~np.isnan(table[0, :length]))
    if country and index.clock.kind != "integer" and (unlisted := unlisted_years(country, index.days(0, length))):
        rows.warnings.append(unlisted)
    series = Series(
        table[0, :length],
        index,
        season or index.season,
        regressors,
        tuple(event for event in place_events(rows.events, index) if event.response != IGNORE) if rows.events else (),
        country,
        unseen_periods=unseen,
        category_of=rows.category_of,
        unfinished_value=placed.unfinished_value,
        silent_days=latest.silent_days,
        latest_rate=latest.rate,
        is_sum_of_rows=bool(is_sum),
    )
    if source:
        is_stated = history_end is not None and history_end.is_stated
        end = history_end.time if history_end else int(source.times[-1])
        if last_time < end and (finding := early_end(series, last_time, end, fills_zero, is_stated)):
            rows.warnings.append(finding)
    return series


def _hide_values_after(rows: Rows, as_of: str) -> AsOf:
    if as_of != LATEST:
        end = AsOf(end_of("as_of", as_of, rows.clock), is_stated=True)
    elif rows.source:
        end = AsOf(int(rows.source.times[-1]), is_stated=False)
    else:
        raise CallError("as_of := 'latest' needs the current macros. Run: duckforecast install FILE")
    is_later = rows.times > end.time
    if not rows.has_value[~is_later].any():
        text = f"The series has no value up to as_of ({as_of}). Filter it out, or give a later as_of."
        raise SeriesError(Finding("too_short", text))
    if rows.regressor_names:
        rows.table[0, is_later] = np.nan
    else:
        rows.keep(~is_later)
    return end


def _spread(rows: Rows, placed: Placed, fills_zero: bool) -> tuple[Floats, TimeIndex, int, int]:
    """Lays the rows on the grid, from the first known value on.

    Gives the table, its index, the periods up to the last known value, and the unknown periods after that.
    """
    with_value = placed.positions[rows.has_value]
    start, end = placed.start, placed.end
    if len(with_value):
        start = int(with_value[0]) if start is None else start
        end = int(with_value[-1]) if end is None else max(end, int(with_value[-1]))
    if start is None or end is None or end < start:
        text = f"The data holds no complete {placed.index.frequency}. Supply more history, or a finer frequency."
        raise SeriesError(Finding("too_short", text))
    index, last = placed.index.shifted(start), max(end, int(placed.positions[-1])) - start
    require_within_limit(index, last)
    table = np.full((len(rows.table), last + 1), np.nan)
    is_used = placed.positions >= start
    table[:, placed.positions[is_used] - start] = rows.table[:, is_used]

    history = table[0, : end - start + 1]
    is_ignored = ignored_periods(place_events(rows.events, index), len(history))
    missing = np.flatnonzero(np.isnan(history) & ~is_ignored)
    if fills_zero:
        history[missing] = 0.0
    elif len(missing):
        text = (
            f"{counted(len(missing), 'gap')} in {len(history):,} periods, the first at {index.label(missing[0])}: "
            "treated as unknown. If no row means zero, say gaps := 'zero'."
        )
        rows.warnings.append(Finding("gaps", text, index.label(missing[0]), index.label(missing[-1])))
    history[is_ignored] = np.nan
    _hide_where_regressors_are_unknown(rows, history, table[1:], index)

    known = np.flatnonzero(~np.isnan(history))
    if not len(known):
        text = "No value is left: every period is ignored by an event, or has an unknown regressor."
        raise SeriesError(Finding("too_short", text))
    first, stop = int(known[0]), int(known[-1]) + 1
    return np.ascontiguousarray(table[:, first:]), index.shifted(first), stop - first, len(history) - stop


def _hide_where_regressors_are_unknown(rows: Rows, history: Floats, regressors: Floats, index: TimeIndex) -> None:
    for name, regressor in zip(rows.regressor_names, regressors, strict=True):
        unusable = np.flatnonzero(np.isnan(regressor[: len(history)]) & ~np.isnan(history))
        if len(unusable):
            history[unusable] = np.nan
            text = (
                f"The regressor '{rows.category_of.get(name, name)}' is unknown in {counted(len(unusable), 'period')}, "
                f"the first at {index.label(unusable[0])}: left out of the fit."
            )
            rows.warnings.append(Finding("regressor_gaps", text, index.label(unusable[0]), index.label(unusable[-1])))


def _drop_base_categories(regressors: dict[str, Floats], rows: Rows, is_observed: Bools) -> None:
    """The effects of a column's categories are measured against its most common one, which needs no dummy."""
    for column in dict.fromkeys(rows.category_of.values()):
        dummies = [name for name, of_column in rows.category_of.items() if of_column == column]
        if len(dummies) > 1:
            del regressors[max(dummies, key=lambda name: regressors[name][: len(is_observed)][is_observed].sum())]
