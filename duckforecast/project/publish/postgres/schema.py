"""Publishes all the results to one PostgreSQL schema, in one transaction."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

import psycopg
from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.project.files import Node
from duckforecast.project.names import relation
from duckforecast.project.publish.postgres.columns import columns_of, text_rows
from duckforecast.project.publish.postgres.locks import lock_tables, take_turn
from duckforecast.project.publish.postgres.rights import usable_schema
from duckforecast.project.publish.postgres.server import Server
from duckforecast.project.publish.postgres.tables import Table
from duckforecast.wording import quoted


class PostgresSchema:
    label = "PostgreSQL"

    def __init__(self, url: str, schema: str | None) -> None:
        self._server, self._chosen_schema = Server(url), schema

    def check(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> None:
        with self._server.transaction() as postgres:
            schema = usable_schema(postgres, self._chosen_schema)
            for node in nodes:
                Table(postgres, schema, node.name)

    def write(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> list[str]:
        with _computed(con, nodes) as sources, self._server.transaction() as postgres:
            schema = usable_schema(postgres, self._chosen_schema)
            take_turn(postgres, schema)
            postgres.execute("SET LOCAL IntervalStyle = postgres")  # The style in which DuckDB writes intervals.
            postgres.execute("SET CONSTRAINTS ALL DEFERRED")
            tables = [Table(postgres, schema, node.name) for node in nodes]
            columns = {name: columns_of(con, source) for name, source in sources.items()}
            alters = any(table.needs_altering(columns[table.name]) for table in tables)
            lock_tables(postgres, [table.identifier for table in tables if table.exists], against_readers=alters)
            # All columns before any rows: PostgreSQL alters no table while a deferred key waits to be checked.
            for table in tables:
                with _naming(table):
                    table.create_or_alter(columns[table.name])
            for table in tables:
                with _naming(table):
                    table.replace_rows(columns[table.name], text_rows(con, sources[table.name], columns[table.name]))
        return [
            f"{schema}.{table.name} keeps the columns added in PostgreSQL ({quoted(added)}). "
            "Its rows are new, so these columns hold their default values."
            for table in tables
            if (added := table.users_columns())
        ]


@contextlib.contextmanager
def _computed(con: DuckDBPyConnection, nodes: Sequence[Node]) -> Iterator[dict[str, str]]:
    """The table that holds each node's rows. Views are run first, so that no lock is held while they forecast."""
    copies = {node.name: f"temp._duckforecast_view_{index}" for index, node in enumerate(nodes) if node.kind == "view"}
    for name, copy in copies.items():
        con.execute(f"CREATE OR REPLACE TEMP TABLE {copy} AS FROM {relation(name)}")
    yield {node.name: copies.get(node.name, relation(node.name)) for node in nodes}
    for copy in copies.values():
        con.execute(f"DROP TABLE {copy}")


@contextlib.contextmanager
def _naming(table: Table) -> Iterator[None]:
    try:
        yield
    except psycopg.Error as error:
        raise DuckforecastError(f"the table '{table.name}': {str(error).strip()}") from None
