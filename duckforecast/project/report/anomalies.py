"""Adds to each series its recent anomalies, and reads the tables that detect_anomalies made."""

from __future__ import annotations

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.project.report.columns import (
    Columns,
    Key,
    Relation,
    figure_sql,
    key_sql,
    plain_reason,
    position_sql,
)
from duckforecast.project.report.forecasts import Forecasts
from duckforecast.project.report.notices import WEEK
from duckforecast.project.report.pairing import may_share_series
from duckforecast.project.report.records import Series, Table, series_name
from duckforecast.project.report.refits import refit_sql

_MOST_LISTED = 2_000


class Checks(NamedTuple):
    """The periods of one series that were checked."""

    times: list[float]
    actuals: list[float | None]
    anomalies: list[list[float]]


class Stored(NamedTuple):
    relation: Relation
    checks: Mapping[Key, Checks]
    shown: set[Key]  # Those that are on some chart.


def is_anomalies(columns: Columns) -> bool:
    return {"ts", "actual", "expected", "is_anomaly"} <= columns.keys()


def read_stored(con: DuckDBPyConnection, relation: Relation) -> Stored:
    rows = relation.sql
    if relation.named_run:  # Each night checks some of the same periods again, and the latest verdict stands.
        newest = (
            f'row_number() OVER (PARTITION BY {key_sql(relation.leading())}, ts ORDER BY "{relation.named_run}" DESC)'
        )
        rows = f"(FROM {rows} QUALIFY {newest} = 1)"
    return Stored(relation, _read(con, rows, relation.leading(), relation.is_time), set())


def add_anomalies(con: DuckDBPyConnection, forecasts: Forecasts, stored: Sequence[Stored]) -> None:
    """From the database's own tables of them, or else by fitting the models again."""
    table = forecasts.table
    for relation, checks, shown in stored:
        by = relation.leading()
        if not (set(by) <= set(table.keys) and relation.is_time == table.is_time):
            continue
        pairs = [(key, each) for key, group in table.grouped(by).items() if key in checks for each in group]
        is_known = relation.origin is not None and forecasts.origin is not None
        if may_share_series(relation.origin, forecasts.origin) and (
            is_known or _look_alike([(each, checks[key]) for key, each in pairs])
        ):
            for key, each in pairs:
                _add(each, checks[key])
                shown.add(key)
    if query := refit_sql(forecasts, "detect_anomalies", lambda each: each.checked is None):
        groups = table.grouped(forecasts.by)
        try:
            for key, found in _read(con, query, forecasts.by, table.is_time).items():
                for each in groups.get(key, ()):
                    _add(each, found)
        except duckdb.Error as error:
            table.notes.append(f"Anomalies were not looked for, because {plain_reason(error)}")
    _mark_new(table)


def listed(stored: Stored) -> dict[str, Any]:
    """The latest flagged periods of the series that have no chart."""
    rows: list[list[Any]] = [
        [series_name(key), *anomaly]
        for key, checks in stored.checks.items()
        if key not in stored.shown
        for anomaly in checks.anomalies
    ]
    rows.sort(key=lambda row: (-row[1], row[0]))
    relation = stored.relation
    return {"name": relation.name, "isTime": relation.is_time, "flagged": len(rows), "rows": rows[:_MOST_LISTED]}


def _read(con: DuckDBPyConnection, rows: str, by: Sequence[str], is_time: bool) -> dict[Key, Checks]:
    time, actual = position_sql(is_time), figure_sql("actual")
    found = con.execute(
        f"""SELECT {key_sql(by)}, list({time} ORDER BY ts), list({actual} ORDER BY ts),
            coalesce(list([{time}, {actual}, {figure_sql("expected")}] ORDER BY ts) FILTER (is_anomaly), [])
        FROM {rows} WHERE ts IS NOT NULL AND is_anomaly IS NOT NULL GROUP BY 1"""
    )
    return {tuple(key): Checks(*lists) for key, *lists in found.fetchall()}


def _add(series: Series, checks: Checks) -> None:
    first, last = series.checked or (math.inf, -math.inf)
    series.checked = (min(first, checks.times[0]), max(last, checks.times[-1]))
    series.anomalies = sorted({each[0]: each for each in (*checks.anomalies, *series.anomalies)}.values())
    if not series.history[0]:
        series.history = [checks.times, checks.actuals]


def _look_alike(pairs: Sequence[tuple[Series, Checks]]) -> bool:
    """Whether the actuals are those of the histories. Without histories, whether they are of the forecasts' size."""
    agreements, ratios = [], []
    for series, checks in pairs:
        history = dict(zip(*series.history, strict=True))
        actuals = {time: actual for time, actual in zip(checks.times, checks.actuals, strict=True) if actual}
        agreements += [
            math.isclose(actual, history[time] or 0, rel_tol=1e-3)
            for time, actual in actuals.items()
            if time in history
        ]
        ahead = [abs(value) for value in series.forecast[1] if value]
        if actuals and ahead:
            ratios.append(statistics.fmean(map(abs, actuals.values())) / statistics.fmean(ahead))
    if any(series.history[0] for series, _ in pairs):
        return 2 * sum(agreements) > len(agreements)
    return bool(ratios) and 0.5 < statistics.median(ratios) < 2


def _mark_new(table: Table) -> None:
    """An anomaly is new in the table's latest week, or in its latest period where that is longer."""
    ends = sorted(max([each.checked[1], *each.history[0][-1:]]) for each in table.series if each.checked)
    for each in table.series:
        if each.anomalies:
            age = ends[-1 - len(ends) // 10] - each.anomalies[-1][0]
            each.has_new_anomaly = age < max(WEEK if table.is_time else 0, each.period / 2, 0.5)
