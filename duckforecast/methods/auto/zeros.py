"""What the zeros of a series mean: not launched yet, closed, an outage, discontinued, or intermittent demand."""

from functools import partial

import numpy as np

from duckforecast.arrays import Bools, Ints
from duckforecast.methods.auto.closures import Closure, find_closures
from duckforecast.methods.auto.hidden import Hidden, fit_without
from duckforecast.methods.auto.intermittent import fit_intermittent
from duckforecast.methods.auto.occasions import counts_in_occasions, fit_occasions
from duckforecast.methods.auto.opening_times import former_closures, new_closure, weekend_closure
from duckforecast.methods.auto.schedules import find_schedule
from duckforecast.methods.auto.stoppages import Resumption, fit_discontinued
from duckforecast.methods.auto.zero_runs import DOUBTFUL, catch_ups, launch, run_lengths, unlikely_runs
from duckforecast.modelling.base import Model
from duckforecast.modelling.stages import Fit
from duckforecast.series.regularize import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.series.timeindex import WEEK
from duckforecast.wording import counted

_INTERMITTENT_SHARE = 0.3  # Of zeros, among the periods that are left.
_GRADUAL_START = 0.25  # First sales below this share of the mean show a launch so clearly that it needs no warning.
_BULK = 8.0  # Times the largest of the other orders.


def has_zeros_to_explain(series: Series) -> bool:
    return series.transform != "log" and np.fmin.reduce(series.values) == 0


def fit_around_zeros(series: Series, fit: Fit) -> Model:
    """`fit` models what is left once the zeros that are no ordinary values are hidden."""
    positions, is_zero, note, warnings = np.arange(len(series)), series.values == 0, "", []
    sold = np.flatnonzero(series.values > 0)
    start = launch(series, sold)
    unknown = positions < start
    counts = ~unknown & ~np.isnan(series.values)
    closures = _closures(series, counts, positions <= sold[-1])
    for closure in closures:
        counts &= ~(closure.closed(series, len(series)) & is_zero)
    if latest := new_closure(series, counts) or weekend_closure(series, counts):
        closures.append(latest)
        counts &= ~(latest.closed(series, len(series)) & is_zero)
    unknown |= former_closures(series, counts)
    counts &= ~unknown
    is_scheduled = any(closure.is_schedule for closure in closures)
    note, patience = (", on a schedule", 3.0) if is_scheduled else (", closures" * bool(closures), _patience(series))
    if start and series.values[sold[:MIN_POINTS]].mean() < _GRADUAL_START * series.values[sold].mean():
        note += ", from its launch"
    elif start and not any(closure.closed(series, start).all() for closure in closures):
        warnings.append(f"The zeros before {series.index.label(start)} were left out, as the series had not yet begun.")

    open_periods = np.flatnonzero(counts)
    outages, chance_of_last = unlikely_runs(series.values[open_periods])
    idle = open_periods[open_periods > sold[-1]]
    if chance_of_last < DOUBTFUL and _is_explained(series, idle):
        outages[-len(idle) :] = False
    elif chance_of_last < DOUBTFUL:
        earlier = run_lengths(is_zero[open_periods[: -len(idle)]])
        found = f"The series has been zero for {counted(len(idle), 'period')}, since {series.index.label(idle[0])}"
        if outages[-1] and len(idle) >= max(patience, 1.2 * earlier.max(initial=0)):
            return fit_discontinued(series, found)
        if outages[-1] or np.count_nonzero(earlier >= len(idle)) < 3:
            meaning = "a stock-out or an outage, and left out" if outages[-1] else "a pause in demand"
            warnings.append(
                f"{found}. That was taken for {meaning}. If it has stopped for good, filter it out, or give the stop "
                "in events := with ends NULL."
            )
    is_intermittent = is_zero[open_periods[~outages]].mean() > _INTERMITTENT_SHARE
    if outages.any() and np.count_nonzero(~outages) >= MIN_POINTS:
        unknown[open_periods[outages | catch_ups(series.values[open_periods], outages)]] = True
        note += f", {counted(len(run_lengths(outages)), 'outage')}"
    if is_intermittent and (bulk := _bulk_order(series, sold)) is not None:
        unknown[bulk] = True
        warnings.append(
            f"The value at {series.index.label(bulk)} is far above all the others. It was taken for a one-off, and "
            "left out. If it will come again, give its past and future dates in events :=."
        )
    if (count := Hidden(unknown, closures).shown(series)[0].observed_count) < MIN_POINTS:
        if not closures or count < 2:
            return fit_intermittent(series)
        is_intermittent = True  # No other model can do with so few.
        warnings.append(f"It has sold in only {count} periods, a season apart, so its interval is too narrow.")
    elif idle_start := _only_season_end(series, closures, sold):
        warnings.append(
            f"The zeros since {series.index.label(idle_start)} were taken for an off season, though it has had only "
            "one season. If it has stopped for good, filter it out, or give the stop in events := with ends NULL."
        )
    if is_intermittent:
        fit = fit_intermittent
    elif closures and counts_in_occasions(series, closures[0]):
        fit = partial(fit_occasions, fit=fit, schedule=closures[0], whole=series)
    model = fit_without(series, fit, unknown, closures, note, tuple(warnings))
    if len(idle) >= min(MIN_POINTS, patience - 1) and chance_of_last < DOUBTFUL:
        ended = run_lengths(outages[: -len(idle)])
        if len(ended) or outages[-1]:
            return Resumption(ended, patience / 3).wrapping(model)
    return model


def _closures(series: Series, counts: Bools, is_trading: Bools) -> list[Closure]:
    """Zeros at the end may be a closure coming round again. If they are not, they must not hide the real ones."""
    if schedule := find_schedule(series, counts & is_trading):
        return [schedule]
    whole = find_closures(series, ~np.isnan(series.values))
    if any(closure.name == "yearly" for closure in whole) or (is_trading.all() and counts[0]):
        return whole
    return find_closures(series, counts & is_trading) or whole


def _bulk_order(series: Series, sold: Ints) -> int | None:
    if len(sold) <= 2 * MIN_POINTS or series.regressors or series.events:
        return None
    second, first = sold[np.argsort(series.values[sold])[-2:]].tolist()
    return int(first) if series.values[first] > _BULK * series.values[second] else None


def _only_season_end(series: Series, closures: list[Closure], sold: Ints) -> int:
    """Where the sales end, if they lie between two off seasons. That looks the same as a launch and a withdrawal."""
    for closure in closures:
        is_closed = closure.closed(series, len(series))
        if closure.name == "yearly" and is_closed[sold[-1] :].any() and not is_closed[sold[0] : sold[-1]].any():
            return int(sold[-1]) + 1
    return 0


def _is_explained(series: Series, idle: Ints) -> bool:
    """Whether the user has given an event that starts with these periods."""
    return any(event.input(len(series))[idle].all() and event.onset > 0 for event in series.events)


def _patience(series: Series) -> float:
    """How many periods of zeros it takes to call a product discontinued: three weeks, and at least three periods."""
    length = series.index.frequency.length
    if series.index.clock.kind == "integer":
        return max(3, 3 * series.season if series.season in (5, 7, 24) else 0)
    return max(3, 3 * WEEK / length if length else 0) + (length == WEEK) * 2
