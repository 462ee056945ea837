"""Writes what a database holds into one page that needs nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import msgspec

from duckforecast.errors import DuckforecastError
from duckforecast.project import ledger
from duckforecast.project.database import open_database
from duckforecast.project.replacing import staging, swap
from duckforecast.project.report.content import Content, read_content
from duckforecast.project.report.origins import dbt_models
from duckforecast.sql.macros import create_prefixed_macros
from duckforecast.wording import counted

_ASSETS = {
    "chart_licence": ["vendor/uPlot.LICENSE"],
    "chart_style": ["vendor/uPlot.min.css"],
    "chart_script": ["vendor/uPlot.iife.min.js"],
    "style": ["report.css"],
    "script": ["text.js", "series.js", "spreadsheet.js", "chart.js", "detail.js", "sections.js", "report.js"],
}


def write_report(database: Path, output: Path, histories: Sequence[Sequence[str]], manifest: Path | None) -> str:
    """Write the page, and return what to tell the user."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise DuckforecastError(f"--output must name an .html file, not {output}.")
    with open_database(database, read_only=True) as con:
        create_prefixed_macros(con)
        definitions = {("main", name): sql for name, sql in ledger.recorded_sql(con).items()}
        definitions |= dbt_models(manifest) if manifest else {}
        content = read_content(con, definitions, {table.lower(): rest for table, *rest in histories})
    forecasts, backtests = content.forecasts, content.backtests
    notes = [f"{table.name}: {note}" for table in forecasts for note in table.notes]
    notes += [f"{each['name']}: {each['note']}" for each in content.skipped]
    if not forecasts and not backtests and not content.anomalies:
        advice = f"{database} holds no forecast or backtest. Keep one with: CREATE TABLE name AS FROM forecast(...)"
        raise DuckforecastError("\n".join([advice, *notes]))
    with staging(output.parent) as folder:
        heading = {"database": database.name, "written": f"{datetime.now():%Y-%m-%d %H:%M}"}
        (folder / "page").write_text(_render(heading | _packed(content)), "utf-8")
        swap(folder / "page", output)
    series = sum(len(table.series) for table in forecasts)
    held = (
        f"{series:,} series in {counted(len(forecasts), 'forecast table')}, and {counted(len(backtests), 'backtest')}"
    )
    return "\n".join([*(f"Note: {note}" for note in notes), f"Wrote {output}: {held}."])


def _packed(content: Content) -> dict[str, Any]:
    """Most series have the same times, so each list of times is written once, and a series has its number."""
    numbers: dict[tuple[float, ...], int] = {}
    packed: dict[str, Any] = msgspec.to_builtins(content)
    for table, packed_table in zip(content.forecasts, packed["forecasts"], strict=True):
        for series, packed_series in zip(table.series, packed_table["series"], strict=True):
            packed_series["attention"], packed_series["size"] = series.attention, -series.priority[1]
            for lines in filter(None, map(packed_series.get, ("history", "forecast", "logged"))):
                lines[0] = numbers.setdefault(tuple(lines[0]), len(numbers))
    return packed | {"times": list(numbers)}


def _render(content: dict[str, Any]) -> str:
    assets = files(__package__) / "assets"
    parts = {
        name: "\n".join(assets.joinpath(path).read_text("utf-8") for path in paths) for name, paths in _ASSETS.items()
    }
    # With no "<" in it, no name from the data can end the script element that holds it.
    data = msgspec.json.encode(content).decode().replace("<", "\\u003c")
    return Template(assets.joinpath("report.html").read_text("utf-8")).substitute(parts, data=data)
