"""Finds a database's forecasts and backtests, and writes them into one page that needs nothing else."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import duckdb
import msgspec
from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.functions.declaration import identifier
from duckforecast.functions.macros import create_prefixed_macros
from duckforecast.project import ledger
from duckforecast.project.database import open_database
from duckforecast.project.replacing import staging, swap
from duckforecast.project.report.backtests import is_backtest, read_accuracy
from duckforecast.project.report.columns import Columns, leading_columns
from duckforecast.project.report.forecasts import is_forecast, read_forecasts
from duckforecast.project.report.history import History, dbt_models, history_behind, named_history
from duckforecast.project.report.insights import is_anomalies, is_explanation, read_anomalies
from duckforecast.wording import counted, suggestion

_ASSETS = {
    "chart_licence": "vendor/uPlot.LICENSE",
    "chart_style": "vendor/uPlot.min.css",
    "chart_script": "vendor/uPlot.iife.min.js",
    "style": "report.css",
    "script": "report.js",
}

Content = dict[str, list[dict[str, Any]]]


def write_report(database: Path, output: Path, histories: Sequence[Sequence[str]], manifest: Path | None) -> str:
    """Write the page, and return what to tell the user."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise DuckforecastError(f"--output must name an .html file, not {output}.")
    with open_database(database, read_only=True) as con:
        create_prefixed_macros(con)
        definitions = {("main", name): sql for name, sql in ledger.recorded_sql(con).items()}
        definitions |= dbt_models(manifest) if manifest else {}
        content = _read_content(con, definitions, {table.lower(): rest for table, *rest in histories})
    forecasts, backtests = content["forecasts"], content["backtests"]
    notes = [f"{each['name']}: {each['note']}" for each in (*forecasts, *content["skipped"]) if each["note"]]
    if not forecasts and not backtests and not content["anomalies"]:
        advice = f"{database} holds no forecast or backtest. Keep one with: CREATE TABLE name AS FROM forecast(...)"
        raise DuckforecastError("\n".join([advice, *notes]))
    with staging(output.parent) as folder:
        heading = {"database": database.name, "written": f"{datetime.now():%Y-%m-%d %H:%M}"}
        (folder / "page").write_text(_render(heading | content), "utf-8")
        swap(folder / "page", output)
    series = sum(len(table["series"]) for table in forecasts)
    held = (
        f"{series:,} series in {counted(len(forecasts), 'forecast table')}, and {counted(len(backtests), 'backtest')}"
    )
    return "\n".join([*(f"Note: {note}" for note in notes), f"Wrote {output}: {held}."])


def _read_content(
    con: DuckDBPyConnection, definitions: dict[tuple[str, str], str], histories: dict[str, list[str]]
) -> Content:
    content: Content = {"forecasts": [], "anomalies": [], "backtests": [], "skipped": []}
    forecasts: list[tuple[str, str, Columns, str]] = []
    explanations: dict[str, Columns] = {}
    for found in ledger.list_relations(con):
        name = found.name if found.schema == "main" else f"{found.schema}.{found.name}"
        table = f"{identifier(found.schema)}.{identifier(found.name)}"
        with _skipping(content, name):
            rows = con.sql(f"FROM {table}")
            columns: Columns = {
                column.lower(): str(kind) for column, kind in zip(rows.columns, rows.types, strict=True)
            }
            if is_backtest(columns):
                content["backtests"].append({"name": name, **read_accuracy(con, table, columns)})
            elif is_anomalies(columns):
                content["anomalies"].append({"name": name, **read_anomalies(con, table, columns)})
            elif is_explanation(columns):
                # A view fits its models each time it is read, and every forecast table is compared with it.
                copy = f"_duckforecast_report_explanation_{len(explanations)}"
                con.execute(f"CREATE OR REPLACE TEMP TABLE {copy} AS FROM {table} WHERE isfinite(contribution::DOUBLE)")
                explanations[copy] = columns
            elif is_forecast(columns):
                made_by = definitions.get((found.schema.lower(), found.name.lower()), found.definition)
                forecasts.append((name, table, columns, made_by))
    for name, table, columns, made_by in forecasts:
        with _skipping(content, name):
            if name.lower() in histories:
                history: History | None = named_history(con, histories[name.lower()], leading_columns(columns))
            else:
                history = history_behind(made_by)
            content["forecasts"].append({"name": name, **read_forecasts(con, table, columns, history, explanations)})
    known = [each["name"].lower() for each in (*content["forecasts"], *content["skipped"])]
    for name in histories.keys() - set(known):
        raise DuckforecastError(f"--history names '{name}', which is not a forecast table.{suggestion(name, known)}")
    return content


@contextmanager
def _skipping(content: Content, name: str) -> Iterator[None]:
    """A table that cannot be read becomes a note, and the rest of the report goes on."""
    try:
        yield
    except (duckdb.Error, DuckforecastError) as error:
        content["skipped"].append({"name": name, "note": f"Left out. {str(error).splitlines()[0]}"})


def _render(content: dict[str, Any]) -> str:
    assets = files(__package__) / "assets"
    parts = {name: assets.joinpath(path).read_text("utf-8") for name, path in _ASSETS.items()}
    # With no "<" in it, no name from the data can end the script element that holds it.
    data = msgspec.json.encode(content).decode().replace("<", "\\u003c")
    return Template(assets.joinpath("report.html").read_text("utf-8")).substitute(parts, data=data)
