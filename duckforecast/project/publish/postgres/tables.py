"""One published table in PostgreSQL: whether we made it, and how its columns and rows are brought up to date.

A table is never dropped, so the views, grants, indexes and columns that users put on it stay.
"""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import psycopg
from psycopg.sql import SQL, Composable, Identifier, Literal

from duckforecast.errors import DuckforecastError
from duckforecast.project.publish.base import named_mark
from duckforecast.project.publish.postgres.columns import Column
from duckforecast.project.publish.postgres.rights import require_schema_right, require_table_rights

_LONGEST_NAME = 63  # In bytes. PostgreSQL cuts a longer name short with no error.
_ORDINARY_TABLE = "r"  # In pg_class.relkind.
_SYSTEM_COLUMNS = {"tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"}


@dataclass(frozen=True)
class _Existing:
    types: dict[str, str]  # Of all its columns, by name.
    our_columns: list[str]
    comment: str
    mark: str  # Our part of the comment. Users may write their own text around it.


class Table:
    def __init__(self, postgres: psycopg.Connection, schema: str, name: str) -> None:
        _require_short_name(name, f"the name '{name}'")
        self._postgres, self.name = postgres, name
        self.identifier = Identifier(schema, name)
        self._label = f"{schema}.{name}"
        self._existing = self._find(schema)
        if self._existing is None:
            require_schema_right(postgres, schema, "CREATE")

    @property
    def exists(self) -> bool:
        return self._existing is not None

    def needs_altering(self, columns: Sequence[Column]) -> bool:
        return self.exists and (any(self._changes(columns)) or self._lacks_replica_identity())

    def create_or_alter(self, columns: Sequence[Column]) -> None:
        for column in columns:
            _require_short_name(column.name, f"the column '{column.name}' of '{self.name}'")
            if column.name in _SYSTEM_COLUMNS:
                raise DuckforecastError(
                    f"'{self.name}' has a column '{column.name}', and PostgreSQL keeps that name for itself. "
                    f"Rename it in the model or seed, for example to {column.name}_value."
                )
        if self._existing is None:
            self._execute("CREATE TABLE {} ({})", SQL(", ").join(map(_definition, columns)))
        else:
            dropped, added, retyped = self._changes(columns)
            for name in dropped:
                self._drop_column(name)
            for column in added:
                self._execute("ALTER TABLE {} ADD COLUMN {}", _definition(column))
            for column in retyped:
                self._change_type(column, self._existing.types[column.name])
        if self._lacks_replica_identity():
            self._execute("ALTER TABLE {} REPLICA IDENTITY FULL")

    def replace_rows(self, columns: Sequence[Column], rows: Iterable[Sequence[Any]]) -> None:
        # Not TRUNCATE: it blocks readers, and shows an empty table to those whose snapshot is older.
        self._execute("DELETE FROM ONLY {}")
        names = [column.name for column in columns]
        command = SQL("COPY {} ({}) FROM STDIN").format(self.identifier, SQL(", ").join(map(Identifier, names)))
        with self._postgres.cursor().copy(command) as copy:
            for row in rows:
                copy.write_row(row)
        self._write_mark(names)
        self._execute("ANALYZE {}")

    def users_columns(self) -> list[str]:
        if self._existing is None:
            return []
        return [name for name in self._existing.types if name not in self._existing.our_columns]

    def _changes(self, columns: Sequence[Column]) -> tuple[list[str], list[Column], list[Column]]:
        """The columns to drop, those to add, and those whose type changes."""
        assert self._existing is not None
        types, wanted = self._existing.types, {column.name for column in columns}
        for name in sorted(wanted.intersection(self.users_columns())):
            raise DuckforecastError(
                f"the model '{self.name}' has a new column '{name}', but someone has added a column of that name "
                f"to {self._label} in PostgreSQL. Rename one of them."
            )
        return (
            [name for name in self._existing.our_columns if name in types and name not in wanted],
            [column for column in columns if column.name not in types],
            [column for column in columns if types.get(column.name, column.type) != column.type],
        )

    def _drop_column(self, name: str) -> None:
        """PostgreSQL would drop the column's indexes, constraints and statistics with it, and say nothing."""
        users = self._postgres.execute(
            """
            SELECT DISTINCT pg_describe_object(d.classid, d.objid, 0)
            FROM pg_catalog.pg_depend d
            JOIN pg_catalog.pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
            WHERE d.refclassid = 'pg_class'::regclass AND a.attrelid = %s::regclass AND a.attname = %s
                AND d.deptype = 'a' AND d.classid <> 'pg_attrdef'::regclass -- A default, like NOT NULL, is its own.
                AND NOT EXISTS (SELECT FROM pg_catalog.pg_constraint c WHERE c.oid = d.objid AND c.contype = 'n')
            ORDER BY 1
            """,
            [self.identifier.as_string(self._postgres), name],
        ).fetchall()
        change = f"drop the column '{name}'"
        if users:
            raise self._in_use(change, ", ".join(user for (user,) in users))
        with self._explaining_dependents(change):
            self._execute("ALTER TABLE {} DROP COLUMN {}", Identifier(name))

    def _change_type(self, column: Column, old_type: str) -> None:
        """The old rows are about to go, but until then they must satisfy the user's constraints."""
        name, kind = Identifier(column.name), SQL(column.type)
        alter = "ALTER TABLE {} ALTER COLUMN {} TYPE {} USING {}"
        unfit = psycopg.errors.CannotCoerce, psycopg.DataError, psycopg.IntegrityError
        with self._explaining_dependents(f"change the column '{column.name}' from {old_type} to {column.type}"):
            for value in (SQL("{}::{}").format(name, kind), SQL("NULL")):
                with contextlib.suppress(*unfit), self._postgres.transaction():
                    self._execute(alter, name, kind, value)
                    return
            self._execute("DELETE FROM ONLY {}")  # The last resort, because a deferred key then forbids the change.
            self._execute(alter, name, kind, SQL("NULL"))

    def _lacks_replica_identity(self) -> bool:
        """PostgreSQL deletes no row of a table in a publication unless it can tell subscribers which row that is."""
        found = self._postgres.execute(
            """
            SELECT FROM pg_catalog.pg_class c
            JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
            JOIN pg_catalog.pg_publication_tables t ON t.schemaname = n.nspname AND t.tablename = c.relname
            JOIN pg_catalog.pg_publication p ON p.pubname = t.pubname AND p.pubdelete
            WHERE c.oid = %s::regclass AND c.relreplident <> 'f' AND pg_get_replica_identity_index(c.oid) IS NULL
            """,
            [self.identifier.as_string(self._postgres)],
        )
        return found.rowcount > 0

    def _execute(self, template: str, *parts: Composable) -> None:
        self._postgres.execute(SQL(template).format(self.identifier, *parts))

    def _find(self, schema: str) -> _Existing | None:
        found = self._postgres.execute(
            """
            SELECT c.oid, c.relkind::text, coalesce(obj_description(c.oid, 'pg_class'), '')
            FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
            WHERE n.nspname = %s AND c.relname = %s
            """,
            [schema, self.name],
        ).fetchone()
        if found is None:
            return None
        oid, kind, comment = found
        json_string = r'"(?:[^"\\]|\\.)*"'
        pattern = rf"(?<!\S){re.escape(named_mark(self.name))}, columns (\[{json_string}(?:, {json_string})*\])"
        mark = re.search(pattern, comment)
        if kind != _ORDINARY_TABLE or mark is None:
            raise DuckforecastError(
                f"PostgreSQL already has {self._label}, and its comment does not say that duckforecast published it, "
                "so it will not be replaced. Rename the model, publish to another schema, or drop it yourself."
            )
        require_table_rights(self._postgres, oid)
        self._refuse_cascading_deletes(oid)
        types = self._postgres.execute(
            """
            SELECT attname, format_type(atttypid, atttypmod) FROM pg_catalog.pg_attribute
            WHERE attrelid = %s AND attnum > 0 AND NOT attisdropped ORDER BY attnum
            """,
            [oid],
        )
        return _Existing(dict(types.fetchall()), json.loads(mark[1]), comment, mark[0])

    def _refuse_cascading_deletes(self, oid: int) -> None:
        keys = self._postgres.execute(
            """
            SELECT conname, conrelid::regclass::text FROM pg_catalog.pg_constraint
            WHERE contype = 'f' AND confrelid = %s AND conrelid <> confrelid
                AND confdeltype IN ('c', 'n', 'd') -- CASCADE, SET NULL, SET DEFAULT
            """,
            [oid],
        )
        for key, table in keys:
            raise DuckforecastError(
                f"replacing the rows of {self._label} would delete or change rows of {table}, through its foreign key "
                f"'{key}'. Drop that key, or make it ON DELETE NO ACTION DEFERRABLE INITIALLY DEFERRED."
            )

    def _write_mark(self, names: list[str]) -> None:
        mark = f"{named_mark(self.name)}, columns {json.dumps(names, ensure_ascii=False)}"
        comment = self._existing.comment.replace(self._existing.mark, mark) if self._existing else mark
        self._execute("COMMENT ON TABLE {} IS {}", Literal(comment))

    @contextlib.contextmanager
    def _explaining_dependents(self, change: str) -> Iterator[None]:
        try:
            yield
        except (psycopg.errors.DependentObjectsStillExist, psycopg.errors.FeatureNotSupported) as error:
            raise self._in_use(change, error.diag.message_detail or str(error)) from None
        except psycopg.errors.ObjectInUse:
            raise self._in_use(change, "a deferred foreign key or trigger") from None

    def _in_use(self, change: str, user: str) -> DuckforecastError:
        return DuckforecastError(
            f"cannot {change} in {self._label}, because something else uses it: {user}. "
            "Keep the column as it was in the model. Or drop what uses it, publish, and create that again."
        )


def _definition(column: Column) -> Composable:
    return SQL("{} {}").format(Identifier(column.name), SQL(column.type))


def _require_short_name(name: str, described: str) -> None:
    if len(name.encode()) > _LONGEST_NAME:
        raise DuckforecastError(f"{described} is longer than the {_LONGEST_NAME} bytes PostgreSQL allows. Shorten it.")
