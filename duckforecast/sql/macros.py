"""Creates the macros in a connection, and leaves a name alone where the user has a macro of that name."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Literal

from duckforecast.quoting import identifier, literal
from duckforecast.sql.catalog import functions
from duckforecast.sql.declaration import SqlFunction
from duckforecast.sql.users_macros import PREFIX, macros_created_in, say_once, users_macros, users_macros_sql

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_HIDDEN_MEASURES = "_duckforecast_hidden_measures"


def create_macros(connection: "DuckDBPyConnection", temporary: Literal[True] = True) -> None:
    """TEMP macros belong to one connection, and write nothing to its file. `store_macros` makes the other kind."""
    _run(connection, _reserved_statements())
    found = users_macros(connection, shared_names_sql())
    statements = []
    for function in shared_functions():
        theirs = [macro for macro in found if (macro.name, macro.keyword) == (function.name, keyword(function))]
        if not theirs:
            statements.append(_temporary(_checking_for_users_macro(function)))
            continue
        say_once(function.name)
        statements.append(_temporary(prefixed(function)))
        if not any(macro.is_temporary for macro in theirs):
            statements.append(_drop_temporary(function))
    _run(connection, statements)


def make_room_for(connection: "DuckDBPyConnection", script: str) -> None:
    """Gives up the names of the macros that the user's `script` is about to create."""
    names = macros_created_in(script)
    for function in shared_functions():
        if function.name in names:
            say_once(function.name)
            connection.execute(giving_way_sql(function))


def create_prefixed_macros(connection: "DuckDBPyConnection") -> None:
    """Gives the table functions their prefixed names too, for queries of ours that must not call a user's macro.

    This doubles the time to create the macros, so other connections get such a name only where it is needed.
    """
    _run(connection, (_temporary(prefixed(function)) for function in shared_functions() if function.kind == "table"))


def macro_statements(temporary: Literal[True] = True) -> list[str]:
    """Every TEMP macro, whatever macros the user has."""
    return [*_reserved_statements(), *(_temporary(_checking_for_users_macro(each)) for each in shared_functions())]


def giving_way_sql(function: SqlFunction) -> str:
    """Moves a TEMP macro of ours to its prefixed name."""
    return f"{_drop_temporary(function)};\n{_temporary(prefixed(function))};"


@cache
def shared_functions() -> tuple[SqlFunction, ...]:
    """Those with a name that a user's macro can have too."""
    return tuple(function for function in functions() if not function.name.startswith(("_", PREFIX)))


@cache
def reserved_functions() -> tuple[SqlFunction, ...]:
    """Those that every host creates, since their names are ours alone."""
    shared = {function.name for function in shared_functions()}
    private = (function for function in functions() if function.name not in shared)
    return (*private, *(prefixed(function) for function in shared_functions() if function.kind != "table"))


def shared_names_sql() -> str:
    return literal([function.name for function in shared_functions()])


def prefixed(function: SqlFunction) -> SqlFunction:
    return replace(function, name=PREFIX + function.name)


def keyword(function: SqlFunction) -> str:
    """How DROP and COMMENT ON name this kind of macro."""
    return "MACRO TABLE" if function.kind == "table" else "MACRO"


def definition(function: SqlFunction) -> str:
    """What follows CREATE MACRO, from the name on."""
    parameters = ", ".join(
        identifier(each.name) + ("" if each.default is None else f" := {each.default}") for each in function.parameters
    )
    return f"{function.name}({parameters}) AS {'TABLE ' if function.kind == 'table' else ''}{function.body}"


def _reserved_statements() -> list[str]:
    measures = literal([function.name for function in shared_functions() if function.kind == "aggregate"])
    hidden = f"(SELECT list(name) FROM ({users_macros_sql(measures)}) WHERE keyword = 'MACRO')"
    return [_temporary(each) for each in (*reserved_functions(), SqlFunction(_HIDDEN_MEASURES, "scalar", [], hidden))]


def _checking_for_users_macro(function: SqlFunction) -> SqlFunction:
    """A TEMP macro also hides a macro that the user makes later, so an accuracy measure checks for one when it runs.

    Users do write their own measures, with the same arguments and another scale. A call meant for their own version
    of any other function fails on its arguments.
    """
    if function.kind != "aggregate":
        return function
    name = function.name
    message = (
        f"You have a macro named {name}, which duckforecast's {name} now hides. To use yours, run: "
        f"DROP MACRO temp.main.{name}. For duckforecast's, call {PREFIX}{name}()."
    )
    is_hiding = f"list_contains({_HIDDEN_MEASURES}(), '{name}')"
    return replace(function, body=f"CASE WHEN {is_hiding} THEN error({literal(message)}) ELSE {function.body} END")


def _temporary(function: SqlFunction) -> str:
    return f"CREATE OR REPLACE TEMP MACRO {definition(function)}"


def _drop_temporary(function: SqlFunction) -> str:
    return f"DROP {keyword(function)} IF EXISTS temp.main.{function.name}"


def _run(connection: "DuckDBPyConnection", statements: Iterable[str]) -> None:
    connection.execute(";\n".join(statements))
