"""A fitted ARIMA: its forecasts, its inputs' effects and the precision of its estimates."""

import math
from dataclasses import dataclass, field

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.chosen_lags import expanded, positions
from duckforecast.methods.arima.inputs import Input, memories_of, table_of
from duckforecast.methods.arima.orders import Orders
from duckforecast.modelling.base import NormalModel, Summary, criteria, tested
from duckforecast.series.series import Series

_STEP = 1e-3  # Of the central differences that give the information matrix.
_LEAST_INFORMATION = 1e-4  # Below this the likelihood counts as flat: a standard error of over 100.


@dataclass
class Arima(NormalModel):
    """The kernels see (y - offset) / scale, and `beta`, `beta_root` and `variance` are in those units."""

    orders: Orders
    inputs: tuple[Input, ...]
    free: Floats
    offset: float
    scale: float
    beta: Floats
    beta_root: Floats  # cov(β) = variance · root root', with the other parameters held fixed.
    variance: float
    deviance: float
    count: int  # The points in the likelihood.
    label: str
    warnings: tuple[str, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)  # Events that could not be measured, and why.

    def moments(self, series: Series, horizon: int) -> tuple[Floats, Floats]:
        point, variances, input_innovations = self._predict(series, horizon)
        variances = variances[-horizon:]
        if self.inputs:
            variances = variances + ((self.beta_root.T @ input_innovations[:, -horizon:]) ** 2).sum(axis=0)
        if math.inf in variances:
            unseen = series.index.label(len(series) + int(np.nanargmax(variances)))
            raise SeriesError(
                f"{self.label} cannot forecast {unseen}, as gaps hide that part of the season. "
                "Use gaps := 'zero' if no row means zero, or leave out the seasonal difference."
            )
        unbiased = self.variance * self.count / max(self.count - len(self.free) - len(self.beta), 1)
        return point[-horizon:], self.scale * np.sqrt(unbiased * variances)

    def fitted(self, series: Series) -> Floats:
        point, variances, _ = self._predict(series, 0)
        return np.where(variances < math.inf, point, np.nan)

    def summary(self, series: Series) -> Summary:
        terms, estimates, covariance = self.estimates(series)
        errors = np.sqrt(np.diag(covariance))
        log_likelihood = -self.deviance / 2 - self.count * math.log(self.scale)
        return Summary(
            [tested(*each) for each in zip(terms, estimates, errors, strict=True)],
            self.variance * self.scale**2,
            **criteria(log_likelihood, len(terms) + 1, self.count),
            arma_terms=self.orders.arma_terms,
        )

    def coefficients(self, free: Floats | None = None) -> Floats:
        """The ARMA coefficients, then the events' δ."""
        free = self.free if free is None else free
        every_lag = self._at_every_lag(free)
        return every_lag[positions(self.orders, len(free))] if self.orders.has_chosen_lags else every_lag

    def _at_every_lag(self, free: Floats) -> Floats:
        """The same, with a zero for each lag that was not chosen."""
        return kernels.natural(expanded(free, self.orders), self.orders.array, memories_of(self.inputs))

    def polynomials(self) -> tuple[Floats, Floats, Floats]:
        return kernels.polynomials(self._at_every_lag(self.free), self.orders.array)

    def effects(self, series: Series, horizon: int = 0) -> Floats:
        """What each input adds to each period."""
        table = kernels.responses(self.table(series, horizon), self.coefficients(), memories_of(self.inputs))
        return table[1:] * (self.scale * self.beta)[:, None]

    def estimates(self, series: Series) -> tuple[list[str], Floats, Floats]:
        """Every coefficient's name and value, and their covariance: the inverse of the observed information."""
        terms = self.orders.terms
        terms += [f"{each.term}.delta{lag + 1}" for each in self.inputs for lag in range(each.memory)]
        terms += [each.term for each in self.inputs]
        table, memories, size = self.table(series, 0), memories_of(self.inputs), len(self.free)

        def at(shift: Floats) -> Floats:
            """The deviance, then every coefficient."""
            free = expanded(self.free + shift, self.orders)
            deviance, _, beta, _, _ = kernels.profile(table, free, self.orders.array, memories)
            return np.concatenate(([deviance], self.coefficients(self.free + shift), self.scale * beta))

        steps = _STEP * np.eye(size)
        slopes = np.array([at(each) - at(-each) for each in steps]).reshape(size, len(terms) + 1)[:, 1:] / (2 * _STEP)
        information = np.zeros((size, size))
        for i, j in zip(*np.triu_indices(size), strict=True):
            both, opposed = steps[i] + steps[j], steps[i] - steps[j]
            curvature = (at(both) + at(-both) - at(opposed) - at(-opposed))[0] / (4 * _STEP**2)
            information[i, j] = information[j, i] = curvature / 2
        # A parameter along which the likelihood is flat has no standard error, but the others still do.
        identified = _identified_parameters(information)
        covariance = slopes[identified].T @ np.linalg.solve(
            information[np.ix_(identified, identified)], slopes[identified]
        )
        covariance[size:, size:] += self.variance * self.scale**2 * self.beta_root @ self.beta_root.T
        flat = [each for each in range(size) if each not in identified]
        covariance[flat, flat] = np.nan
        values = at(np.zeros(size))[1:]
        for row, each in enumerate(self.inputs, size):
            if each.kind == "constant" and not self.orders.lost:
                values[row] += self.offset
        return terms, values, covariance

    def table(self, series: Series, horizon: int = 0) -> Floats:
        """The values and inputs, as the kernels take them."""
        table = table_of(series, self.inputs, self.orders, horizon)
        table[0] = (table[0] - self.offset) / self.scale
        return table

    def _predict(self, series: Series, horizon: int) -> tuple[Floats, Floats, Floats]:
        """Each period's prediction, its variance for σ² = 1, and each input's own one-step errors."""
        orders, memories = self.orders.array, memories_of(self.inputs)
        coefficients = kernels.natural(expanded(self.free, self.orders), orders, memories)
        table = kernels.responses(self.table(series, horizon), coefficients, memories)
        predictions, variances = kernels.kalman(table, *kernels.polynomials(coefficients, orders))
        input_innovations = table[1:] - predictions[1:]
        point = predictions[0] + self.beta @ input_innovations if self.inputs else predictions[0]
        return self.offset + self.scale * point, variances, input_innovations


def _identified_parameters(information: Floats) -> list[int]:
    identified: list[int] = []
    for candidate in range(len(information)):
        block = information[np.ix_([*identified, candidate], [*identified, candidate])]
        if np.isfinite(block).all() and np.linalg.eigvalsh(block)[0] > _LEAST_INFORMATION:
            identified.append(candidate)
    return identified
