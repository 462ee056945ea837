"""Takes a moving level and a moving seasonal pattern out of the columns of a regression."""

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.kernels.compiler import kernel


@kernel
def surprises(
    table: Floats,
    is_known: Bools,
    season: int,
    seasonal_gain: float,
    gain: float,
    carried: float,
    limit: float,
    weights: Floats,
) -> Floats:
    """Each row less what exponential smoothing of its slot, and then of the level, expects. This is the airline model.

    No surprise moves either further than `limit` would. The share `carried` of the surprise before is taken off too.
    Fills in each row's weight, which is lower while few rows have been seen.
    """
    out, slots = np.zeros(table.shape), np.zeros((season + 1, table.shape[1]))
    seen, level = np.zeros(season + 1), slots[season]
    for t in range(len(table)):
        if is_known[t]:
            slot, has_season = t % season, season > 1
            seen[slot] += 1
            seen[season] += seen[slot] > has_season
            of_slot, of_level = max(seasonal_gain, 1 / seen[slot]) * has_season, max(gain, 1 / max(seen[season], 1))
            of_level *= seen[slot] > has_season
            weights[t] = (1 - has_season / seen[slot]) * (1 - 1 / max(seen[season], 1))
            most, kept = (limit, 1.0) if weights[t] else (np.inf, 0.0)
            for j in range(table.shape[1]):
                surprise = table[t, j] - slots[slot, j] - level[j] * (of_level > 0)
                out[t, j], surprise = kept * surprise, min(max(surprise, -most), most)
                slots[slot, j] += of_slot * (surprise + level[j] * (of_level > 0))
                level[j] += of_level * surprise
    for t in range(len(table) - 1, 0, -1):
        for j in range(table.shape[1] if carried else 0):
            out[t, j] -= carried * out[t - 1, j]
    return out


@kernel
def best_filter(
    column: Floats, is_known: Bools, season: int, seasonal_gain: float, gains: Floats
) -> tuple[float, float]:
    """The gain, and the share that is carried, which leave the smallest surprises."""
    n, least, best = len(column), np.inf, (gains[0], 0.0)
    for gain in gains:
        row = surprises(column, is_known, season, seasonal_gain, gain, 0.0, np.inf, np.zeros(n))
        limit = products = squares = size = before = 0.0
        for t in range(n):
            limit += 6 * abs(row[t, 0]) / n
        for t in range(n):
            calm = min(max(row[t, 0], -limit), limit)
            products, squares, before = products + calm * before, squares + calm**2, calm
        carried = products / (squares + 1e-300) * n / (n + 10)
        for t in range(1, n):
            size += abs(row[t, 0] - carried * row[t - 1, 0])
        if size < least:
            least, best = size, (gain, carried)
    return best
