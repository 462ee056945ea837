"""Adds to each series what a forecast log knows: the forecast before this one, and the accuracy so far."""

from __future__ import annotations

import math
from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from duckforecast.project.report.columns import figure_sql, is_rounding_of, key_sql, position_sql
from duckforecast.project.report.forecasts import Forecasts
from duckforecast.project.report.pairing import partners
from duckforecast.project.report.records import Accuracy, Change, Notice, Series
from duckforecast.quoting import identifier
from duckforecast.sql.users_macros import PREFIX

ACCURACY_SQL = f"""count(actual::DOUBLE - forecast), {PREFIX}wape(actual, forecast),
    100 * sum(forecast - actual::DOUBLE) / nullif(sum(abs(actual::DOUBLE)) FILTER (forecast IS NOT NULL), 0)"""


def logged_tables(log: Forecasts, tables: Sequence[Forecasts]) -> list[Forecasts]:
    """The tables that the log is a record of. Equal keys are not enough: units and revenue can have the same."""
    alike = [each for each in tables if each.table.quantiles == log.table.quantiles and each.table.log is None]
    return [
        each
        for each in partners(log.table.name, log.table.keys, log.origin, alike)
        if each.table.is_time == log.table.is_time
        and (_has_same_model(each, log) or _is_latest_run(each, log) or _is_named_after(each, log))
    ]


def add_log(con: DuckDBPyConnection, forecasts: Forecasts, log: Forecasts) -> None:
    """`forecasts` may be the log itself, whose series then hold their latest run."""
    table, keys, run = forecasts.table, log.table.keys, identifier(log.run or "")
    table.log = log.table.name
    rows = f"SELECT {key_sql(keys)} AS key, {run} AS run, ts, forecast::DOUBLE AS forecast FROM {log.rows}"
    if forecasts is log:
        rows += f" QUALIFY {run} < max({run}) OVER (PARTITION BY {key_sql(keys)})"
        _note_dropped_series(con, log)
    elif _is_latest_run(forecasts, log):
        rows += f" WHERE {run} < (SELECT max({run}) FROM {log.rows})"
    position, groups = position_sql(table.is_time), table.grouped(keys)
    earlier = con.execute(
        f"""SELECT key, max(run)::VARCHAR, list(({position}, {figure_sql("forecast")}, run = latest) ORDER BY ts) FROM (
            SELECT key, ts, max(run) AS run, arg_max(forecast, run) AS forecast,
                max(max(run)) OVER (PARTITION BY key) AS latest
            FROM ({rows}) WHERE isfinite(forecast) AND ts IS NOT NULL GROUP BY key, ts
        ) GROUP BY key"""
    )
    for key, made_on, figures in earlier.fetchall():
        for each in groups.get(tuple(key), ()):
            _add_earlier(each, made_on, figures)
    if forecasts.actuals:
        by = key_sql(forecasts.by)
        scores = con.execute(
            f"""SELECT key, {ACCURACY_SQL}
            FROM (SELECT {key_sql(keys)} AS key, {by} AS source, ts, forecast FROM {log.rows})
            JOIN (SELECT {by} AS source, ts, actual FROM {forecasts.actuals}) USING (source, ts)
            WHERE actual IS NOT NULL AND isfinite(forecast::DOUBLE) GROUP BY key"""
        )
        for key, *measures in scores.fetchall():
            for each in groups.get(tuple(key), ()):
                each.accuracy = Accuracy(log.table.name, False, *measures)


def _add_earlier(series: Series, made_on: str, figures: Sequence[tuple[float, float, bool]]) -> None:
    """`figures` has the latest earlier forecast of each period, and whether it is from the run of `made_on`."""
    first = min(series.history[0][:1] + series.forecast[0][:1], default=-math.inf)
    shown = [figure for figure in figures if figure[0] >= first or not series.history[0]]
    series.logged = [[time for time, _, _ in shown], [value for _, value, _ in shown]]
    now = _figures(series)
    pairs = [(value, now[time]) for time, value, is_latest in figures if is_latest and time in now]
    if pairs:
        series.change = Change(made_on, len(pairs), *map(math.fsum, zip(*pairs, strict=True)))


def _note_dropped_series(con: DuckDBPyConnection, log: Forecasts) -> None:
    ((latest,),) = con.execute(f"SELECT max({identifier(log.run or '')})::VARCHAR FROM {log.rows}").fetchall()
    for each in log.table.series:
        if each.made_on != latest:
            text = f"The run of {latest} has no forecast for this series. The one shown is from {each.made_on}."
            each.notices.append(Notice("review", "not_in_latest_run", text))


def _figures(series: Series) -> dict[float, float]:
    return {time: value for time, value in zip(*series.forecast[:2], strict=True) if value is not None}


def _is_latest_run(forecasts: Forecasts, log: Forecasts) -> bool:
    """Whether the table's own forecasts are in the log already. Either may be rounded, or end sooner."""
    logged, compared = log.table.grouped(forecasts.table.keys), False
    for each in forecasts.table.series:
        for other in logged.get(each.key, ()):
            ours, theirs = _figures(each), _figures(other)
            if not ours or not theirs:
                continue
            pairs = [(ours[time], theirs[time]) for time in ours.keys() & theirs.keys()]
            if min(ours) != min(theirs) or not all(
                is_rounding_of(a, b, abs(b)) or is_rounding_of(b, a, abs(a)) for a, b in pairs
            ):
                return False
            compared = True
    return compared


def _has_same_model(forecasts: Forecasts, log: Forecasts) -> bool:
    one, other = forecasts.origin, log.origin
    return bool(one and other and (one.method, one.settings) == (other.method, other.settings))


def _is_named_after(forecasts: Forecasts, log: Forecasts) -> bool:
    return log.table.name.lower() in (f"{forecasts.table.name.lower()}_{ending}" for ending in ("log", "history"))
