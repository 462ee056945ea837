"""Exponential smoothing in state-space form (Hyndman, Koehler, Ord and Snyder, 2008).

With q = l + φ b and e = y - μ (0 in a gap):

    additive season        μ = q + s    l' = q + α e      b' = φ b + β e      s' = s + γ e
    multiplicative season  μ = q s      l' = q + α e / s  b' = φ b + β e / s  s' = s + γ e / q

`parameters` is (α, β/α, γ/(1 - α), φ, l₀, b₀, s₀ ...), in which every bound is a box. A model without a trend or a
season holds those at zero. `relative` errors are e / μ; they change the likelihood but not the recursion.
"""

import math

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.compiler import brief_kernel, kernel

FIRST_SEASONAL = 6
_PERFECT_FIT = 1e-24  # A mean square below this, on data scaled to 1, is rounding error.


@brief_kernel
def predict(values: Floats, parameters: Floats, multiplies: bool, relative: bool, variance: float) -> Floats:
    """Rows: each period's μ, and its variance. That builds up over gaps, so trailing ones are the forecast."""
    alpha, phi, level, trend = parameters[0], parameters[3], parameters[4], parameters[5]
    beta, gamma = alpha * parameters[1], (1 - alpha) * parameters[2]
    seasonal = parameters[FIRST_SEASONAL:].copy()
    season, result = len(seasonal), np.zeros((2, len(values)))
    level_level = level_trend = trend_trend = 0.0
    with_level, with_trend, with_itself = np.zeros(season), np.zeros(season), np.zeros(season)
    for t in range(len(values)):
        slot = t % season
        trend *= phi
        level += trend
        by_level, by_seasonal = (seasonal[slot], level) if multiplies else (1.0, 1.0)
        mean = level * seasonal[slot] if multiplies else level + seasonal[slot]
        level_level += phi * (2 * level_trend + phi * trend_trend)
        level_trend, trend_trend = phi * (level_trend + phi * trend_trend), phi * phi * trend_trend
        for each in range(season if level_level > 0 else 0):
            with_trend[each] *= phi
            with_level[each] += with_trend[each]
        of_states = by_level**2 * level_level + by_seasonal * (
            2 * by_level * with_level[slot] + by_seasonal * with_itself[slot]
        )
        # Past the mean, the states' deviation would compound through a thin tail that the quantiles do not follow.
        noise = variance * (mean * mean + min(of_states, mean * mean)) if relative else variance
        result[0, t], result[1, t] = mean, of_states + noise
        to_level, to_trend, to_seasonal = alpha / by_level, beta / by_level, gamma / by_seasonal
        if math.isnan(values[t]):
            level_level += noise * to_level * to_level
            level_trend += noise * to_level * to_trend
            trend_trend += noise * to_trend * to_trend
            with_level[slot] += noise * to_level * to_seasonal
            with_trend[slot] += noise * to_trend * to_seasonal
            with_itself[slot] += noise * to_seasonal * to_seasonal
            continue
        error = values[t] - mean
        level, trend = level + to_level * error, trend + to_trend * error
        seasonal[slot] += to_seasonal * error
        for each in range(season if level_level > 0 else 0):
            with_level[each] = with_trend[each] = with_itself[each] = 0.0
        level_level = level_trend = trend_trend = 0.0
    return result


@brief_kernel
def error_variance(values: Floats, parameters: Floats, multiplies: bool, relative: bool, count: int) -> float:
    """The mean square of the first `count` errors."""
    means, squares, seen = predict(values, parameters, multiplies, relative, 0.0)[0], 0.0, 0
    for t in range(len(values)):
        if seen < count and not math.isnan(values[t]):
            squares, seen = squares + ((values[t] - means[t]) / (means[t] if relative else 1.0)) ** 2, seen + 1
    return squares / count


@brief_kernel
def forecast(values: Floats, parameters: Floats, multiplies: bool, relative: bool, count: int, bias: float) -> Floats:
    """`predict`, with `bias` times the variance of the first `count` errors."""
    variance = bias * error_variance(values, parameters, multiplies, relative, count)
    return predict(values, parameters, multiplies, relative, variance)


@kernel
def _inner_products(rows: Floats) -> Floats:
    """The lower triangle of R R'. Four sums advance together, as each alone would wait for its last addition."""
    last = len(rows) - 1
    products = np.zeros((len(rows), len(rows)))
    for top in range(0, len(rows), 2):
        bottom = min(top + 1, last)
        for left in range(0, top + 1, 2):
            right = min(left + 1, last)
            top_left = top_right = bottom_left = bottom_right = 0.0
            for t in range(rows.shape[1]):
                top_left += rows[top, t] * rows[left, t]
                top_right += rows[top, t] * rows[right, t]
                bottom_left += rows[bottom, t] * rows[left, t]
                bottom_right += rows[bottom, t] * rows[right, t]
            products[top, left], products[top, right] = top_left, top_right
            products[bottom, left], products[bottom, right] = bottom_left, bottom_right
    return products


@kernel
def _linearise(
    values: Floats, parameters: Floats, multiplies: bool, relative: bool, gradient: Floats, curvature: Floats
) -> float:
    """-2 ln L. Fills in its gradient and Gauss-Newton curvature in the first len(gradient) parameters.

    Each state's derivatives are carried through the recursion beside it.
    """
    size, season = len(gradient), len(parameters) - FIRST_SEASONAL
    alpha, phi, level, trend = parameters[0], parameters[3], parameters[4], parameters[5]
    beta, gamma = alpha * parameters[1], (1 - alpha) * parameters[2]
    seasonal = parameters[FIRST_SEASONAL:].copy()
    d_level, d_trend, d_seasonal = np.zeros(size), np.zeros(size), np.zeros((season, size))
    d_level[4] = d_trend[5] = 1.0
    for k in range(FIRST_SEASONAL, size):
        d_seasonal[k - FIRST_SEASONAL, k] = 1.0
    d_means = np.zeros((len(values), size))
    errors, weights, inverses = np.zeros(len(values)), np.zeros(len(values)), np.zeros(len(values))
    count, slot, log_means, product = 0, 0, 0.0, 1.0
    for t in range(len(values)):
        last_trend, trend = trend, phi * trend
        level += trend
        by_level, by_seasonal = (seasonal[slot], level) if multiplies else (1.0, 1.0)
        mean = level * seasonal[slot] if multiplies else level + seasonal[slot]
        if (relative and not mean > 0) or not (by_level > 0 and by_seasonal > 0):
            return math.inf
        seen = 0.0 if math.isnan(values[t]) else 1.0
        error = values[t] - mean if seen else 0.0
        per_level, per_seasonal = seen / by_level, seen / by_seasonal
        for_level, for_seasonal = error * per_level, error * per_seasonal
        level_bend, seasonal_bend = (for_level, for_seasonal) if multiplies else (0.0, 0.0)
        for k in range(size):
            d_damped = phi * d_trend[k] + (last_trend if k == 3 else 0.0)
            d_base, d_slot = d_level[k] + d_damped, d_seasonal[slot, k]
            d_mean = by_level * d_base + by_seasonal * d_slot + 1e-100  # Away from denormal numbers, which are slow.
            d_for_level = -(d_mean + level_bend * d_slot) * per_level
            d_level[k], d_trend[k] = d_base + alpha * d_for_level, d_damped + beta * d_for_level
            d_seasonal[slot, k] = d_slot - gamma * (d_mean + seasonal_bend * d_base) * per_seasonal
            d_means[t, k] = d_mean
        d_level[0] += for_level
        d_trend[0] += parameters[1] * for_level
        d_trend[1] += alpha * for_level
        d_seasonal[slot, 0] -= parameters[2] * for_seasonal
        d_seasonal[slot, 2] += (1 - alpha) * for_seasonal
        level, trend = level + alpha * for_level, trend + beta * for_level
        seasonal[slot] += gamma * for_seasonal
        slot = slot + 1 if slot + 1 < season else 0
        count += int(seen)
        errors[t], weights[t] = error, -seen
        if relative and seen:
            inverses[t] = 1 / mean
            errors[t], weights[t] = error * inverses[t], -values[t] * inverses[t] * inverses[t]
            product *= mean
            if not 1e-100 < product < 1e100:
                log_means, product = log_means + math.log(product), 1.0

    # Relative errors count times the geometric mean of μ, which turns the likelihood into a sum of squares.
    d_log_mean, rows = np.zeros(size), np.zeros((size + 1, len(values)))  # The Jacobian's rows, and then the errors.
    for t in range(len(values) if relative else 0):
        for k in range(size):
            d_log_mean[k] += d_means[t, k] * inverses[t]
    for k in range(size):
        d_log_mean[k] /= count
        for t in range(len(values)):
            rows[k, t] = weights[t] * d_means[t, k] + errors[t] * d_log_mean[k]
    for t in range(len(values)):
        rows[size, t] = errors[t]
    products = _inner_products(rows)
    squares = products[size, size] + count * _PERFECT_FIT
    scale = 2 * count / squares
    for k in range(size):
        gradient[k] = scale * products[size, k]
        for j in range(k + 1):
            curvature[k, j] = curvature[j, k] = scale * products[k, j]
    deviance = count * (math.log(2 * math.pi * squares / count) + 1) + 2 * (log_means + math.log(product))
    return deviance if math.isfinite(deviance) else math.inf


@kernel
def maximise(
    values: Floats, start: Floats, bounds: Floats, multiplies: bool, relative: bool, tolerance: float
) -> tuple[float, Floats]:
    """-2 ln L at the nearest optimum, and its parameters, by Levenberg-Marquardt steps inside a box.

    `bounds` has a row of lower and a row of upper ones. Parameters past its end stay as they are.
    """
    size, parameters = bounds.shape[1], start.copy()
    for k in range(size):
        parameters[k] = min(max(parameters[k], bounds[0, k]), bounds[1, k])
    gradient, curvature = np.zeros(size), np.zeros((size, size))
    next_gradient, next_curvature = np.zeros(size), np.zeros((size, size))
    matrix, step, held = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    deviance, damping = _linearise(values, parameters, multiplies, relative, gradient, curvature), 0.01
    for _ in range(100 if deviance < math.inf else 0):
        trial = parameters.copy()
        for k in range(size):
            held[k] = parameters[k] <= bounds[0, k] if gradient[k] > 0 else parameters[k] >= bounds[1, k]
        # A parameter that the step carries out of the box is put on its wall, and the others are solved for again.
        for _ in range(4):
            for i in range(size):
                step[i] = -gradient[i]
                for j in range(size):
                    matrix[i, j] = 0.0 if held[i] or held[j] else curvature[i, j]
                    step[i] -= curvature[i, j] * (trial[j] - parameters[j])
                matrix[i, i] += damping * curvature[i, i] + 1e-6
            for k in range(size):
                for i in range(k + 1, 0 if held[k] else size):
                    factor = matrix[k, i] / matrix[k, k]
                    step[i] -= factor * step[k]
                    for j in range(i, size):
                        matrix[i, j] -= factor * matrix[k, j]
            is_inside = True
            for k in range(size - 1, -1, -1):
                for j in range(k + 1, size):
                    step[k] -= matrix[k, j] * step[j]
                step[k] = 0.0 if held[k] else step[k] / matrix[k, k]
                wall = min(max(parameters[k] + step[k], bounds[0, k]), bounds[1, k])
                if wall != parameters[k] + step[k]:
                    trial[k], held[k], is_inside = wall, 1.0, False
            if is_inside:
                break
        for k in range(size):
            trial[k] += 0.0 if held[k] else step[k]
        reached = _linearise(values, trial, multiplies, relative, next_gradient, next_curvature)
        gained = deviance - reached
        if gained > 0:
            deviance, parameters = reached, trial
            gradient, next_gradient, curvature, next_curvature = next_gradient, gradient, next_curvature, curvature
        if (abs(gained) < tolerance and damping < 1) or damping > 1e6:
            break
        damping = max(damping / 4, 1e-7) if gained > 0 else max(8 * damping, 0.01)
    return deviance, parameters
