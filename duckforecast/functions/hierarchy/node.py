"""One leaf or parent of a hierarchy: its own forecast, and the history that it adds to its parents."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from duckforecast.errors import CallError
from duckforecast.functions.arguments import Call
from duckforecast.functions.declaration import PROTOCOL
from duckforecast.functions.horizon import periods_ahead
from duckforecast.functions.outlook import look_ahead
from duckforecast.functions.verbs.base import TIME, Block, ForecastOptions, Verb
from duckforecast.modelling.options import NAME, Kind, choice, one_or_list, option, parse_option
from duckforecast.series.series import Series, fill_gaps

RESULT_COLUMNS = ("breakdown", "ts", "step", "forecast", "lower", "upper", "model", "status", "message")
RESIDUAL_UNIT = 1e-4  # Residuals travel as whole numbers of this many standard deviations, to keep the request small.
MOST_RESIDUALS = 120
_MOST_ACROSS = 6  # Each doubles the number of breakdowns.


class NodeForecast(msgspec.Struct, array_like=True):
    times: list[str]
    point: list[float]
    lower: list[float]
    upper: list[float]
    lowest: float | None
    highest: float | None
    deviation: float  # Of the residuals.
    residuals: list[int]  # The latest ones, up to the period before the first forecast.


@dataclass(frozen=True)
class HierarchyOptions(ForecastOptions):
    across: tuple[str, ...] = option((), one_or_list(NAME), "Columns that are crossed with every level, as in CUBE.")
    reconcile: str = option(
        "auto",
        choice("auto", "bottom_up", "ols", "wls", "mint"),
        "How the levels are made to agree. auto builds on mint.",
    )
    nested: Any = option(
        (), Kind("checked below", lambda value: value), "The caller's `by`, without the columns of `across`."
    )

    def __post_init__(self) -> None:
        nested = parse_option("by", one_or_list(NAME), self.nested) if self.nested != () else ()
        names = [name.lower() for name in (*nested, *self.across)]
        for name in names:
            if names.count(name) > 1:
                raise CallError(f"The column '{name}' is named twice in by and across. Name it once.")
            if name in RESULT_COLUMNS:
                raise CallError(
                    f"by or across names the column '{name}', but the result has a column of that name. "
                    "Rename yours in a view or CTE first."
                )
        if len(self.across) > _MOST_ACROSS:
            raise CallError(f"across can name at most {_MOST_ACROSS} columns. Put the columns that nest in by.")


def forecast_node(series: Series, call: Call) -> Iterator[Block]:
    unseen, level = series.unseen_periods, call.own.level
    periods = unseen + periods_ahead(series, call.own.horizon)
    outlook = look_ahead(replace(series, unseen_periods=0), call, periods, level, call.shared.point or "mean")
    point, lower, upper = (each[unseen:].tolist() for each in outlook.interval(level))
    limits = outlook.forecaster.limits.of(series)
    lowest, highest = (float(each) if np.isfinite(each) else None for each in limits)

    residuals = (series.values - outlook.forecaster.fitted(series))[-MOST_RESIDUALS:]
    known = residuals[np.isfinite(residuals)]
    deviation = float(np.sqrt(np.mean(known**2))) if len(known) else (upper[0] - lower[0]) / 4
    scaled = np.where(np.isfinite(residuals), residuals, 0.0) / (deviation or 1.0) / RESIDUAL_UNIT
    latest = np.append(scaled, np.zeros(unseen))[-MOST_RESIDUALS:].round().astype(int).tolist()
    forecast = NodeForecast(outlook.times[unseen:], point, lower, upper, lowest, highest, deviation, latest)

    # A parent would dip wherever one of its leaves has no value, so those periods get estimates.
    history = np.append(np.clip(fill_gaps(series.values, series.season), *limits), outlook.point[:unseen])
    is_estimate = np.append(np.isnan(series.values), np.ones(unseen, bool))
    yield {
        "__df_grid": _grid(series),
        "__df_origin": series.index.label(len(history) - 1),
        "__df_times": series.index.labels(0, len(history)),
        "__df_history": history,
        "__df_estimated": is_estimate if is_estimate.any() else None,
        "__df_forecast": msgspec.json.encode(forecast).decode(),
        "__df_model": outlook.label,
        "warnings": outlook.warnings,
    }


def _grid(series: Series) -> str:
    """Series can be added if this is the same. Those in days or hours may differ in when they are closed."""
    index = series.index
    if index.has_days:
        return f"{index.frequency} from {index.clock.label(int(index.times(0, 1)[0]) % index.frequency.length)}"
    return f"{index.frequency} from {index.label(len(series) + series.unseen_periods)}"


_COLUMNS = {
    "__df_grid": "VARCHAR",
    "__df_origin": TIME,
    "__df_times": "VARCHAR[]",
    "__df_history": "DOUBLE[]",
    "__df_estimated": "BOOLEAN[]",  # NULL if the history holds no estimate.
    "__df_forecast": "VARCHAR",
    "__df_model": "VARCHAR",
}
VERB = Verb(
    f"_duckforecast_node_v{PROTOCOL}", "", forecast_node, _COLUMNS, frozenset(_COLUMNS), HierarchyOptions, method="one"
)
