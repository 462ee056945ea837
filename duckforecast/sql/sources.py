"""How the name of a table, view, CTE or file becomes rows.

DuckDB's guesses about a CSV file can be silently wrong, and it needs a download to read a workbook. So for such a
file, while the query is being bound, a handler looks at the file and answers with the SQL that reads it.
`readers/source/` has the handlers.
"""

from duckforecast.requests import PROTOCOL, request_sql
from duckforecast.sql.declaration import Parameter, SqlFunction

_CSV_FILE = f"_duckforecast_csv_file_v{PROTOCOL}"
_LOCAL_FILE_NAME = r"(?is)([^:]|:[^/])*\.([ct]sv(\.gz|\.zst)?|xls[xm]?|ods)"  # No ://, which a remote file has.

_PLAN_CALL = """{verb: 'plan_csv', path: __df_path, time: __df_time_column, value: __df_value_column,
    keys: __df_key_columns::JSON, regressors: __df_regressor_columns::JSON,
    threads: current_setting('threads'), search_path: current_setting('file_search_path'),
    home: current_setting('home_directory')}"""
# DuckDB binds read_blob first, so a file that its settings forbid is refused before the handler opens it.
_CSV_FILE_BODY = f"""
SELECT __df_file.*
FROM (SELECT count(*) FROM (FROM read_blob(__df_path) LIMIT 0)),
    query(list_transform([{request_sql(_PLAN_CALL)}], lambda __df_reply: coalesce(
        json_extract_string(__df_reply, '$.blocks.sql'), error(json_extract_string(__df_reply, '$.error'))
    ))[1]) AS __df_file"""
_PARAMETERS = [Parameter(f"__df_{name}", None, "") for name in ("path", "time_column", "value_column")]
# Macros that the first release stored do not give these.
_PARAMETERS += [Parameter(f"__df_{name}", "NULL", "") for name in ("key_columns", "regressor_columns")]


FUNCTIONS: tuple[SqlFunction, ...] = (SqlFunction(_CSV_FILE, "table", _PARAMETERS, _CSV_FILE_BODY),)


def table_sql(
    name: str,
    time: str = "NULL",
    value: str = "NULL",
    keys: str = "NULL",
    regressors: str = "NULL",
    is_counted: str = "false",
) -> str:
    """What follows FROM, to read the source that the SQL expression `name` names. Only a CSV file or a workbook
    needs Python.

    `time` and `value` are SQL for the names of the columns that must hold times and numbers, where those are known.
    `keys` and `regressors` are SQL for lists of names. Give the same names wherever one call reads one source.
    `is_counted` is SQL that is true if the values are only counted, and so need not be numbers.
    """
    lists = (each if each == "NULL" else f"to_json({each})" for each in (keys, regressors))
    arguments = ", ',', ".join(map(_quoted, (name, time, value, *lists)))
    rows = f"""query(CASE
        WHEN typeof({name}) = 'VARCHAR[]' THEN concat('FROM query_table(', {_quoted(name)}, '::VARCHAR[])')
        WHEN regexp_full_match({name}::VARCHAR, '{_LOCAL_FILE_NAME}')
            THEN concat('FROM {_CSV_FILE}(', {arguments}, ')')
        ELSE concat('FROM query_table(', {_quoted(name)}, ')') END)"""
    # It may hold a subquery, which an argument of query() may not. So the file's SQL finds it by name.
    return rows if value == "NULL" else f"(WITH __df_is_counted AS (SELECT {is_counted}) FROM {rows})"


def own_source_sql(keys: str, regressors: str) -> str:
    """`table_sql` for a public macro that reads its `source` itself, and so must read it as its series are read."""
    return table_sql('"source"', '"time"', '"value"', keys, regressors, "lower(duplicates::VARCHAR) = 'count'")


def _quoted(expression: str) -> str:
    """SQL that gives the expression's value as a SQL literal."""
    if expression == "NULL":
        return "'NULL'"
    return f"coalesce('''' || replace(({expression})::VARCHAR, '''', '''''') || '''', 'NULL')"
