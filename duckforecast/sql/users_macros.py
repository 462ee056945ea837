"""Tells the user's macros from ours where they have the same name. The user's always keeps the name."""

from __future__ import annotations

import logging
import re
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

PREFIX = "duckforecast_"

_CREATE_MACRO = re.compile(
    r"""\bCREATE\s+(?:OR\s+REPLACE\s+)?(?:TEMP(?:ORARY)?\s+)?(?:MACRO|FUNCTION)\s+(?:IF\s+NOT\s+EXISTS\s+)?
    (?:main\.)?"?(\w+)"?\s*\(""",
    re.IGNORECASE | re.VERBOSE,
)
_STRING_OR_COMMENT = re.compile(r"'[^'\n]*'|--[^\n]*|/\*.*?\*/", re.DOTALL)


class UsersMacro(NamedTuple):
    name: str
    keyword: str  # MACRO or MACRO TABLE. DuckDB keeps the names of the two kinds apart.
    is_temporary: bool
    is_on_search_path: bool


def users_macros_sql(names: str) -> str:
    """A query for the user's functions that have a name in the SQL list `names`, and that a TEMP macro would hide.

    Copying a database can lose our comments. So a macro is also ours if it uses our private names, or if it is the
    same as our macro with the prefix, which must exist before this query runs.
    A macro that is not on the search path counts only if a view can call it, since a view looks in its own schema.
    """
    return rf"""
WITH __df_functions AS MATERIALIZED (
    SELECT lower(function_name) AS name, function_type, database_name, schema_name, comment, parameters,
        macro_definition, in_search_path(database_name, schema_name) AS is_on_search_path
    FROM duckdb_functions()
    WHERE list_contains({names}, replace(lower(function_name), '{PREFIX}', ''))
)
SELECT DISTINCT name, if(function_type LIKE 'table%', 'MACRO TABLE', 'MACRO') AS keyword,
    database_name = 'temp' AS is_temporary, is_on_search_path
FROM __df_functions AS f
WHERE NOT starts_with(name, '{PREFIX}')
    AND coalesce(comment, '') NOT LIKE '% by duckforecast (mark %)'
    AND NOT regexp_matches(coalesce(macro_definition, ''), '__df_|_duckforecast_')
    AND NOT EXISTS (
        FROM __df_functions AS ours
        WHERE ours.name = '{PREFIX}' || f.name
            AND ours.parameters = f.parameters AND ours.macro_definition = f.macro_definition
    )
    AND (is_on_search_path OR EXISTS (
        FROM duckdb_views() AS v
        WHERE v.database_name = f.database_name AND f.schema_name IN (v.schema_name, 'main')
            AND regexp_matches(v.sql, '(?i)\b' || f.name || '"?\(')
    ))"""


def users_macros(con: DuckDBPyConnection, names: str) -> list[UsersMacro]:
    return [UsersMacro(*row) for row in con.execute(users_macros_sql(names)).fetchall()]


def macros_created_in(script: str) -> set[str]:
    """The names that the CREATE MACRO statements of a script will take."""
    return {name.lower() for name in _CREATE_MACRO.findall(_STRING_OR_COMMENT.sub(" ", script))}


def notice(name: str) -> str:
    return f"duckforecast: you have a macro named {name}, so {name}() calls yours. For ours, call {PREFIX}{name}()."


@cache
def say_once(name: str) -> None:
    """Python prints it on standard error, unless the program has set up logging of its own."""
    logging.getLogger("duckforecast").warning(notice(name))
