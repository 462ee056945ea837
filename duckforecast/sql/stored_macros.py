"""Stores the macros in a database file, without replacing or hiding a macro of the user's that has the same name."""

from __future__ import annotations

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from duckforecast.quoting import identifier, literal
from duckforecast.sql.declaration import SqlFunction
from duckforecast.sql.macros import (
    definition,
    keyword,
    prefixed,
    reserved_functions,
    shared_functions,
    shared_names_sql,
)
from duckforecast.sql.users_macros import say_once, users_macros

_MARK = "stored by duckforecast (mark 1)"


def store_macros(con: DuckDBPyConnection) -> None:
    catalog = identifier(con.execute("SELECT current_database()").fetchall()[0][0])
    _store(con, reserved_functions(), catalog, _MARK)
    taken = _taken_by_user(con)
    # A prefixed name that an earlier run stored is renewed, since views may still call it.
    stored = con.execute("SELECT function_name FROM duckdb_functions() WHERE database_name = current_database()")
    stored_names = {name for (name,) in stored.fetchall()}
    wanted = []
    for function in shared_functions():
        if function.name in taken:
            say_once(function.name)
        else:
            wanted.append(function)
        if function.kind == "table" and (function.name in taken or prefixed(function).name in stored_names):
            wanted.append(prefixed(function))
    _store(con, wanted, catalog, _MARK)


def store_measures(con: DuckDBPyConnection, catalog: str, mark: str) -> None:
    """Stores the accuracy measures in an attached copy of the current database, whose SQL name is `catalog`.

    A name that means the user's macro in the current database must not mean ours in the copy, so it is left out.
    """
    measures = [function for function in shared_functions() if function.kind == "aggregate"]
    taken = _taken_by_user(con)
    _store(con, [*map(prefixed, measures), *(each for each in measures if each.name not in taken)], catalog, mark)


def _taken_by_user(con: DuckDBPyConnection) -> set[str]:
    """A stored macro hides neither a TEMP macro nor one that a view finds in its own schema."""
    theirs = {
        (macro.name, macro.keyword)
        for macro in users_macros(con, shared_names_sql())
        if macro.is_on_search_path and not macro.is_temporary
    }
    return {function.name for function in shared_functions() if (function.name, keyword(function)) in theirs}


def _store(con: DuckDBPyConnection, functions: Sequence[SqlFunction], catalog: str, mark: str) -> None:
    # Named in full, or the macro would go to the current schema, and the comment to a TEMP macro of the same name.
    con.execute(
        "".join(
            f"CREATE OR REPLACE MACRO {catalog}.main.{definition(function)};\n"
            f"COMMENT ON {keyword(function)} {catalog}.main.{function.name} IS {literal(mark)};\n"
            for function in functions
        )
    )
