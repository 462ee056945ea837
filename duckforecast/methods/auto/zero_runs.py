"""Runs of zeros that the demand around them would hardly give: the time before a launch, and outages."""

import math

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.series.regularize import MIN_POINTS
from duckforecast.series.series import Series

DOUBTFUL = 0.03  # The chance below which a run at the end is kept as ordinary demand, but with a warning.
RATE_WINDOW = 60  # The periods on each side of a run that say how often zeros come.
_UNLIKELY = 1e-3  # The chance below which a run of zeros is not put down to ordinary demand.
_CLEAR_OF_ZERO, _LARGEST_SPREAD = 0.3, 0.25
_CATCH_UP = 1.5  # Times the largest of the other values.


def launch(series: Series, sold: Ints) -> int:
    """Where the series begins. Zeros at its start are part of it if they are few, or like a later run of them."""
    start, launched = int(sold[0]), series.values[sold[0] : sold[-1] + 1]
    if start < 2 or np.count_nonzero(series.values[start:] >= 0) < MIN_POINTS:
        return 0
    if start <= run_lengths(launched == 0).max(initial=0):
        return 0
    after = launched[~np.isnan(launched)][:RATE_WINDOW]
    return start if _chance_of_run(start, after, after[:6], np.mean(after == 0) < 0.1) < _UNLIKELY else 0


def catch_ups(values: Floats, outages: Bools) -> Bools:
    """The first periods after an outage, if they hold what piled up during it."""
    flags = np.zeros(len(values), bool)
    for at in (np.flatnonzero(outages[:-1] & ~outages[1:]) + 1).tolist():
        others = np.concatenate((values[:at][~outages[:at]][-7:], values[at + 1 : at + 8]))
        flags[at] = len(others) >= MIN_POINTS and at + 1 < len(values) and values[at] > _CATCH_UP * others.max()
    return flags


def run_lengths(flags: Bools) -> Ints:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return np.asarray(edges[1::2] - edges[::2])


def unlikely_runs(values: Floats) -> tuple[Bools, float]:
    """The runs of zeros that the demand around them would hardly give; and the chance of the run at the end, or 1."""
    is_zero, unlikely, chance_of_last = values == 0, np.zeros(len(values), bool), 1.0
    edges = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).tolist()
    runs = list(zip(edges[::2], edges[1::2], strict=True))
    begun = int(is_zero.argmin())
    are_rare = len(runs) <= 2 or int(np.count_nonzero(~is_zero)) > 10 * len(runs)
    for first, stop in sorted(runs, key=lambda run: run[0] - run[1]):  # The longest first, lest they hide the others.
        if stop - first < 3 and not are_rare:
            break
        before, after = slice(max(first - RATE_WINDOW, begun), first), slice(stop, stop + RATE_WINDOW)
        around = np.concatenate((values[before][~unlikely[before]], values[after][~unlikely[after]]))
        nearest = np.concatenate((values[before][-6:], values[after][:6]))
        chance = _chance_of_run(stop - first, around, nearest, are_rare)
        if stop == len(values):
            chance_of_last = min(chance, DOUBTFUL / 2) if are_rare and around.all() else chance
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
    if sizes.min() > _CLEAR_OF_ZERO * typical:  # A season or a trend also widens the spread, but brings no zero.
        spread = min(spread, _LARGEST_SPREAD)
    if (sizes % 1 == 0).all():
        return min(chance, max(math.exp(-typical / (1 + typical * spread**2)), 1e-12) ** length)
    return min(chance, math.exp(-0.5 * min(1 / spread**2, 50) * length))
