"""One leaf or parent of a hierarchy: its own forecast, and the history that it adds to its parents."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import CallError
from duckforecast.modelling.dependence import variance_growth
from duckforecast.modelling.options import NAME, Kind, choice, one_or_list, option, parse_option
from duckforecast.requests import PROTOCOL
from duckforecast.series.overrides import Override, place_overrides
from duckforecast.series.series import Series, fill_gaps
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, ForecastOptions, Verb
from duckforecast.verbs.hierarchy.own_events import own_effects, shared_events
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import Outlook, look_ahead

RESULT_COLUMNS = ("breakdown", "ts", "step", "forecast", "lower", "upper", "model", "status", "message")
RESIDUAL_UNIT = 1e-4  # Residuals travel as whole numbers of this many standard deviations, to keep the request small.
MOST_RESIDUALS = 120
PARENT_COLUMN = "__df_id"  # Only a parent has it among its `by` columns.
_NEXT_TO_NOTHING = 0.02  # As a share of the mean of the history.
_LEAST_CHANCE = 0.01  # That a series which goes on has its latest run of zeros.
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
    growth: list[float]  # Each step's variance over the first step's.
    has_stopped: bool
    event_effects: list[float]  # What a leaf's own events add to `point`, and to the interval. Empty for none.
    event_margins: list[float]
    overrides: list[Override]  # Of a leaf. They are not in the figures above.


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
    is_parent, periods = PARENT_COLUMN in series.key, periods_ahead(series, call.own.horizon)
    start = len(series) + unseen
    overrides = place_overrides(series.overrides, list(series.key), series.index, start, start + periods)
    series = replace(series, overrides=(), events=shared_events(series) if is_parent else series.events)
    outlook = look_ahead(series, call, periods, level, call.shared.point or "mean", with_unseen=True)
    has_stopped = not is_parent and _has_stopped(outlook)
    if has_stopped and call.shared.point is None:
        outlook = replace(outlook, point=_without_chance_of_return(outlook))
    point, lower, upper = (each[unseen:].tolist() for each in outlook.interval(level))
    limits = outlook.forecaster.limits.of(series)
    lowest, highest = (float(each) if np.isfinite(each) else None for each in limits)

    residuals = (series.values - outlook.forecaster.fitted(series))[-MOST_RESIDUALS:]
    known = residuals[np.isfinite(residuals)]
    deviation = float(np.sqrt(np.mean(known**2))) if len(known) else (upper[0] - lower[0]) / 4
    scaled = np.where(np.isfinite(residuals), residuals, 0.0) / (deviation or 1.0) / RESIDUAL_UNIT
    latest = np.append(scaled, np.zeros(unseen))[-MOST_RESIDUALS:].round().astype(int).tolist()
    growth = variance_growth(outlook.distribution.deviation(), outlook.point, series.season)[unseen:].round(2).tolist()
    effects = None if is_parent else own_effects(outlook, level)
    added, margins = (effects.future[unseen:].tolist(), effects.margins[unseen:].tolist()) if effects else ([], [])
    figures = outlook.times[unseen:], point, lower, upper, lowest, highest
    forecast = NodeForecast(*figures, deviation, latest, growth, has_stopped, added, margins, overrides)

    # A parent would dip wherever one of its leaves has no value, so those periods get estimates.
    past, since = (
        (series.values - effects.past, outlook.point - effects.future) if effects else (series.values, outlook.point)
    )
    history = np.clip(np.append(fill_gaps(past, series.season), since[:unseen]), *limits)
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


def _has_stopped(outlook: Outlook) -> bool:
    """Its orders or its model say so, or it ends in a longer run of zeros than chance or its past can explain."""
    series = outlook.series
    if series.silent_days or any(getattr(each, "code", None) == "stopped" for each in outlook.warnings):
        return True
    values = series.values[~np.isnan(series.values)]
    if not len(active := np.flatnonzero(values)):
        return False
    run, share_of_zeros = len(values) - 1 - active[-1], 1 - len(active) / (active[-1] - active[0] + 2)
    return bool(run > np.diff(active).max(initial=1) and share_of_zeros**run < _LEAST_CHANCE)


def _without_chance_of_return(outlook: Outlook) -> Floats:
    """Where `forecast` shows next to nothing for a stopped series, so does the hierarchy, though the mean is higher."""
    own = outlook.distribution.point
    return np.where(np.abs(own) <= _NEXT_TO_NOTHING * np.nanmean(np.abs(outlook.series.values)), own, outlook.point)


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
    f"_duckforecast_node_v{PROTOCOL}",
    "",
    forecast_node,
    _COLUMNS,
    frozenset(_COLUMNS),
    HierarchyOptions,
    method="one",
    looks_ahead=True,
)
