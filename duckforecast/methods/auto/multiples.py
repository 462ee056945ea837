"""Values of a short history that are a multiple, or a fraction, of those around them, and have not come again."""

import numpy as np

from duckforecast.arrays import Bools
from duckforecast.kernels.patterns import window_medians
from duckforecast.series.seasonality import median_pattern
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY, first_days, months_of

_FEWEST_POINTS = 7
_LEAST_MULTIPLE = 2.0
_THRESHOLD = 4.5  # In standard deviations of the other periods' changes.
_DAYS_BEFORE_NEW_YEAR, _DAYS_AFTER_NEW_YEAR = 45, 7


def without_multiples(series: Series) -> tuple[Series, tuple[str, ...]]:
    """Several spikes, or two in a row, hide each other from a test on single steps. Medians still find the largest.

    One that has had no chance to come again may be the season's, so the user is told what was assumed.
    """
    values, season = series.values, series.season
    if len(values) < _FEWEST_POINTS or not series.swings_with_level:
        return series, ()
    if np.fmax.reduce(values) < _LEAST_MULTIPLE * np.fmin.reduce(values):
        return series, ()
    known_season = season if len(values) >= 3 * season else 1
    logs = fill_gaps(np.log(values), known_season)
    logs = logs - median_pattern(logs, known_season)
    excess = logs - window_medians(np.concatenate((logs[2:0:-1], logs, logs[-2:-4:-1])), 5)
    is_spike = np.abs(excess) > np.log(_LEAST_MULTIPLE)
    is_spike[[0, -1]] = False  # They may be where a trend starts or ends.
    if not is_spike.any():
        return series, ()
    changes = np.diff(logs[~is_spike])
    threshold = max(_THRESHOLD * 1.48 * np.median(np.abs(changes - np.median(changes))), np.log(_LEAST_MULTIPLE))
    repeats, warnings = np.zeros(len(values)), []
    if 1 < season < len(values):
        signs, around = np.sign(excess), np.pad(excess, season, constant_values=np.nan)
        repeats = np.fmax(signs * around[: len(values)], signs * around[-len(values) :])
    is_spike &= np.abs(excess) - np.fmax(repeats, 0.0) > threshold
    if (is_single := is_spike & np.isnan(repeats)).any():
        is_kept = is_single & _is_year_end(series)
        is_spike &= ~is_kept
        for flags, meaning in (
            (is_kept, "a yearly one. If it was a one-off, give it in events := with response = 'ignore'"),
            (is_single & ~is_kept, "a one-off. If it will come again, give its past and future dates in events :="),
        ):
            if flags.any():
                at = int(flags.argmax())
                kind = "peak" if excess[at] > 0 else "dip"
                warnings.append(f"The {kind} at {series.index.label(at)} was seen only once, and taken for {meaning}.")
    return series.with_values(values * np.exp(-excess * is_spike)) if is_spike.any() else series, tuple(warnings)


def _is_year_end(series: Series) -> Bools:
    """Whether each period starts in the weeks when very many businesses have their peak or their break."""
    if series.index.clock.kind == "integer" or series.season not in (12, 52):
        return np.zeros(len(series), bool)
    days = series.index.days(0, len(series)) + _DAYS_BEFORE_NEW_YEAR
    since_new_year = days - first_days(months_of(days * DAY) // 12 * 12)
    return np.asarray(since_new_year < _DAYS_BEFORE_NEW_YEAR + _DAYS_AFTER_NEW_YEAR)
