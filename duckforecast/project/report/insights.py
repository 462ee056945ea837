"""Adds to each series of a forecast table why its forecast is what it is, and its recent anomalies."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.functions.declaration import identifier, literal
from duckforecast.project.report.columns import Columns, Key, figure_sql, key_sql, leading_columns, position_sql
from duckforecast.project.report.history import History

MOST_SERIES = 500  # Of one table. Each one's model is fitted again, which takes several times as long as its forecast.
_MOST_LISTED = 200

SeriesByKey = Mapping[Key, dict[str, Any]]


def is_explanation(columns: Columns) -> bool:
    return {"ts", "component", "contribution"} <= columns.keys()


def is_anomalies(columns: Columns) -> bool:
    return {"ts", "actual", "expected", "is_anomaly"} <= columns.keys()


def add_insights(
    con: DuckDBPyConnection,
    series: SeriesByKey,
    keys: Sequence[str],
    is_time: bool,
    history: History | None,
    explanations: Mapping[str, Columns],
) -> list[str]:
    """`explanations` are the database's own tables of them. Returns notes on what could not be added."""
    for table, columns in explanations.items():
        if set(by := leading_columns(columns)) <= set(keys) and ("INT" not in columns["ts"]) == is_time:
            _add_explanations(con, f"FROM {table}", _grouped(series, keys, by), by, is_time)
    if history is None or history.explanation_sql is None or history.anomalies_sql is None:
        return []
    by, notes = [name.lower() for name in history.by], []
    groups = _grouped({key: each for key, each in series.items() if each["status"] != "error"}, keys, by)
    wanted = ""
    if len(groups) > MOST_SERIES:
        groups = dict(list(groups.items())[:MOST_SERIES])
        wanted = f" WHERE list_contains({literal(list(map(list, groups)))}::VARCHAR[][], {key_sql(by)})"
        notes.append(f"Explanations and anomalies are shown for the first {MOST_SERIES} series.")
    try:
        _add_anomalies(con, f"FROM ({history.anomalies_sql}){wanted}", groups, by, is_time)
        if any("explanation" not in each for group in groups.values() for each in group):
            _add_explanations(con, f"FROM ({history.explanation_sql}){wanted}", groups, by, is_time)
    except duckdb.Error as error:
        notes.append(f"No explanation is shown. {str(error).splitlines()[0]}")
    return notes


def read_anomalies(con: DuckDBPyConnection, table: str, columns: Columns) -> dict[str, Any]:
    """The latest flagged rows of a table that detect_anomalies made."""
    by = leading_columns(columns)
    name = f"concat_ws(' / ', {', '.join(map(identifier, by))})" if by else "''"
    score = figure_sql("score") if "score" in columns else "NULL"
    row = f"({name}, ts::VARCHAR, {figure_sql('actual')}, {figure_sql('expected')}, {score})"
    checked, flagged, rows = con.execute(
        f"""SELECT count(is_anomaly), count(*) FILTER (is_anomaly),
            (list({row} ORDER BY ts DESC, {name}) FILTER (is_anomaly))[:{_MOST_LISTED}] FROM {table}"""
    ).fetchall()[0]
    return {"checked": checked, "flagged": flagged, "rows": rows or []}


def _grouped(series: SeriesByKey, keys: Sequence[str], by: Sequence[str]) -> dict[Key, list[dict[str, Any]]]:
    groups: dict[Key, list[dict[str, Any]]] = {}
    for key, each in series.items():
        groups.setdefault(tuple(key[keys.index(name)] for name in by), []).append(each)
    return groups


def _add_anomalies(
    con: DuckDBPyConnection, query: str, groups: Mapping[Key, list[dict[str, Any]]], by: Sequence[str], is_time: bool
) -> None:
    row = f"[{position_sql(is_time)}, {figure_sql('actual')}, {figure_sql('expected')}]"
    flagged = f"list({row} ORDER BY ts) FILTER (is_anomaly)"
    found = con.execute(f"SELECT {key_sql(by)}, count(is_anomaly), {flagged} FROM ({query}) GROUP BY 1")
    for key, checked, anomalies in found.fetchall():
        for each in groups.get(tuple(key), ()):
            each.update(checked=checked, anomalies=anomalies or [])


def _add_explanations(
    con: DuckDBPyConnection, query: str, groups: Mapping[Key, list[dict[str, Any]]], by: Sequence[str], is_time: bool
) -> None:
    """An explanation is kept only if it adds up to the forecast shown, which may be older than the source's data."""
    found = con.execute(
        f"""SELECT {key_sql(by)}, component::VARCHAR, list(({position_sql(is_time)}, {figure_sql("contribution")}))
        FROM ({query}) WHERE ts IS NOT NULL AND component IS NOT NULL
        GROUP BY 1, 2 ORDER BY component::VARCHAR <> 'trend', 2"""
    )
    parts_of: dict[Key, dict[str, dict[float, float | None]]] = {}
    for key, component, figures in found.fetchall():
        parts_of.setdefault(tuple(key), {})[component] = dict(figures)
    for key, parts in parts_of.items():
        for each in groups.get(key, ()):
            times, forecasts = each["forecast"][:2]
            rows = [(name, [part.get(time) or 0 for time in times]) for name, part in parts.items()]
            if times and all(map(_adds_up, forecasts, zip(*(row for _, row in rows), strict=True))):
                each["explanation"] = rows


def _adds_up(forecast: float | None, parts: Sequence[float]) -> bool:
    """To the digits that the forecast has, since a table may hold it rounded."""
    if forecast is None:
        return False
    total = math.fsum(parts)
    rounding = next((0.5 / 10**digits for digits in range(7) if round(forecast, digits) == forecast), 0)
    return abs(total - forecast) <= rounding + 1e-7 * sum(map(abs, parts))
