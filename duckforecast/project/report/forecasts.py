"""Reads a forecast table into what the page draws: for each series, its status, history, forecast and band."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.functions.declaration import identifier
from duckforecast.project.report.columns import (
    RESULT_COLUMNS,
    Columns,
    Key,
    figure_sql,
    key_sql,
    leading_columns,
    position_sql,
)
from duckforecast.project.report.history import History
from duckforecast.project.report.insights import add_insights

# A chart shows ten horizons of history, within these bounds, so that the forecast is never a sliver at its edge.
_LEAST_HISTORY, _MOST_HISTORY = 120, 400
_ROWS = "_duckforecast_report_rows"


def is_forecast(columns: Columns) -> bool:
    """A view made for a chart has actuals and no steps, and would only repeat the forecast table behind it."""
    return {"ts", "forecast"} <= columns.keys() and ("step" in columns or "actual" not in columns)


def read_forecasts(
    con: DuckDBPyConnection, table: str, columns: Columns, history: History | None, explanations: Mapping[str, Columns]
) -> dict[str, Any]:
    if "quantile" in columns and not {"lower", "upper"} & columns.keys():
        table, columns = _quantiles_as_band(table, columns)
    absent = "".join(f", NULL AS {name}" for name in sorted(RESULT_COLUMNS - columns.keys()))
    # A view fits its models each time it is read, so it is read once.
    con.execute(f"CREATE OR REPLACE TEMP TABLE {_ROWS} AS SELECT *{absent} FROM {table}")
    by = [name.lower() for name in history.by] if history else []
    if not set(by) <= columns.keys():
        history, by = None, []
    keys = _series_keys(con, columns, by)
    is_time = "INT" not in columns["ts"]
    past, note = _read_history(con, history, is_time)
    series = {}
    for key, found in _read_series(con, keys, is_time):
        shown = max(_LEAST_HISTORY, 10 * len(found["forecast"][0]))
        series[key] = {**found, "history": [column[-shown:] for column in past.get(key[: len(by)], [[], []])]}
    note = " ".join([note, *add_insights(con, series, keys, is_time, history if past else None, explanations)]).strip()
    value_name = history.value_name if history else ""
    return {"keys": keys, "isTime": is_time, "value": value_name, "note": note, "series": list(series.values())}


def _quantiles_as_band(table: str, columns: Columns) -> tuple[str, Columns]:
    """The middle quantile is drawn as the forecast, and the outer ones as its band."""
    query = f"""(
        SELECT * EXCLUDE (quantile, forecast), arg_min(forecast, (abs(quantile - 0.5), quantile)) AS forecast,
            min(forecast) AS lower, max(forecast) AS upper
        FROM {table} GROUP BY ALL
    )"""
    kept = {name: kind for name, kind in columns.items() if name != "quantile"}
    return query, kept | {"lower": "DOUBLE", "upper": "DOUBLE"}


def _series_keys(con: DuckDBPyConnection, columns: Columns, by: list[str]) -> list[str]:
    """The fewest likely columns that leave one row for each time of a series."""
    leading = leading_columns(columns)
    labels = [name for name, kind in columns.items() if name not in RESULT_COLUMNS and kind in ("VARCHAR", "DATE")]
    for extra in ([] if by else leading, leading, leading + labels, [*leading, *labels, "model"]):
        keys = list(dict.fromkeys(by + extra))
        grouping = ", ".join(map(identifier, [*keys, "ts"]))
        repeats = f"SELECT 1 FROM {_ROWS} WHERE ts IS NOT NULL GROUP BY {grouping} HAVING count(*) > 1 LIMIT 1"
        if not con.execute(repeats).fetchall():
            return keys
    raise DuckforecastError("It has several rows for one time. Put the columns that tell its series apart before ts.")


def _read_series(con: DuckDBPyConnection, keys: list[str], is_time: bool) -> list[tuple[Key, dict[str, Any]]]:
    figures = (position_sql(is_time), *map(figure_sql, ("forecast", "lower", "upper")))
    lists = ", ".join(f"coalesce(list({each} ORDER BY ts) FILTER (ts IS NOT NULL), [])" for each in figures)
    rows = con.execute(
        f"""
        SELECT
            {key_sql(keys)},
            max(CASE status::VARCHAR WHEN 'error' THEN 2 WHEN 'warning' THEN 1 ELSE 0 END),
            min(message::VARCHAR), min(model::VARCHAR), {lists}
        FROM {_ROWS}
        GROUP BY {", ".join(map(identifier, keys)) or "()"}
        HAVING count(*) > 0
        ORDER BY {", ".join(["2 DESC", *map(identifier, keys)])}
        """
    ).fetchall()
    return [
        (
            tuple(key),
            {
                "name": " / ".join("NULL" if part is None else part for part in key),
                "status": ("ok", "warning", "error")[rank],
                "message": message,
                "model": model,
                "forecast": future,
            },
        )
        for key, rank, message, model, *future in rows
    ]


def _read_history(con: DuckDBPyConnection, history: History | None, is_time: bool) -> tuple[dict[Key, Any], str]:
    if history is None:
        return {}, "No history is shown, as the table's source is not known. Name it with --history."
    lists = ", ".join(
        f"list({each} ORDER BY ts)[-{_MOST_HISTORY}:]" for each in (position_sql(is_time), figure_sql("actual"))
    )
    try:
        query = f"SELECT {key_sql(history.by)}, {lists} FROM ({history.sql}) WHERE ts IS NOT NULL GROUP BY 1"
        found = {tuple(key): past for key, *past in con.execute(query).fetchall()}
    except duckdb.Error as error:
        return {}, f"No history is shown, as its source cannot be read. {str(error).splitlines()[0]}"
    return found, "" if found else "No history is shown, as its source holds no regular series, with one row a time."
