"""Sums up what a model's calls reported: its findings, or else its series with a warning or an error."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection
from sqlglot import exp

from duckforecast.project.files import Node
from duckforecast.project.references import SeriesCall, parse, series_calls
from duckforecast.quoting import identifier
from duckforecast.wording import counted

_SHOWN_PER_MODEL = 3
_COLOURS = {"error": "red", "review": "yellow", "note": ""}  # By severity, the worst first.


@dataclass(frozen=True)
class StatusSummary:
    """The series of one model whose status is not ok."""

    model: str
    series: int
    errors: int
    warnings: int
    examples: Sequence[str]

    @property
    def colour(self) -> str:
        return "red" if self.errors else "yellow"

    def lines(self) -> Iterator[str]:
        counts = [(self.errors, "errors"), (self.warnings, "warnings")]
        problems = " and ".join(f"{count:,} with {what}" for count, what in counts if count)
        yield f"{self.model}: {self.series:,} series, {problems}"
        yield from (f"  {example}" for example in self.examples)
        if more := self.errors + self.warnings - len(self.examples):
            yield f"  and {more:,} more: FROM {identifier(self.model)} WHERE status <> 'ok'"


@dataclass(frozen=True)
class FindingsSummary:
    model: str
    counts: Sequence[tuple[str, str, int, int]]  # Severity, code, findings and series, the worst and commonest first.

    @property
    def colour(self) -> str:
        return _COLOURS.get(self.counts[0][0], "") if self.counts else ""

    def lines(self) -> Iterator[str]:
        yield f"{self.model}: {counted(sum(findings for _, _, findings, _ in self.counts), 'finding')}"
        labels = [f"{severity:<7}{code}" if severity else code for severity, code, _, _ in self.counts]
        for label, (_, _, findings, series) in zip(labels, self.counts, strict=True):
            where = f" in {series:,} series" if series < findings else ""
            yield f"  {label:<{max(map(len, labels))}} {findings:>6,}{where}"


Summary = StatusSummary | FindingsSummary


def summarise(con: DuckDBPyConnection, node: Node, rows: str) -> Summary | None:
    """Read the table `rows` of a model that calls our functions. This runs a view, so a mistake in its call shows."""
    calls = series_calls(parse(node.sql))
    if not calls:
        return None
    columns = {column.lower() for column in con.sql(f"FROM {rows}").columns}
    keys = [key for key in dict.fromkeys(name.lower() for call in calls for name in call.by) if key in columns]
    if "code" in columns and any(map(_lists_findings, calls)):
        return FindingsSummary(node.name, _count_findings(con, rows, keys, "severity" in columns))
    if not {"status", "message"} <= columns:
        con.execute(f"SELECT count(*) FROM {rows}").fetchall()
        return None
    series = _worst_statuses(con, rows, keys)
    errors, warnings = ([row for row in series if row[1] == status] for status in ("error", "warning"))
    examples = [
        ": ".join(part for part in (status, label, message) if part)
        for label, status, message in (errors + warnings)[:_SHOWN_PER_MODEL]
    ]
    return StatusSummary(node.name, len(series), len(errors), len(warnings), examples) if examples else None


def _lists_findings(call: SeriesCall) -> bool:
    """False if the model groups them, because its rows are then no longer findings."""
    place = call.node.find_ancestor(exp.Select)
    return call.function == "forecast_findings" and not (place and place.args.get("group"))


def _count_findings(
    con: DuckDBPyConnection, rows: str, keys: list[str], has_severity: bool
) -> list[tuple[str, str, int, int]]:
    severity = "coalesce(severity::VARCHAR, '')" if has_severity else "''"
    series = f"DISTINCT row({', '.join(map(identifier, keys))})" if keys else "*"
    counts = con.execute(
        f"SELECT {severity}, code::VARCHAR, count(*), count({series}) FROM {rows} WHERE code IS NOT NULL GROUP BY 1, 2"
    ).fetchall()
    ranks = {name: rank for rank, name in enumerate(_COLOURS)}
    return sorted(counts, key=lambda row: (ranks.get(row[0], len(ranks)), -row[2], row[1]))


def _worst_statuses(con: DuckDBPyConnection, rows: str, keys: list[str]) -> list[tuple[str, str, str]]:
    labels = ", ".join(f"coalesce({identifier(key)}::VARCHAR, 'NULL')" for key in keys)
    return con.execute(
        f"""
        SELECT array_to_string(labels, ' / '), worst.status, worst.message
        FROM (
            SELECT [{labels}]::VARCHAR[] AS labels, max({{
                'rank': CASE status::VARCHAR WHEN 'error' THEN 2 WHEN 'warning' THEN 1 ELSE 0 END,
                'status': status::VARCHAR,
                'message': message::VARCHAR
            }}) AS worst
            FROM {rows}
            GROUP BY 1
        )
        ORDER BY labels
        """
    ).fetchall()
