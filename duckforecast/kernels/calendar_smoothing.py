"""Damped-trend smoothing with calendar factors (Godfrey and Powell, 2000; Chen, 2010).

With I the product of a period's J active factors, e = actual - (S + phi T) I, and g = alpha (2 - alpha):

    S' = S + phi T + g e / I
    T' = phi T + alpha (alpha - phi + 1) e / I
    factor' = factor (1 + delta (1 - g) e / (S' I)) ^ (1 / J)

The additive form has a sum for the product, no division, and factor' = factor + delta (1 - g) e / J. A gap has e = 0.
`active` has a row a period, which lists that period's factors and is padded with -1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.compiler import kernel

# A period that is nearly shut says little about the level, and dividing its error by I would blow the level up.
# Below this I, the weight 1 / I becomes I / _SMALL_INDEX^2, and one observation raises I by at most _SMALL_RISE.
_SMALL_INDEX, _SMALL_RISE = 0.1, 0.5
_LEAST_RATIO = 0.01  # One observation cannot take a factor to zero, from which it would never come back.
_LANES = 256  # Grid points that advance together. Their states stay in the first-level cache.
_SERIES_TERMS = 10  # An even number.
_SERIES_RADIUS = 0.2  # Within it, that many terms of the binomial series give the J-th root to 1e-9.


@kernel
def smooth(
    values: Floats, active: Ints, parameters: Floats, additive: bool, state: Floats, steps: Ints
) -> tuple[Floats, Floats, Floats]:
    """Advances `state`, which is S, T and the factors, in place. `parameters` are alpha, phi and delta.

    Gives S and T before each period t, and for each of `steps` the I of period t + step - 1 as it was known then.
    """
    alpha, phi, delta = parameters[0], parameters[1], parameters[2]
    gain = alpha * (2 - alpha)
    length = len(values)
    levels, trends, indexes = np.empty(length), np.empty(length), np.empty((len(steps), length))
    for t in range(length):
        levels[t], trends[t] = state[0], state[1]
        index, count = 0.0, 0
        for row in range(len(steps), -1, -1):  # Ends on period t itself.
            target = min(t + steps[row - 1] - 1, length - 1) if row else t
            index, count = 0.0 if additive else 1.0, 0
            while count < active.shape[1] and active[target, count] >= 0:
                factor = state[2 + active[target, count]]
                index = index + factor if additive else index * factor
                count += 1
            if row:
                indexes[row - 1, t] = index
        state[1] *= phi
        state[0] += state[1]
        if np.isnan(values[t]):
            continue
        error = values[t] - (state[0] + index if additive else state[0] * index)
        adjusted = error if additive else error * index / max(index * index, _SMALL_INDEX * _SMALL_INDEX)
        state[0] += gain * adjusted
        state[1] += alpha * (alpha - phi + 1) * adjusted
        share = delta * (1 - gain) * error
        for group in range(count):
            if additive:
                state[2 + active[t, group]] += share / count
            elif state[0] * index > 0:
                change = max(share / (state[0] * index), _LEAST_RATIO - 1)
                change = min(change, _SMALL_RISE) if index < _SMALL_INDEX else change
                state[2 + active[t, group]] *= (1 + change) ** (1 / count)
    return levels, trends, indexes


@kernel
def squared_errors(values: Floats, active: Ints, grid: NDArray[Any], additive: bool, start: Floats) -> Floats:
    """The sum of squared one-step errors for each column (alpha, phi, delta) of `grid`, from the state `start`.

    The recursion of `smooth`, turned inside out: grid points are the inner loops, which hold no call and so vectorise.
    It works in the precision of `grid`, so every constant is cast: a bare one would make the arithmetic double.
    """
    real = grid.dtype.type
    zero, one, radius, least_change = real(0), real(1), real(_SERIES_RADIUS), real(_LEAST_RATIO - 1)
    small_index, small_rise = real(_SMALL_INDEX), real(_SMALL_RISE)
    points = grid.shape[1]
    sums = np.empty(points)
    work = np.empty((7 + len(start), _LANES), grid.dtype)
    phi, level_gain, trend_gain, factor_gain, total = work[0], work[1], work[2], work[3], work[4]
    index, change, level, trend, factors = work[5], work[6], work[7], work[8], work[9:]
    binomials = np.empty((active.shape[1] + 1, _SERIES_TERMS + 1), grid.dtype)
    for count in range(1, len(binomials)):
        binomials[count, 0] = one
        for term in range(_SERIES_TERMS):
            binomials[count, term + 1] = binomials[count, term] * (1 / count - term) / (term + 1)

    for first in range(0, points, _LANES):
        lanes = min(_LANES, points - first)
        for k in range(lanes):
            alpha, phi[k] = grid[0, first + k], grid[1, first + k]
            level_gain[k], trend_gain[k] = alpha * (2 - alpha), alpha * (alpha - phi[k] + 1)
            factor_gain[k], total[k] = grid[2, first + k] * (1 - level_gain[k]), zero
            for part in range(len(start)):
                work[7 + part, k] = start[part]

        for t in range(len(values)):
            actual = real(values[t])
            if np.isnan(actual):
                for k in range(lanes):
                    trend[k] *= phi[k]
                    level[k] += trend[k]
                continue
            count = 0
            while count < active.shape[1] and active[t, count] >= 0:
                count += 1

            if additive:
                for k in range(lanes):
                    change[k] = actual - level[k] - phi[k] * trend[k]
                for group in range(count):
                    factor = active[t, group]
                    for k in range(lanes):
                        change[k] -= factors[factor, k]
                for k in range(lanes):
                    total[k] += change[k] * change[k]
                    level[k] += phi[k] * trend[k] + level_gain[k] * change[k]
                    trend[k] = phi[k] * trend[k] + trend_gain[k] * change[k]
                for group in range(count):
                    factor, share = active[t, group], real(1 / count)
                    for k in range(lanes):
                        factors[factor, k] += factor_gain[k] * change[k] * share
                continue

            if count >= 2:
                factor, other = active[t, 0], active[t, 1]
                for k in range(lanes):
                    index[k] = factors[factor, k] * factors[other, k]
            else:
                for k in range(lanes):
                    index[k] = one
            for group in range(2 if count >= 2 else 0, count):
                factor = active[t, group]
                for k in range(lanes):
                    index[k] *= factors[factor, k]
            for k in range(lanes):
                damped = phi[k] * trend[k]
                error = actual - (level[k] + damped) * index[k]
                adjusted = error * index[k] / max(index[k] * index[k], small_index * small_index)
                total[k] += error * error
                level[k] += damped + level_gain[k] * adjusted
                trend[k] = damped + trend_gain[k] * adjusted
                expected = level[k] * index[k]
                relative = max(factor_gain[k] * error / expected, least_change)
                relative = min(relative, small_rise) if index[k] < small_index else relative
                change[k] = relative if expected > zero else zero
            if count == 2:  # A square root is one instruction, so it needs no series.
                factor, other = active[t, 0], active[t, 1]
                for k in range(lanes):
                    root = np.sqrt(one + change[k])
                    factors[factor, k] *= root
                    factors[other, k] *= root
                continue
            # From here on `index` holds each lane's multiplier, (1 + change) ^ (1 / count).
            if count == 1:
                for k in range(lanes):
                    index[k] = one + change[k]
            elif count > 2:
                beyond_radius = False
                for k in range(lanes):
                    root, square = binomials[count, _SERIES_TERMS], change[k] * change[k]
                    for term in range(_SERIES_TERMS - 2, -1, -2):  # In pairs, which halves the wait for each result.
                        root = root * square + (binomials[count, term] + binomials[count, term + 1] * change[k])
                    index[k] = root
                    beyond_radius |= abs(change[k]) > radius
                for k in range(lanes if beyond_radius else 0):
                    if abs(change[k]) > radius:
                        index[k] = (one + change[k]) ** real(1 / count)
            for group in range(count):
                factor = active[t, group]
                for k in range(lanes):
                    factors[factor, k] *= index[k]

        for k in range(lanes):
            sums[first + k] = total[k]
    return sums
