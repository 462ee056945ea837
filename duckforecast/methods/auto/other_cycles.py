"""A strong cycle that is not the season: a rota of four days on and four off, or stock that is refilled in turn."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.scheduled_peaks import (
    LATEST_PERIODS,
    LONGEST_GAP,
    find_scheduled_peaks,
    is_seasons_own,
    without_season,
)
from duckforecast.modelling.stages import Season, Stage
from duckforecast.series.series import Series, fill_gaps

_FEWEST_POINTS, _FEWEST_FOR_A_PATTERN, _FEWEST_CYCLES = 9, 30, 4
_LARGEST_RATIO = 0.25  # Of the variance of the changes over one cycle to that of the changes over one period.
_AS_GOOD = 1.6  # Times the least variance. A cycle's multiples fit as well as it does.
_MEMORY = 0.9


def find_other_cycle(series: Series) -> Stage | None:
    """There is none where the user has set the season, or has given regressors or events that may be its cause."""
    if series.season != series.index.season or series.regressors or series.events:
        return None
    if series.observed_count < _FEWEST_POINTS or series.index.is_subdaily:
        return None
    values = without_season(series)
    peaks, length = find_scheduled_peaks(series, values), _cycle_length(series, values)
    if not length and not peaks and series.season > 1:  # The season's pattern may come from the cycle alone.
        length = _cycle_length(series, np.log(series.values) if series.swings_with_level else series.values)
    # One size for all the peaks has less noise than a whole pattern, so it is preferred if it leaves no cycle.
    if not length or (peaks and not _cycle_length(series, without_season(peaks.inner_series(series)))):
        return peaks
    pattern = Season(length, _MEMORY, leaves=series.season)
    pattern.note = f", a cycle of {length}"
    return pattern


def _cycle_length(series: Series, values: Floats) -> int:
    """0 if there is no cycle."""
    if series.observed_count < max(_FEWEST_FOR_A_PATTERN, len(series) / 2):
        return 0
    values = fill_gaps(values[-LATEST_PERIODS:])
    longest = min(LONGEST_GAP, len(values) // _FEWEST_CYCLES)
    windows = np.lib.stride_tricks.sliding_window_view(values, longest + 1)
    variances = np.var(windows[:, 1:] - windows[:, :1], axis=0)
    if not variances.min() < _LARGEST_RATIO * variances[0] - 1e-18 * np.abs(values).max() ** 2:
        return 0
    length = 1 + int(np.argmax(variances <= _AS_GOOD * variances.min() + 1e-6 * variances[0]))
    # Holidays that follow the moon come back to a month after some years, but not for ever. A biennial fair does.
    if length > series.season > 1 and series.index.frequency.months and length != 2 * series.season:
        return 0
    return 0 if is_seasons_own(series, np.array([length])) else length
