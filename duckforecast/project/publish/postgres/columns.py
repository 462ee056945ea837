"""The PostgreSQL type of each DuckDB type, and the form in which its values are sent."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from duckdb import DuckDBPyConnection
from duckdb.sqltypes import DuckDBPyType

from duckforecast.project.output.json import quote_non_finite
from duckforecast.quoting import identifier

_ROWS_PER_FETCH = 10_000
# Spelled as PostgreSQL's format_type() spells them, so that they can be compared with an existing table's.
_POSTGRES_TYPES = {
    "boolean": ("boolean",),
    "smallint": ("tinyint", "utinyint", "smallint"),
    "integer": ("usmallint", "integer"),
    "bigint": ("uinteger", "bigint"),
    "numeric": ("ubigint", "hugeint", "uhugeint", "bignum"),
    "real": ("float",),
    "double precision": ("double",),
    "date": ("date",),
    "time without time zone": ("time", "time_ns"),
    "time with time zone": ("time with time zone",),
    "timestamp without time zone": ("timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns"),
    "timestamp with time zone": ("timestamp with time zone",),
    "interval": ("interval",),
    "uuid": ("uuid",),
    "bytea": ("blob",),
    "jsonb": ("struct", "map", "union", "variant", "list", "array"),
}
_BY_DUCKDB_TYPE = {duckdb: postgres for postgres, all_duckdb in _POSTGRES_TYPES.items() for duckdb in all_duckdb}


@dataclass(frozen=True)
class Column:
    name: str
    type: str  # In PostgreSQL.
    as_text: str  # A DuckDB expression that gives the text that PostgreSQL reads, or a list of them for an array.


def columns_of(con: DuckDBPyConnection, table: str) -> list[Column]:
    rows = con.sql(f"FROM {table}")
    return [_column(name, kind) for name, kind in zip(rows.columns, rows.types, strict=True)]


def text_rows(con: DuckDBPyConnection, table: str, columns: Sequence[Column]) -> Iterator[Sequence[Any]]:
    """The rows as text, which keeps what Python's own types would lose, such as infinite dates and months."""
    json_positions = [position for position, column in enumerate(columns) if column.type == "jsonb"]
    result = con.execute(f"SELECT {', '.join(column.as_text for column in columns)} FROM {table}")
    while rows := result.fetchmany(_ROWS_PER_FETCH):
        for row in map(list, rows):
            for position in json_positions:
                if row[position] is not None:
                    row[position] = quote_non_finite(row[position].encode()).decode()
            yield row


def _column(name: str, kind: DuckDBPyType) -> Column:
    value = identifier(name)
    if kind.id in ("list", "array"):
        item_type = _postgres_type(dict(kind.children)["child"])  # type: ignore[arg-type]
        if item_type != "jsonb":
            return Column(name, f"{item_type}[]", f"list_transform({value}, lambda x: {_as_text('x', item_type)})")
    return Column(name, _postgres_type(kind), _as_text(value, _postgres_type(kind)))


def _postgres_type(kind: DuckDBPyType) -> str:
    if kind.id == "decimal":
        sizes = dict(kind.children)
        return f"numeric({sizes['precision']},{sizes['scale']})"
    return "jsonb" if str(kind) == "JSON" else _BY_DUCKDB_TYPE.get(kind.id, "text")


def _as_text(value: str, postgres_type: str) -> str:
    if postgres_type == "jsonb":
        return f"CASE WHEN {value} IS NOT NULL THEN to_json({value})::VARCHAR END"
    if postgres_type == "bytea":
        return f"'\\x' || hex({value})"
    return f"{value}::VARCHAR"
