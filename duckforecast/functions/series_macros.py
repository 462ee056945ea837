"""The macros of the table functions over series: group the rows, send one request a series, type the reply.

Inner names start with __df_, so that no column, table or CTE of the user's is mistaken for one.
"""

from collections.abc import Iterator

from duckforecast.functions.arguments import Columns, Shared, method_kind
from duckforecast.functions.declaration import PROTOCOL, Parameter, SqlFunction, blocks_sql, identifier, request_sql
from duckforecast.functions.sources import table_sql
from duckforecast.functions.verbs.base import TIME, Verb
from duckforecast.methods import methods
from duckforecast.modelling.base import Method
from duckforecast.modelling.options import options_of
from duckforecast.series.rows import RECENT_DAYS
from duckforecast.series.timeindex import DAY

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
            FROM {table_sql("__df_source")}
        )
        WHERE __df_value IS NOT NULL
            AND ({_argument_sql("as_of")} IS NOT NULL OR {_argument_sql("gaps")} = 'zero' OR {_COUNTS})
    )
    WHERE __df_day IS NOT NULL
    GROUP BY __df_day
)"""

# Only a list of structs is certain to keep each time with its value.
_PAYLOAD = """{
    time_type: typeof(__df_sample), value_type: __df_value_type,
    times: list_transform(__df_rows, lambda __df_r: __df_r.time),
    values: list_transform(__df_rows, lambda __df_r: __df_r.value),
    local_times: CASE WHEN typeof(__df_sample) = 'TIMESTAMP WITH TIME ZONE'
        THEN list_transform(__df_rows, lambda __df_r: __df_r.local_time) END,
    regressors: CASE WHEN len(__df_regressors) > 0
        THEN list_transform(__df_rows, lambda __df_r: __df_r.regressors) END,
    regressor_types: CASE WHEN len(__df_regressors) > 0 THEN __df_x_types END,
    categories: CASE WHEN len(__df_regressors) > 0 AND contains(to_json(__df_x_types), '"text"')
        THEN list_transform(__df_rows, lambda __df_r: __df_r.categories) END,
    time_zone: CASE WHEN typeof(__df_sample) = 'TIMESTAMP WITH TIME ZONE' THEN current_setting('TimeZone') END,
    source: __df_source_times,
    events: CASE WHEN __df_events IS NOT NULL THEN list_transform(
        list_filter(__df_event_rows, lambda __df_e: json_contains(__df_key, __df_e.key)), lambda __df_e: __df_e.row
    ) END,
    key: __df_key
}"""

# An event applies to the series whose `by` columns equal its own, compared as text; a NULL matches every series.
# The rows are sorted so that the same data always gives the same request.
# The subquery in WHERE sends the call alone, so that a mistake in it fails before the source is read.
_REPLIES_BODY = f"""
WITH __df_no_events AS (SELECT NULL AS name WHERE false),
__df_event_maps AS (
    SELECT map_from_entries(list_transform(
        map_entries(to_json(__df_event)::MAP(VARCHAR, VARCHAR)), lambda __df_e: (lower(__df_e.key), __df_e.value)
    )) AS __df_map
    FROM (SELECT COLUMNS(*)::VARCHAR FROM {table_sql("coalesce(__df_events, '__df_no_events')")}) AS __df_event
),
__df_all_events AS (
    SELECT list({{row: __df_map, key: to_json(map_from_entries(list_filter(
        list_transform(list_distinct(__df_by), lambda __df_b: (lower(__df_b), __df_map[lower(__df_b)])),
        lambda __df_e: __df_e[2] IS NOT NULL
    )))}}) AS __df_event_rows
    FROM __df_event_maps
),
__df_input AS (
    SELECT
        COLUMNS(__df_by || ['__df_none']),
        COLUMNS([__df_time_name]) AS __df_time,
        COLUMNS([__df_value_name]) AS __df_value,
        struct_pack(UNPACK(TRY_CAST({_REGRESSORS} AS DOUBLE))) AS __df_x,
        struct_pack(UNPACK(CASE WHEN {_IS_TEXT.format(_REGRESSORS)} THEN {_REGRESSORS}::VARCHAR END)) AS __df_x_text,
        struct_pack(UNPACK(CASE WHEN {_IS_TEXT.format(_REGRESSORS)} THEN 'text' ELSE typeof({_REGRESSORS}) END))
            AS __df_x_type
    FROM (SELECT *, NULL::BOOLEAN AS __df_none FROM {table_sql("__df_source")})
    WHERE (SELECT len({blocks_sql(request_sql("__df_call"), {"status": "VARCHAR"})}) = 0)
),
__df_series AS (
    SELECT
        COLUMNS(__df_by || ['__df_none']),
        any_value(__df_time) AS __df_sample,
        typeof(any_value(__df_value)) AS __df_value_type,
        any_value(CASE WHEN len(__df_regressors) > 0 THEN __df_x_type END) AS __df_x_types,
        list_sort(list({{
            time: {time_sql("__df_time")},
            value: CASE WHEN {_COUNTS} AND __df_value IS NOT NULL THEN 1 ELSE TRY_CAST(__df_value AS DOUBLE) END,
            local_time: {local_time_sql("__df_time")},
            regressors: CASE WHEN len(__df_regressors) > 0 THEN __df_x END,
            categories: CASE WHEN len(__df_regressors) > 0 THEN __df_x_text END
        }})) AS __df_rows
    FROM __df_input
    GROUP BY ALL
),
__df_keyed AS (
    SELECT *, to_json(map_from_entries(list_transform(
        map_entries(to_json(struct_pack(UNPACK(COLUMNS(__df_by || ['__df_none'])::VARCHAR)))::MAP(VARCHAR, VARCHAR)),
        lambda __df_e: (lower(__df_e.key), __df_e.value)
    ))) AS __df_key
    FROM __df_series
)
SELECT COLUMNS(__df_by || ['__df_none']), __df_sample, {request_sql("__df_call", _PAYLOAD)} AS __df_reply
FROM __df_keyed, __df_all_events, ({_SOURCE_TIMES})
ORDER BY COLUMNS(__df_by || ['__df_none'])"""

_REPLIES_PARAMETERS = ("source", "time_name", "value_name", "by", "regressors", "events", "call")
REPLIES = SqlFunction(
    _REPLIES, "table", [Parameter(f"__df_{name}", None, "") for name in _REPLIES_PARAMETERS], _REPLIES_BODY
)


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
    shared = [Parameter.of(each) for each in options_of(Shared)]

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
    return f"""
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), {", ".join(selected)}
FROM (
    SELECT * EXCLUDE (__df_reply), unnest({blocks_sql("__df_reply", block_type)}) AS __df_block
    FROM {_REPLIES}("source", "time", "value", {by}, {regressors}, events::VARCHAR, {call})
)"""
