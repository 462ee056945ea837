"""The locks that publishing takes. Every wait for one has a time limit."""

from __future__ import annotations

import time
from collections.abc import Sequence

import psycopg
from psycopg.sql import SQL, Composable

from duckforecast.errors import DuckforecastError

LOCK_WAIT_SECONDS = 60  # Longer than a dashboard's query, and short enough to report a forgotten transaction.
# Below PostgreSQL's default deadlock_timeout of one second, so that we give way before a reader is cancelled.
_LOCK_ATTEMPT_SECONDS = 0.5


def take_turn(postgres: psycopg.Connection, schema: str) -> None:
    """Two builds that publish to one schema take turns."""
    _limit_lock_waits(postgres, LOCK_WAIT_SECONDS)
    try:
        with postgres.transaction():  # A savepoint, so that we can still ask who has the lock.
            postgres.execute("SELECT pg_advisory_xact_lock(hashtext('duckforecast'), hashtext(%s))", [schema])
    except psycopg.errors.LockNotAvailable:
        holders = postgres.execute(
            """
            SELECT pid FROM pg_catalog.pg_locks
            WHERE locktype = 'advisory' AND granted AND objsubid = 2
                AND classid = hashtext('duckforecast')::oid AND objid = hashtext(%s)::oid
                AND database = (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database())
            """,
            [schema],
        )
        advice = "".join(f" If it has stalled, end it with: SELECT pg_terminate_backend({pid})" for (pid,) in holders)
        raise DuckforecastError(
            f"another build was still publishing to the schema '{schema}' after {LOCK_WAIT_SECONDS} seconds. "
            f"Build again when it has ended.{advice}"
        ) from None


def lock_tables(postgres: psycopg.Connection, tables: Sequence[Composable], against_readers: bool) -> None:
    """Wait for other writers and, if the tables are to be altered, for readers."""
    if not tables:
        return
    names = SQL(", ").join(tables)
    try:
        # This wait blocks no reader, and is long enough for autovacuum to give way.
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
