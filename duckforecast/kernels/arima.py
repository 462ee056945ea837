"""The exact likelihood of a regression with seasonal ARIMA errors, its maximum, and its Kalman filter.

    φ(B) Φ(B^s) Δ(B) (y - Σ β x / δ(B)) = θ(B) Θ(B^s) ε

`table` holds y (NaN is a gap) and then a row for each x. `orders` is (p, d, q, P, D, Q, s). `memories` is the degree
of each x's δ(B). `free` holds the AR, MA, seasonal AR, seasonal MA and δ parameters, in that order. AR and δ ones are
the atanh of partial autocorrelations, which keeps them stationary. MA ones are the coefficients themselves: a root and
its inverse have the same likelihood, so the optimiser may reach and cross the unit circle.
"""

import math

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.compiler import brief_kernel, kernel

_LARGEST_PARTIAL = 0.99999
_TINY = 1e-100  # Keeps a decaying pulse away from denormal numbers, which are slow.
PERFECT_FIT = 1e-24  # A mean square below this, on data scaled to 1, is rounding error.


@brief_kernel
def natural(free: Floats, orders: Ints, memories: Ints) -> Floats:
    """The coefficients that `free` stands for, by the Durbin-Levinson recursion."""
    result = free.copy()
    start = 0
    for group in range(4 + len(memories)):
        size = memories[group - 4] if group >= 4 else orders[(3 * group + 1) // 2]
        if group != 1 and group != 3:
            for k in range(size):
                partial = _LARGEST_PARTIAL * math.tanh(free[start + k])
                for j in range((k + 1) // 2):
                    low, high = result[start + j], result[start + k - 1 - j]
                    result[start + j], result[start + k - 1 - j] = low - partial * high, high - partial * low
                result[start + k] = partial
        start += size
    return result


@brief_kernel
def polynomials(coefficients: Floats, orders: Ints) -> tuple[Floats, Floats, Floats]:
    """φ(B) Φ(B^s), Δ(B) and θ(B) Θ(B^s), lowest power first."""
    p, d, q, big_p, big_d, big_q, season = orders[0], orders[1], orders[2], orders[3], orders[4], orders[5], orders[6]
    ar, ma = np.zeros(p + season * big_p + 1), np.zeros(q + season * big_q + 1)
    for j in range(big_p + 1):
        for i in range(p + 1):
            ar[i + season * j] += (-coefficients[i - 1] if i else 1.0) * (-coefficients[p + q + j - 1] if j else 1.0)
    for j in range(big_q + 1):
        seasonal = coefficients[p + q + big_p + j - 1] if j else 1.0
        for i in range(q + 1):
            ma[i + season * j] += (coefficients[p + i - 1] if i else 1.0) * seasonal
    differences = np.zeros(d + season * big_d + 1)
    differences[0] = 1.0
    for k in range(d + big_d):
        lag = 1 if k < d else season
        for i in range(len(differences) - 1, lag - 1, -1):
            differences[i] -= differences[i - lag]
    return ar, differences, ma


@brief_kernel
def responses(table: Floats, coefficients: Floats, memories: Ints) -> Floats:
    """The table with each x divided by its δ(B)."""
    at = len(coefficients)
    for memory in memories:
        at -= memory
    if at == len(coefficients):
        return table
    result = table.copy()
    for row in range(1, len(table)):
        for t in range(table.shape[1]):
            for lag in range(min(memories[row - 1], t)):
                result[row, t] += coefficients[at + lag] * result[row, t - 1 - lag] + _TINY
        at += memories[row - 1]
    return result


@kernel
def _state_covariances(ar: Floats, ma: Floats, size: int) -> Floats:
    """cov(state i, y) of the stationary ARMA in Harvey's form, for σ² = 1."""
    p, q = len(ar) - 1, len(ma) - 1
    steps = np.zeros((p + 1, p + 1))  # Row k: the best AR(k), by running Durbin-Levinson backward.
    pure = np.zeros(p + q + 1)  # The autocovariances of the AR part alone.
    pure[0] = 1.0
    for j in range(1, p + 1):
        steps[p, j] = -ar[j]
    for k in range(p, 0, -1):
        gain = 1 / (1 - steps[k, k] * steps[k, k])
        pure[0] *= gain
        for j in range(1, k):
            steps[k - 1, j] = (steps[k, j] + steps[k, k] * steps[k, k - j]) * gain
    for lag in range(1, p + q + 1):
        order, total = min(lag, p), 0.0
        for j in range(1, order + 1):
            total += steps[order, j] * pure[lag - j]
        pure[lag] = total
    autocovariances, psi, result = np.zeros(p + 1), ma.copy(), np.zeros(size + 1)
    for i in range(q + 1):
        for j in range(q + 1 if ma[i] != 0 and p else 0):
            for lag in range(p + 1 if ma[j] != 0 else 0):
                autocovariances[lag] += ma[i] * ma[j] * pure[abs(lag + i - j)]
        for j in range(1, min(i, p) + 1):
            psi[i] -= ar[j] * psi[i - j]
        for j in range(i + 1 if ma[i] != 0 else 0):
            result[j] += ma[i] * psi[i - j]
    for j in range(1, p + 1):
        for i in range(j if ar[j] != 0 else 0):
            result[i] -= ar[j] * autocovariances[j - i]
    return result


@kernel
def _whiten_complete(table: Floats, ar: Floats, differences: Floats, ma: Floats) -> tuple[Floats, float]:
    """Standardised innovations of the differenced rows, and Σ ln F, by the Chandrasekhar recursion in O(n r).

    F' = F - l²/F,  K' = K - (l/F) T L,  L' = T L - (l/F) K,  where l = L[0], and at first L = K.
    """
    lost = len(differences) - 1
    count, size = table.shape[1] - lost, max(len(ar) - 1, len(ma))
    result = np.zeros((len(table), count))
    for lag in range(lost + 1):
        for row in range(len(table) if differences[lag] != 0 else 0):
            for t in range(count):
                result[row, t] += differences[lag] * table[row, np.uintp(t + lost - lag)]
    covariances = _state_covariances(ar, ma, size)
    variance = covariances[0]
    # The state and L shift by one at each step, so each is a window that slides along a longer array.
    phi, gain, change = np.zeros(size), np.zeros(size), np.zeros(count + size)
    states = np.zeros((len(table), count + size))
    for i in range(size):
        phi[i] = -ar[i + 1] if i + 1 < len(ar) else 0.0
        gain[i] = change[i] = phi[i] * variance + covariances[i + 1]
    log_determinant, product, settled = 0.0, 1.0, 0
    for t in range(count):
        if not variance > 0.999:  # It is at least 1, unless rounding has taken over next to a unit root.
            return result, math.inf
        inverse = 1 / variance
        root = math.sqrt(inverse)
        for row in range(len(table)):
            predicted = states[row, t]
            innovation = result[row, t] - predicted + _TINY
            result[row, t] = innovation * root
            innovation *= inverse
            for i in range(size):
                states[row, np.uintp(t + 1 + i)] += phi[i] * predicted + gain[i] * innovation
        product *= variance
        if product > 1e100:
            log_determinant, product = log_determinant + math.log(product), 1.0
        if settled <= size:
            first = change[t]
            settled = settled + 1 if abs(first) < 1e-9 else 0
            ratio = first * inverse
            for i in range(size if first != 0 else 0):
                moved, old = change[np.uintp(t + 1 + i)] + phi[i] * first, gain[i]
                gain[i], change[np.uintp(t + 1 + i)] = old - ratio * moved, moved - ratio * old
            variance -= first * ratio
    return result, log_determinant + math.log(product)


@kernel
def _advance(matrix: Floats, phi: Floats) -> None:
    """M ← T M T', for the companion matrix T of φ. M has a spare row and column of zeros."""
    first = matrix[0].copy()
    for i in range(len(phi)):
        along = first[i + 1] + phi[i] * first[0]
        for j in range(len(phi)):
            matrix[i, j] = matrix[i + 1, j + 1] + phi[i] * first[j + 1] + along * phi[j]


@brief_kernel
def kalman(table: Floats, ar: Floats, differences: Floats, ma: Floats) -> tuple[Floats, Floats]:
    """Each row's prediction from the periods in which y was seen before, and its variance for σ² = 1.

    The start is exactly diffuse (Koopman, 1997), so the variance is infinite until enough has been seen.
    """
    unknown = len(differences) - 1
    size = max(len(ar) - 1 + unknown, len(ma))
    phi, theta, stationary_phi = np.zeros(size), np.zeros(size), np.zeros(size)
    known, diffuse = np.zeros((size + 1, size + 1)), np.zeros((size + 1, size + 1))
    for i in range(len(ar)):
        for j in range(unknown + 1):
            if i + j:
                phi[i + j - 1] -= ar[i] * differences[j]
        for j in range(len(ar) if ar[i] != 0 else 0):
            for shift in range(unknown):
                diffuse[i + shift, j + shift] += ar[i] * ar[j]
        if i:
            stationary_phi[i - 1] = -ar[i]
    for i in range(len(ma)):
        theta[i] = ma[i]
    spread = _state_covariances(ar, ma, size)
    for i in range(size - 1, -1, -1):
        along = spread[i + 1] + stationary_phi[i] * spread[0]
        for j in range(size):
            carried = stationary_phi[i] * spread[j + 1] + along * stationary_phi[j]
            known[i, j] = known[i + 1, j + 1] + carried + theta[i] * theta[j]

    states, gain, diffuse_spread = np.zeros((len(table), size + 1)), np.zeros(size), np.zeros(size)
    predictions, variances = np.zeros(table.shape), np.zeros(table.shape[1])
    for t in range(table.shape[1]):
        is_seen, is_diffuse = not math.isnan(table[0, t]), unknown > 0 and diffuse[0, 0] > 1e-7
        variances[t] = math.inf if is_diffuse else known[0, 0]
        for i in range(size):
            spread[i], diffuse_spread[i] = known[0, i], diffuse[0, i]
            gain[i] = diffuse[0, i] / diffuse[0, 0] if is_diffuse else known[0, i] / known[0, 0]
        for row in range(len(table)):
            predictions[row, t] = states[row, 0]
            innovation = table[row, t] - states[row, 0] + _TINY if is_seen else 0.0
            level = states[row, 0] + innovation
            for i in range(size):
                states[row, i] = states[row, i + 1] + phi[i] * level + (gain[i + 1] * innovation if i + 1 < size else 0)
        if is_seen and is_diffuse:
            unknown -= 1
            for i in range(size):
                for j in range(size):
                    known[i, j] += gain[i] * (gain[j] * spread[0] - spread[j]) - spread[i] * gain[j]
                    diffuse[i, j] -= gain[i] * diffuse_spread[j]
        if is_seen and not is_diffuse:  # The update zeroes the first row and column, so T only shifts.
            for i in range(size):
                below = gain[i + 1] if i + 1 < size else 0.0
                for j in range(size):
                    known[i, j] = known[i + 1, j + 1] - below * spread[j + 1] + theta[i] * theta[j]
        else:
            _advance(known, phi)
            for i in range(size):
                for j in range(size):
                    known[i, j] += theta[i] * theta[j]
        if unknown:
            _advance(diffuse, phi)
    return predictions, variances


@kernel
def whiten(table: Floats, free: Floats, orders: Ints, memories: Ints) -> tuple[Floats, float]:
    """Every row's standardised innovations, over the periods that count in the likelihood, and Σ ln F."""
    coefficients = natural(free, orders, memories)
    ar, differences, ma = polynomials(coefficients, orders)
    table = responses(table, coefficients, memories)
    total = 0.0
    for t in range(table.shape[1]):
        total += table[0, t]
    if not math.isnan(total):
        return _whiten_complete(table, ar, differences, ma)
    predictions, variances = kalman(table, ar, differences, ma)
    count, log_determinant = 0, 0.0
    for t in range(len(variances)):
        if variances[t] != math.inf and not math.isnan(table[0, t]):
            log_determinant += math.log(variances[t]) if variances[t] > 0.999 else math.inf
            for row in range(len(table)):
                predictions[row, count] = (table[row, t] - predictions[row, t]) / math.sqrt(variances[t])
            count += 1
    result = np.zeros((len(table), count))
    for row in range(len(table)):
        for t in range(count):
            result[row, t] = predictions[row, t]
    return result, log_determinant


@kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@brief_kernel
def profile(table: Floats, free: Floats, orders: Ints, memories: Ints) -> tuple[float, float, Floats, Floats, Floats]:
    """Concentrates β and σ² out by generalised least squares (modified Gram-Schmidt).

    Gives -2 ln L, σ², β, a matrix C with cov(β) = σ² C C', and residuals e scaled so that -2 ln L = n ln Σe² + const.
    """
    rows, log_determinant = whiten(table, free, orders, memories)
    inputs, count = len(rows) - 1, rows.shape[1]
    beta, root = np.zeros(inputs), np.zeros((inputs, inputs))
    for k in range(inputs):
        row = rows[k + 1]
        scale = 1 / math.sqrt(_dot(row, row))
        root[k, k] += 1.0
        for i in range(k + 1):
            root[i, k] *= scale
        for t in range(count):
            row[t] *= scale
        for other in range(k + 1, inputs + 1):
            target = rows[(other + 1) % (inputs + 1)]  # The later x, and last of all y.
            share = _dot(row, target)
            for t in range(count):
                target[t] -= share * row[t]
            for i in range(k + 1):
                if other < inputs:
                    root[i, other] -= share * root[i, k]
                else:
                    beta[i] += share * root[i, k]
    residuals = rows[0]
    variance = _dot(residuals, residuals) / count
    deviance = count * (math.log(2 * math.pi * max(variance, PERFECT_FIT)) + 1) + log_determinant
    scale = math.exp(log_determinant / (2 * count))
    for t in range(count):
        residuals[t] *= scale
    return (deviance if math.isfinite(deviance + variance) else math.inf), variance, beta, root, residuals


@kernel
def _damped_step(curvature: Floats, gradient: Floats, damping: float) -> Floats:
    """Solves (H + λ I) step = -g by elimination, which needs no pivoting as H is positive semi-definite."""
    size = len(gradient)
    matrix, step = curvature.copy(), gradient.copy()
    for k in range(size):
        matrix[k, k] += damping
        for i in range(k + 1, size):
            factor = matrix[i, k] / matrix[k, k]
            step[i] -= factor * step[k]
            for j in range(k + 1, size):
                matrix[i, j] -= factor * matrix[k, j]
    for k in range(size - 1, -1, -1):
        for j in range(k + 1, size):
            step[k] += matrix[k, j] * step[j]
        step[k] /= -matrix[k, k]
    return step


@kernel
def maximise(table: Floats, free: Floats, orders: Ints, memories: Ints, tolerance: float) -> tuple[float, Floats]:
    """-2 ln L at the optimum nearest to `free`, and its parameters, to within about `tolerance`.

    Levenberg-Marquardt steps come first. Near the optimum the Gauss-Newton curvature is too crude, above all on the
    unit circle, so BFGS updates take over (Fletcher and Xu, 1987).
    """
    size = len(free)
    deviance, variance, _, _, residuals = profile(table, free, orders, memories)
    count = len(residuals)
    jacobian, curvature = np.zeros((size, count)), np.zeros((size, size))
    gradient, change, step, bent = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    damping, gained = 0.01 * count, math.inf
    for _ in range(200 if size and deviance < math.inf and variance > PERFECT_FIT else 0):
        weight = 2 * count / _dot(residuals, residuals)
        for k in range(size):
            moved = free.copy()
            moved[k] += 1e-7
            nudged = profile(table, moved, orders, memories)[4]
            for t in range(count):
                jacobian[k, t] = (nudged[t] - residuals[t]) * 1e7
            slope = weight * _dot(jacobian[k], residuals)
            change[k], gradient[k] = slope - gradient[k], slope
            bent[k] = _dot(curvature[k], step)
        along, before = _dot(change, step), _dot(bent, step)
        for i in range(size):
            for j in range(size):
                if gained > 0.5:
                    curvature[i, j] = weight * _dot(jacobian[i], jacobian[j])
                elif along > 0:
                    curvature[i, j] += change[i] * change[j] / along - bent[i] * bent[j] / before
        last_gain, gained = gained, 0.0
        for _ in range(15):
            step = _damped_step(curvature, gradient, damping)
            shrink = min(1.0, 1 / math.sqrt(_dot(step, step)))
            trial = free.copy()
            for k in range(size):
                step[k] *= shrink
                trial[k] += step[k]
            reached, variance, _, _, trial_residuals = profile(table, trial, orders, memories)
            if reached < deviance:
                gained, deviance, free, residuals = deviance - reached, reached, trial, trial_residuals
                damping *= 0.2
                break
            if not -_dot(step, gradient) > tolerance:
                break
            damping = max(8 * damping, 0.002 * count)
        if gained == 0 or (gained < tolerance and last_gain < 30 * tolerance) or variance <= PERFECT_FIT:
            break
    return deviance, free


@kernel
def maximise_from(table: Floats, starts: Floats, orders: Ints, memories: Ints, is_rough: bool) -> Floats:
    """Finds a rough optimum from each start, as the likelihood may have several, and then refines the best."""
    lowest, best = math.inf, starts[0].copy()
    for at in range(len(starts)):
        deviance, free = maximise(table, starts[at].copy(), orders, memories, 0.05 if is_rough else 1e-3)
        if deviance < lowest - 1e-6:
            lowest, best = deviance, free
    return best if is_rough else maximise(table, best, orders, memories, 1e-9)[1]
