"""Publishes all the results to one PostgreSQL schema, in one transaction."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Sequence

import psycopg
from duckdb import DuckDBPyConnection
from psycopg.sql import SQL, Composable

from duckforecast.errors import DuckforecastError
from duckforecast.project.files import Node
from duckforecast.project.names import relation
from duckforecast.project.publish.postgres.columns import columns_of, text_rows
from duckforecast.project.publish.postgres.server import Server
from duckforecast.project.publish.postgres.tables import Table
from duckforecast.wording import quoted

LOCK_WAIT_SECONDS = 60  # Longer than a dashboard's query, and short enough to report a forgotten transaction.
# Below PostgreSQL's default deadlock_timeout of one second, so that we give way before a reader is cancelled.
_LOCK_ATTEMPT_SECONDS = 0.5


class PostgresSchema:
    label = "PostgreSQL"

    def __init__(self, url: str) -> None:
        self._server = Server(url)

    def check(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> None:
        with self._server.transaction() as postgres:
            schema = _current_schema(postgres)
            for node in nodes:
                Table(postgres, schema, node.name)

    def write(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> list[str]:
        with _computed(con, nodes) as sources, self._server.transaction() as postgres:
            schema = _current_schema(postgres)
            # Two builds that publish to one schema take turns.
            postgres.execute("SELECT pg_advisory_xact_lock(hashtext('duckforecast'), hashtext(%s))", [schema])
            postgres.execute("SET LOCAL IntervalStyle = postgres")  # The style in which DuckDB writes intervals.
            tables = [Table(postgres, schema, node.name) for node in nodes]
            columns = {name: columns_of(con, source) for name, source in sources.items()}
            changes_columns = any(table.alterations(columns[table.name]) for table in tables)
            _lock(postgres, [table for table in tables if table.exists], against_readers=changes_columns)
            for table in tables:
                try:
                    table.replace(columns[table.name], text_rows(con, sources[table.name], columns[table.name]))
                except psycopg.Error as error:
                    raise DuckforecastError(f"the table '{table.name}': {str(error).strip()}") from None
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


def _current_schema(postgres: psycopg.Connection) -> str:
    schema, search_path = postgres.execute("SELECT current_schema(), current_setting('search_path')").fetchall()[0]
    if schema is None:
        raise DuckforecastError(
            f"PostgreSQL has no schema that this user may use in its search_path ({search_path}). "
            "Create the schema, and grant the user USAGE and CREATE on it."
        )
    return schema


def _lock(postgres: psycopg.Connection, tables: Sequence[Table], against_readers: bool) -> None:
    """Wait for other writers and, if columns are to change, for readers."""
    if not tables:
        return
    names = SQL(", ").join(table.identifier for table in tables)
    try:
        # This wait blocks no reader, and is long enough for autovacuum to give way.
        _limit_lock_waits(postgres, LOCK_WAIT_SECONDS)
        postgres.execute(SQL("LOCK {} IN EXCLUSIVE MODE").format(names))
        if against_readers:
            _lock_out_readers(postgres, names)
    except psycopg.errors.LockNotAvailable:
        raise DuckforecastError(
            f"another session kept the published tables in use for {LOCK_WAIT_SECONDS} seconds. "
            "End its transaction (pg_stat_activity lists it), and build again."
        ) from None


def _lock_out_readers(postgres: psycopg.Connection, names: Composable) -> None:
    """Try in short attempts. One long wait would hold up every new reader, and could deadlock with an old one."""
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            with postgres.transaction():  # A savepoint: a failed attempt releases the locks that it got.
                _limit_lock_waits(postgres, _LOCK_ATTEMPT_SECONDS)
                postgres.execute(SQL("LOCK {} IN ACCESS EXCLUSIVE MODE").format(names))
                _limit_lock_waits(postgres, LOCK_WAIT_SECONDS)
            return
        except psycopg.errors.LockNotAvailable:
            if time.monotonic() > deadline:
                raise
            time.sleep(_LOCK_ATTEMPT_SECONDS)


def _limit_lock_waits(postgres: psycopg.Connection, seconds: float) -> None:
    postgres.execute(f"SET LOCAL lock_timeout = {round(seconds * 1000)}")
