"""In a history of one to two years, what was seen only once is repeated only if the rest of the year repeated too."""

import numpy as np

from duckforecast.arrays import Bools, Floats, Singles
from duckforecast.kernels.auto_inputs import OF_LONG_CYCLE, OF_THE_ORIGIN

_MOST_BLOCKS, _FEWEST_PAIRS = 52, 4
_BY_CHANCE, _CLEAR = 0.8, 0.25  # Of the agreement.
_CHRISTMAS = 0.91, 0.99  # The times of year between which a peak needs no such evidence.
_PEAK, _ASIDE = 1.1, 1 / 6  # A peak is so many times the values that lie so far to either side.


def shrink_yearly_patterns(values: Floats, grid: Floats, of_history: Singles, of_steps: Singles) -> None:
    """Moves the patterns that each step reads towards those of the last period. The arguments are `describe`'s."""
    long, year, phase = int(grid[1]), grid[2], grid[3]
    if long >= 12 and phase >= 0 and (share := support(values[np.argmax(values > 0) :], long)) < 1:
        latest, phases = of_history[OF_THE_ORIGIN:], (phase + np.arange(len(of_steps)) / year) % 1
        past = (phase - np.arange(len(values), 0, -1) / year) % 1
        before, during, after = (_mean(values[_is_inside(past - shift)]) for shift in (-_ASIDE, 0, _ASIDE))
        is_kept = _is_inside(phases) & (during > _PEAK * np.fmax(before, after))
        changes = of_steps[:, OF_LONG_CYCLE] - latest[OF_LONG_CYCLE]
        of_steps[:, OF_LONG_CYCLE] -= (1 - share) * ~is_kept[:, np.newaxis] * changes


def _is_inside(phases: Floats) -> Bools:
    return (phases % 1 > _CHRISTMAS[0]) & (phases % 1 < _CHRISTMAS[1])


def _mean(values: Floats) -> float:
    return float(np.nansum(values) / np.float64(np.count_nonzero(~np.isnan(values))))


def support(values: Floats, long: int) -> float:
    """From 0 to 1: how well the stretch that was seen twice moved alike both times."""
    if not long < len(values) < 2 * long:
        return 1.0
    blocks, is_seen = min(long, _MOST_BLOCKS), ~np.isnan(values)
    ages = (np.arange(len(values))[::-1] // (long // blocks))[is_seen]
    means = np.bincount(ages, values[is_seen]) / np.bincount(ages)
    both = np.flatnonzero(~np.isnan(means[:-blocks] - means[blocks:]))
    if len(both) < _FEWEST_PAIRS:
        return 1.0
    later, earlier = means[both], means[both + blocks]
    # The change over the year may have come steadily, or in one step.
    trend = np.median(later - earlier) / blocks * both
    alike = min(agreement(later, earlier), agreement(later + trend, earlier + trend))
    # A stretch that lay far from the rest of the year both times has repeated too, whatever its own ups and downs.
    usual, spread = np.nanmedian(means[:blocks]), len(both) * np.nanvar(means[:blocks])
    alike = max(alike, _concordance(later - usual, earlier - usual, float(spread)))
    return float(np.clip((alike - _BY_CHANCE / np.sqrt(len(both))) / _CLEAR, 0.0, 1.0))


def agreement(later: Floats, earlier: Floats) -> float:
    """1 if both move exactly alike, and about 0 if they have nothing in common."""
    return _concordance(later - later.mean(), earlier - earlier.mean())


def _concordance(later: Floats, earlier: Floats, spread: float = 0.0) -> float:
    """Of deviations. They count for little where their sum of squares is small beside `spread`."""
    return float(2 * later @ earlier / (later @ later + earlier @ earlier + spread + 1e-300))
