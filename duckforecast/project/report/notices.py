"""What each series needs attention for: its findings, or else its status, and what the report itself can see."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta

from duckdb import DuckDBPyConnection

from duckforecast.project.report.columns import Columns, Key, Relation, figure_sql, key_sql
from duckforecast.project.report.forecasts import Forecasts
from duckforecast.project.report.pairing import partners
from duckforecast.project.report.records import Notice, Series, Table, series_name

WEEK = 7 * 86_400


def is_findings(columns: Columns) -> bool:
    return {"code", "severity", "volume", "message"} <= columns.keys()


def add_findings(
    con: DuckDBPyConnection, relation: Relation, tables: Sequence[Forecasts]
) -> tuple[list[str], Table | None]:
    """Returns the names of the tables that the findings are about. If there is none, they get a table of their own."""
    by = relation.origin.by if relation.origin else None
    keys = list(by) if by is not None and set(by) <= relation.columns.keys() else relation.leading("code")
    found = con.execute(
        f"""SELECT {key_sql(keys)}, max({figure_sql("volume")}), list(
            (coalesce(severity::VARCHAR, 'note'), coalesce(code::VARCHAR, ''), coalesce(message::VARCHAR, ''))
            ORDER BY code, message
        ) FROM {relation.copied(con).latest_run().sql} GROUP BY 1 ORDER BY 1"""
    ).fetchall()
    about = [each.table for each in partners(relation.name, keys, relation.origin, tables)]
    own = None
    if not about:
        series = [_without_forecast(tuple(key)) for key, *_ in found]
        own = Table(relation.name, keys, True, series, ["No forecast table has the series of these findings."])
    for table in [own] if own else about:
        groups = table.grouped(keys)
        for key, volume, findings in found:
            for each in groups.get(tuple(key), ()):
                each.volume = each.volume if volume is None else volume
                each.notices += [notice for row in findings if (notice := Notice(*row)) not in each.notices]
    return [table.name for table in about], own


def add_notices(table: Table, has_findings: bool) -> None:
    """Findings tell routine handling from what a person should decide. Without them, every warning counts."""
    ends = sorted(end for each in table.series if (end := _last_period(each)) is not None)
    latest = ends[-1 - len(ends) // 10] if ends else 0  # Not the very last, which may be one row with a wrong date.
    for each in table.series:
        codes, said = {notice.code for notice in each.notices}, " ".join(notice.text for notice in each.notices)
        if each.status == "error" and not any(notice.severity == "error" for notice in each.notices):
            each.notices.append(Notice("error", "", each.message or "The series could not be forecast."))
        elif each.status == "warning" and not (has_findings and said):
            each.notices.append(Notice("note" if has_findings else "warning", "", each.message or ""))
        end, period = _last_period(each), each.period
        if end is None:
            continue
        if each.history[0] and each.forecast[0] and end >= each.forecast[0][0]:
            text = (
                f"The source has values up to {time_text(table, end)}, but this forecast starts at "
                f"{time_text(table, each.forecast[0][0])}. It is older than its source: build the table again."
            )
            each.notices.append(Notice("review", "out_of_date", text))
        patience = max(1.5 * period, min(WEEK, 24 * period) if table.is_time else 0)
        if period and latest - end > patience and not codes & {"stopped", "stale"}:
            text = f"This series stops at {time_text(table, end)}, while others go on to {time_text(table, latest)}."
            if not each.history[0]:
                text = f"This forecast starts at {time_text(table, each.forecast[0][0])}, well before the others."
            each.notices.append(Notice("note" if has_findings else "review", "stopped", text))


def time_text(table: Table, position: float) -> str:
    if not table.is_time:
        return f"{position:.0f}"
    return (datetime(1970, 1, 1) + timedelta(seconds=position)).isoformat(" ").removesuffix(" 00:00:00")


def _last_period(series: Series) -> float | None:
    """The last with a value. Without a history, it is the one before the forecast."""
    for time, value in zip(*map(reversed, series.history), strict=True):
        if value is not None:
            return float(time)
    return series.forecast[0][0] - series.period if series.forecast[0] else None


def _without_forecast(key: Key) -> Series:
    return Series(key, series_name(key), "ok", None, None, [[], [], [], []], [[], []], [])
