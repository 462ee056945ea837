"""Why a series moves: its trend, season and calendar effects, which add up to it with the remainder."""

from collections.abc import Iterator

import numpy as np

from duckforecast.methods import methods
from duckforecast.modelling.explanation import TREND, on_data_scale
from duckforecast.modelling.options import NoOptions
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call, Choice
from duckforecast.verbs.base import TIME, Block, Verb

_SEASONS = {"season", "hourly", "daily", "weekly", "yearly"}


def decompose(series: Series, call: Call) -> Iterator[Block]:
    forecaster = call.train(series, Choice(methods()["auto"], NoOptions()))
    own = forecaster.model.contributions(forecaster.prepared(series), 0) or {TREND: forecaster.fitted(series)}
    explained = forecaster.restored(series, np.sum(list(own.values()), axis=0))
    parts = on_data_scale(own, forecaster, series, explained)
    inputs = {*series.regressors, *series.category_of.values(), *(event.name for event in series.events)}
    seasonal = sum((part for name, part in parts.items() if name in _SEASONS - inputs), np.zeros(len(series)))
    calendar = sum((part for name, part in parts.items() if name not in {TREND} | _SEASONS - inputs), 0 * seasonal)
    yield {
        "ts": series.index.labels(0, len(series)),
        "actual": series.values,
        "trend": parts[TREND],
        "seasonal": seasonal,
        "calendar": calendar,
        "remainder": series.values - explained,
        "warnings": forecaster.warnings,
    }


VERBS = (
    Verb(
        "decompose",
        "Trend, season and calendar (with regressors and events), which add up to the actual with the remainder.",
        decompose,
        {"ts": TIME} | dict.fromkeys(("actual", "trend", "seasonal", "calendar", "remainder"), "DOUBLE"),
    ),
)
