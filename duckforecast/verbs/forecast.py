"""Forecasts of the periods to come, and one-step forecasts of those gone by."""

from collections.abc import Iterator

from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, ForecastOptions, Verb
from duckforecast.verbs.forecast_batch import forecast_batch
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import look_ahead


def forecast(series: Series, call: Call) -> Iterator[Block]:
    outlook = look_ahead(series, call, periods_ahead(series, call.own.horizon), call.own.level)
    point, lower, upper = outlook.interval(call.own.level)
    yield {
        "ts": outlook.times,
        "step": outlook.steps,
        "forecast": point,
        "lower": lower,
        "upper": upper,
        "model": outlook.label,
        "warnings": outlook.warnings,
    }


def fitted(series: Series, call: Call) -> Iterator[Block]:
    forecaster = call.train(series)
    one_step = forecaster.fitted(series)
    yield {
        "ts": series.index.labels(0, len(series)),
        "actual": series.values,
        "fitted": one_step,
        "residual": series.values - one_step,
        "warnings": forecaster.warnings,
    }


VERBS = (
    Verb(
        "forecast",
        "Forecasts every series, with prediction intervals.",
        forecast,
        {"ts": TIME, "step": "INTEGER", "forecast": "DOUBLE", "lower": "DOUBLE", "upper": "DOUBLE", "model": "VARCHAR"},
        frozenset({"model"}),
        ForecastOptions,
        method="one",
        example="horizon := 6",
        looks_ahead=True,
        also_per_method=True,
        run_batch=forecast_batch,
    ),
    Verb(
        "fitted",
        "Each past period's one-step forecast and residual.",
        fitted,
        {"ts": TIME, "actual": "DOUBLE", "fitted": "DOUBLE", "residual": "DOUBLE"},
        method="one",
        example="method := 'arima'",
    ),
)
