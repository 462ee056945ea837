"""The port study's three ways to choose and estimate an autoregression."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.double_smoothing import autoregress
from duckforecast.modelling.base import quantile
from duckforecast.series.correlation import autocorrelation, inverse_autocorrelation, levinson

_BOUND = quantile(95)


class Autoregression(NamedTuple):
    coefficients: Floats  # Of lags 1 and up; 0 for a lag that is left out.
    unexplained: float = 1.0  # The innovations' share of the variance.

    def forecasts(self, values: Floats, length: int) -> Floats:
        forecasts = np.empty(length)
        autoregress(values, self.coefficients, forecasts)
        return forecasts


WHITE_NOISE = Autoregression(np.zeros(0))


def _count(values: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(values)))


def yule_walker(centred: Floats, max_order: int) -> Autoregression:
    return _by_aic(levinson(autocorrelation(centred, max_order))[1], _count(centred))


def burg(centred: Floats, max_order: int) -> Autoregression:
    """Each partial autocorrelation minimises the forward and backward errors together."""
    forward, backward, partials = centred[1:], centred[:-1], []
    for _ in range(max_order):
        energy = np.nansum(forward**2 + backward**2)
        if _count(forward * backward) < 3 or energy <= 1e-12 * np.nansum(centred**2):
            break
        partials.append(partial := np.clip(2 * np.nansum(forward * backward) / energy, -0.9999, 0.9999))
        forward, backward = (forward - partial * backward)[1:], (backward - partial * forward)[:-1]
    return _by_aic(np.array(partials), _count(centred))


def _by_aic(partials: Floats, count: int) -> Autoregression:
    """The order with the least n ln σ² + 2p, lowered while its last coefficient is not significant."""
    unexplained = np.cumprod(np.append(1.0, 1 - partials**2))
    order = int(np.argmin(count * np.log(unexplained) + 2 * np.arange(len(unexplained))))
    while order and abs(partials[order - 1]) < _BOUND / np.sqrt(count):
        order -= 1
    coefficients = np.zeros(0)
    for partial in partials[:order]:
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
    return Autoregression(coefficients, float(unexplained[order]))


def subset(centred: Floats, max_order: int) -> Autoregression:
    """Starts from the largest inverse autocorrelation, then adds lags while n ln σ² + p ln n falls."""
    count, correlations = _count(centred), autocorrelation(centred, max_order)
    bounds = _BOUND / np.sqrt(count - np.arange(1, max_order + 1))
    model, evidence = WHITE_NOISE, inverse_autocorrelation(correlations)
    lags: list[int] = []
    while (strength := np.where(np.abs(evidence) > bounds, np.abs(evidence), 0.0)).any():
        larger = _at_lags(correlations, [*lags, int(strength.argmax()) + 1])
        stationary = np.abs(np.roots(np.append(1.0, -larger.coefficients))).max() < 1
        if not stationary or (lags and count * np.log(larger.unexplained / model.unexplained) + np.log(count) >= 0):
            break
        model, lags = larger, [*lags, int(strength.argmax()) + 1]
        known, innovations = np.nan_to_num(centred), np.nan_to_num(centred - model.forecasts(centred, len(centred)))
        products = [0.0 if lag in lags else innovations[lag:] @ known[:-lag] for lag in range(1, max_order + 1)]
        evidence = np.array(products) / (np.linalg.norm(innovations) * np.linalg.norm(known))
    return model


def _at_lags(correlations: Floats, lags: list[int]) -> Autoregression:
    """The Yule-Walker equations of those lags alone."""
    solved = np.linalg.solve(correlations[np.abs(np.subtract.outer(lags, lags))], correlations[lags])
    coefficients = np.zeros(max(lags))
    coefficients[np.subtract(lags, 1)] = solved
    return Autoregression(coefficients, float(1 - solved @ correlations[lags]))


def standard_errors(model: Autoregression, centred: Floats) -> Floats:
    """Of the coefficients that are not 0."""
    lags = np.flatnonzero(model.coefficients)
    correlations = autocorrelation(centred, len(model.coefficients))[np.abs(np.subtract.outer(lags, lags))]
    return np.sqrt(model.unexplained * np.diag(np.linalg.inv(correlations)) / _count(centred))


ESTIMATORS: dict[str, Callable[[Floats, int], Autoregression]] = {
    "yule_walker": yule_walker,
    "burg": burg,
    "subset": subset,
}
