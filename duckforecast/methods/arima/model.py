"""A fitted ARIMA: its forecasts, its inputs' effects and the precision of its estimates."""

import math
from dataclasses import dataclass, field

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.inputs import Input, memories_of, table_of
from duckforecast.methods.arima.orders import Orders
from duckforecast.modelling.base import Model, Prediction, Summary, band, criteria, tested
from duckforecast.series.series import Series


@dataclass
class Arima(Model):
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

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        point, variances, surprises = self._predict(series, horizon)
        variances = variances[-horizon:]
        if self.inputs:
            variances = variances + ((self.beta_root.T @ surprises[:, -horizon:]) ** 2).sum(axis=0)
        if math.inf in variances:
            unseen = series.index.label(len(series) + int(np.nanargmax(variances)))
            raise SeriesError(
                f"{self.label} cannot forecast {unseen}, as gaps hide that part of the season. "
                "Use gaps := 'zero' if no row means zero, or leave out the seasonal difference."
            )
        unbiased = self.variance * self.count / max(self.count - len(self.free) - len(self.beta), 1)
        return band(point[-horizon:], self.scale * np.sqrt(unbiased * variances), level)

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
        return kernels.natural(self.free if free is None else free, self.orders.array, memories_of(self.inputs))

    def polynomials(self) -> tuple[Floats, Floats, Floats]:
        return kernels.polynomials(self.coefficients(), self.orders.array)

    def effects(self, series: Series, horizon: int = 0) -> Floats:
        """What each input adds to each period."""
        table = kernels.responses(self.table(series, horizon), self.coefficients(), memories_of(self.inputs))
        return table[1:] * (self.scale * self.beta)[:, None]

    def estimates(self, series: Series) -> tuple[list[str], Floats, Floats]:
        """Every coefficient's name and value, and their covariance: the inverse of the observed information."""
        terms = [f"{kind}{lag + 1}" for kind, size in self.orders.groups.items() for lag in range(size)]
        terms += [f"{each.term}.delta{lag + 1}" for each in self.inputs for lag in range(each.memory)]
        terms += [each.term for each in self.inputs]
        table, memories, size = self.table(series, 0), memories_of(self.inputs), len(self.free)

        def at(shift: Floats) -> Floats:
            """The deviance, then every coefficient."""
            deviance, _, beta, _, _ = kernels.profile(table, self.free + shift, self.orders.array, memories)
            return np.concatenate(([deviance], self.coefficients(self.free + shift), self.scale * beta))

        step = 1e-3
        steps = step * np.eye(size)
        slopes = np.array([at(each) - at(-each) for each in steps]).reshape(size, len(terms) + 1)[:, 1:] / (2 * step)
        information = np.zeros((size, size))
        for i, j in zip(*np.triu_indices(size), strict=True):
            both, opposed = steps[i] + steps[j], steps[i] - steps[j]
            curvature = (at(both) + at(-both) - at(opposed) - at(-opposed))[0] / (4 * step**2)
            information[i, j] = information[j, i] = curvature / 2
        # A parameter along which the likelihood is flat has no standard error, but the others still do.
        firm = _firm_parameters(information)
        covariance = slopes[firm].T @ np.linalg.solve(information[np.ix_(firm, firm)], slopes[firm])
        covariance[size:, size:] += self.variance * self.scale**2 * self.beta_root @ self.beta_root.T
        loose = [each for each in range(size) if each not in firm]
        covariance[loose, loose] = np.nan
        values = at(np.zeros(size))[1:]
        values[size:] += [self.offset * (each.kind == "constant" and not self.orders.lost) for each in self.inputs]
        return terms, values, covariance

    def table(self, series: Series, horizon: int = 0) -> Floats:
        """The values and inputs, as the kernels take them."""
        table = table_of(series, self.inputs, self.orders, horizon)
        table[0] = (table[0] - self.offset) / self.scale
        return table

    def _predict(self, series: Series, horizon: int) -> tuple[Floats, Floats, Floats]:
        """Each period's prediction, its variance for σ² = 1, and the part of each input that the past did not tell."""
        orders, memories = self.orders.array, memories_of(self.inputs)
        coefficients = kernels.natural(self.free, orders, memories)
        table = kernels.responses(self.table(series, horizon), coefficients, memories)
        predictions, variances = kernels.kalman(table, *kernels.polynomials(coefficients, orders))
        surprises = table[1:] - predictions[1:]
        point = predictions[0] + self.beta @ surprises if self.inputs else predictions[0]
        return self.offset + self.scale * point, variances, surprises


def _firm_parameters(information: Floats) -> list[int]:
    firm: list[int] = []
    for candidate in range(len(information)):
        block = information[np.ix_([*firm, candidate], [*firm, candidate])]
        if np.isfinite(block).all() and np.linalg.eigvalsh(block)[0] > 1e-4:
            firm.append(candidate)
    return firm
