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

_LONGEST_NAME = 63  # In bytes. PostgreSQL cuts a longer name short with no error.
_ORDINARY_TABLE = "r"  # In pg_class.relkind.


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

    @property
    def exists(self) -> bool:
        return self._existing is not None

    def alterations(self, columns: Sequence[Column]) -> list[tuple[str, Composable]]:
        """The changes that the existing table needs, each in words and as a clause of ALTER TABLE."""
        if self._existing is None:
            return []
        types, ours = self._existing.types, self._existing.our_columns
        changes: list[tuple[str, Composable]] = []
        for name in ours:
            if name in types and all(column.name != name for column in columns):
                changes.append((f"drop the column '{name}'", SQL("DROP COLUMN {}").format(Identifier(name))))
        for column in columns:
            name, quoted, kind = column.name, Identifier(column.name), SQL(column.type)
            if name not in types:
                changes.append((f"add the column '{name}'", SQL("ADD COLUMN {} {}").format(quoted, kind)))
            elif name not in ours:
                raise DuckforecastError(
                    f"the model '{self.name}' has a new column '{name}', but someone has added a column of that name "
                    f"to {self._label} in PostgreSQL. Rename one of them."
                )
            elif types[name] != column.type:
                words = f"change the column '{name}' from {types[name]} to {column.type}"
                changes.append((words, SQL("ALTER COLUMN {} TYPE {} USING NULL").format(quoted, kind)))
        return changes

    def replace(self, columns: Sequence[Column], rows: Iterable[Sequence[Any]]) -> None:
        for column in columns:
            _require_short_name(column.name, f"the column '{column.name}' of '{self.name}'")
        if self._existing is None:
            definitions = [SQL("{} {}").format(Identifier(column.name), SQL(column.type)) for column in columns]
            self._execute("CREATE TABLE {} ({})", SQL(", ").join(definitions))
        else:
            # Not TRUNCATE: it blocks readers, and shows an empty table to those whose snapshot is older.
            self._execute("DELETE FROM ONLY {}")
            for words, clause in self.alterations(columns):
                with self._explaining_dependents(words):
                    self._execute("ALTER TABLE {} {}", clause)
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
            raise DuckforecastError(
                f"cannot {change} in {self._label}, because something else uses it: {error.diag.message_detail}. "
                "Keep the column as it was in the model. Or drop what uses it, publish, and create that again."
            ) from None


def _require_short_name(name: str, described: str) -> None:
    if len(name.encode()) > _LONGEST_NAME:
        raise DuckforecastError(f"{described} is longer than the {_LONGEST_NAME} bytes PostgreSQL allows. Shorten it.")
