"""The effects of regressors and events on log(value), pooled over a family.

Each member regresses its changes on theirs, again at every checkpoint and from nothing later. It reports how its
weighted moments changed, so the running sum over members is what the family knew at each checkpoint.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.series.family import Estimates
from duckforecast.series.series import Series
from duckforecast.series.siblings.periods import week_of, windows_of

MOMENTS = 5  # With a weight w, a slope b and its variance v: w, w b, w b², w v and w².
LARGEST_MOMENT = 1e6
_MOST_FITTED_TOGETHER = 16  # Beyond this, each input is fitted by itself.
_USUAL_SPREAD = 0.2  # Of the effect of a typical change in an input. It sets only the members' weights.
_OVERLAP = 1.5  # Neighbouring changes share a value, so least squares understates a short event's variance.
_LEAST_POSITIVE = 0.5  # Of the pairs of values. With more zeros, the positive values alone understate an effect.
_FEWEST_SPARE = 3
_LEAST_WEIGHT = 1e-3


def shared_names(series: Series) -> dict[str, str]:
    """The name under which each input is pooled. A category's effect is against a base, which must be the same."""
    names = {event.name: f"event {event.name}" for event in series.events}
    for name in series.regressors:
        column = series.category_of.get(name)
        bases = [each for each, of in series.category_of.items() if of == column and each not in series.regressors]
        names[name] = " against ".join((f"regressor {name}", *bases))
    return names


def moment_changes(series: Series, offset: int) -> list[dict[str, Any]]:
    lag, every, length = week_of(series.index), windows_of(series.index, series.season)[0], len(series)
    inputs = {event.name: event.input(length) for event in series.events} | dict(series.regressors)
    skipped = (offset + lag) % every  # Checkpoints are at the same times for every member.
    blocks = (length - lag + skipped) // every
    if not inputs or length <= lag or blocks < 1:
        return []
    table = np.array([np.log(series.values), *(each[:length] for each in inputs.values())])
    used = blocks * every - skipped
    changes, is_pair = np.zeros((len(table), blocks * every)), np.zeros((2, blocks * every), bool)
    changes[:, skipped:] = (table[:, lag:] - table[:, :-lag])[:, :used]
    is_pair[0, skipped:] = np.isfinite(changes[:, skipped:]).all(axis=0)
    is_pair[1, skipped:] = ~np.isnan(series.values[lag:] + series.values[:-lag])[:used]
    changes[:, ~is_pair[0]] = 0
    pairs, known_pairs = is_pair.reshape(2, blocks, every).sum(axis=2).cumsum(axis=1)[..., np.newaxis]
    y, x = changes[0].reshape(blocks, every), changes[1:].reshape(-1, blocks, every)

    slopes, variances, squares = _running_fits(y, x, pairs)
    moved = np.count_nonzero(x, axis=2).T
    usual = _USUAL_SPREAD**2 * moved.cumsum(axis=0) / squares
    weights = usual / (usual + variances)
    is_usable = (weights > _LEAST_WEIGHT) & (slopes**2 + variances < LARGEST_MOMENT)
    is_usable &= pairs >= _LEAST_POSITIVE * known_pairs
    moments = np.stack((weights, weights * slopes, weights * slopes**2, weights * variances, weights**2), axis=2)
    moments[~is_usable] = 0
    # Between an event's occurrences there is nothing new to send.
    is_news = (moved > 0) | np.diff(is_usable, axis=0, prepend=False)
    latest = np.maximum.accumulate(np.arange(blocks)[:, np.newaxis] * is_news)
    steps = np.diff(moments[latest, np.arange(len(inputs))], axis=0, prepend=0)
    rows, columns = np.nonzero(steps.any(axis=2))
    shared = shared_names(series)
    names, periods = [shared[name] for name in inputs], offset + lag - skipped + (rows + 1) * every - 1
    sent = zip(columns.tolist(), periods.tolist(), steps[rows, columns].tolist(), strict=True)
    return [{"name": names[column], "period": period, "moments": step} for column, period, step in sent]


def _running_fits(y: Floats, x: Floats, pairs: Ints) -> tuple[Floats, Floats, Floats]:
    """After each block, for each input: its slope, that slope's variance (NaN if unknown), and its sum of squares."""
    squares, products = (x**2).sum(axis=2).T.cumsum(axis=0), (x * y).sum(axis=2).T.cumsum(axis=0)
    sizes = np.sqrt(np.where(squares > 0, squares, 1))
    scaled = products / sizes
    if 1 < len(x) <= _MOST_FITTED_TOGETHER:
        correlations = np.einsum("ibt,jbt->bij", x, x).cumsum(axis=0) / (sizes[:, :, None] * sizes[:, None, :])
        np.einsum("bii->bi", correlations)[...] = 1 + 1e-6  # Inputs that always move together get no weight.
        inverse = np.linalg.inv(correlations)
        slopes, inflation = np.einsum("bij,bj->bi", inverse, scaled), np.einsum("bii->bi", inverse)
        explained, fitted = (slopes * scaled).sum(axis=1, keepdims=True), (squares > 0).sum(axis=1, keepdims=True)
    else:
        slopes, inflation, explained, fitted = scaled, 1.0, scaled**2, 1
    spare = np.where(pairs - fitted >= _FEWEST_SPARE, pairs - fitted, np.nan)
    noise = np.maximum((y**2).sum(axis=1).cumsum()[:, np.newaxis] - explained, 0) / spare
    return slopes / sizes, np.where(squares > 0, _OVERLAP * noise * inflation / sizes**2, np.nan), squares


def pooled_estimates(periods: Ints, of_group: Ints, changes: Floats, groups: int) -> Iterator[Estimates]:
    """One input's effect at each checkpoint, without each group in turn."""
    checkpoints, at = np.unique(periods, return_inverse=True)
    sums = np.zeros((groups, len(checkpoints), MOMENTS))
    sums[of_group, at] = changes
    sums = sums.cumsum(axis=1)
    weight, first, second, variance, squared_weight = np.moveaxis(sums.sum(axis=0) - sums, 2, 0)
    slopes, count, own_error = first / weight, np.maximum(weight**2 / squared_weight, 1), variance / weight
    # A few members cannot show how much members differ. So one more is imagined, off by half of the effect.
    observed = np.maximum(second / weight - slopes**2, 0) + (own_error + slopes**2 / 4) / count
    between = np.maximum(observed - own_error, slopes**2 / 4 / count)
    spreads = np.sqrt(between + (between + own_error) / count)
    for is_known, slope, spread in zip((weight > _LEAST_WEIGHT / 2) & (spreads >= 0), slopes, spreads, strict=True):
        yield Estimates(checkpoints[is_known], slope[is_known], spread[is_known])
