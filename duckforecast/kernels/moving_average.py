"""The recursion behind every moving average."""

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.compiler import kernel


@kernel
def average_forward(values: Floats, lags: Ints, weights: Floats) -> Floats:
    """Gives forecast[t] = sum of weights[i] * values[t - lags[i]], or NaN for t below the longest lag.

    Each NaN in `values` is replaced in place by its forecast, or by the value before it while there is none.
    """
    longest = 0
    for lag in lags:
        longest = max(longest, lag)
    forecasts = np.empty(len(values))
    for t in range(len(values)):
        forecasts[t] = np.nan
        if t >= longest:
            total = 0.0
            for i in range(len(lags)):
                total += weights[i] * values[t - lags[i]]
            forecasts[t] = total
        if np.isnan(values[t]):
            values[t] = forecasts[t] if t >= longest else values[t - 1]
    return forecasts
