"""A long autoregression of the changes, which finds the cycles of a series that was given no season."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.shrinkage import shrunk
from duckforecast.methods.auto.smoothing import robust_deviation
from duckforecast.series.series import fill_gaps

LAGS = 56
_LARGEST_CHANGE = 6.0  # In standard deviations.


def autoregressive(logs: Floats, steps: int) -> tuple[Floats, Floats]:
    """The forecasts, and the mean sizes of their errors."""
    changes = np.diff(values := fill_gaps(logs))
    drift, usual = changes.mean() / 2, robust_deviation(changes) + 1e-9
    changes = ((changes - drift) / usual).clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
    rows = np.lib.stride_tricks.sliding_window_view(changes, LAGS + 1)
    weights = 1 / np.maximum(np.abs(rows[:, -1]) / 2, 1)
    groups, prior, known = np.zeros(LAGS, int), np.full(LAGS, 1 / LAGS), np.full(LAGS, np.nan)
    fit = shrunk((rows.T * weights) @ rows, weights.sum(), groups, prior, known)
    # The second row follows a single shock, which shows how the errors grow.
    paths = np.zeros((2, LAGS + steps))
    paths[0, :LAGS], paths[1, LAGS - 1] = changes[-LAGS:], 1.0
    for step in range(steps):
        paths[:, LAGS + step] = paths[:, step : LAGS + step] @ fit.beta[:, 0]
    errors = usual * np.sqrt(2 / np.pi * fit.noise * np.cumsum(paths[1, LAGS - 1 : -1].cumsum() ** 2))
    return values[-1] + np.cumsum(usual * paths[0, LAGS:] + drift), errors
