"""Scores a backtest table by method."""

from __future__ import annotations

from typing import Any

from duckdb import DuckDBPyConnection

from duckforecast.functions.users_macros import PREFIX
from duckforecast.project.report.columns import Columns

_MEASURES = {
    "mape": ("actual", "forecast"),
    "wape": ("actual", "forecast"),
    "mase": ("actual", "forecast", "scale"),
    "coverage": ("actual", "lower", "upper"),
}


def is_backtest(columns: Columns) -> bool:
    return {"method", "cutoff", "actual", "forecast"} <= columns.keys()


def read_accuracy(con: DuckDBPyConnection, table: str, columns: Columns) -> dict[str, Any]:
    measures = ", ".join(
        f"{PREFIX}{name}({', '.join(needs)}) AS {name}" if set(needs) <= columns.keys() else f"NULL AS {name}"
        for name, needs in _MEASURES.items()
    )
    scores = con.execute(
        f"""
        SELECT method::VARCHAR AS method, {measures},
            count(actual::DOUBLE - forecast) AS scored, count(*) - count(forecast) AS failed
        FROM {table} GROUP BY 1 ORDER BY 2 NULLS LAST, 1
        """
    )
    names = [column[0] for column in scores.description]
    return {"methods": [dict(zip(names, row, strict=True)) for row in scores.fetchall()]}
