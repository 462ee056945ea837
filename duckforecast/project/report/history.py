"""Finds the data that a forecast table was made from, in the SQL that made it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection
from sqlglot import exp

from duckforecast.errors import DuckforecastError
from duckforecast.functions.arguments import Columns, Shared
from duckforecast.functions.declaration import identifier, literal
from duckforecast.functions.sources import table_sql
from duckforecast.functions.users_macros import PREFIX
from duckforecast.methods import methods
from duckforecast.modelling.options import options_of
from duckforecast.project.references import SeriesCall, parse, series_calls, visible_ctes

# With these, `fitted` gives the series as the forecast saw it: aggregated, and with its gaps filled or left open.
_SHAPING_ARGUMENTS = ("source", "time", "value", "by", "frequency", "duplicates", "gaps", "as_of")
_COMMON_ARGUMENTS = {"source", *(each.name for each in (*options_of(Columns), *options_of(Shared)))}


@dataclass(frozen=True)
class History:
    sql: str  # Gives the `by` columns, ts and actual.
    by: Sequence[str]
    value_name: str
    # These repeat the forecast's own call, so they are known only where there is one.
    explanation_sql: str | None = None
    anomalies_sql: str | None = None


def named_history(con: DuckDBPyConnection, names: Sequence[str], keys: Sequence[str]) -> History:
    """The history in a source, time and value that the user named. Its series are told apart by the keys it has."""
    source, _, value = names
    columns = {column.lower() for column in con.sql(f"FROM {table_sql(literal(source))}").columns}
    by = tuple(key for key in keys if key in columns)
    arguments = f"{', '.join(map(literal, names))}, by := {literal(by)}, method := 'naive'"
    return History(f"FROM {PREFIX}fitted({arguments})", by, value)


def history_behind(sql: str) -> History | None:
    """None unless the query's forecasts are all of one source, and still on its scale."""
    tree = parse(sql)
    calls = [call for call in series_calls(tree) if _method_of(call) is not None]
    if tree is None or _changes_forecast(tree):
        return None
    queries = {_history_query(call) for call in calls}
    if len(queries) != 1:
        return None
    insights = {_insight_queries(call) for call in calls}
    known = insights.pop() if len(insights) == 1 else ()
    return History(queries.pop(), calls[0].by, calls[0].text("value") or "", *known)


def dbt_models(manifest: Path) -> dict[tuple[str, str], str]:
    """The compiled SQL of each model, by its lower-case schema and name."""
    try:
        nodes = json.loads(manifest.read_bytes())["nodes"].values()
        models = {
            (node["schema"].lower(), node["alias"].lower()): node["compiled_code"]
            for node in nodes
            if node["resource_type"] == "model" and node.get("compiled_code")
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DuckforecastError(f"{manifest} is not a dbt manifest. Name the project's target/manifest.json.") from None
    if not models:
        raise DuckforecastError(f"{manifest} holds no compiled model. Run dbt build or dbt compile first.")
    return models


def _changes_forecast(tree: exp.Expression) -> bool:
    """Whether some column named forecast is anything but that column itself, rounded or cast."""
    for alias in tree.find_all(exp.Alias):
        value = alias.this
        while isinstance(value, exp.Round | exp.Cast | exp.Paren):
            value = value.this
        if alias.alias.lower() == "forecast" and not (
            isinstance(value, exp.Column) and value.name.lower() == "forecast"
        ):
            return True
    return False


def _method_of(call: SeriesCall) -> str | None:
    """The method that the function's name fixes, '' if it takes any, or None if it makes no forecast to draw."""
    name = call.function.removeprefix(PREFIX)
    if name in ("forecast", "forecast_quantiles"):
        return ""
    return next((method for method in methods() if name == f"{method}_forecast"), None)


def _arguments_sql(call: SeriesCall) -> dict[str, str]:
    return {name: value.sql("duckdb") for name, value in call.arguments.items()}


def _history_query(call: SeriesCall) -> str:
    given = _arguments_sql(call)
    shaping = {name: given[name] for name in _SHAPING_ARGUMENTS if name in given}
    return _query(call, "fitted", shaping | {"method": "'naive'"})


def _insight_queries(call: SeriesCall) -> tuple[str, str]:
    given = {name: value for name, value in _arguments_sql(call).items() if name not in ("level", "quantiles")}
    horizon = given.pop("horizon", "NULL")
    if method := _method_of(call):
        options = [f"{literal(name)}: {given.pop(name)}" for name in sorted(given.keys() - _COMMON_ARGUMENTS)]
        given |= {"method": literal(method), "options": f"{{{', '.join(options)}}}" if options else "NULL"}
    given["on_error"] = "'row'"
    return _query(call, "explain_forecast", given | {"horizon": horizon}), _query(call, "detect_anomalies", given)


def _query(call: SeriesCall, function: str, arguments: Mapping[str, str]) -> str:
    """A call of `function` that can see the same CTEs as `call`."""
    named = ", ".join(f"{identifier(name)} := {value}" for name, value in arguments.items())
    query = f"FROM {PREFIX}{function}({named})"
    for cte in reversed(visible_ctes(call.node).values()):
        recursive = isinstance(cte.parent, exp.With) and cte.parent.recursive
        query = f"WITH {'RECURSIVE ' if recursive else ''}{cte.sql('duckdb')} FROM ({query})"
    return query
