"""Seasonal ARIMA, plus a back-propagation network that forecasts its residuals (Huang, 2008)."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods import arima
from duckforecast.modelling.base import Method, Model, Prediction, Summary
from duckforecast.modelling.network import MIN_EXAMPLES, Network, NetworkOptions, lagged, train_network
from duckforecast.modelling.on_logs import fit_on_logs_if_suited
from duckforecast.modelling.options import PDQ, SEASONAL_PDQ, Pdq, option, whole
from duckforecast.series.series import Series


@dataclass(frozen=True)
class SarimabpOptions(NetworkOptions):
    lags: int = option(1, whole(1, 50), "How many recent lags are inputs, now and a season ago: 1 gives 1, 12 and 13.")
    pdq: Pdq | None = option(None, PDQ, "The ARIMA's orders. NULL searches.")
    seasonal_pdq: Pdq | None = option(None, SEASONAL_PDQ, "Its seasonal orders. NULL searches.")


@dataclass(frozen=True)
class _Scaler:
    """Standardises the inputs, and holds them within the range that the network was trained on."""

    centres: Floats
    spreads: Floats
    least: Floats
    most: Floats

    def __call__(self, inputs: Floats) -> Floats:
        return np.nan_to_num((np.clip(inputs, self.least, self.most) - self.centres) / self.spreads)


@dataclass
class Sarimabp(Model):
    linear: Model
    lags: list[int]
    scaler: _Scaler
    scale: float  # Of the residuals.
    network: Network
    label: str
    warnings: tuple[str, ...] = ()

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        """The ARIMA's forecast and interval, moved by the residuals that the network expects."""
        prediction, longest_lag = self.linear.forecast(series, horizon, level), max(self.lags)
        expected = np.append(self.linear.fitted(series)[-longest_lag:], prediction.point)
        values = np.append(series.values[-longest_lag:], prediction.point)
        for at in range(longest_lag, longest_lag + horizon):
            behind = at - np.array(self.lags)
            inputs = _inputs(values[None, behind], expected[None, behind], expected[at : at + 1])
            values[at] += self.scale * self.network(self.scaler(inputs))[0]
        return Prediction(*(figures + (values - expected)[longest_lag:] for figures in prediction))

    def fitted(self, series: Series) -> Floats:
        expected = self.linear.fitted(series)
        inputs = _inputs(lagged(series.values, self.lags), lagged(expected, self.lags), expected)
        return expected + self.scale * self.network(self.scaler(inputs))

    def summary(self, series: Series) -> Summary:
        linear = self.linear.summary(series)
        return Summary([*linear.coefficients, *self.network.settings], linear.sigma2, arma_terms=linear.arma_terms)


def _inputs(past_values: Floats, past_expected: Floats, expected: Floats) -> Floats:
    """The study's inputs, with past values measured from the ARIMA forecast so that a trend leaves them in range."""
    return np.column_stack((past_values - expected[:, None], expected, past_values - past_expected))


def fit(series: Series, options: SarimabpOptions) -> Model:
    return fit_on_logs_if_suited(series, lambda prepared: _fit(prepared, options))


def _fit(series: Series, options: SarimabpOptions) -> Model:
    linear = arima.fit(series, arima.ArimaOptions(options.pdq, options.seasonal_pdq))
    seasonal = range(series.season, series.season + options.lags + 1) if series.season > 1 else ()
    lags = sorted({*range(1, options.lags + 1), *seasonal})
    expected = linear.fitted(series)
    residuals = series.values - expected
    inputs = _inputs(lagged(series.values, lags), lagged(expected, lags), expected)
    is_example = ~np.isnan(residuals) & ~np.isnan(inputs).any(axis=1)
    if np.count_nonzero(is_example) < MIN_EXAMPLES:
        short = (
            f"The network needs at least {MIN_EXAMPLES} examples but has {is_example.sum()}, so this is ARIMA alone."
        )
        return replace(linear, warnings=(*linear.warnings, short))

    inputs, rounding = inputs[is_example], 1e-9 * float(np.nanmax(np.abs(series.values)))
    scaler = _Scaler(inputs.mean(axis=0), inputs.std(axis=0) + rounding, inputs.min(axis=0), inputs.max(axis=0))
    scale = float(np.sqrt(np.mean(residuals[is_example] ** 2))) + rounding
    network = train_network(scaler(inputs), residuals[is_example] / scale, options)
    return Sarimabp(linear, lags, scaler, scale, network, f"{linear.label} + BPN({network.layers})", linear.warnings)


METHODS = (
    Method(
        "sarimabp",
        "Seasonal ARIMA plus a network that forecasts its residuals; on logs where they suit the data.",
        SarimabpOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
        example="pdq := [0, 1, 1], seasonal_pdq := [0, 1, 1]",
    ),
)
