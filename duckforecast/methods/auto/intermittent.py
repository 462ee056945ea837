"""The mean of intermittent demand, from its whole past. The network alone follows the latest sales too closely."""

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.cycles import Cycles
from duckforecast.methods.auto.outcomes import Outcomes
from duckforecast.methods.auto.second_year import agreement

INTERMITTENT = 0.3  # The share of zeros from which demand counts as that.
_MEMORIES = 0.995, 0.975, 0.92
_FACTORS = 0.1, 10.0  # How far this mean may lie from the network's.
_BULK = 4.0  # The largest order counts for at most so many times the next.
_MOST_SLOTS = 12
_BY_CHANCE, _CLEAR = 0.5, 0.3  # Of the agreement between odd and even cycles.
_LEAST_INDEX, _FEWEST_SALES = 0.01, 24
_USUAL = 0.9  # The quantile of the orders at which they are cut off, so that one large order makes no season.
_PRIOR = 0.3  # In periods at the mean rate.


def move_mean(values: Floats, cycles: Cycles, own: Outcomes) -> None:
    """Moves the network's mean half way to the past's, or further with a clear season."""
    known = np.flatnonzero(~np.isnan(values))
    index, share, of_size = np.ones(len(values) + own.zero.shape[1]), 0.5, 0.0
    sold = np.sort(values[values > 0])
    usual = np.clip(values[known], 0, sold[int(_USUAL * len(sold))] if len(sold) else 0)
    for cycle in cycles[:2]:
        size, times = min(cycle, _MOST_SLOTS if cycles.year < 400 else cycle), np.arange(len(index)) - len(values)
        if 2 < cycle <= len(known) / (2 if size == cycle else 1.5) and len(sold) >= _FEWEST_SALES:
            slots = times % cycle * size // cycle
            pattern, trust = _pattern(usual, index[known], slots[known], times[known] // cycle % 2, size)
            index, share = index * (1 + trust * (pattern[slots] - 1)), max(share, (1 + trust) / 2)
            of_size = max(of_size, trust) if size == cycle else of_size * (1 - trust)  # Months are coarse for days.
    weights = np.power.outer(_MEMORIES, np.arange(len(known))[::-1])
    sales = np.minimum(values[known], _BULK * np.sort(values[known])[-2:][0] or np.inf)
    level = np.mean((weights * sales).sum(axis=1) / (weights * index[known]).sum(axis=1))
    factor = np.clip(level * index[len(values) :] / (own.means_if_open() + 1e-300), *_FACTORS)
    chance = (1 - own.zero) * factor ** (share * np.minimum(own.zero / INTERMITTENT, 1.0))
    chance = np.minimum(chance, 1 - own.zero / 4)
    # In the busy hours of a clear cycle a sale is nearly sure, so it is the size that has to move.
    left = factor**share * (1 - own.zero) / (chance + 1e-300)
    own.sizes[:] *= (left**of_size)[..., np.newaxis]
    own.zero[:] = 1 - chance


def _pattern(sales: Floats, expected: Floats, slots: Ints, halves: Ints, size: int) -> tuple[Floats, float]:
    """Each slot's rate of sales beside the mean rate, and from 0 to 1, how well odd and even cycles agree on that."""
    totals, counts = (np.bincount(halves * size + slots, each, 2 * size).reshape(2, size) for each in (sales, expected))
    rates = (totals + _PRIOR * sales.mean()) / (counts + _PRIOR * expected.mean())
    trust = (agreement(*rates / rates.mean(axis=1, keepdims=True)) - _BY_CHANCE) / _CLEAR
    pooled = (totals.sum(axis=0) + _PRIOR * sales.mean()) / (counts.sum(axis=0) + _PRIOR * expected.mean())
    return np.maximum(pooled / pooled.mean(), _LEAST_INDEX), float(np.clip(trust, 0.0, 1.0))
