"""How the name of a table, view, CTE or file becomes rows.

DuckDB's guesses about a CSV file can be silently wrong. So for such a file, while the query is being bound, a handler
looks at the file and answers with the SQL that reads it. `source_files.py` has the handlers.
"""

from collections.abc import Mapping
from typing import Any

from duckforecast.functions.declaration import PROTOCOL, Handler, Parameter, SqlFunction, request_sql

_CSV_FILE = f"_duckforecast_csv_file_v{PROTOCOL}"
_LOCAL_CSV_NAME = r"(?is)([^:]|:[^/])*\.[ct]sv(\.gz)?"  # No ://, which a remote file has.

_PLAN_CALL = """{verb: 'plan_csv', path: __df_path, time: __df_time_column, value: __df_value_column,
    search_path: current_setting('file_search_path'), home: current_setting('home_directory')}"""
# DuckDB binds read_blob first, so a file that its settings forbid is refused before the handler opens it.
_CSV_FILE_BODY = f"""
SELECT __df_file.*
FROM (SELECT count(*) FROM (FROM read_blob(__df_path) LIMIT 0)),
    query(list_transform([{request_sql(_PLAN_CALL)}], lambda __df_reply: coalesce(
        json_extract_string(__df_reply, '$.blocks.sql'), error(json_extract_string(__df_reply, '$.error'))
    ))[1]) AS __df_file"""
_PARAMETERS = [Parameter(f"__df_{name}", None, "") for name in ("path", "time_column", "value_column")]


def _plan_csv(call: Mapping[str, Any], _payload: bytes) -> Any:
    from duckforecast.functions.source_files import plan

    return {"sql": plan(call)}


def _read_csv(call: Mapping[str, Any], payload: bytes) -> Any:
    from duckforecast.functions.source_files import read

    return [read(call, payload)]


FUNCTIONS: tuple[SqlFunction, ...] = (SqlFunction(_CSV_FILE, "table", _PARAMETERS, _CSV_FILE_BODY),)
HANDLERS: dict[str, Handler] = {"plan_csv": _plan_csv, "read_csv": _read_csv}


def table_sql(name: str, time: str = "NULL", value: str = "NULL") -> str:
    """What follows FROM, to read the source that the SQL expression `name` names. Only a CSV file needs Python.

    `time` and `value` are SQL for the names of the columns that must hold times and numbers, where those are known.
    """
    return f"""query(CASE
        WHEN typeof({name}) = 'VARCHAR[]' THEN concat('FROM query_table(', {_quoted(name)}, '::VARCHAR[])')
        WHEN regexp_full_match({name}::VARCHAR, '{_LOCAL_CSV_NAME}')
            THEN concat('FROM {_CSV_FILE}(', {_quoted(name)}, ',', {_quoted(time)}, ',', {_quoted(value)}, ')')
        ELSE concat('FROM query_table(', {_quoted(name)}, ')') END)"""


def _quoted(expression: str) -> str:
    """SQL that gives the expression's value as a SQL literal."""
    if expression == "NULL":
        return "'NULL'"
    return f"coalesce('''' || replace(({expression})::VARCHAR, '''', '''''') || '''', 'NULL')"
