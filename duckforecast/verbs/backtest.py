"""Forecasts made at past cut-offs, beside what then happened."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.modelling.forecaster import Constant, Forecaster
from duckforecast.modelling.options import FLAG, option, whole
from duckforecast.series.regularize import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY
from duckforecast.verbs.arguments import Call, Choice
from duckforecast.verbs.base import TIME, Block, ForecastOptions, Verb
from duckforecast.verbs.horizon import default_horizon, periods_ahead
from duckforecast.verbs.outlook import outlook_of
from duckforecast.wording import counted


@dataclass(frozen=True)
class BacktestOptions(ForecastOptions):
    folds: int = option(5, whole(1, 10_000), "How many cut-offs. The last is one horizon before the end.")
    stride: int | None = option(None, whole(1, 100_000), "Periods between cut-offs; the horizon when NULL.")
    refit: bool = option(True, FLAG, "False keeps the first cut-off's parameters and only updates the state.")


def backtest(series: Series, call: Call) -> Iterator[Block]:
    horizon = periods_ahead(series, call.own.horizon) if call.own.horizon else default_horizon(series)
    lengths = [len(series) - horizon - fold * (call.own.stride or horizon) for fold in reversed(range(call.own.folds))]
    possible = [length for length in lengths if length >= MIN_POINTS]
    shortfall = (
        f"{counted(len(lengths), 'fold')} at horizon {horizon} need {len(series) - lengths[0] + MIN_POINTS:,} periods, "
        f"but the series has {len(series):,}. Lower folds, stride or horizon."
    )
    for chosen in call.choices:
        if not possible:
            yield {"method": chosen.method.name, "error": shortfall}
        for block in _folds(series, call, chosen, possible, horizon):
            if len(possible) < len(lengths):
                block["warnings"] = (f"Made only {len(possible)}: {shortfall}", *block.get("warnings", ()))
            yield block


def _folds(series: Series, call: Call, chosen: Choice, lengths: list[int], horizon: int) -> Iterator[Block]:
    forecaster: Forecaster | None = None
    for length in lengths:
        cutoff, *times = series.index.labels(length - 1, length + horizon)
        block: Block = {"method": chosen.method.name, "cutoff": cutoff}
        try:
            past = _history(series, call, length)
            # A history that was constant has no parameters to keep.
            if forecaster is None or call.own.refit or isinstance(forecaster.model, Constant):
                forecaster = call.train(past, chosen)
            outlook = outlook_of(forecaster, past, length, horizon, call.own.level, call.shared.point)
            point, lower, upper = outlook.interval(call.own.level)
        except SeriesError as error:
            yield block | {"error": str(error)}
            continue
        yield block | {
            "ts": times,
            "step": list(range(1, horizon + 1)),
            "actual": series.values[length : length + horizon],
            "forecast": point,
            "lower": lower,
            "upper": upper,
            "scale": _mase_scale(past.values, series.season),
            "warnings": outlook.warnings,
        }


def _history(series: Series, call: Call, length: int) -> Series:
    """What `forecast` would be given with `as_of` at the end of the first `length` periods."""
    if call.read_as_of is None:
        return series.head(length)
    index = series.index
    closes = index.time(length)
    if index.clock.kind != "integer" and not index.is_subdaily:
        closes = min(closes, int(index.day_bounds(length, length)[0]) * DAY)
    try:
        past = call.read_as_of(index.clock.label(closes - 1))
    except SeriesError:
        return series.head(length)
    # A few early rows may suggest other periods, whose forecasts could not be set beside the actuals.
    is_comparable = len(past) <= length and np.array_equal(past.index.times(0, length + 2), index.times(0, length + 2))
    return past if is_comparable else series.head(length)


def _mase_scale(values: Floats, season: int) -> float:
    """The mean absolute change over one season, or over one period where the history is no longer than a season."""
    lag = season if len(values) > season else 1
    changes = np.abs(values[lag:] - values[:-lag])
    return float(np.nansum(changes) / np.count_nonzero(~np.isnan(changes)))


VERBS = (
    Verb(
        "backtest",
        "Forecasts from past cut-offs beside the actuals, to compare methods.",
        backtest,
        {"method": "VARCHAR", "cutoff": TIME, "ts": TIME, "step": "INTEGER"}
        | dict.fromkeys(("actual", "forecast", "lower", "upper", "scale"), "DOUBLE"),
        frozenset({"method", "cutoff", "scale"}),
        BacktestOptions,
        method="several",
        example="method := ['naive', 'arima'], horizon := 6, folds := 2",
    ),
)
