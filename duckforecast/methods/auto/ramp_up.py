"""The start of a series that grew from almost nothing. Its steep, noisy rise is neither a season nor today's trend."""

import numpy as np

from duckforecast.kernels.patterns import window_medians
from duckforecast.methods.auto.hidden import fit_without
from duckforecast.modelling.base import Model
from duckforecast.modelling.stages import Fit
from duckforecast.series.series import Series

_SMALL = 0.3  # As a share of the latest level.
_LOW_SEASON = 0.4  # A start with this share of the same periods a season later is only a low season.
_FEWEST_LEFT, _LARGEST_SHARE = 10, 0.6
_MOST_SEASONS, _MOST_DAYS, _MOST_DAYS_OF_HOURS = 5, 365, 28  # Longer histories have cycles to learn from their start.


def fit_after_ramp_up(series: Series, fit: Fit) -> Model:
    if length := _ramp_up_length(series):
        return fit_without(series, fit, np.arange(len(series)) < length, note=", after its ramp-up")
    return fit(series)


def _ramp_up_length(series: Series) -> int:
    """How many periods pass before the series first reaches a fair share of its latest level.

    It is 0 for a series without a season: on M3's yearly series, the slow start tempers the trend to good effect.
    """
    known, season = np.flatnonzero(~np.isnan(series.values)), series.season
    if season == 1 or len(known) <= _FEWEST_LEFT or series.events or not _is_young(series):
        return 0
    values = np.exp(series.values) if series.transform == "log" else series.values
    seen, window = values[known], min(max(season, 3), len(known) // 3)
    small = _SMALL * np.median(seen[-window:])
    if not 0 <= seen.min() <= seen[0] < small:
        return 0
    near = min(window, 7) | 1
    count = int((window_medians(np.pad(seen, near // 2, "edge"), near) >= small).argmax())
    if count > _LARGEST_SHARE * len(seen):  # It is still taking off, or has only lately jumped.
        return 0
    length = int(known[min(count, len(seen) - _FEWEST_LEFT)])
    later = values[season : season + length]
    is_low_season = length < season and (values[: len(later)] > _LOW_SEASON * later).sum() > (later > 0).sum() / 2
    return 0 if is_low_season else length


def _is_young(series: Series) -> bool:
    if not series.index.has_days:
        return len(series) < _MOST_SEASONS * series.season
    days = np.ptp(series.index.days(0, len(series)))
    return bool(days < (_MOST_DAYS_OF_HOURS if series.index.is_subdaily else _MOST_DAYS))
