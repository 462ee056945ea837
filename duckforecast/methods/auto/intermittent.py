"""Demand that is often zero: its chance and its size are smoothed apart (Teunter, Syntetos and Babai, 2011).

The weekday, the season, holidays, regressors and events multiply the mean demand. A Poisson regression measures them.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.patterns import smoothed
from duckforecast.methods.auto.demand_factors import Factors, fit_factors, periods_a_year
from duckforecast.modelling.base import Coefficient, DistributionModel, Summary
from duckforecast.modelling.distribution import Distribution
from duckforecast.series.series import Series

_CHANCE_RATES, _SIZE_RATES = (0.01, 0.03, 0.08, 0.2), (0.02, 0.2)
_TIMES_LAST_YEAR = 1.5
_HIGHEST_CHANCE = 0.97  # A few sales in a low season can make the smoothed chance 1 or more.
_TEMPERATURE = 6.0  # Rates are averaged by their likelihood to this root, since the best one is partly luck.


@dataclass
class Intermittent(DistributionModel):
    weights: Floats  # A row for each chance rate, and a column for each size rate.
    factors: Factors
    label: str

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        """A period's demand is zero, or else one of the past sizes at today's scale."""
        factors = self.factors.product(series, len(series) + horizon)
        chances, sizes = _smoothed_parts(series, factors[: len(series)])
        (earlier, factors), has_demand = np.split(factors, [len(series)]), series.values > 0
        past = series.values[has_demand]
        mean = min(float(chances[:, -1] @ self.weights @ sizes[:, -1]), self._highest_level(series, earlier)) * factors
        base_chance = min(float(chances[:, -1] @ self.weights.sum(axis=1)), _HIGHEST_CHANCE)
        chance = np.maximum(1 - (1 - base_chance) ** factors, 1e-300)  # As for orders that arrive at random.
        plain_sizes = past * (_exposure(series, earlier) / earlier)[has_demand]
        recent = np.sort(plain_sizes[-max(50, len(past) // 3) :])
        scale = mean / chance / recent.mean()
        rate = self.weights.sum(axis=1) @ _CHANCE_RATES
        widening = np.sqrt(1 + 1 / len(past) + rate**2 * np.arange(horizon))
        are_counts = bool((past % 1 == 0).all())

        def quantiles(probabilities: Floats) -> Floats:
            among_sizes = 1 - (1 - probabilities[:, None]) / chance
            figures = scale * recent[(among_sizes * len(recent)).clip(0, len(recent) - 1).astype(int)]
            figures = np.where(figures > mean, mean + widening * (figures - mean), figures)
            figures = np.where(among_sizes > 0, np.maximum(figures.round(), 1.0) if are_counts else figures, 0.0)
            # Very rare demand has a mean above its upper quantiles, but an interval should hold its forecast.
            return np.where(probabilities[:, None] >= 0.75, np.maximum(figures, mean), figures)

        return Distribution(mean, quantiles, mean)

    def _highest_level(self, series: Series, factors: Floats) -> float:
        """The few sales of a low season say little about the high one, so the last whole year sets a limit."""
        if not any(term.name == "yearly" for term in self.factors.effects):
            return np.inf
        latest = np.flatnonzero(~np.isnan(series.values))[-periods_a_year(series) :]
        return float(_TIMES_LAST_YEAR * series.values[latest].sum() / factors[latest].sum()) or np.inf

    def fitted(self, series: Series) -> Floats:
        factors = self.factors.product(series, len(series))
        chances, sizes = _smoothed_parts(series, factors)
        return np.asarray(np.einsum("ct,cs,st->t", chances[:, :-1], self.weights, sizes[:, :-1]) * factors)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats]:
        point, length = self.distribution(series, horizon, 95).point, len(series) + horizon
        logs = {name: effect[len(series) :] for name, effect in self.factors.logs(series, length).items()}
        total = np.zeros(horizon) + sum(logs.values())
        trend = point / self.factors.product(series, length)[len(series) :]
        unit = np.where(total == 0, trend, (point - trend) / total)
        return {"trend": trend} | {name: unit * effect for name, effect in logs.items()}

    def summary(self, series: Series) -> Summary:
        alpha, beta = self.weights.sum(axis=0) @ _SIZE_RATES, self.weights.sum(axis=1) @ _CHANCE_RATES
        return Summary([Coefficient("alpha", float(alpha)), Coefficient("beta", float(beta))])


def _smoothed_parts(series: Series, factors: Floats) -> tuple[Floats, Floats]:
    """The chance and the size of a demand at each rate, before each period and after the last, where factors are 1.

    Each is a ratio of two smoothed sums, so that a period counts as much as its factor.
    """
    values = series.values
    has_demand = np.where(np.isnan(values), np.nan, values > 0)
    exposure = _exposure(series, factors)
    chances = [_ratio(has_demand, exposure, rate) for rate in _CHANCE_RATES]
    sizes = [_ratio(np.where(values > 0, values, np.nan), factors / exposure, rate) for rate in _SIZE_RATES]
    return np.array(chances), np.array(sizes)


def _exposure(series: Series, factors: Floats) -> Floats:
    """What each factor does to the chance of a demand. The rest of it goes to the size."""
    intensity = -np.log1p(-min(np.count_nonzero(series.values > 0) / series.observed_count, 0.99))
    return np.asarray(np.expm1(-intensity * factors) / np.expm1(-intensity))


def _ratio(amounts: Floats, exposures: Floats, rate: float) -> Floats:
    is_known = ~np.isnan(amounts)
    early = np.flatnonzero(is_known)[: round(2 / rate)]
    above, below = (np.append(row[early].mean(), np.where(is_known, row, np.nan)) for row in (amounts, exposures))
    return smoothed(above, rate, 1) / smoothed(below, rate, 1)


def fit_intermittent(series: Series) -> Intermittent:
    factors = fit_factors(series)
    multipliers = factors.product(series, len(series))
    chances, sizes = _smoothed_parts(series, multipliers)
    scale = np.nanmax(series.values)
    squares = [
        np.nansum(((series.values - chance[:-1] * size[:-1] * multipliers) / scale) ** 2) + 1e-12
        for chance, size in product(chances, sizes)
    ]
    deviances = series.observed_count * np.log(squares).reshape(len(chances), len(sizes))
    weights = np.exp((deviances.min() - deviances) / _TEMPERATURE)
    return Intermittent(weights / weights.sum(), factors, "TSB" + factors.note)
