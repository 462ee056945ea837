"""Why a series moves: its trend, season and calendar effects, which add up to it with the remainder."""

from collections.abc import Iterator

import numpy as np

from duckforecast.functions.arguments import Call
from duckforecast.functions.verbs.base import TIME, Block, Verb
from duckforecast.methods.auto import decomposition
from duckforecast.modelling.forecaster import transformed
from duckforecast.series.series import Series


def decompose(series: Series, call: Call) -> Iterator[Block]:
    prepared = transformed(series, call.shared.transform)
    if np.nanmin(series.values) == np.nanmax(series.values):
        layers, warnings = np.full((3, len(series)), series.values[0]), tuple[str, ...]()
    else:
        layers, warnings = decomposition.decompose(prepared)
        layers = np.exp(layers) if prepared.transform == "log" else layers
    yield {
        "ts": series.index.labels(0, len(series)),
        "actual": series.values,
        "trend": layers[0],
        "seasonal": layers[1] - layers[0],
        "calendar": layers[2] - layers[1],
        "remainder": series.values - layers[2],
        "warnings": warnings,
    }


VERBS = (
    Verb(
        "decompose",
        "Trend, season and calendar (with regressors and events), which add up to the actual with the remainder.",
        decompose,
        {"ts": TIME} | dict.fromkeys(("actual", "trend", "seasonal", "calendar", "remainder"), "DOUBLE"),
    ),
)
