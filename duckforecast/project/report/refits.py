"""Repeats a forecast's own call with another function, for the series that most need attention."""

from __future__ import annotations

from collections.abc import Callable

from duckforecast.project.report.columns import key_sql
from duckforecast.project.report.forecasts import Forecasts
from duckforecast.project.report.records import Series
from duckforecast.quoting import literal

MOST_SERIES = 500  # Of one table. Each one's model is fitted again, which takes several times as long as its forecast.


def refit_sql(forecasts: Forecasts, function: str, lacks: Callable[[Series], bool], **changes: str) -> str | None:
    """None if the call is not known, or if none of those series lacks what it would give."""
    if forecasts.origin is None or not forecasts.origin.is_whole or forecasts.actuals is None:
        return None
    groups = forecasts.table.grouped(forecasts.by)
    possible = [key for key, group in groups.items() if any(each.status != "error" for each in group)]
    wanted = [list(key) for key in possible[:MOST_SERIES] if any(map(lacks, groups[key]))]
    if not wanted:
        return None
    query = forecasts.origin.call_sql(function, on_error="'row'", **changes)
    if len(wanted) == len(groups):
        return f"({query})"
    return f"(FROM ({query}) WHERE list_contains({literal(wanted)}::VARCHAR[][], {key_sql(forecasts.by)}))"


def limit_note(forecasts: Forecasts) -> list[str]:
    series = [each for each in forecasts.table.series if each.status != "error"]
    is_cut = len(series) > MOST_SERIES and any(each.explanation is None or each.checked is None for each in series)
    if not is_cut or forecasts.origin is None or not forecasts.origin.is_whole:
        return []
    return [
        f"The report finds explanations and anomalies for the {MOST_SERIES} series that most need attention. "
        "For all of them, keep the results of explain_forecast and detect_anomalies as tables."
    ]
