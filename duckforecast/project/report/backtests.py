"""Scores a backtest table by method, and each series whose forecast it tested."""

from __future__ import annotations

from typing import Any

from duckdb import DuckDBPyConnection

from duckforecast.project.report.columns import RESULT_COLUMNS, Columns, Relation, key_sql
from duckforecast.project.report.forecasts import Forecasts
from duckforecast.project.report.logs import ACCURACY_SQL
from duckforecast.project.report.records import Accuracy
from duckforecast.sql.users_macros import PREFIX

_MEASURES = {
    "wape": ("actual", "forecast"),
    "mase": ("actual", "forecast", "scale"),
    "mape": ("actual", "forecast"),
    "coverage": ("actual", "lower", "upper"),
}


def is_backtest(columns: Columns) -> bool:
    return {"method", "cutoff", "actual", "forecast"} <= columns.keys()


def read_accuracy(con: DuckDBPyConnection, relation: Relation) -> dict[str, Any]:
    """Ranked by WAPE, which one actual near zero cannot decide.

    A method must not gain by failing on the hard series, so all are scored on the points that they share.
    """
    columns, rows = relation.columns, relation.sql
    labels = [name for name in relation.leading("method") if name not in (*RESULT_COLUMNS, "scale")]
    point = key_sql([*labels, *(name for name in ("cutoff", "ts", "step") if name in columns)])
    is_scored = "coalesce(isfinite(actual::DOUBLE - forecast), false)"
    scorers = f"count(DISTINCT method) FILTER ({is_scored})"
    marked = f"""(
        SELECT *, {is_scored} AS _scored, _scored AND {scorers} OVER (PARTITION BY {point})
            = (SELECT {scorers} FROM {rows}) AS _shared
        FROM {rows} WHERE method IS NOT NULL
    )"""
    ((shared, scored),) = con.execute(
        f"SELECT count(*) FILTER (_shared), count(*) FILTER (_scored) FROM {marked}"
    ).fetchall()
    measures = ", ".join(
        f"{PREFIX}{name}({', '.join(needs)}) AS {name}" if set(needs) <= columns.keys() else f"NULL AS {name}"
        for name, needs in _MEASURES.items()
    )
    scores = con.execute(
        f"""
        SELECT method::VARCHAR AS method, {", ".join(_MEASURES)}, coalesce(scored, 0) AS scored, failed
        FROM (SELECT method, count(*) - count(forecast) AS failed FROM {marked} GROUP BY method)
        LEFT JOIN (
            SELECT method, {measures}, count(*) AS scored FROM {marked}
            WHERE {"_shared" if shared else "_scored"} GROUP BY method
        ) USING (method)
        ORDER BY wape NULLS LAST, 1
        """
    )
    names = [column[0] for column in scores.description]
    methods = [dict(zip(names, row, strict=True)) for row in scores.fetchall()]
    # A series that fails before any method is tried has a row with no method.
    reason = "min(message::VARCHAR)" if "message" in columns else "NULL"
    ((untested, why),) = con.execute(f"SELECT count(*), {reason} FROM {rows} WHERE method IS NULL").fetchall()
    points = "all" if shared == scored else "shared" if shared else "own"
    return {"name": relation.name, "methods": methods, "points": points, "untested": untested, "why": why}


def add_backtest(con: DuckDBPyConnection, forecasts: Forecasts, backtest: Relation) -> None:
    """Until a log has a score for a series, a backtest of the same call gives one."""
    ours, theirs, table = forecasts.origin, backtest.origin, forecasts.table
    if not (ours and theirs and ours.is_whole and theirs.is_whole and ours.settings == theirs.settings):
        return
    if table.quantiles or not set(ours.by) <= backtest.columns.keys():
        return
    query = f"SELECT {key_sql(ours.by)}, {ACCURACY_SQL} FROM {backtest.sql} WHERE method::VARCHAR = ? GROUP BY 1"
    groups = table.grouped(ours.by)
    for key, scored, *measures in con.execute(query, [ours.method.strip("'")]).fetchall():
        for each in groups.get(tuple(key), ()):
            if each.accuracy is None and scored:
                each.accuracy = Accuracy(backtest.name, True, scored, *measures)
