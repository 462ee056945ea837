"""One row a series: the model, its coefficients and how well it fits."""

from collections.abc import Iterator

import numpy as np

from duckforecast.series.correlation import durbin_watson, ljung_box
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import Block, Verb

_FROM_SUMMARY = ("log_likelihood", "aic", "aicc", "bic", "r_squared", "adj_r_squared", "f_value")
_COLUMNS = {
    "model": "VARCHAR",
    "n": "INTEGER",
    "coefficients": "STRUCT(term VARCHAR, estimate DOUBLE, std_error DOUBLE, t_value DOUBLE, p_value DOUBLE)[]",
    **dict.fromkeys(("sigma2", *_FROM_SUMMARY, "durbin_watson", "ljung_box_p", "mape"), "DOUBLE"),
}


def fit(series: Series, call: Call) -> Iterator[Block]:
    forecaster = call.train(series)
    prepared = forecaster.prepared(series)
    summary = forecaster.model.summary(prepared)
    one_step = forecaster.model.fitted(prepared)
    residuals = prepared.values - one_step
    relative_errors = np.abs(forecaster.restored(series, one_step) / series.values - 1)
    relative_errors = relative_errors[np.isfinite(relative_errors)]
    squares = residuals[~np.isnan(residuals)] ** 2
    yield {
        "model": forecaster.label,
        "n": series.observed_count,
        "coefficients": [coefficient._asdict() for coefficient in summary.coefficients],
        "sigma2": squares.sum() / len(squares) if summary.sigma2 is None else summary.sigma2,
        **{name: getattr(summary, name) for name in _FROM_SUMMARY},
        "durbin_watson": durbin_watson(residuals),
        "ljung_box_p": ljung_box(residuals, series.season, summary.arma_terms)[1],
        "mape": 100 * relative_errors.sum() / len(relative_errors),
        "warnings": forecaster.warnings,
    }


VERBS = (
    Verb(
        "fit",
        "The model of every series, with its coefficients and diagnostics.",
        fit,
        _COLUMNS,
        frozenset(_COLUMNS),
        also_per_method=True,
    ),
)
