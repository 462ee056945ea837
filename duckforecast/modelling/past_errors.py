"""Prediction intervals from a method's own past errors at each step ahead.

A moving average, or smoothing on a narrow grid, seldom leaves independent errors, so intervals from its equations would
be too narrow.
"""

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.modelling.base import Prediction
from duckforecast.series.series import Series

_STEPS = np.unique(np.round(1.1 ** np.arange(75)).astype(np.int64))  # Every step to 14, then ever further apart.
_LEAST_SIZE = 0.1  # Of the mean size, or of today's: an error does not vanish when the forecast does.
_FEWEST_DEGREES = 2.0  # Of freedom. With fewer, Student's intervals are too wide to use.
# Older errors say little about those to come: 15 years of months, three years of days, or 20 seasons if that is more.
_RECENT_MONTHS, _RECENT_PERIODS, _RECENT_SEASONS, _MOST_PERIODS = 180, 1_100, 20, 20_000
_LEAST_FREE_SHARE = 0.5  # However many parameters were tuned, at least this share of the errors counts as free.


def first_recent(series: Series) -> int:
    """The first period whose error counts in the intervals."""
    if series.index.frequency.months:
        periods = _RECENT_MONTHS
    else:
        periods = max(_RECENT_PERIODS, min(_RECENT_SEASONS * series.season, _MOST_PERIODS))
    return int(np.flatnonzero(~np.isnan(series.values))[-periods:][0])


def measured_steps(periods: int, horizon: int) -> Ints:
    """The steps at which to measure errors over `periods` periods, as far as the horizon needs them."""
    steps = _STEPS[: np.searchsorted(_STEPS, max(periods // 3, 1), side="right")]
    return steps[: np.searchsorted(steps, horizon) + 1]


def at_origins(values: Floats, steps: Ints) -> Floats:
    """Row i, column t holds values[t + steps[i] - 1], or NaN past the end."""
    padded = np.concatenate((values, np.full(steps[-1], np.nan)))
    return np.asarray(padded[np.arange(len(values)) + steps[:, None] - 1])


def band_from_errors(
    point: Floats, level: float, steps: Ints, errors: Floats, sizes: tuple[Floats, Floats] | None, parameters: float
) -> Prediction:
    """`errors` has a row for each of `steps` and a column an origin, with NaN where there is none.

    `sizes` are the series' size at each error and at each of `point`. Errors are taken as proportional to it where
    that fits them better than a constant variance. `parameters` counts what was tuned on these same errors.
    """
    from scipy.special import stdtrit

    scale = np.ones(len(point))
    if sizes is not None:
        least = _LEAST_SIZE * max(np.mean(np.abs(sizes[0][0])), sizes[1][0])
        past, future = (np.maximum(each, least) for each in sizes)
        if _is_proportional(errors[0], past[0]):
            errors, scale = errors / past, future
    counts = np.count_nonzero(~np.isnan(errors), axis=1)
    steps, errors, counts = steps[counts > 0], errors[counts > 0], counts[counts > 0]
    if not len(steps):
        return Prediction(point, point * np.nan, point * np.nan)
    variances = np.nansum(errors**2, axis=1) / counts
    # Errors of neighbouring origins overlap as far as they outgrow the one-step error, and so count for fewer.
    overlap = np.nan_to_num(np.clip(1 - variances[0] / variances, 0, 1))
    free_share = max(1 - parameters / counts[0], _LEAST_FREE_SHARE)
    degrees = np.maximum(free_share * counts / (1 + overlap * (steps - 1) / 2), _FEWEST_DEGREES)
    half_widths = np.maximum.accumulate(stdtrit(degrees, 0.5 + level / 200) * np.sqrt(variances / free_share))

    ahead = np.arange(1, len(point) + 1)
    half_width = np.interp(ahead, steps, half_widths) * np.maximum(ahead / steps[-1], 1) ** _growth(steps, variances)
    # Errors measured inside the data are too small, and more so the further ahead the forecast is.
    half_width *= scale * np.sqrt(1 + np.minimum((ahead - 1) / (2 * counts[0]), 1))
    return Prediction(point, point - half_width, point + half_width)


def _is_proportional(errors: Floats, sizes: Floats) -> bool:
    """Compares the two normal likelihoods."""
    errors, sizes = errors[~np.isnan(errors)], sizes[~np.isnan(errors)]
    if not len(errors) or sizes.min() <= 0:
        return False
    return bool(np.sum((errors / sizes) ** 2) * np.exp(2 * np.mean(np.log(sizes))) < (1 - 1e-9) * np.sum(errors**2))


def _growth(steps: Ints, variances: Floats) -> float:
    """The power of the step by which errors go on growing: from a random walk's 1/2 to a wrong slope's 1."""
    middle = len(steps) // 2 - 1
    if middle < 0 or variances[middle] <= 0 or variances[-1] <= 0:
        return 0.5
    return float(np.clip(np.log(variances[-1] / variances[middle]) / (2 * np.log(steps[-1] / steps[middle])), 0.5, 1))
