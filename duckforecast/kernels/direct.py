"""Direct forecasts: for each step ahead, a weighted ridge regression over past origins, made robust by reweighting."""

import math

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.compiler import inner_kernel, kernel

_ROUNDS = 3


@inner_kernel
def _solved(matrix: Floats, right: Floats) -> Floats:
    """By elimination, which needs no pivoting as the matrix is positive definite. Both arguments are overwritten."""
    size = len(right)
    for k in range(size):
        for i in range(k + 1, size):
            factor = matrix[k, i] / matrix[k, k]
            right[i] -= factor * right[k]
            for j in range(i, size):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            right[k] -= matrix[k, j] * right[j]
        right[k] /= matrix[k, k]
    return right


@kernel
def direct(
    targets: Floats,
    level: Floats,
    pattern: Floats,
    at_origin: Floats,
    lagged: Floats,
    lags: Ints,
    cycle: int,
    origins: Ints,
    weights: Floats,
    penalties: Floats,
) -> tuple[Floats, Floats]:
    """Each step's forecast from the last period, and the mean size of its errors. `learner` has the rows.

    There is a step for each of `penalties`, which are in units of the errors' variance.
    """
    count, last, fixed = len(origins), len(targets) - 1, len(at_origin)
    size = fixed + len(lagged)
    every = np.full(count + 1, last)
    for i in range(count):
        every[i] = origins[i]
    rows, scaled = np.zeros((size + 1, count + 1)), np.zeros((size + 1, count + 1))  # The last row is the target.
    levels, usual = np.zeros(count + 1), np.zeros(count + 1)
    given, roots, residuals = np.zeros(count + 1), np.zeros(count + 1), np.zeros(count + 1)
    point, errors, beta = np.zeros(len(penalties)), np.zeros(len(penalties)), np.zeros(size)
    for i in range(count + 1):
        levels[i] = level[every[i]]
        for j in range(fixed):
            rows[j, i] = at_origin[j, every[i]]
    for step in range(1, len(penalties) + 1):
        total = 1e-300
        for i in range(count + 1):
            usual[i] = pattern[every[i] - (-step) % cycle]
            is_known = every[i] + step <= last and not math.isnan(targets[every[i] + step])
            rows[size, i] = targets[every[i] + step] - levels[i] - usual[i] if is_known else 0.0
            given[i] = weights[i] if is_known else 0.0
            total += given[i]
        for j in range(len(lagged)):
            back, of_level, of_pattern = (-step) % lags[j, 0], 1.0 * (lags[j, 1] > 0), 1.0 * (lags[j, 1] > 1)
            for i in range(count + 1):
                rows[fixed + j, i] = lagged[j, every[i] - back] - of_level * levels[i] - of_pattern * usual[i]
        # The step before gives the first weights, so later steps need fewer rounds.
        rounds = _ROUNDS + 2 if step == 1 else _ROUNDS - 1
        for round_ in range(rounds + 1):
            for i in range(count + 1):
                residuals[i] = rows[size, i]
            for j in range(size):
                for i in range(count + 1):
                    residuals[i] -= beta[j] * rows[j, i]
            if round_ == rounds:
                break
            typical = 1e-300
            for i in range(count):
                typical += given[i] * abs(residuals[i]) / total
            for i in range(count):  # Huber's weights, near those of least absolute errors.
                roots[i] = math.sqrt(given[i] / max(abs(residuals[i]) / typical, 0.7))
            for j in range(size + 1):
                for i in range(count + 1):
                    scaled[j, i] = rows[j, i] * roots[i]
            products = np.dot(scaled, scaled.T)
            for j in range(size):
                products[j, j] += penalties[step - 1] * typical * typical + 1e-10 * products[j, j] + 1e-300
                beta[j] = products[size, j]
            beta = _solved(products, beta)
        point[step - 1] = levels[count] + usual[count] - residuals[count]
        for i in range(count):
            errors[step - 1] += given[i] * abs(residuals[i]) / total
    return point, errors
