"""Warns of an interval that is wide because the history is short, and not because the series is noisy."""

import numpy as np

from duckforecast.methods.auto.structural import fit_structure
from duckforecast.modelling.distribution import REFERENCE_LEVEL, Distribution
from duckforecast.series.series import Series

_FEWEST_POINTS, _FEW_POINTS, _MOST_POINTS = 4, 12, 200
# An interval's width beside the level, and beside the structural model's for the next period. Set so that under 3% of
# M3's series, and of ordinary simulated ones, get any warning.
_WIDE, _TIMES_NOISE = 0.7, 5.0
_VERY_WIDE, _TIMES_NOISE_IF_VERY_WIDE = 2.0, 3.0
_WARNING = (
    "The interval is very wide, because the history is too short to tell its trend, its season and its jumps apart. "
    "Supply more history, or give any one-off periods in events := with response = 'ignore'."
)


def wide_interval_warnings(series: Series, distribution: Distribution) -> tuple[str, ...]:
    """Only the first two seasons count, since any interval is wide far enough ahead."""
    if not series.swings_with_level or not _FEWEST_POINTS <= len(series) <= _MOST_POINTS:
        return ()
    steps = max(2 * series.season, 6)
    point, lower, upper = (figures[:steps] for figures in distribution.interval(REFERENCE_LEVEL))
    level = max(np.nanmedian(series.values[-steps:]), point.mean())
    width = float(np.mean(upper - np.maximum(lower, 0.0)) / level)
    if width > _VERY_WIDE and len(series) <= _FEW_POINTS:
        return (_WARNING,)
    if not width > (_WIDE if series.season > 1 else _VERY_WIDE):
        return ()
    if (structure := fit_structure(series.values, series.season)) is None:
        return ()
    median, lower, upper = structure.forecast(1)
    times = _TIMES_NOISE_IF_VERY_WIDE if width > _VERY_WIDE else _TIMES_NOISE
    return (_WARNING,) if width * median[0] > times * (upper[0] - lower[0]) else ()
