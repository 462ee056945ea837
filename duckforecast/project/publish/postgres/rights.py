"""Finds out, before the build, whether this user will be allowed to publish, and says what to grant if not."""

from __future__ import annotations

import psycopg

from duckforecast.errors import DuckforecastError


def usable_schema(postgres: psycopg.Connection, chosen: str | None) -> str:
    """The chosen schema, or else the first one of the search_path."""
    default, search_path, read_only = postgres.execute(
        "SELECT current_schema(), current_setting('search_path'), current_setting('transaction_read_only')::boolean"
    ).fetchall()[0]
    if read_only:
        raise DuckforecastError(
            "this connection to PostgreSQL is read-only. Name the primary server, and a user who may write."
        )
    schema = default if chosen is None else chosen
    if schema is None:
        raise DuckforecastError(
            f"PostgreSQL has no schema that this user may use in its search_path ({search_path}). "
            "Create the schema, and grant the user USAGE and CREATE on it."
        )
    require_schema_right(postgres, schema, "USAGE")
    return schema


def require_schema_right(postgres: psycopg.Connection, schema: str, right: str) -> None:
    found = postgres.execute(
        """
        SELECT has_schema_privilege(oid, %s), quote_ident(nspname), quote_ident(current_user)
        FROM pg_catalog.pg_namespace WHERE nspname::text = %s
        """,
        [right, schema],
    ).fetchone()
    if found is None:
        raise DuckforecastError(
            f"PostgreSQL has no schema '{schema}' (letter case counts). "
            "Create the schema, and grant the user USAGE and CREATE on it."
        )
    allowed, name, user = found
    if not allowed:
        raise DuckforecastError(
            f"the PostgreSQL user {user} lacks the {right} right on the schema {name}. Choose another with "
            f"--postgres-schema, or ask its owner to run: GRANT USAGE, CREATE ON SCHEMA {name} TO {user}"
        )


def require_table_rights(postgres: psycopg.Connection, oid: int) -> None:
    table, user, owner, owns, may_write, hides_rows = postgres.execute(
        """
        SELECT
            format('%%s.%%I', relnamespace::regnamespace, relname), quote_ident(current_user), relowner::regrole::text,
            pg_has_role(relowner, 'USAGE'),
            has_table_privilege(oid, 'INSERT') AND has_table_privilege(oid, 'DELETE'),
            row_security_active(oid)
        FROM pg_catalog.pg_class WHERE oid = %s
        """,
        [oid],
    ).fetchall()[0]
    if not owns:
        raise DuckforecastError(
            f"{table} in PostgreSQL belongs to {owner}, and only its owner can publish to it. "
            f"Connect as {owner}, or ask an administrator to run: ALTER TABLE {table} OWNER TO {user}"
        )
    if not may_write:
        raise DuckforecastError(
            f"the PostgreSQL user {user} may not replace the rows of {table}. "
            f"Run: GRANT INSERT, DELETE ON {table} TO {user}"
        )
    if hides_rows:
        raise DuckforecastError(
            f"{table} in PostgreSQL forces row-level security on its owner, so its rows cannot all be replaced. "
            f"Give {user} the BYPASSRLS attribute. Or run this, after which the policies still hold for other users: "
            f"ALTER TABLE {table} NO FORCE ROW LEVEL SECURITY"
        )
