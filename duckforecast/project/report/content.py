"""Finds a database's forecasts, logs, findings, anomalies and backtests, and puts each with its series."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.project import ledger
from duckforecast.project.report import anomalies, backtests, explanations, logs, notices
from duckforecast.project.report.columns import Relation, plain_reason
from duckforecast.project.report.forecasts import Forecasts, add_history, is_forecast, read_forecasts
from duckforecast.project.report.origins import Definitions, named_origin, origin_of
from duckforecast.project.report.records import Table
from duckforecast.project.report.refits import limit_note
from duckforecast.quoting import identifier
from duckforecast.wording import suggestion

# A table is of the first kind whose columns it has.
_KINDS = {
    "backtest": backtests.is_backtest,
    "anomalies": anomalies.is_anomalies,
    "explanation": explanations.is_explanation,
    "findings": notices.is_findings,
    "forecast": is_forecast,
}


@dataclass
class Content:
    forecasts: list[Table] = field(default_factory=list)
    anomalies: list[dict[str, Any]] = field(default_factory=list)
    backtests: list[dict[str, Any]] = field(default_factory=list)
    skipped: list[dict[str, str]] = field(default_factory=list)

    @contextmanager
    def skipping(self, name: str) -> Iterator[None]:
        """A table that cannot be read becomes a note, and the rest of the report goes on."""
        try:
            yield
        except (duckdb.Error, DuckforecastError) as error:
            self.skipped.append({"name": name, "note": f"Left out. {plain_reason(error)}"})


def read_content(con: DuckDBPyConnection, definitions: Definitions, histories: Mapping[str, Sequence[str]]) -> Content:
    content = Content()
    found = _find_relations(con, content, definitions)
    known = [
        name.lower()
        for name in (*(each.name for each in found["forecast"]), *(each["name"] for each in content.skipped))
    ]
    for name in histories.keys() - set(known):
        raise DuckforecastError(f"--history names '{name}', which is not a forecast table.{suggestion(name, known)}")
    tables = _read_tables(con, content, found["forecast"], histories)
    content.forecasts = [each.table for each in tables]

    with_findings, stored_anomalies, stored_explanations = [], [], []
    for relation in found["findings"]:
        with content.skipping(relation.name):
            about, own = notices.add_findings(con, relation, tables)
            with_findings += about
            content.forecasts += [own] if own else []
    for relation in found["backtest"]:
        with content.skipping(relation.name):
            copy = relation.copied(con).latest_run()
            content.backtests.append(backtests.read_accuracy(con, copy))
            for each in tables:
                backtests.add_backtest(con, each, copy)
    for relation in found["anomalies"]:
        with content.skipping(relation.name):
            stored_anomalies.append(anomalies.read_stored(con, relation))
    for relation in found["explanation"]:
        with content.skipping(relation.name):
            finite = f"(FROM {relation.sql} WHERE isfinite(contribution::DOUBLE))"
            stored_explanations.append(replace(relation, sql=finite).copied(con).latest_run())
    for each in tables:
        notices.add_notices(each.table, each.table.name in with_findings)
        anomalies.add_anomalies(con, each, stored_anomalies)
        explanations.add_explanations(con, each, stored_explanations)
        each.table.notes += limit_note(each)
    content.anomalies = list(map(anomalies.listed, stored_anomalies))
    return content


def _find_relations(con: DuckDBPyConnection, content: Content, definitions: Definitions) -> dict[str, list[Relation]]:
    existing = {(each.schema.lower(), each.name.lower()): each for each in ledger.list_relations(con)}
    definitions = {key: each.definition for key, each in existing.items() if each.kind == "view"} | dict(definitions)
    found: dict[str, list[Relation]] = {kind: [] for kind in _KINDS}
    for key, each in existing.items():
        name = each.name if each.schema == "main" else f"{each.schema}.{each.name}"
        table = f"{identifier(each.schema)}.{identifier(each.name)}"
        with content.skipping(name):
            rows = con.sql(f"FROM {table}")
            columns = {column.lower(): str(kind) for column, kind in zip(rows.columns, rows.types, strict=True)}
            if kind := next((kind for kind, has_columns in _KINDS.items() if has_columns(columns)), None):
                found[kind].append(Relation(name, table, columns, origin_of(key, definitions, kind == "forecast")))
    return found


def _read_tables(
    con: DuckDBPyConnection, content: Content, relations: Sequence[Relation], histories: Mapping[str, Sequence[str]]
) -> list[Forecasts]:
    """A log of another table adds to that table's series. Any other log is shown as its latest run."""
    if any(each.named_run and "actual" not in each.columns for each in relations):
        # A log that is joined to its actuals only repeats the log.
        relations = [each for each in relations if not (each.named_run and "actual" in each.columns)]
    every: list[Forecasts] = []
    for relation in relations:
        with content.skipping(relation.name):
            names = histories.get(relation.name.lower())
            origin = named_origin(con, names, relation.leading()) if names else relation.origin
            every.append(read_forecasts(con, replace(relation, origin=origin)))
    plain = [each for each in every if not each.run]
    pairs = []
    for log in (each for each in every if each.run):
        for each in logs.logged_tables(log, plain) or [log]:
            each.table.log, each.origin = log.table.name, each.origin or log.origin
            pairs.append((each, log))
    tables = [each for each in every if not each.run or each.table.log]
    read: dict[str, str] = {}
    for each in tables:
        add_history(con, each, read)
    for each, log in pairs:
        with content.skipping(log.table.name):
            logs.add_log(con, each, log)
    return tables
