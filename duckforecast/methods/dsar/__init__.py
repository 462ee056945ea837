"""Double smoothing takes out the trend, and an autoregression forecasts what it leaves (the port study's chapter 4)."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.double_smoothing import smooth
from duckforecast.methods.arima.search import seasonal_differences
from duckforecast.methods.dsar.autoregression import ESTIMATORS, WHITE_NOISE, Autoregression, standard_errors
from duckforecast.modelling.base import Coefficient, Method, Model, Prediction, Summary, band, tested
from duckforecast.modelling.options import choice, number, option, whole
from duckforecast.modelling.stages import seasonally_adjusted
from duckforecast.series.series import Series, fill_gaps

_ALPHAS = np.arange(1, 10) / 10  # The study's grid.
_POINTS_PER_LAG = 3
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class DsarOptions:
    alpha: float | None = option(None, number(0.001, 1), "The smoothing constant. NULL is the best of 0.1 to 0.9.")
    estimator: str = option("yule_walker", choice(*ESTIMATORS), "How the autoregression is chosen and estimated.")
    max_order: int = option(3, whole(0, 400), "The autoregression's longest lag, at most a third of the points.")


@dataclass
class Dsar(Model):
    alpha: float
    mean: float  # Of the smoothing's residuals.
    autoregression: Autoregression
    statistics: Summary
    degrees_of_freedom: int
    label: str

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        # A residual moves the forecast j periods on by α(2 - α) + jα², and an innovation moves the residuals.
        weights = self.alpha * (2 - self.alpha) + self.alpha**2 * np.arange(horizon)
        weights[0] = 1.0
        of_residuals = self.autoregression.forecasts(np.ones(1), horizon)
        of_residuals[0] = 1.0
        of_residuals[np.abs(of_residuals) < 1e-12] = 0.0
        psi = np.convolve(weights, np.trim_zeros(of_residuals, "b"))[:horizon]
        point = self._one_step(series, len(series) + horizon)[len(series) :]
        return band(point, np.sqrt(np.cumsum(psi**2) * self.statistics.sigma2), level, self.degrees_of_freedom)

    def fitted(self, series: Series) -> Floats:
        return self._one_step(series, len(series))

    def summary(self, series: Series) -> Summary:
        return self.statistics

    def _one_step(self, series: Series, length: int) -> Floats:
        smoothed = _smoothed(series.values, self.alpha, length)
        centred = series.values - smoothed[: len(series)] - self.mean
        return smoothed + self.mean + self.autoregression.forecasts(centred, length)


def _smoothed(values: Floats, alpha: float, length: int) -> Floats:
    forecasts = np.empty(length)
    smooth(np.array(values), alpha, forecasts)  # A copy is contiguous and writable: the kernel's one signature.
    return forecasts


def fit(series: Series, options: DsarOptions) -> Model:
    """The study's data was yearly. Smoothing would take a strong season's swing for a trend, so it comes out first."""
    is_strong = seasonal_differences(fill_gaps(series.values, series.season), series.season)
    return seasonally_adjusted(series, lambda adjusted: _fit(adjusted, options), series.season if is_strong else 1)


def _fit(series: Series, options: DsarOptions) -> Dsar:
    values, count = series.values, series.observed_count - 1
    alpha = options.alpha or _best_alpha(values)
    residuals = values - _smoothed(values, alpha, len(values))
    mean, deviation = float(np.nanmean(residuals)), float(np.nanstd(residuals, ddof=1))
    max_order = min(options.max_order, count // _POINTS_PER_LAG) if deviation > _rounding(values) else 0
    model = ESTIMATORS[options.estimator](residuals - mean, max_order) if max_order else WHITE_NOISE

    lags = np.flatnonzero(model.coefficients) + 1
    mean_error = deviation * np.sqrt(model.unexplained / count) / (1 - model.coefficients.sum())
    mean_test = tested("mean", mean, mean_error, count - 1)
    has_mean = len(lags) > 0 or (abs(mean) > _rounding(values) and (mean_test.p_value or 0) < _SIGNIFICANCE)
    coefficients = [Coefficient("alpha", alpha)]
    if has_mean:
        coefficients.append(mean_test)
    else:
        mean = 0.0
    if len(lags):
        errors = standard_errors(model, residuals - mean)
        coefficients += [tested(f"ar{lag}", model.coefficients[lag - 1], errors[at]) for at, lag in enumerate(lags)]

    degrees_of_freedom = count - len(lags) - has_mean
    innovations = residuals - mean - model.forecasts(residuals - mean, len(values))
    statistics = Summary(coefficients, float(np.nansum(innovations**2)) / degrees_of_freedom, arma_terms=len(lags))
    order = f"lags {', '.join(map(str, lags))}" if options.estimator == "subset" and len(lags) else len(lags)
    return Dsar(alpha, mean, model, statistics, degrees_of_freedom, f"Double smoothing({alpha:g}) + AR({order})")


def _best_alpha(values: Floats) -> float:
    errors = np.array([np.nansum((values - _smoothed(values, alpha, len(values))) ** 2) for alpha in _ALPHAS])
    return float(_ALPHAS[np.argmax(errors <= errors.min() * (1 + 1e-9) + _rounding(values) ** 2)])


def _rounding(values: Floats) -> float:
    """Differences below this must not choose the model, which would then depend on the data's unit."""
    return 1e-12 * float(np.nanmax(np.abs(values)))


METHODS = (Method("dsar", "Double exponential smoothing, with an autoregression on its residuals.", DsarOptions, fit),)
