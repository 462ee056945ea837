"""Reads a forecast table, or the latest run of a log: each series' status, history, forecast and band."""

from __future__ import annotations

from dataclasses import dataclass, replace

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.project.report.columns import (
    RESULT_COLUMNS,
    Columns,
    Key,
    Relation,
    figure_sql,
    key_sql,
    plain_reason,
    position_sql,
    temporary,
)
from duckforecast.project.report.origins import Origin
from duckforecast.project.report.records import Series, Table, series_name, shortest_step
from duckforecast.quoting import identifier

# A chart holds ten horizons of history, within these bounds.
_LEAST_HISTORY, _MOST_HISTORY = 120, 400
_DEFAULT_LEVEL = "95"


@dataclass
class Forecasts:
    """A table for the page, and the temporary tables that it was read from."""

    table: Table
    origin: Origin | None
    rows: str  # With every one of the result columns.
    run: str | None  # In a log, the column that tells when each forecast was made.
    actuals: str | None = None  # The origin's `by` columns, ts and actual.

    @property
    def by(self) -> list[str]:
        return list(self.origin.by) if self.origin else []


def is_forecast(columns: Columns) -> bool:
    """A view made for a chart has actuals and no steps, and would only repeat the forecast table behind it."""
    return {"ts", "forecast"} <= columns.keys() and ("step" in columns or "actual" not in columns)


def read_forecasts(con: DuckDBPyConnection, relation: Relation) -> Forecasts:
    relation, quantiles = relation.copied(con), list[float]()
    if "quantile" in relation.columns and not {"lower", "upper"} & relation.columns.keys():
        relation, quantiles = _quantiles_as_band(con, relation)
    if relation.origin and not set(relation.origin.by) <= relation.columns.keys():
        relation = replace(relation, origin=None)
    absent = "".join(f", NULL AS {name}" for name in sorted(RESULT_COLUMNS - relation.columns.keys()))
    rows, origin = f"(SELECT *{absent} FROM {relation.sql})", relation.origin
    run = relation.named_run or _unnamed_run(con, relation)
    keys = _series_keys(con, rows, relation, run)
    series = _read_series(con, rows, keys, run, relation.is_time, len(quantiles))
    table = Table(relation.name, keys, relation.is_time, series, [], quantiles=quantiles)
    if origin:
        table.value, table.level = origin.value_name, None if quantiles else _level(con, origin)
    return Forecasts(table, origin, rows, run)


def add_history(con: DuckDBPyConnection, forecasts: Forecasts, read: dict[str, str]) -> None:
    """`read` keeps the temporary table of each history, since several tables may share one."""
    table, by = forecasts.table, forecasts.by
    if forecasts.origin is None:
        table.notes.append("No history is shown, as the table's source is not known. Name it with --history.")
        return
    query, figures = forecasts.origin.history_sql(), (position_sql(table.is_time), figure_sql("actual"))
    lists = ", ".join(f"list({each} ORDER BY ts) FILTER (back <= {_MOST_HISTORY})" for each in figures)
    volume = "sum(actual) FILTER (ts::TIMESTAMP > latest::TIMESTAMP - INTERVAL 1 YEAR)" if table.is_time else "NULL"
    try:
        if query not in read:
            read[query] = temporary(con, query)
        found = con.execute(
            f"""SELECT key, {volume}, {lists} FROM (
                SELECT {key_sql(by)} AS key, ts, actual, row_number() OVER newest AS back,
                    first(ts) OVER newest AS latest
                FROM {read[query]} WINDOW newest AS (PARTITION BY {key_sql(by)} ORDER BY ts DESC)
            ) GROUP BY key"""
        ).fetchall()
    except duckdb.Error as error:
        table.notes.append(f"No history is shown, as its source cannot be read. {plain_reason(error)}")
        return
    if not found:
        table.notes.append("No history is shown, as its source holds no regular series, with one row a time.")
        return
    groups = table.grouped(by)
    pairs = [(times, each.forecast[0]) for key, _, times, _ in found for each in groups.get(tuple(key), ())]
    if not forecasts.origin.is_whole and _differ_in_frequency(pairs):
        advice = "Name a view with one row for each of the forecast's periods."
        table.notes.append(f"No history is shown, as its source has another frequency than the forecast. {advice}")
        return
    forecasts.actuals = read[query]
    for key, total, *past in found:
        for each in groups.get(tuple(key), ()):
            shown = max(_LEAST_HISTORY, 10 * len(each.forecast[0]))
            each.volume, each.history = total, [column[-shown:] for column in past]


def _differ_in_frequency(pairs: list[tuple[list[float], list[float]]]) -> bool:
    """For most of the pairs of a history's times and a forecast's."""
    ratios = [
        shortest_step(future) / shortest_step(past)
        for past, future in pairs
        if shortest_step(past) and shortest_step(future)
    ]
    return 2 * sum(not 0.6 < ratio < 1.6 for ratio in ratios) > len(ratios)


def _level(con: DuckDBPyConnection, origin: Origin) -> float | None:
    if not origin.is_whole:
        return None
    level = f"SELECT coalesce(({origin.arguments.get('level', 'NULL')})::DOUBLE, {_DEFAULT_LEVEL})"
    try:
        return float(con.execute(origin.within_ctes(level)).fetchall()[0][0])
    except duckdb.Error:  # It read a table or a variable that is gone.
        return None


def _quantiles_as_band(con: DuckDBPyConnection, relation: Relation) -> tuple[Relation, list[float]]:
    """The middle quantile is drawn as the forecast, and the outer ones as its band."""
    asked = f"SELECT DISTINCT quantile::DOUBLE FROM {relation.sql} WHERE quantile IS NOT NULL ORDER BY 1"
    quantiles = [each for (each,) in con.execute(asked).fetchall()]
    figures = [f"max(forecast) FILTER (quantile::DOUBLE = '{each!r}'::DOUBLE)" for each in quantiles]
    middle = figures[quantiles.index(middle_quantile(quantiles))] if quantiles else "max(forecast)"
    lower, upper = (figures[0], figures[-1]) if len(figures) > 1 else ("NULL", "NULL")
    each_one = "".join(f", {figure} AS _quantile_{place}" for place, figure in enumerate(figures))
    query = f"""SELECT * EXCLUDE (quantile, forecast), {middle} AS forecast, {lower}::DOUBLE AS lower,
        {upper}::DOUBLE AS upper{each_one} FROM {relation.sql} GROUP BY ALL"""
    columns = {name: kind for name, kind in relation.columns.items() if name != "quantile"}
    columns |= {"lower": "DOUBLE", "upper": "DOUBLE"}
    return replace(relation, sql=temporary(con, query), columns=columns), quantiles


def middle_quantile(quantiles: list[float]) -> float:
    return min(quantiles, key=lambda each: (round(abs(each - 0.5), 9), each))


def _unnamed_run(con: DuckDBPyConnection, relation: Relation) -> str | None:
    """A column of times is a log's if, within a series, each later one starts a forecast that is no earlier."""
    by = relation.origin.by if relation.origin else ()
    times = [name for name, kind in relation.columns.items() if kind.startswith(("DATE", "TIMESTAMP"))]
    for name in (name for name in times if name not in ("ts", *by) and "step" in relation.columns):
        run, others = identifier(name), key_sql(by or [each for each in relation.leading() if each != name])
        # Without the call, a time that tells series apart, such as a cohort's, differs only in that nothing moves.
        moves = "count(before) > 0" if relation.origin else "bool_or(starts > before)"
        is_run = con.execute(
            f"""SELECT {moves} AND bool_and(starts >= before) FROM (
                SELECT min(ts) AS starts, lag(min(ts)) OVER (PARTITION BY {others} ORDER BY {run}) AS before
                FROM {relation.sql} WHERE step = 1 GROUP BY {others}, {run}
            )"""
        ).fetchall()[0][0]
        if is_run:
            return name
    return None


def _series_keys(con: DuckDBPyConnection, rows: str, relation: Relation, run: str | None) -> list[str]:
    """The fewest likely columns that leave one row for each time of a series, in each run."""
    by, leading = list(relation.origin.by) if relation.origin else [], relation.leading()
    kinds = relation.columns.items()
    labels = [name for name, kind in kinds if name not in RESULT_COLUMNS and kind in ("VARCHAR", "DATE")]
    for extra in ([] if by else leading, leading, leading + labels, [*leading, *labels, "model"]):
        keys = [name for name in dict.fromkeys(by + extra) if name != run]
        grouping = ", ".join(map(identifier, [*keys, run or "ts", "ts"]))
        repeats = f"SELECT 1 FROM {rows} WHERE ts IS NOT NULL GROUP BY {grouping} HAVING count(*) > 1 LIMIT 1"
        if not con.execute(repeats).fetchall():
            return keys
    raise DuckforecastError("It has several rows for one time. Put the columns that tell its series apart before ts.")


def _read_series(
    con: DuckDBPyConnection, rows: str, keys: list[str], run: str | None, is_time: bool, quantiles: int
) -> list[Series]:
    names = ("forecast", "lower", "upper", *(f"_quantile_{place}" for place in range(quantiles)))
    figures = (position_sql(is_time), *map(figure_sql, names))
    lists = ", ".join(f"coalesce(list({each} ORDER BY ts) FILTER (ts IS NOT NULL), [])" for each in figures)
    made_on = identifier(run) if run else "NULL"
    if run:
        latest = f"max({made_on}) OVER (PARTITION BY {key_sql(keys)})"
        rows = f"(FROM {rows} QUALIFY {made_on} IS NOT DISTINCT FROM {latest})"
    found = con.execute(
        f"""
        SELECT
            {key_sql(keys)},
            max(CASE status::VARCHAR WHEN 'error' THEN 2 WHEN 'warning' THEN 1 ELSE 0 END),
            min(message::VARCHAR), min(model::VARCHAR), max({made_on})::VARCHAR, {lists}
        FROM {rows}
        GROUP BY {", ".join(map(identifier, keys)) or "()"}
        HAVING count(*) > 0
        ORDER BY {", ".join(["2 DESC", *map(identifier, keys)])}
        """
    ).fetchall()
    statuses = ("ok", "warning", "error")
    return [
        Series(tuple(key), _name(keys, key), statuses[rank], message, model, future, [[], []], [], made_on=made)
        for key, rank, message, model, made, *future in found
    ]


def _name(keys: list[str], key: Key) -> str:
    """In a hierarchy, NULL is a sum over the column, and `breakdown` only repeats which columns are not."""
    if "breakdown" not in keys:
        return series_name(key)
    return " / ".join(
        "all" if part is None else part for name, part in zip(keys, key, strict=True) if name != "breakdown"
    )
