"""What the zeros of a series mean: not launched yet, closed, an outage, discontinued, or intermittent demand."""

import math

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.methods.auto.closures import Closure, find_closures
from duckforecast.methods.auto.hidden import Hidden, fit_without
from duckforecast.methods.auto.intermittent import fit_intermittent
from duckforecast.methods.auto.stoppages import Discontinued, Resumption
from duckforecast.modelling.base import Model
from duckforecast.modelling.stages import Fit
from duckforecast.series.regularize import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.series.timeindex import WEEK
from duckforecast.wording import counted

_INTERMITTENT_SHARE = 0.3  # Of zeros, among the periods that are left.
_UNLIKELY = 1e-3  # The chance below which a run of zeros is not put down to ordinary demand.
_DOUBTFUL = 0.03  # The chance below which a run at the end is kept as ordinary demand, but with a warning.
_GRADUAL_START = 0.25  # First sales below this share of the mean show a launch so clearly that it needs no warning.
_RATE_WINDOW = 60  # The periods on each side of a run that say how often zeros come.


def has_zeros_to_explain(series: Series) -> bool:
    return series.transform != "log" and np.fmin.reduce(series.values) == 0


def fit_around_zeros(series: Series, fit: Fit) -> Model:
    """`fit` models what is left once the zeros that are no ordinary values are hidden."""
    positions, is_zero, note, warnings = np.arange(len(series)), series.values == 0, "", []
    sold = np.flatnonzero(series.values > 0)
    start = _launch(series, sold)
    unknown = positions < start
    counts = ~unknown & ~np.isnan(series.values)
    if closures := _closures(series, counts, positions <= sold[-1]):
        note = ", closures"
    for closure in closures:
        counts &= ~(closure.closed(series, len(series)) & is_zero)
    if start and series.values[sold[:MIN_POINTS]].mean() < _GRADUAL_START * series.values[sold].mean():
        note += ", from its launch"
    elif start and not any(closure.closed(series, start).all() for closure in closures):
        warnings.append(f"The zeros before {series.index.label(start)} were left out, as the series had not yet begun.")

    open_periods = np.flatnonzero(counts)
    outages, chance_of_last = _unlikely_runs(series.values[open_periods])
    idle = open_periods[open_periods > sold[-1]]
    if chance_of_last < _DOUBTFUL and _is_explained(series, idle):
        outages[-len(idle) :] = False
    elif chance_of_last < _DOUBTFUL:
        earlier = _run_lengths(is_zero[open_periods[: -len(idle)]])
        found = f"The series has been zero for {counted(len(idle), 'period')}, since {series.index.label(idle[0])}"
        if outages[-1] and len(idle) >= max(_patience(series), 1.2 * earlier.max(initial=0)):
            warning = (
                f"{found}, and was taken to have stopped. If it will come back, give those periods in events := with "
                "response = 'ignore'."
            )
            return Discontinued(float(series.values[sold[-_RATE_WINDOW:]].mean()), warnings=(warning,))
        if outages[-1] or np.count_nonzero(earlier >= len(idle)) < 3:
            meaning = "a stock-out or an outage, and left out" if outages[-1] else "a pause in demand"
            warnings.append(
                f"{found}. That was taken for {meaning}. If it has stopped for good, filter it out, or give the stop "
                "in events := with ends NULL."
            )
    is_intermittent = is_zero[open_periods[~outages]].mean() > _INTERMITTENT_SHARE
    if outages.any() and np.count_nonzero(~outages) >= MIN_POINTS:
        unknown[open_periods[outages]] = True
        note += f", {counted(len(_run_lengths(outages)), 'outage')}"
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
    model = fit_without(series, fit_intermittent if is_intermittent else fit, unknown, closures, note, tuple(warnings))
    if len(idle) >= MIN_POINTS and chance_of_last < _DOUBTFUL:
        ended = _run_lengths(outages[: -len(idle)])
        if len(ended) or outages[-1]:
            return Resumption(ended, _patience(series) / 3).wrapping(model)
    return model


def _closures(series: Series, counts: Bools, is_trading: Bools) -> list[Closure]:
    """Zeros at the end may be a closure coming round again. If they are not, they must not hide the real ones."""
    whole = find_closures(series, ~np.isnan(series.values))
    if any(closure.name == "yearly" for closure in whole) or (is_trading.all() and counts[0]):
        return whole
    return find_closures(series, counts & is_trading) or whole


def _only_season_end(series: Series, closures: list[Closure], sold: Ints) -> int:
    """Where the sales end, if they lie between two off seasons. That looks the same as a launch and a withdrawal."""
    for closure in closures:
        is_closed = closure.closed(series, len(series))
        if closure.name == "yearly" and is_closed[sold[-1] :].any() and not is_closed[sold[0] : sold[-1]].any():
            return int(sold[-1]) + 1
    return 0


def _launch(series: Series, sold: Ints) -> int:
    """Where the series begins. Zeros at its start are part of it if they are few, or like a later run of them."""
    start, launched = int(sold[0]), series.values[sold[0] : sold[-1] + 1]
    if start < 2 or np.count_nonzero(series.values[start:] >= 0) < MIN_POINTS:
        return 0
    if start <= _run_lengths(launched == 0).max(initial=0):
        return 0
    after = launched[~np.isnan(launched)][:_RATE_WINDOW]
    return start if _chance_of_run(start, after, after[:6], np.mean(after == 0) < 0.1) < _UNLIKELY else 0


def _run_lengths(flags: Bools) -> Ints:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return np.asarray(edges[1::2] - edges[::2])


def _unlikely_runs(values: Floats) -> tuple[Bools, float]:
    """The runs of zeros that the demand around them would hardly give; and the chance of the run at the end, or 1."""
    is_zero, unlikely, chance_of_last = values == 0, np.zeros(len(values), bool), 1.0
    edges = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).tolist()
    runs = list(zip(edges[::2], edges[1::2], strict=True))
    begun = int(is_zero.argmin())
    are_rare = len(runs) <= 2 or int(np.count_nonzero(~is_zero)) > 10 * len(runs)
    for first, stop in sorted(runs, key=lambda run: run[0] - run[1]):  # The longest first, lest they hide the others.
        if stop - first < 3 and not are_rare:
            break
        before, after = slice(max(first - _RATE_WINDOW, begun), first), slice(stop, stop + _RATE_WINDOW)
        around = np.concatenate((values[before][~unlikely[before]], values[after][~unlikely[after]]))
        nearest = np.concatenate((values[before][-6:], values[after][:6]))
        chance = _chance_of_run(stop - first, around, nearest, are_rare)
        if stop == len(values):
            chance_of_last = min(chance, _DOUBTFUL / 2) if are_rare and around.all() else chance
        else:
            chance *= len(runs)  # Any of many periods could have started a run in the middle.
        unlikely[first:stop] = chance < _UNLIKELY
    return unlikely, chance_of_last


def _chance_of_run(length: int, around: Floats, nearest: Floats, are_rare: bool) -> float:
    """Of so many zeros in a row, given the values around them. Their rate is uncertain, hence the beta-binomial."""
    sales, sizes = np.count_nonzero(around), nearest[nearest > 0]
    if not sales:
        return 1.0
    earlier = np.arange(length)
    chance = float(np.prod((len(around) - sales + 0.5 + earlier) / (len(around) + 1 + earlier)))
    if not are_rare or len(sizes) < MIN_POINTS:
        return chance
    # Values far above zero say that a zero is less likely still. A median is not misled by a spike or a step.
    logs = np.log(sizes)
    typical = float(np.exp(np.median(logs)))
    spread = max(float(np.median(np.abs(np.diff(logs)))), 0.03)
    if (sizes % 1 == 0).all():
        return min(chance, max(math.exp(-typical / (1 + typical * spread**2)), 1e-12) ** length)
    return min(chance, math.exp(-0.5 * min(1 / spread**2, 50) * length))


def _is_explained(series: Series, idle: Ints) -> bool:
    """Whether the user has given an event that starts with these periods."""
    return any(event.input(len(series))[idle].all() and event.onset > 0 for event in series.events)


def _patience(series: Series) -> float:
    """How many periods of zeros it takes to call a product discontinued: three weeks, and at least three periods."""
    length = series.index.frequency.length
    if series.index.clock.kind == "integer":
        return max(3, 3 * series.season if series.season in (5, 7, 24) else 0)
    return max(3, 3 * WEEK / length if length else 0) + (length == WEEK) * 2
