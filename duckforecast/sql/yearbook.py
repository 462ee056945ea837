"""`read_yearbook`. DuckDB reads the bytes, so its globs and its limits on file access apply as to `read_csv`."""

from dataclasses import fields

from duckforecast.quoting import identifier, literal
from duckforecast.readers.limits import MAX_BYTES, TOO_LARGE
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.requests import blocks_sql, request_sql
from duckforecast.sql.declaration import Parameter, SqlFunction

_NAME = "read_yearbook"
_OF_SERIES = {"sheet": "VARCHAR", "series": "VARCHAR", "labels": ["VARCHAR"]}
_OF_ROW = {"ts": "DATE", "period": "VARCHAR", "value": "DOUBLE", "unit": "VARCHAR", "note": "VARCHAR"}
_SETTINGS = [Parameter(each.name, "NULL", each.metadata["help"]) for each in fields(Settings)]
_CALL = f"{{verb: '{_NAME}', {', '.join(f'{identifier(each.name)}: {identifier(each.name)}' for each in _SETTINGS)}}}"
# What all the rows of a series share is sent once, which more than halves the reply.
_BLOCK = _OF_SERIES | {name: [kind] for name, kind in _OF_ROW.items()}
_BLOCK |= {f"same_{name}": kind for name, kind in _OF_ROW.items()}
_REPLY = blocks_sql(request_sql(_CALL, "__df_files"), _BLOCK)

# The first scan reads no content, and the second cannot start until it has passed.
_BODY = f"""
WITH __df_checked AS MATERIALIZED (
    SELECT CASE
        WHEN count(*) = 0 THEN error(concat('{_NAME}: no file matches ', "path"::VARCHAR, '. Check the path.'))
        WHEN count(*) < json_array_length(to_json("path"))
            THEN error(concat('{_NAME}: of ', "path"::VARCHAR, ' only ', list(filename)::VARCHAR, ' can be found.'))
        WHEN sum(size) > {MAX_BYTES} THEN error(concat(
            '{_NAME}: ', "path"::VARCHAR, ' holds ', ceil(sum(size) / 1e6)::BIGINT, ' MB, ', {literal(TOO_LARGE)}, '.'))
        ELSE true END AS __df_ok
    FROM read_blob("path")
),
__df_read AS (
    SELECT list({{name: filename, content: to_base64(content)}} ORDER BY filename) AS __df_files
    FROM read_blob("path") WHERE (SELECT __df_ok FROM __df_checked)
),
__df_series AS (SELECT unnest({_REPLY}) AS __df_s FROM __df_read, __df_checked WHERE __df_ok)
SELECT {", ".join(f"__df_s.{name} AS {name}" for name in _OF_SERIES)},
    {", ".join(f"coalesce(unnest(__df_s.{name}), __df_s.same_{name}) AS {name}" for name in _OF_ROW)}
FROM __df_series"""

FUNCTION = SqlFunction(
    _NAME,
    "table",
    [Parameter("path", None, "A CSV, TSV, XLSX, XLS or ODS file, a glob, or a list of them."), *_SETTINGS],
    _BODY,
    "Reads a table as a statistics office publishes it into tidy rows. An argument left NULL is inferred.",
    f"FROM {_NAME}('seeds/yearbooks/energy_consumption.csv')",
    (*_OF_SERIES, *_OF_ROW),
)
