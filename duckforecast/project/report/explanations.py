"""Adds to each series the parts that its forecast is the sum of."""

from __future__ import annotations

import math
from collections.abc import Sequence

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.project.report.columns import (
    Columns,
    Key,
    Relation,
    figure_sql,
    is_rounding_of,
    key_sql,
    plain_reason,
    position_sql,
)
from duckforecast.project.report.forecasts import Forecasts, middle_quantile
from duckforecast.project.report.pairing import may_share_series
from duckforecast.project.report.records import Notice, Series, Table
from duckforecast.project.report.refits import refit_sql

_CHANGED = (
    "The call that made this forecast now gives other figures, so no explanation is shown. "
    "If the source has changed since the table was made, build the table again."
)


def is_explanation(columns: Columns) -> bool:
    return {"ts", "component", "contribution"} <= columns.keys()


def add_explanations(con: DuckDBPyConnection, forecasts: Forecasts, stored: Sequence[Relation]) -> None:
    """From the database's own tables of them, or else by fitting the models again."""
    table = forecasts.table
    for relation in stored:
        fits = set(by := relation.leading()) <= set(table.keys) and relation.is_time == table.is_time
        if fits and may_share_series(relation.origin, forecasts.origin):
            _add(con, relation.sql, table, by)
    if table.quantiles and middle_quantile(table.quantiles) != 0.5:
        return  # The parts add up to the middle of the distribution, and to no other quantile.
    point = {"point": "'median'"} if table.quantiles else {}
    if not (query := refit_sql(forecasts, "explain_forecast", lambda each: each.explanation is None, **point)):
        return
    try:
        unexplained = _add(con, query, table, forecasts.by)
    except duckdb.Error as error:
        table.notes.append(f"These forecasts are not split into parts, because {plain_reason(error)}")
        return
    for each in unexplained:
        if not any(notice.code == "out_of_date" for notice in each.notices):
            each.notices.append(Notice("review", "out_of_date", _CHANGED))


def _add(con: DuckDBPyConnection, rows: str, table: Table, by: Sequence[str]) -> list[Series]:
    """An explanation is kept only if it adds up to the forecast shown. Returns the series for which it does not."""
    figure = f"({position_sql(table.is_time)}, {figure_sql('contribution')})"
    found = con.execute(
        f"""SELECT {key_sql(by)}, component::VARCHAR, list({figure})
        FROM {rows} WHERE ts IS NOT NULL AND component IS NOT NULL
        GROUP BY 1, 2 ORDER BY component::VARCHAR <> 'trend', 2"""
    )
    parts_of: dict[Key, dict[str, dict[float, float | None]]] = {}
    for key, component, figures in found.fetchall():
        parts_of.setdefault(tuple(key), {})[component] = dict(figures)
    groups, unexplained = table.grouped(by), []
    for key, parts in parts_of.items():
        for each in groups.get(key, ()):
            times, forecasts = each.forecast[:2]
            if each.explanation is not None or not times:
                continue
            named = [(name, [part.get(time) or 0 for time in times]) for name, part in parts.items()]
            periods = zip(times, forecasts, zip(*(figures for _, figures in named), strict=True), strict=True)
            wrong = {time for time, forecast, terms in periods if not _adds_up(forecast, terms)}
            if not wrong:
                each.explanation = named
            elif any(times.count(time) == 1 for time in wrong):  # The hour that a clock repeats has one position.
                unexplained.append(each)
    return unexplained


def _adds_up(forecast: float | None, parts: Sequence[float]) -> bool:
    return forecast is not None and is_rounding_of(forecast, math.fsum(parts), sum(map(abs, parts)))
