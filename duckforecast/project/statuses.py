"""Sums up the series of a model that came back with a warning or an error."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from duckforecast.functions.declaration import identifier
from duckforecast.project.files import Node
from duckforecast.project.names import relation
from duckforecast.project.references import parse, series_calls

_SHOWN_PER_MODEL = 3


@dataclass(frozen=True)
class StatusSummary:
    """The series of one model whose status is not ok."""

    model: str
    series: int
    errors: int
    warnings: int
    examples: Sequence[str]

    def lines(self) -> Iterator[str]:
        counts = [(self.errors, "errors"), (self.warnings, "warnings")]
        problems = " and ".join(f"{count:,} with {what}" for count, what in counts if count)
        yield f"{self.model}: {self.series:,} series, {problems}"
        yield from (f"  {example}" for example in self.examples)
        if more := self.errors + self.warnings - len(self.examples):
            yield f"  and {more:,} more: FROM {identifier(self.model)} WHERE status <> 'ok'"


def summarise_statuses(con: DuckDBPyConnection, node: Node) -> StatusSummary | None:
    """Read the statuses of a model that calls our functions. This runs a view, so a mistake in its call shows."""
    calls = series_calls(parse(node.sql))
    if not calls:
        return None
    columns = {column.lower() for column in con.sql(f"FROM {relation(node.name)}").columns}
    if not {"status", "message"} <= columns:
        con.execute(f"SELECT count(*) FROM {relation(node.name)}").fetchall()
        return None
    keys = [key for key in dict.fromkeys(name.lower() for call in calls for name in call.by) if key in columns]
    series = _worst_statuses(con, node, keys)
    errors, warnings = ([row for row in series if row[1] == status] for status in ("error", "warning"))
    examples = [
        ": ".join(part for part in (status, label, message) if part)
        for label, status, message in (errors + warnings)[:_SHOWN_PER_MODEL]
    ]
    return StatusSummary(node.name, len(series), len(errors), len(warnings), examples) if examples else None


def _worst_statuses(con: DuckDBPyConnection, node: Node, keys: list[str]) -> list[tuple[str, str, str]]:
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
            FROM {relation(node.name)}
            GROUP BY 1
        )
        ORDER BY labels
        """
    ).fetchall()
