"""A curve through the series by least squares, extended: the trend lines that the port study reviews."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.methods.trend.curves import CURVES, Curve
from duckforecast.modelling.base import Method, Model, Prediction, Summary, band, criteria, require_points, tested
from duckforecast.modelling.least_squares import fit_summary, normal_log_likelihood, sum_of_squares
from duckforecast.modelling.options import choice, option
from duckforecast.series.series import Series

_GRID_POINTS = 500  # A longer series is thinned to about this many for the grid, though not for the fit.
_FAR_LIMIT = 5  # A limit this many times the largest value is a guess.
_AICC_TIE = 1e-3  # Curves this close in AICc tie, and the simpler one wins.
_STEP = 1e-30j  # A derivative by an imaginary step has no rounding error.


@dataclass(frozen=True)
class TrendOptions:
    curve: str = option("auto", choice("auto", *CURVES), "The curve; auto takes the one with the least AICc.")


@dataclass
class Trend(Model):
    """`root @ root.T` is the parameters' covariance. A curve fitted to logs has all its figures on that scale."""

    curve: Curve
    parameters: Floats
    root: Floats
    statistics: Summary
    degrees_of_freedom: int
    label: str
    warnings: tuple[str, ...] = ()

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        time = len(series) + np.arange(1.0, horizon + 1)
        curve_variance = ((_gradient(self.curve, self.parameters, time) @ self.root) ** 2).sum(axis=1)
        deviation = np.sqrt(curve_variance + self.statistics.sigma2)
        figures = band(_height(self.curve, self.parameters, time), deviation, level, self.degrees_of_freedom)
        return Prediction(*map(self._restored, figures))

    def fitted(self, series: Series) -> Floats:
        return self._restored(_height(self.curve, self.parameters, np.arange(1.0, len(series) + 1)))

    def summary(self, series: Series) -> Summary:
        return self.statistics

    def _restored(self, figures: Floats) -> Floats:
        return np.exp(figures) if self.curve.values == "positive" else figures


def fit(series: Series, options: TrendOptions) -> Trend:
    if options.curve != "auto":
        require_points(series, len(CURVES[options.curve].terms) + 1, f"The {options.curve} curve")
        _require_allowed_values(series, options.curve)
        return _fit_curve(series, options.curve)
    # Logs shift when the data's unit changes, and only a curve of any values can follow a shift.
    suitable = [
        name
        for name, curve in CURVES.items()
        if curve.values == "any" or (series.transform != "log" and not _disallowed(series, curve).any())
        if name == "linear" or series.observed_count > len(curve.terms) + 2
    ]
    fits = [each for name in suitable if not (each := _fit_curve(series, name)).warnings]
    scores = np.array([each.statistics.aicc for each in fits])
    return fits[int(np.argmax(scores <= scores.min() + _AICC_TIE))]


def _disallowed(series: Series, curve: Curve) -> Any:
    return series.values <= 0 if curve.values == "positive" else (series.values < 0) & (curve.values != "any")


def _require_allowed_values(series: Series, name: str) -> None:
    if (unfit := _disallowed(series, CURVES[name])).any():
        position = int(unfit.argmax())
        raise SeriesError(
            f"The {name} curve needs positive values{'' if CURVES[name].values == 'positive' else ' or zeros'}, but "
            f"the {'log of the ' if series.transform == 'log' else ''}value at {series.index.label(position)} is "
            f"{series.values[position]:g}. Use curve := 'linear' or 'modified_exponential', or make that value NULL."
        )


def _fit_curve(series: Series, name: str) -> Trend:
    curve, observed = CURVES[name], ~np.isnan(series.values)
    time, values = np.flatnonzero(observed).astype(np.float64) + 1, series.values[observed]
    values = np.log(values) if curve.values == "positive" else values
    shape, at_edge = _search_shape(curve, time, values / np.abs(values).max()) if curve.grid else ((), False)
    parameters = _parameters(curve, shape, time, values)

    count, degrees_of_freedom = len(values), len(values) - len(parameters)
    squares = sum_of_squares(values - _height(curve, parameters, time), values)
    gradient = _gradient(curve, parameters, time)
    lengths = np.linalg.norm(gradient, axis=0)
    lengths[lengths == 0] = np.inf
    _, singular, right = np.linalg.svd(gradient / lengths, full_matrices=False)
    kept = singular > 1e-9
    root = np.sqrt(squares / degrees_of_freedom) * right[kept].T / singular[kept] / lengths[:, None]
    errors = np.linalg.norm(root, axis=1)

    coefficients = [tested(*each, degrees_of_freedom) for each in zip(curve.terms, parameters, errors, strict=True)]
    statistics = fit_summary(coefficients, count, squares, sum_of_squares(values - values.mean(), values))
    if curve.values == "positive":  # The likelihood of the values and not of their logs, so that curves compare.
        likelihood = normal_log_likelihood(squares, count) - float(values.sum())
        statistics = replace(statistics, **criteria(likelihood, len(parameters) + 1, count))
    is_unidentified = at_edge or (bool(curve.grid) and abs(parameters[0]) > _FAR_LIMIT * np.abs(values).max())
    warning = f"The data does not settle the {name} curve's shape. Do not rely on its limit."
    warnings = (warning,) if is_unidentified else ()
    return Trend(curve, parameters, root, statistics, degrees_of_freedom, f"Trend({name})", warnings)


def _search_shape(curve: Curve, time: Floats, values: Floats) -> tuple[tuple[float, ...], bool]:
    """The shape with the least squared error, and whether it lies at the edge of those allowed."""
    from scipy.optimize import least_squares

    length, stride = time[-1], len(time) // _GRID_POINTS + 1
    points = np.stack(np.meshgrid(*curve.grid)).reshape(len(curve.grid), -1)
    shapes = curve.shape(length, *points[:, :, None])
    designs = np.stack(np.broadcast_arrays(*curve.columns(time[::stride], *shapes)), axis=-1)
    explained = ((values[::stride] @ np.linalg.qr(designs)[0]) ** 2).sum(axis=1)
    explained[np.abs(designs).max(axis=(1, 2)) < 1e-6] = 0  # The series would lie wholly in such a curve's tail.

    def residuals(point: Floats) -> Floats:
        shape = curve.shape(length, *point)
        return values - _height(curve, _parameters(curve, shape, time, values), time)

    bounds = np.array([axis[[0, -1]] for axis in curve.grid]).T
    start = points[:, np.round(explained / explained.max(), 12).argmax()]
    found = least_squares(
        residuals, start, "3-point", bounds, "dogbox", ftol=1e-13, xtol=1e-11, gtol=1e-14, max_nfev=100
    )
    return curve.shape(length, *found.x), bool(np.isclose(found.x, bounds, atol=1e-4).any())


def _parameters(curve: Curve, shape: tuple[float, ...], time: Floats, values: Floats) -> Floats:
    """The best weights for this shape, then the shape."""
    design = np.transpose(curve.columns(time, *shape))
    sizes = np.maximum(np.abs(design).max(axis=0), 1e-100)
    return np.array([*np.linalg.lstsq(design / sizes, values)[0] / sizes, *shape])


def _height(curve: Curve, parameters: Any, time: Floats) -> Any:
    split = len(parameters) - len(curve.grid)
    return parameters[:split] @ np.array(curve.columns(time, *parameters[split:]))


def _gradient(curve: Curve, parameters: Floats, time: Floats) -> Floats:
    nudged = parameters + _STEP * np.eye(len(parameters))
    return np.transpose([_height(curve, each, time).imag / _STEP.imag for each in nudged])


METHODS = (
    Method(
        "trend",
        "A least-squares curve in time, from a line to an S-curve. It has no season.",
        TrendOptions,
        fit,
        example="curve := 'linear'",
    ),
)
