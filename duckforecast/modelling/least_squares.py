"""Ordinary least squares with an intercept, for the methods that are built on it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.modelling.base import Coefficient, Summary, criteria, tested
from duckforecast.wording import counted, quoted

_COLLINEAR = 1e-7  # The least singular value that columns of unit length may have.
_EXACT = 1e-10  # Residuals below this share of the data's size are rounding.


class CollinearError(SeriesError):
    """Some columns are a weighted sum of the others."""


@dataclass(frozen=True)
class LeastSquares:
    """`root @ root.T` is the slopes' covariance, over the residual variance."""

    names: tuple[str, ...]
    slopes: Floats
    centres: Floats
    mean: float
    root: Floats
    count: int
    residual_squares: float
    total_squares: float

    @property
    def degrees_of_freedom(self) -> int:
        return self.count - len(self.names) - 1

    @property
    def variance(self) -> float:
        return self.residual_squares / self.degrees_of_freedom

    def predict(self, columns: Mapping[str, Floats], length: int) -> tuple[Floats, Floats]:
        """The fitted line, and the variance of that estimate. A new observation's adds `variance`."""
        centred = _matrix({name: columns[name] for name in self.names}, length) - self.centres
        leverage = 1 / self.count + ((centred @ self.root) ** 2).sum(axis=1)
        return self.mean + centred @ self.slopes, self.variance * leverage

    def slope_tests(self) -> list[Coefficient]:
        errors = np.sqrt(self.variance * (self.root**2).sum(axis=1))
        return [tested(*each, self.degrees_of_freedom) for each in zip(self.names, self.slopes, errors, strict=True)]

    def summary(self) -> Summary:
        intercept, variance = self.predict(dict.fromkeys(self.names, np.zeros(1)), 1)
        return fit_summary(
            [tested("intercept", intercept[0], math.sqrt(variance[0]), self.degrees_of_freedom), *self.slope_tests()],
            self.count,
            self.residual_squares,
            self.total_squares,
        )


def least_squares(target: Floats, columns: Mapping[str, Floats]) -> LeastSquares:
    """Skips the periods in which the target is NaN. Columns are centred and scaled, so their units do not matter."""
    observed = ~np.isnan(target)
    values, matrix = target[observed], _matrix(columns, len(target))[observed]
    if len(values) < len(columns) + 2:
        raise SeriesError(
            f"A regression with {counted(len(columns) + 1, 'term')} needs at least {len(columns) + 2} points, but the "
            f"series has {len(values)}. Use fewer terms, or supply more history."
        )
    centres, mean = matrix.mean(axis=0), float(values.mean())
    lengths = np.linalg.norm(matrix - centres, axis=0)
    lengths[lengths <= _EXACT * np.linalg.norm(matrix, axis=0)] = np.inf  # Constant but for rounding.
    left, singular, right = np.linalg.svd((matrix - centres) / lengths, full_matrices=False)
    if len(singular) and singular[-1] < _COLLINEAR:
        involved = [name for name, weight in zip(columns, right[-1], strict=True) if abs(weight) > 1e-4]
        raise CollinearError(
            f"The regressors {quoted(involved)} are collinear: one follows from the others. Leave one out."
            if len(involved) > 1
            else f"The regressor {quoted(involved)} is constant, and so collinear with the intercept. Leave it out."
        )
    root = right.T / singular / lengths[:, None]
    projection = left.T @ (values - mean)
    residuals = values - mean - left @ projection
    squares = sum_of_squares(residuals, values), sum_of_squares(values - mean, values)
    return LeastSquares(tuple(columns), root @ projection, centres, mean, root, len(values), *squares)


def sum_of_squares(residuals: Floats, values: Floats) -> float:
    """Floored, so that models which all fit exactly tie, and rounding does not choose among them."""
    return max(float(residuals @ residuals), _EXACT**2 * float(values @ values), np.finfo(float).tiny)


def normal_log_likelihood(residual_squares: float, count: int) -> float:
    return -count / 2 * (math.log(2 * math.pi * residual_squares / count) + 1)


def fit_summary(coefficients: list[Coefficient], count: int, residual_squares: float, total_squares: float) -> Summary:
    """R², F and the criteria of a least-squares fit, against the mean alone."""
    terms = len(coefficients)
    variance = residual_squares / (count - terms)
    return Summary(
        coefficients,
        variance,
        r_squared=1 - residual_squares / total_squares,
        adj_r_squared=1 - variance * (count - 1) / total_squares,
        f_value=(total_squares - residual_squares) / (terms - 1) / variance if terms > 1 else None,
        **criteria(normal_log_likelihood(residual_squares, count), terms + 1, count),
    )


def _matrix(columns: Mapping[str, Floats], length: int) -> Floats:
    return np.array([column[:length] for column in columns.values()], float).reshape(len(columns), length).T
