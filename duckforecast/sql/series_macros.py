"""The macros of the table functions over series: group the rows, send one request a series, type the reply.

Inner names start with __df_, so that no column, table or CTE of the user's is mistaken for one.
"""

from collections.abc import Iterator

from duckforecast.methods import methods
from duckforecast.modelling.base import Method
from duckforecast.modelling.options import options_of
from duckforecast.quoting import identifier
from duckforecast.requests import PROTOCOL, blocks_sql, request_sql
from duckforecast.series.rows import RECENT_DAYS
from duckforecast.series.timeindex import DAY
from duckforecast.sql import families
from duckforecast.sql.declaration import Parameter, SqlFunction
from duckforecast.sql.matching import MATCHED, lower_keys_sql
from duckforecast.sql.sources import table_sql
from duckforecast.verbs.arguments import Columns, Shared, method_kind
from duckforecast.verbs.base import TIME, Verb

_REPLIES = f"_duckforecast_replies_v{PROTOCOL}"
SOURCE = Parameter("source", None, "A table, view, CTE or file.")
EXAMPLE_SERIES = "'simulated_sales', 'month', 'units', by := 'store'"

_HAS_ZONE = "typeof({}) = 'TIMESTAMP WITH TIME ZONE'"
_IS_TEXT = "(typeof({0}) = 'VARCHAR' OR typeof({0}) LIKE 'ENUM%')"
_REGRESSORS = "COLUMNS(__df_regressors || ['__df_none'])"


def time_sql(column: str) -> str:
    """A time of any type as a request holds it: microseconds since 1970, or the user's integer."""
    return f"""CASE
        WHEN typeof({column}) LIKE '%INT%' THEN TRY_CAST({column} AS BIGINT)
        WHEN {_HAS_ZONE.format(column)} THEN epoch_us(TRY_CAST({column} AS TIMESTAMPTZ))
        ELSE epoch_us(TRY_CAST({column} AS TIMESTAMP)) END"""


def local_time_sql(column: str) -> str:
    """What the local clock showed at a TIMESTAMPTZ. NULL for the other types."""
    return f"CASE WHEN {_HAS_ZONE.format(column)} THEN epoch_us(TRY_CAST({column} AS TIMESTAMP)) END"


def _argument_sql(name: str) -> str:
    """Read through JSON, because the call of a macro that an earlier release stored lacks the later arguments."""
    return f"lower(json_extract_string(to_json(__df_call), '{name}'))"


_COUNTS = f"{_argument_sql('duplicates')} = 'count'"
_SOURCE_ROWS = table_sql(
    "__df_source", "__df_time_name", "__df_value_name", "list_concat(__df_by, __df_family)", "__df_regressors", _COUNTS
)
_VALUE = f"CASE WHEN {_COUNTS} AND __df_value IS NOT NULL THEN 1 ELSE TRY_CAST(__df_value AS DOUBLE) END"

# The first time of the whole source, and the first and last time of each of its latest days. This is a scan of its
# own, so that a filter on a `by` column does not change it. DuckDB removes it where the call does not need it.
_SOURCE_TIMES = f"""
SELECT CASE WHEN count(*) > 0 THEN {{
    times: [min(__df_times[1])] || flatten(max_by(__df_times, __df_day, {RECENT_DAYS})),
    local_times: CASE WHEN count(__df_local_times[1]) > 0
        THEN [min(__df_local_times[1])] || flatten(max_by(__df_local_times, __df_day, {RECENT_DAYS})) END
}} END AS __df_source_times
FROM (
    SELECT __df_day, [min(__df_at), max(__df_at)] AS __df_times, [min(__df_local), max(__df_local)] AS __df_local_times
    FROM (
        SELECT {time_sql("__df_time")} AS __df_at, {local_time_sql("__df_time")} AS __df_local,
            CASE WHEN typeof(__df_time) LIKE '%INT%' THEN __df_at
                ELSE floor(coalesce(__df_local, __df_at) / {DAY})::BIGINT END AS __df_day
        FROM (
            SELECT COLUMNS([__df_time_name]) AS __df_time, COLUMNS([__df_value_name]) AS __df_value
            FROM {_SOURCE_ROWS}
        )
        WHERE __df_value IS NOT NULL
            AND ({_argument_sql("as_of")} IS NOT NULL OR {_argument_sql("gaps")} = 'zero' OR {_COUNTS}
                OR {_argument_sql("verb")} = 'forecast_findings')
    )
    WHERE __df_day IS NOT NULL
    GROUP BY __df_day
)"""


def _is_wide_sql(time: str) -> str:
    """Whether a row is more than a time and a value. DuckDB knows while it plans, and builds only one kind of list."""
    return f"(len(__df_regressors) > 0 OR {_HAS_ZONE.format(time)})"


def _listed_sql(field: str, rows: str = "__df_wide_rows") -> str:
    return f"list_transform({rows}, lambda __df_r: __df_r.{field})"


def _in_either_sql(field: str) -> str:
    wide, narrow = _listed_sql(field), _listed_sql(field, "__df_rows")
    return f"CASE WHEN {_is_wide_sql('__df_sample')} THEN {wide} ELSE {narrow} END"


# Only a list of structs is certain to keep each time with its value.
_PAYLOAD = f"""{{
    time_type: typeof(__df_sample), value_type: __df_value_type,
    times: {_in_either_sql("time")}, values: {_in_either_sql("value")},
    local_times: CASE WHEN {_HAS_ZONE.format("__df_sample")} THEN {_listed_sql("local_time")} END,
    regressors: CASE WHEN len(__df_regressors) > 0 THEN {_listed_sql("regressors")} END,
    regressor_types: CASE WHEN len(__df_regressors) > 0 THEN __df_x_types END,
    categories: CASE WHEN len(__df_regressors) > 0 AND contains(to_json(__df_x_types), '"text"')
        THEN {_listed_sql("categories")} END,
    time_zone: CASE WHEN {_HAS_ZONE.format("__df_sample")} THEN current_setting('TimeZone') END,
    source: __df_source_times,
    events: __df_matches.events, overrides: __df_matches.overrides,
    key: __df_key, family: __df_of_family
}}"""

# The rows are sorted so that the same data always gives the same request.
# The subquery in WHERE sends the call alone, so that a mistake in it fails before the source is read.
# An error is raised before ORDER BY, which would wait for all the other series.
_REPLIES_BODY = f"""
WITH __df_input AS (
    SELECT
        COLUMNS(__df_by || ['__df_none']),
        COLUMNS([__df_time_name]) AS __df_time,
        COLUMNS([__df_value_name]) AS __df_value,
        struct_pack(UNPACK(TRY_CAST({_REGRESSORS} AS DOUBLE))) AS __df_x,
        struct_pack(UNPACK(CASE WHEN {_IS_TEXT.format(_REGRESSORS)} THEN {_REGRESSORS}::VARCHAR END)) AS __df_x_text,
        struct_pack(UNPACK(CASE WHEN {_IS_TEXT.format(_REGRESSORS)} THEN 'text' ELSE typeof({_REGRESSORS}) END))
            AS __df_x_type,
        {families.OF_ROW}
    FROM (SELECT *, NULL::BOOLEAN AS __df_none FROM {_SOURCE_ROWS})
    WHERE (SELECT len({blocks_sql(request_sql("__df_call"), {"status": "VARCHAR"})}) = 0)
),
__df_series AS (
    SELECT
        COLUMNS(__df_by || ['__df_none']),
        any_value(__df_time) AS __df_sample,
        typeof(any_value(__df_value)) AS __df_value_type,
        any_value(CASE WHEN len(__df_regressors) > 0 THEN __df_x_type END) AS __df_x_types,
        {families.of_series_sql(time_sql("__df_time"), local_time_sql("__df_time"), _VALUE)},
        CASE WHEN NOT {_is_wide_sql("any_value(__df_time)")}
            THEN list_sort(list({{time: {time_sql("__df_time")}, value: {_VALUE}}})) END AS __df_rows,
        CASE WHEN {_is_wide_sql("any_value(__df_time)")} THEN list_sort(list({{
            time: {time_sql("__df_time")},
            value: {_VALUE},
            local_time: {local_time_sql("__df_time")},
            regressors: CASE WHEN len(__df_regressors) > 0 THEN __df_x END,
            categories: CASE WHEN len(__df_regressors) > 0 THEN __df_x_text END
        }})) END AS __df_wide_rows
    FROM __df_input
    GROUP BY ALL
),
__df_keyed AS NOT MATERIALIZED (
    SELECT *, {lower_keys_sql("struct_pack(UNPACK(COLUMNS(__df_by || ['__df_none'])::VARCHAR))")} AS __df_key
    FROM __df_series
),{MATCHED},
__df_sourced AS NOT MATERIALIZED (FROM __df_matched, ({_SOURCE_TIMES})),{families.joined_sql(_PAYLOAD)}
SELECT COLUMNS(__df_by || ['__df_none']), __df_sample,
    CASE WHEN starts_with(__df_answer, '{{"error"') THEN error(json_extract_string(__df_answer, 'error'))
        ELSE __df_answer END AS __df_reply
FROM (SELECT *, {request_sql("__df_call", _PAYLOAD)} AS __df_answer FROM __df_complete)
ORDER BY COLUMNS(__df_by || ['__df_none'])"""

# The macros of earlier releases call this one with the required arguments alone.
_REQUIRED = ("source", "time_name", "value_name", "by", "regressors", "events", "call")
_REPLIES_PARAMETERS = [
    *(Parameter(f"__df_{name}", None, "") for name in _REQUIRED),
    Parameter("__df_overrides", "NULL", ""),
    Parameter("__df_family", "NULL::VARCHAR[]", ""),  # Empty for the whole source.
]
REPLIES = SqlFunction(_REPLIES, "table", _REPLIES_PARAMETERS, _REPLIES_BODY)


def functions_of(verb: Verb) -> Iterator[SqlFunction]:
    """The verb's own function, and one for each method where it has those. `fit` has only those."""
    if verb.method or not verb.also_per_method:
        yield _function(verb, verb.name, methods().get(verb.method or ""), verb.help, verb.example)
    for method in methods().values() if verb.also_per_method else ():
        yield _function(verb, f"{method.name}_{verb.name}", method, method.help, method.example)


def _function(verb: Verb, name: str, method: Method | None, help: str, example: str) -> SqlFunction:
    time, value, by = map(Parameter.of, options_of(Columns))
    own = [Parameter.of(each) for each in options_of(verb.options)]
    of_method = [Parameter.of(each) for each in options_of(method.options)] if method else []
    if method is None and verb.method:
        several = ", or a list of such" if verb.method == "several" else ""
        own.insert(0, Parameter("method", "'auto'", f"The method: {method_kind().allowed}{several}."))
        own.append(Parameter("options", "NULL", "The method's own options, as in {pdq: [0, 1, 1]}."))
    named = [time._replace(default=None), value._replace(default=None), by, *own]
    shared = [Parameter.of(each) for each in options_of(Shared) if verb.takes(each.name)]

    arguments = {each.name: identifier(each.name) for each in (*named, *shared)}
    if method:
        arguments["method"] = f"'{method.name}'"
        arguments["options"] = _struct({each.name: identifier(each.name) for each in of_method})
    return SqlFunction(
        name,
        "table",
        sorted((SOURCE, *named, *of_method, *shared), key=lambda each: each.release),
        _body(verb, _struct({"verb": f"'{verb.name}'", **arguments})),
        help,
        f"FROM {name}({', '.join(filter(None, (EXAMPLE_SERIES, example)))})",
        [*verb.columns, "status", "message"],
    )


def _struct(fields: dict[str, str]) -> str:
    return "{" + ", ".join(f"'{name}': {value}" for name, value in fields.items()) + "}" if fields else "NULL"


def names_sql(argument: str) -> str:
    """One name or a list of them, as a list."""
    return (
        f"CASE WHEN typeof({argument}) = 'VARCHAR' THEN [{argument}::VARCHAR] "
        f"ELSE coalesce(TRY_CAST({argument} AS VARCHAR[]), []) END"
    )


def _body(verb: Verb, call: str) -> str:
    block_type: dict[str, object] = {}
    selected = []
    for name, sql_type in {**verb.columns, "status": "VARCHAR", "message": "VARCHAR"}.items():
        sent_as = "VARCHAR" if sql_type == TIME else sql_type
        field = f"__df_block['{name}']"
        block_type[name] = sent_as
        if name in verb.row_columns:
            block_type[name], field = [sent_as], f"unnest({field})"
        selected.append(f"{f'cast_to_type({field}, __df_sample)' if sql_type == TIME else field} AS {identifier(name)}")
    by, regressors = names_sql('"by"'), names_sql("regressors")
    later = ", __df_overrides := overrides::VARCHAR" if verb.looks_ahead else ""
    if verb.takes("family"):
        later += f""", __df_family := CASE WHEN typeof(family) <> 'BOOLEAN' THEN nullif({names_sql("family")}, [])
            WHEN family::VARCHAR = 'true' THEN [] END"""
    return f"""
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), {", ".join(selected)}
FROM (
    SELECT * EXCLUDE (__df_reply), unnest({blocks_sql("__df_reply", block_type)}) AS __df_block
    FROM {_REPLIES}("source", "time", "value", {by}, {regressors}, events::VARCHAR, {call}{later})
)"""
