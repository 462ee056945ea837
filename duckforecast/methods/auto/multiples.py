"""Values of a short history that are a multiple, or a fraction, of those around them, and have not come again."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.kernels.patterns import window_medians
from duckforecast.methods.auto.single_peaks import seen_once_warning
from duckforecast.methods.auto.structural import LONGEST_SEASON, WINDOW, fit_structure
from duckforecast.series.seasonality import median_pattern
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY, first_days, months_of

_FEWEST_POINTS = 6
_LEAST_MULTIPLE = 2.0
_LEAST_STRUCTURAL_MULTIPLE = 1.7
_THRESHOLD = 4.5  # In standard deviations of the other periods' changes.
_LARGEST_SHARE = 0.3  # Of the periods, that may be in plateaus.
_SIDE = 3  # The periods on each side of a run that give its usual level.
_REPEATED = 0.4  # The share of a run's size that, a season apart, makes it the season's.
_DAYS_BEFORE_NEW_YEAR, _DAYS_AFTER_NEW_YEAR = 45, 7


class _Run(NamedTuple):
    first: int
    stop: int
    size: float  # The log of the multiple.


def without_multiples(series: Series) -> tuple[Series, tuple[str, ...]]:
    """One that has had no chance to come again may be the season's, so the user is told what was assumed."""
    values, season = series.values, series.season
    if len(values) < _FEWEST_POINTS or not series.swings_with_level:
        return series, ()
    if np.fmax.reduce(values) < _LEAST_STRUCTURAL_MULTIPLE * np.fmin.reduce(values):
        return series, ()
    known_season = season if len(values) >= 3 * season else 1
    logs = fill_gaps(np.log(values), known_season)
    logs = logs - median_pattern(logs, known_season)
    excess, repeats = _beside_medians(logs, season)
    for run in _plateaus(logs, season) + _structural_spikes(series, logs):
        if not (repeat := _repeat(logs, run, season)) > _REPEATED * abs(run.size):
            excess[run.first : run.stop], repeats[run.first : run.stop] = run.size, repeat
    if not excess.any():
        return series, ()
    is_single, warnings = (excess != 0) & np.isnan(repeats), []
    if is_single.any():
        is_kept = is_single & _is_year_end(series)
        if (is_single & ~is_kept)[1:][is_kept[:-1]].any() or (is_single & ~is_kept)[:-1][is_kept[1:]].any():
            is_kept[:] = False  # A run that reaches beyond those weeks is not theirs.
        for flags in (is_kept, is_single & ~is_kept):
            if flags.any():
                at = int(flags.argmax())
                warnings.append(seen_once_warning(series, at, "peak" if excess[at] > 0 else "dip", is_kept[at]))
        excess[is_kept] = 0.0
    return series.with_values(values * np.exp(-excess)) if excess.any() else series, tuple(warnings)


def _beside_medians(logs: Floats, season: int) -> tuple[Floats, Floats]:
    """The size of each spike, or 0; and how far each period's excess is there a season apart, or NaN if unknown.

    Several spikes, or two in a row, hide each other from a test on single steps. Medians still find the largest.
    """
    excess = logs - window_medians(np.concatenate((logs[2:0:-1], logs, logs[-2:-4:-1])), 5)
    is_spike, repeats = np.abs(excess) > np.log(_LEAST_MULTIPLE), np.zeros(len(logs))
    is_spike[[0, -1]] = False  # They may be where a trend starts or ends.
    if is_spike.any():
        if 1 < season < len(logs):
            signs, around = np.sign(excess), np.pad(excess, season, constant_values=np.nan)
            repeats = np.fmax(signs * around[: len(logs)], signs * around[-len(logs) :])
        is_spike &= np.abs(excess) - np.fmax(repeats, 0.0) > _threshold(np.diff(logs[~is_spike]))
    return excess * is_spike, repeats


def _threshold(changes: Floats) -> float:
    return max(_THRESHOLD * 1.48 * float(np.median(np.abs(changes - np.median(changes)))), np.log(_LEAST_MULTIPLE))


def _plateaus(logs: Floats, season: int) -> list[_Run]:
    """Runs that begin with a sudden change and end with the opposite one, such as weeks with half the shelves empty."""
    changes = np.diff(logs)
    if np.count_nonzero(np.abs(changes) > np.log(_LEAST_MULTIPLE)) < 2:
        return []
    threshold, runs = _threshold(changes), []
    edges = np.flatnonzero(np.abs(changes) > threshold) + 1
    for first, stop in pairwise(edges.tolist()):
        size = _size(logs, first, stop)
        if 1 < stop - first <= max(season // 4, 3) and changes[first - 1] * size > 0 > changes[stop - 1] * size:
            runs += [_Run(first, stop, size)] if abs(size) > threshold else []
    # Where runs adjoin or are many, there is no usual level for them to stand out from.
    is_apart = all(earlier.stop < later.first for earlier, later in pairwise(runs))
    return runs if is_apart and sum(run.stop - run.first for run in runs) <= _LARGEST_SHARE * len(logs) else []


def _structural_spikes(series: Series, logs: Floats) -> list[_Run]:
    """Those that a steep trend or a young season hides."""
    least = np.log(_LEAST_STRUCTURAL_MULTIPLE)
    if series.season > LONGEST_SEASON or not np.abs(np.diff(logs[-WINDOW:])).max() > least:
        return []
    structure = fit_structure(series.values, series.season)
    sizes = {at: np.log(series.values[at] / usual) for at, usual in structure.spikes().items()} if structure else {}
    return [
        _Run(at, at + 1, size) for at, size in sizes.items() if 0 < at < len(logs) - 1 and least < abs(size) < np.inf
    ]


def _size(logs: Floats, first: int, stop: int) -> float:
    sides = [side for side in (logs[max(first - _SIDE, 0) : first], logs[stop : stop + _SIDE]) if len(side)]
    return float(np.median(logs[first:stop]) - np.mean([np.median(side) for side in sides]))


def _repeat(logs: Floats, run: _Run, season: int) -> float:
    """How far the same periods stand out in the same direction a season apart. NaN if they have come only once."""
    if not 1 < season < len(logs):
        return 0.0
    spans = [(max(run.first + lag, 0), min(run.stop + lag, len(logs))) for lag in (-season, season)]
    return max((np.sign(run.size) * _size(logs, *span) for span in spans if span[0] < span[1]), default=np.nan)


def _is_year_end(series: Series) -> Bools:
    """Whether each period starts in the weeks when very many businesses have their peak or their break."""
    if series.index.clock.kind == "integer" or series.season not in (12, 52):
        return np.zeros(len(series), bool)
    days = series.index.days(0, len(series)) + _DAYS_BEFORE_NEW_YEAR
    since_new_year = days - first_days(months_of(days * DAY) // 12 * 12)
    return np.asarray(since_new_year < _DAYS_BEFORE_NEW_YEAR + _DAYS_AFTER_NEW_YEAR)
