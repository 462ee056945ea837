"""Finds the call that made a table, in its SQL, and writes other calls over the same series."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from duckdb import DuckDBPyConnection
from sqlglot import exp

from duckforecast.errors import DuckforecastError
from duckforecast.methods import methods
from duckforecast.modelling.options import options_of
from duckforecast.project.references import SeriesCall, parse, series_calls, visible_ctes
from duckforecast.quoting import identifier, literal
from duckforecast.sql.catalog import functions
from duckforecast.sql.sources import table_sql
from duckforecast.sql.users_macros import PREFIX

# With these, `prepare_series` gives the series as the forecast saw it: aggregated, and with or without its gaps.
_SHAPING = ("source", "time", "value", "by", "frequency", "duplicates", "gaps", "as_of")
_NOT_OF_THE_MODEL = ("horizon", "level", "quantiles", "on_error", "folds", "stride", "refit", "latest", "method")
_FORECASTS = ("forecast", "forecast_quantiles")
_ABOUT_FORECASTS = ("backtest", "detect_anomalies", "explain_forecast", "forecast_findings")

Definitions = Mapping[tuple[str, str], str]  # The SQL of each table or view, by its lower-case schema and name.


@dataclass(frozen=True)
class Origin:
    arguments: Mapping[str, str]  # As SQL, and as `forecast` takes them.
    by: Sequence[str]
    value_name: str
    ctes: Sequence[str] = ()  # The WITH clauses that the call can see, innermost first.
    is_whole: bool = True  # False where only the source is known, so that the model cannot be fitted again.

    @property
    def subject(self) -> tuple[object, ...]:
        """Equal for calls over the same series."""
        # A model's `ref` names a table as main."sales" or "shop"."main"."sales", where a user writes sales.
        source = re.sub(r"^'([^.]+\.)?main\.", "'", self.arguments.get("source", "").replace('"', "").lower())
        return (source, *(self.arguments.get(name, "").lower() for name in ("value", "frequency")), *self.ctes)

    @property
    def settings(self) -> tuple[object, ...]:
        """Equal for calls in which one method would give the same model."""
        others = self.arguments.keys() - {"source", *_NOT_OF_THE_MODEL}
        return (*self.subject, *((name, self.arguments[name]) for name in sorted(others)))

    @property
    def method(self) -> str:
        return self.arguments.get("method", "'auto'").lower()

    def history_sql(self) -> str:
        """Gives the `by` columns, ts and actual, up to each series' last value."""
        shaping = {name: self.arguments[name] for name in _SHAPING if name in self.arguments}
        prepared = replace(self, arguments=shaping).call_sql("prepare_series")
        by = "".join(f"{identifier(name)}, " for name in self.by)
        last = f"max(ts) FILTER (value IS NOT NULL) OVER (PARTITION BY {by}true)"
        return f"SELECT {by}ts, value AS actual FROM ({prepared}) QUALIFY ts <= {last}"

    def call_sql(self, function: str, **changes: str) -> str:
        """The same call of another function, with those of the arguments that it takes."""
        taken = {each.name for declared in functions() if declared.name == function for each in declared.parameters}
        arguments = {name: value for name, value in self.arguments.items() if name != "level"} | changes
        named = ", ".join(f"{identifier(name)} := {value}" for name, value in arguments.items() if name in taken)
        return self.within_ctes(f"FROM {PREFIX}{function}({named})")

    def within_ctes(self, query: str) -> str:
        for cte in self.ctes:
            query = f"{cte} FROM ({query})"
        return query


def named_origin(con: DuckDBPyConnection, names: Sequence[str], keys: Sequence[str]) -> Origin:
    """The source, time and value that the user named. Its series are told apart by the keys it has."""
    _, _, value = names
    columns = {column.lower() for column in con.sql(f"FROM {table_sql(*map(literal, names))}").columns}
    by = tuple(key for key in keys if key in columns)
    return Origin(dict(zip(_SHAPING, map(literal, (*names, by)), strict=False)), by, value, is_whole=False)


def origin_of(name: tuple[str, str], definitions: Definitions, is_forecast: bool) -> Origin | None:
    """None unless the table's rows are all of one source, and still on its scale."""
    found = _origins(name, definitions, is_forecast, frozenset())
    if not found or None in found or len({each.history_sql() for each in found if each}) > 1:
        return None
    first, *others = filter(None, found)
    return first if all(each == first for each in others) else replace(first, is_whole=False)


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


def _origins(
    name: tuple[str, str], definitions: Definitions, is_forecast: bool, seen: frozenset[tuple[str, str]]
) -> list[Origin | None]:
    """Of the query's own calls, or else of the tables that it reads. None stands for figures that were changed."""
    tree = None if name in seen else parse(definitions.get(name, ""))
    if tree is None:
        return []
    if calls := series_calls(tree):
        found: list[Origin | None] = [origin for call in calls if (origin := _origin(call, is_forecast))]
    else:
        tables = [each for each in tree.find_all(exp.Table) if each.db or each.name.lower() not in visible_ctes(each)]
        read = sorted({(each.db.lower() or "main", each.name.lower()) for each in tables})
        found = [origin for each in read for origin in _origins(each, definitions, is_forecast, seen | {name})]
    return [None] if found and _changes_forecast(tree) else found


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


def _origin(call: SeriesCall, is_forecast: bool) -> Origin | None:
    function = call.function.removeprefix(PREFIX)
    method = next((each for each in methods().values() if function == f"{each.name}_forecast"), None)
    if not ((method or function in _FORECASTS) if is_forecast else function in _ABOUT_FORECASTS):
        return None
    given = {name: value.sql("duckdb") for name, value in call.arguments.items()}
    by = tuple(name.lower() for name in call.by)
    if by:
        given["by"] = literal(call.by)
    if method:
        own = sorted(given.keys() & {each.name for each in options_of(method.options)})
        given["method"] = literal(method.name)
        if own:
            given["options"] = "{" + ", ".join(f"{literal(name)}: {given.pop(name)}" for name in own) + "}"
    ctes = [
        f"WITH {'RECURSIVE ' if isinstance(cte.parent, exp.With) and cte.parent.recursive else ''}{cte.sql('duckdb')}"
        for cte in reversed(visible_ctes(call.node).values())
    ]
    return Origin(given, by, call.text("value") or "", tuple(ctes))
