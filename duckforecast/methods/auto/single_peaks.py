"""Warns when a forecast repeats a peak that its history has shown only once."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.patterns import window_medians
from duckforecast.series.series import Series, fill_gaps

_LEAST_MULTIPLE = 1.8  # Of the median of the periods around it.
_SIDE = 3
SEEN_ONCE = "was seen only once"


def seen_once_warning(series: Series, at: int, kind: str, is_kept: bool) -> str:
    meaning = (
        "a yearly one. If it was a one-off, give it in events := with response = 'ignore'"
        if is_kept
        else "a one-off. If it will come again, give its past and future dates in events :="
    )
    return f"The {kind} at {series.index.label(at)} {SEEN_ONCE}, and taken for {meaning}."


def repeated_peak_warnings(series: Series, point: Floats) -> tuple[str, ...]:
    """For the peaks that `multiples` leaves in, since they do not stand out from a noisy history."""
    season, length = series.season, len(series)
    if season not in (4, 12, 52) or not season < length < 2 * season or series.regressors or series.events:
        return ()
    path = np.concatenate((fill_gaps(series.values), point[: 2 * season - length]))
    path = np.exp(path) if series.transform == "log" else path
    around = window_medians(np.pad(path, _SIDE, "reflect"), 2 * _SIDE + 1)
    is_peak = (path > _LEAST_MULTIPLE * around) & (around > 0)
    repeated = np.flatnonzero(is_peak[length:] & is_peak[length - season : -season])
    return tuple(seen_once_warning(series, length - season + at, "peak", True) for at in repeated[:1].tolist())
