"""What the build remembers in a database: which objects it made, and from what SQL.

These forms are stored in users' files, so a change to one needs a new version beside the old one.
"""

from __future__ import annotations

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from duckforecast.project.files import Node
from duckforecast.project.names import relation
from duckforecast.quoting import literal

SCHEMA = "_duckforecast"
_MODELS = f"{SCHEMA}.models_v1"
_MODELS_COMMENT = "The SQL of each model that duckforecast build made"


@dataclass(frozen=True)
class Existing:
    """A table or view in the database."""

    schema: str
    name: str
    kind: str
    comment: str | None
    definition: str

    @property
    def is_ours(self) -> bool:
        return self.is_incremental or (self.schema == "main" and self.comment == _mark(self.name))

    @property
    def is_incremental(self) -> bool:
        return self.schema == "main" and self.comment == incremental_mark(self.name)


def _mark(name: str) -> str:
    # A comment, not a row in a table: it goes when someone replaces the object, and stops matching on a rename.
    return f"{name}: made by duckforecast build (mark 1)"


def incremental_mark(name: str) -> str:
    """Another mark, so that no release takes the table for one that it could make again."""
    return f"{name}: duckforecast build adds rows to it (mark 1)"


def list_relations(con: DuckDBPyConnection) -> list[Existing]:
    rows = con.execute(
        """
        SELECT schema_name, name, kind, comment, sql
        FROM (
            SELECT database_name, schema_name, table_name AS name, 'table' AS kind, comment, sql FROM duckdb_tables()
            UNION ALL
            SELECT database_name, schema_name, view_name, 'view', comment, sql FROM duckdb_views() WHERE NOT internal
        )
        WHERE database_name = current_database() AND schema_name <> ?
        ORDER BY schema_name <> 'main', schema_name, name
        """,
        [SCHEMA],
    ).fetchall()
    return [Existing(*row) for row in rows]


def main_relations(con: DuckDBPyConnection) -> dict[str, Existing]:
    return {found.name.lower(): found for found in list_relations(con) if found.schema == "main"}


def built_keys(con: DuckDBPyConnection) -> set[str]:
    """Lower-case names of the tables and views that are still as a build made them."""
    return {key for key, found in main_relations(con).items() if found.is_ours}


def create(con: DuckDBPyConnection) -> None:
    if not _models_table(con):
        con.execute(f"CREATE SCHEMA IF NOT EXISTS {SCHEMA}")
        con.execute(f"CREATE TABLE {_MODELS} (name VARCHAR, path VARCHAR, sql VARCHAR)")
        con.execute(f"COMMENT ON TABLE {_MODELS} IS {literal(_MODELS_COMMENT)}")


def was_created_by_first_release(con: DuckDBPyConnection) -> bool:
    """Release 0.1.0 put no comment on the table of models."""
    return _models_table(con) == [(None,)]


def _models_table(con: DuckDBPyConnection) -> list[tuple[str | None]]:
    """One row with the table's comment, or no row if there is no such table."""
    return con.execute(
        """
        SELECT comment FROM duckdb_tables()
        WHERE database_name = current_database() AND schema_name || '.' || table_name = ?
        """,
        [_MODELS],
    ).fetchall()


def record(con: DuckDBPyConnection, node: Node, kind: str, sql: str) -> None:
    mark = incremental_mark(node.name) if node.incremental else _mark(node.name)
    con.execute(f"COMMENT ON {kind} {relation(node.name)} IS {literal(mark)}")
    con.execute(f"DELETE FROM {_MODELS} WHERE lower(name) = lower(?)", [node.name])
    con.execute(f"INSERT INTO {_MODELS} VALUES (?, ?, ?)", [node.name, str(node.path), sql])


def recorded_sql(con: DuckDBPyConnection) -> dict[str, str]:
    """The SELECT behind each model that is still as the build made it, by lower-case name."""
    if not _models_table(con):
        return {}
    ours = built_keys(con)
    rows = con.execute(f"SELECT name, sql FROM {_MODELS} WHERE sql <> ''").fetchall()
    return {name.lower(): sql for name, sql in rows if name.lower() in ours}
