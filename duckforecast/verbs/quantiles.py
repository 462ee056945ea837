"""Chosen quantiles of each future period."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from duckforecast.modelling.options import Kind, number, one_or_list, option
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb
from duckforecast.verbs.forecast_options import HorizonOptions
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import look_ahead

_PROBABILITY = number(0.000005, 0.999995)  # The bounds of the widest interval that `level` allows.


def _parse_probability(value: Any) -> float:
    if isinstance(value, int | float) and 1 < value < 100:
        raise ValueError(f" Did you mean {value / 100:g}?")
    return float(_PROBABILITY.parse(value))


def _parse_quantiles(value: Any) -> tuple[float, ...]:
    if value == []:
        raise ValueError
    return tuple(sorted(one_or_list(Kind("", _parse_probability)).parse(value)))


@dataclass(frozen=True)
class QuantileOptions(HorizonOptions):
    quantiles: tuple[float, ...] = option(
        (0.1, 0.5, 0.9),
        Kind("a number between 0 and 1, or a list of such", _parse_quantiles),
        "The chance that the actual is at or below each figure.",
    )


def forecast_quantiles(series: Series, call: Call) -> Iterator[Block]:
    probabilities = call.own.quantiles
    outlook = look_ahead(series, call, periods_ahead(series, call.own.horizon), point="median")
    # Sorting each period's quantiles keeps them from crossing (Chernozhukov, Fernández-Val and Galichon, 2010).
    figures = np.sort(outlook.distribution.quantiles(probabilities), axis=0)
    yield {
        "ts": [time for time in outlook.times for _ in probabilities],
        "step": np.repeat(outlook.steps, len(probabilities)),
        "quantile": np.tile(probabilities, len(outlook.point)),
        "forecast": figures.T.ravel(),
        "model": outlook.label,
        "warnings": outlook.warnings,
    }


VERBS = (
    Verb(
        "forecast_quantiles",
        "Forecasts chosen quantiles: a row for each period and quantile. 0.1 and 0.9 are the bounds of level := 80.",
        forecast_quantiles,
        {"ts": TIME, "step": "INTEGER", "quantile": "DOUBLE", "forecast": "DOUBLE", "model": "VARCHAR"},
        frozenset({"model"}),
        QuantileOptions,
        method="one",
        example="horizon := 3, quantiles := [0.5, 0.95]",
        looks_ahead=True,
    ),
)
