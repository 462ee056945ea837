"""The dynamic optimised theta model (Fiorucci and others, 2016).

    μ(t) = l(t-1) + w [(1 - α)^(t-1) A(t-1) + (1 - (1 - α)^t) / α · B(t-1)]        l(t) = α y + (1 - α) l(t-1)

A and B are the least-squares line through the values so far, and w = 1 - 1/θ. A gap takes μ as its value.
"""

import math

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.compiler import brief_kernel, kernel


@brief_kernel
def predict(values: Floats, alpha: float, weight: float, level: float) -> Floats:
    """Rows: each period's μ, its derivative in the starting level, and its derivative in w."""
    result = np.zeros((3, len(values)))
    mean = intercept = slope = 0.0
    decay = 1.0
    for t in range(len(values)):
        pull = decay * intercept + (1 - decay * (1 - alpha)) / alpha * slope
        result[0, t], result[1, t], result[2, t] = level + weight * pull, decay, pull
        value = result[0, t] if math.isnan(values[t]) else values[t]
        level += alpha * (value - level)
        slope = ((t - 1) * slope + 6 * (value - mean) / (t + 1)) / (t + 2) if t else 0.0
        mean += (value - mean) / (t + 1)
        intercept = mean - (t + 2) / 2 * slope
        decay = decay * (1 - alpha) if decay > 1e-100 else 0.0
    return result


@kernel
def _solve(values: Floats, alphas: Floats) -> Floats:
    """Rows: the squared errors, w and the starting level that are best for each α. Without gaps, μ is linear in both.

    The line does not depend on α, so one pass serves them all.
    """
    count = len(alphas)
    levels, decays = np.zeros(count), np.ones(count)
    ee, ed, ep = np.zeros(count), np.zeros(count), np.zeros(count)
    dd, dp, pp = np.zeros(count), np.zeros(count), np.zeros(count)
    mean = intercept = slope = 0.0
    for t in range(len(values)):
        value = values[t]
        for k in range(count if t >= 2 else 0):  # Two points come before there is a line.
            error, decay = value - levels[k], decays[k]
            pull = decay * intercept + (1 - decay * (1 - alphas[k])) / alphas[k] * slope
            ee[k], ed[k], ep[k] = ee[k] + error * error, ed[k] + error * decay, ep[k] + error * pull
            dd[k], dp[k], pp[k] = dd[k] + decay * decay, dp[k] + decay * pull, pp[k] + pull * pull
        for k in range(count):
            levels[k] += alphas[k] * (value - levels[k])
            decays[k] = decays[k] * (1 - alphas[k]) if decays[k] > 1e-100 else 0.0
        slope = ((t - 1) * slope + 6 * (value - mean) / (t + 1)) / (t + 2) if t else 0.0
        mean += (value - mean) / (t + 1)
        intercept = mean - (t + 2) / 2 * slope
    result = np.zeros((3, count))
    for k in range(count):
        weight = min(max((ep[k] - ed[k] * dp[k] / dd[k]) / (pp[k] - dp[k] * dp[k] / dd[k] + 1e-18), 0.0), 1.0)
        level = (ed[k] - weight * dp[k]) / dd[k]
        result[0, k] = ee[k] - weight * (2 * ep[k] - weight * pp[k]) - level * level * dd[k]
        result[1, k], result[2, k] = weight, level
    return result


@brief_kernel
def optimise(values: Floats) -> tuple[float, float, float]:
    """α, w and the starting level, by a grid over α from 0.1 to 0.99 that closes in on its best point."""
    best, weight, level, lowest, spacing = 0.545, 0.0, 0.0, math.inf, 0.445 / 4
    alphas = np.zeros(9)
    for _ in range(4):
        for k in range(9):
            alphas[k] = min(max(best + (k - 4) * spacing, 0.1), 0.99)
        solved = _solve(values, alphas)
        for k in range(9):
            if solved[0, k] < lowest - 1e-14:
                best, lowest, weight, level = alphas[k], solved[0, k], solved[1, k], solved[2, k]
        spacing /= 4
    return best, weight, level
