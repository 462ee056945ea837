"""Subset ARIMA: only the chosen lags have an AR or MA coefficient.

The kernels know only full polynomials. So the model keeps one parameter for each chosen lag, which is the coefficient
itself, and writes the polynomials out with zeros before each call.
"""

import math

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.inputs import NO_MEMORIES
from duckforecast.methods.arima.orders import Orders

_REFUSED = 1e6  # Stands for each residual where there is no likelihood. The data is scaled to 1.
# An invertible peak is preferred unless another is better by this much in -2 ln L, which is one parameter in the AIC.
_INVERTIBLE_MARGIN = 2.0
_TOLERANCE = 1e-10
_FLAT = 1e-15  # A gradient below this means an exact fit.
_MOST_STEPS = 100  # From one start. They run out on a ridge that leads to a unit root.


def positions(orders: Orders, size: int) -> Ints:
    """Where each of the model's `size` parameters lies among the kernel's."""
    ar = np.array(orders.ar_lags or range(1, orders.p + 1), np.int64) - 1
    ma = np.array(orders.ma_lags or range(1, orders.q + 1), np.int64) - 1 + orders.p
    return np.concatenate((ar, ma, orders.p + orders.q + np.arange(size - len(ar) - len(ma))))


def expanded(free: Floats, orders: Orders) -> Floats:
    """The parameters as the kernels take them. They hold NaN if the chosen AR coefficients are not stationary."""
    if not orders.has_chosen_lags:
        return free
    full = np.zeros(len(free) + orders.p + orders.q - orders.groups["ar"] - orders.groups["ma"])
    full[positions(orders, len(free))] = free
    if orders.ar_lags:
        full[: orders.p] = _kernel_ar(full[: orders.p])
    return full


def _kernel_ar(coefficients: Floats) -> Floats:
    """The inverse of `kernels.natural`: the Durbin-Levinson recursion, run backward to the partial autocorrelations."""
    # The kernel keeps partial autocorrelations just below 1, and this reads its limit.
    largest = kernels.natural(np.array([math.inf]), Orders(p=1).array, NO_MEMORIES)[0]
    partials = np.zeros(len(coefficients))
    for lag in reversed(range(len(coefficients))):
        partials[lag] = partial = coefficients[lag]
        if not abs(partial) < largest:
            return np.full(len(partials), np.nan)
        coefficients = (coefficients[:lag] + partial * coefficients[:lag][::-1]) / (1 - partial**2)
    return np.asarray(np.arctanh(partials / largest))


def invertible_twin(theta: Floats) -> Floats:
    """Moves MA roots from inside the unit circle to their inverses, which have the same likelihood."""
    if len(theta) == 1 and abs(theta[0]) > 1:
        return 1 / theta
    if len(theta) > 1 and np.abs(theta).sum() > 1:
        inverse_roots = np.roots([1.0, *theta])
        outside = np.abs(inverse_roots) > 1
        if outside.any():
            inverse_roots[outside] = 1 / inverse_roots[outside].conj()
            return np.asarray(np.poly(inverse_roots)[1:].real)
    return theta


def maximise(table: Floats, starts: Floats, orders: Orders, memories: Ints) -> Floats:
    """The best peak of the likelihood that the starts lead to.

    The invertible twin of a subset MA has other lags as a rule, so it cannot simply replace a peak that is not
    invertible. It serves as one more start instead.
    """
    from scipy.optimize import least_squares

    def profile(free: Floats) -> tuple[float, Floats]:
        deviance, _, _, _, residuals = kernels.profile(table, expanded(free, orders), orders.array, memories)
        return deviance, residuals

    count = len(profile(np.zeros(starts.shape[1]))[1])

    def residuals(free: Floats) -> Floats:
        deviance, found = profile(free)
        return found if deviance < math.inf and len(found) == count else np.full(count, _REFUSED)

    def climb(start: Floats) -> Floats:
        found = least_squares(residuals, start, ftol=_TOLERANCE, xtol=_TOLERANCE, gtol=_FLAT, max_nfev=_MOST_STEPS)
        return np.asarray(found.x)

    def twin(free: Floats) -> Floats:
        full, result = expanded(free, orders), free.copy()
        ma = slice(orders.groups["ar"], orders.groups["ar"] + orders.groups["ma"])
        result[ma] = invertible_twin(full[orders.p : orders.p + orders.q])[positions(orders, len(free))[ma] - orders.p]
        return result

    def score(free: Floats) -> float:
        return profile(free)[0] + (0.0 if np.array_equal(twin(free), free) else _INVERTIBLE_MARGIN)

    usable = [start for start in starts if profile(start)[0] < math.inf]
    peaks = [climb(start) for start in usable]
    peaks += [climb(twin(peak)) for peak in peaks if not np.array_equal(twin(peak), peak)]
    return min(peaks, key=score, default=starts[0].copy())
