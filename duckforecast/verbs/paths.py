"""Possible futures of a series, from which a peak, a threshold or a run-out date is plain SQL."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckforecast.errors import CallError, SeriesError
from duckforecast.modelling.options import option, whole
from duckforecast.modelling.paths import values_at
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb
from duckforecast.verbs.forecast_options import HorizonOptions
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import look_ahead

MOST_ROWS = 5_000_000  # Of one series. Each takes some hundreds of bytes on its way into DuckDB.


@dataclass(frozen=True)
class PathOptions(HorizonOptions):
    paths: int = option(100, whole(1, 1_000_000), "How many possible futures of each series.")
    seed: int = option(0, whole(-(2**63), 2**63 - 1), "The same seed gives the same paths.")

    def __post_init__(self) -> None:
        if isinstance(self.horizon, int) and self.paths * self.horizon > MOST_ROWS:
            raise CallError(_too_many(self.paths, self.horizon))


def _too_many(paths: int, periods: int) -> str:
    return (
        f"{paths:,} paths of {periods:,} periods are {paths * periods:,} rows for one series, which is too many to "
        f"hold in memory. The limit is {MOST_ROWS:,}. Lower paths or horizon."
    )


def forecast_paths(series: Series, call: Call) -> Iterator[Block]:
    paths, periods = call.own.paths, periods_ahead(series, call.own.horizon)
    if paths * (series.unseen_periods + periods) > MOST_ROWS:
        raise SeriesError(_too_many(paths, series.unseen_periods + periods))
    outlook = look_ahead(series, call, periods, point="median")
    scores = outlook.dependence().scores(_generator(series, call.own.seed), paths)
    yield {
        "path": np.repeat(np.arange(1, paths + 1), periods),
        "ts": outlook.times * paths,
        "step": np.tile(outlook.steps, paths),
        "value": values_at(outlook.distribution, scores).ravel(),
        "warnings": outlook.warnings,
    }


def _generator(series: Series, seed: int) -> np.random.Generator:
    """It depends on the series' name alone, so a filter changes no path, and two plans share their draws."""
    name = json.dumps([seed, sorted(series.key.items())])
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name.encode()).digest(), "big"))


VERBS = (
    Verb(
        "forecast_paths",
        "Draws possible futures: a row for each path and period. Use them for peaks, thresholds and run-out dates.",
        forecast_paths,
        {"path": "INTEGER", "ts": TIME, "step": "INTEGER", "value": "DOUBLE"},
        options=PathOptions,
        method="one",
        example="horizon := 3, paths := 2",
        looks_ahead=True,
        rows_per_series=lambda own: own.paths * (own.horizon if isinstance(own.horizon, int) else 1),
    ),
)
