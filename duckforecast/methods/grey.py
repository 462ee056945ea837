"""The grey model GM(1,1) (Deng, 1982): an exponential curve, estimated from the running total of a short series."""

import math
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.modelling.base import Coefficient, Method, Model, Prediction, Summary, band, require_points
from duckforecast.modelling.options import NoOptions
from duckforecast.series.series import Series, fill_gaps

_FEWEST_POINTS = 4  # The first one starts the total, two fix a and b, and one is left to measure the error.
_LARGEST_A = 2.0  # Values that grow by a factor r give a = 2 (1 - r) / (1 + r), which is always within this.
_ROUNDING = 1e-9


@dataclass
class Grey(Model):
    """In period k, counted from 0, the curve is second · exp(-a (k - 1)).

    Under the log transform it is the same curve, but its errors are measured on logs.
    """

    a: float
    b: float
    second: float
    label: str = "GM(1,1)"
    warnings: tuple[str, ...] = ()

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        """The interval is that of a least-squares curve of this shape: the noise, and the error in its two terms."""
        length = len(series)
        curve, known = self._curve(series, length + horizon), np.flatnonzero(~np.isnan(series.values))[1:]
        sizes = np.ones(len(curve)) if series.transform == "log" else curve / (curve[known].max() or 1.0)
        gradient = np.column_stack((sizes, sizes * np.arange(len(curve))))
        leverage = ((gradient[length:] @ np.linalg.pinv(gradient[known])) ** 2).sum(axis=1)
        return band(curve[length:], np.sqrt(self._variance(series) * (1 + leverage)), level, len(known) - 2)

    def fitted(self, series: Series) -> Floats:
        return np.append(np.nan, self._curve(series, len(series))[1:])  # The first value is taken as given.

    def summary(self, series: Series) -> Summary:
        return Summary([Coefficient("a", self.a), Coefficient("b", self.b)], self._variance(series))

    def _curve(self, series: Series, length: int) -> Floats:
        growth = -self.a * (np.arange(length) - 1.0)
        return np.asarray(math.log(self.second) + growth if series.transform == "log" else self.second * np.exp(growth))

    def _variance(self, series: Series) -> float:
        return float(np.nansum((series.values - self.fitted(series)) ** 2)) / (series.observed_count - 3)


def fit(series: Series, options: NoOptions) -> Grey:
    require_points(series, _FEWEST_POINTS, "grey")
    values = np.exp(series.values) if series.transform == "log" else series.values
    if (negative := values < 0).any():
        position = int(negative.argmax())
        raise SeriesError(
            f"grey cannot use negative values, but the value at {series.index.label(position)} is "
            f"{values[position]:g}. Use another method, such as trend, or make that value NULL."
        )
    a, b = _estimate(values)
    second = (b - a * values[0]) * (-math.expm1(-a) / a if a else 1.0)
    if not (abs(a) < _LARGEST_A - _ROUNDING and second > _ROUNDING * np.nanmin(values)):
        mean = float(np.nanmean(values[1:]))
        warning = "No exponential curve fits this series, so the forecast is its mean. Use another method."
        return Grey(0.0, mean, mean, warnings=(warning,))
    return Grey(a, b, second, warnings=_ratio_warnings(series, values))


def _estimate(values: Floats) -> tuple[float, float]:
    """Least squares on x(k) + a z(k) = b, where z(k) is the mean of the running totals to k - 1 and to k.

    A gap is interpolated for the total, but gives no equation of its own.
    """
    unit = float(np.nanmax(values))
    totals = np.cumsum(fill_gaps(values) / unit)
    known = ~np.isnan(values[1:])
    background = (totals[1:] + totals[:-1])[known] / 2
    a, b = np.linalg.lstsq(np.column_stack((-background, np.ones(len(background)))), values[1:][known] / unit)[0]
    return float(a), float(b * unit)


def _ratio_warnings(series: Series, values: Floats) -> tuple[str, ...]:
    """The usual test of whether GM(1,1) suits n points: neighbours differ by a factor of under exp(2 / (n + 1))."""
    limit = math.exp(2 / (series.observed_count + 1))
    jumps = (values[1:] > limit * values[:-1]) | (values[:-1] > limit * values[1:])
    if not jumps.any():
        return ()
    return (
        f"grey suits short, smooth series. This one changes by more than {limit - 1:.1%} in one period, first at "
        f"{series.index.label(int(jumps.argmax()) + 1)}. Compare it with another method in a backtest.",
    )


METHODS = (
    Method(
        "grey",
        "The grey model GM(1,1): an exponential curve for a very short positive series. It has no season.",
        NoOptions,
        fit,
    ),
)
