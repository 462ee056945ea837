"""Adds a build's rows to the table of an incremental model.

The table is the one that dbt-duckdb gives, except where dbt would lose a value. There it keeps the value, or stops.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.project.names import relation
from duckforecast.quoting import identifier
from duckforecast.wording import counted, quoted, suggestion

NEW_ROWS = "temp._duckforecast_new_rows"
_STRATEGIES = ("delete+insert", "append")
_SCHEMA_CHANGES = ("append_new_columns", "sync_all_columns", "ignore", "fail")


@dataclass(frozen=True)
class Incremental:
    """A model's settings."""

    keys: tuple[str, ...]
    on_schema_change: str | None
    full_refresh: bool | None  # None leaves it to the flag --full-refresh.

    @classmethod
    def from_config(
        cls,
        unique_key: Any = None,
        incremental_strategy: Any = None,
        on_schema_change: Any = None,
        full_refresh: Any = None,
    ) -> Incremental:
        if incremental_strategy not in (None, "default", *_STRATEGIES):
            raise ValueError(
                f"incremental_strategy={incremental_strategy!r} is not one of {quoted(_STRATEGIES)}. For it, use dbt."
            )
        if on_schema_change not in (None, *_SCHEMA_CHANGES):
            raise ValueError(f"on_schema_change={on_schema_change!r} is not one of {quoted(_SCHEMA_CHANGES)}.")
        if not isinstance(full_refresh, bool | None):
            raise ValueError(f"full_refresh={full_refresh!r} is not true or false. Write it without quotes.")
        keys = [unique_key] if isinstance(unique_key, str) else unique_key or []
        if not isinstance(keys, list | tuple) or not all(isinstance(key, str) for key in keys):
            raise ValueError(f"unique_key={unique_key!r} is not a column's name or a list of them.")
        names = () if incremental_strategy == "append" else tuple(key.strip('"') for key in keys)
        return cls(names, on_schema_change, full_refresh)

    def keeps_rows(self, full_refresh_flag: bool) -> bool:
        return not (full_refresh_flag if self.full_refresh is None else self.full_refresh)


class IncrementalTable:
    """A model's table, and the rows in NEW_ROWS that are to go into it."""

    def __init__(self, con: DuckDBPyConnection, name: str, settings: Incremental, note: Callable[[str], None]) -> None:
        self._con, self._table, self._settings, self._note = con, relation(name), settings, note
        self._old = self._columns(self._table)

    @cached_property
    def _new(self) -> dict[str, tuple[str, str]]:
        return self._columns(NEW_ROWS)

    def check_keys(self, rows: str) -> None:
        columns = self._columns(rows)
        for key in self._settings.keys:
            if key.lower() not in columns:
                hint = suggestion(key, columns) or " For several columns, write a list: unique_key=['a', 'b']"
                raise DuckforecastError(f"unique_key names '{key}', which is not a column of this model.{hint}")
            if count := self._count(f"{rows} WHERE {identifier(key)} IS NULL"):
                self._note(
                    f"the unique_key '{key}' is NULL in {counted(count, 'row')}. "
                    "NULL matches nothing, so another run adds such rows again."
                )

    def alterations(self) -> list[str]:
        """The statements that let the table hold both its rows and the new ones."""
        policy = self._settings.on_schema_change
        added = [name for key, (name, _) in self._new.items() if key not in self._old]
        missing = [name for key, (name, _) in self._old.items() if key not in self._new]
        retyped = [name for key, (name, kind) in self._new.items() if key in self._old and self._old[key][1] != kind]
        self._refuse_by_policy(added, missing, retyped)
        if added and policy == "ignore":
            self._note(f"on_schema_change='ignore' leaves out the new columns: {quoted(added)}.")
            added = []
        clauses = [f"ADD COLUMN {identifier(name)} {self._new[name.lower()][1]}" for name in added]
        clauses += [clause for name in retyped if (clause := self._type_change(name))]
        return [f"ALTER TABLE {self._table} {clause}" for clause in clauses]

    def add_rows(self) -> str:
        """Replace the rows that have a new row's key, and add the others. Returns what happened, in words."""
        columns, replaced = self._columns(self._table), 0
        if self._settings.keys:
            delete = f"DELETE FROM {self._table} AS kept WHERE {self._is_replaced()}"
            replaced = self._con.execute(delete).fetchall()[0][0]
        names = ", ".join(identifier(name) for key, (name, _) in columns.items() if key in self._new)
        added = self._con.execute(f"INSERT INTO {self._table} BY NAME SELECT {names} FROM {NEW_ROWS}").fetchall()[0][0]
        return f"{added:,} new" + (f", in place of {replaced:,}" if replaced else "")

    def _is_replaced(self) -> str:
        """A condition on the row `kept`."""
        # In the table's type: to compare text with a number, DuckDB would cast the text, and could fail.
        matches = " AND ".join(
            f"kept.{identifier(key)} = cast_to_type(fresh.{identifier(key)}, kept.{identifier(key)})"
            for key in self._settings.keys
        )
        return f"EXISTS (FROM {NEW_ROWS} AS fresh WHERE {matches})"

    def _rows_that_stay(self) -> str:
        """All the table's rows if a key is new or has another type, because they cannot be matched yet."""
        keys = [key.lower() for key in self._settings.keys]
        if keys and all(key in self._old and self._old[key][1] == self._new[key][1] for key in keys):
            return f"(FROM {self._table} AS kept WHERE NOT {self._is_replaced()})"
        return self._table

    def _refuse_by_policy(self, added: list[str], missing: list[str], retyped: list[str]) -> None:
        refused = {
            # dbt's default would leave out a new column's values, and say nothing.
            None: {"new": added, "missing": missing},
            "ignore": {"missing": missing},
            "fail": {"new": added, "missing": missing, "another type": retyped},
            "sync_all_columns": {"missing": missing},
            "append_new_columns": {},
        }[self._settings.on_schema_change]
        if changes := "; ".join(f"{what}: {quoted(names)}" for what, names in refused.items() if names):
            raise DuckforecastError(
                f"the model's columns differ from its table's ({changes}). To keep all the columns, with NULL where "
                "a row has no value, set on_schema_change='append_new_columns' in its config(). "
                f"Or rename or drop a column yourself, with ALTER TABLE {self._table}."
            )

    def _type_change(self, name: str) -> str | None:
        """The column keeps its type if that holds the new values exactly. dbt would round them to it."""
        old, new = self._old[name.lower()][1], self._new[name.lower()][1]
        if self._fits(NEW_ROWS, name, new, old):
            return None
        if not self._fits(self._rows_that_stay(), name, old, new):
            raise DuckforecastError(
                f"the column '{name}' was {old} and is now {new}, and neither type holds both the earlier values and "
                "the new ones. Cast it in the model to a type that does, such as VARCHAR, or give it a new name. "
                f"If the earlier rows were only a trial, delete them with: DELETE FROM {self._table}"
            )
        self._note(f"the column '{name}' changed from {old} to {new}, to hold the new values.")
        return f"ALTER COLUMN {identifier(name)} TYPE {new} USING TRY_CAST({identifier(name)} AS {new})"

    def _fits(self, table: str, name: str, own_type: str, other_type: str) -> bool:
        there_and_back = f"TRY_CAST(TRY_CAST({identifier(name)} AS {other_type}) AS {own_type})"
        return self._count(f"{table} WHERE {there_and_back} IS DISTINCT FROM {identifier(name)}") == 0

    def _columns(self, table: str) -> dict[str, tuple[str, str]]:
        """Each column's name and type, by its name in lower case."""
        return {name.lower(): (name, kind) for name, kind, *_ in self._con.execute(f"DESCRIBE {table}").fetchall()}

    def _count(self, rows: str) -> int:
        return self._con.execute(f"SELECT count(*) FROM {rows}").fetchall()[0][0]
