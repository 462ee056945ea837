"""The macro `causal_impact`."""

from dataclasses import replace

from duckforecast.quoting import identifier, literal
from duckforecast.requests import blocks_sql, request_sql
from duckforecast.sql.declaration import Parameter, SqlFunction
from duckforecast.sql.series_macros import functions_of, names_sql
from duckforecast.sql.sources import own_source_sql
from duckforecast.verbs.impact import comparison, member

_BY = names_sql('"by"')
_FAMILY_NAMES = f"CASE WHEN typeof(family) = 'BOOLEAN' THEN []::VARCHAR[] ELSE {names_sql('family')} END"
_ROWS = own_source_sql(f"list_concat({_BY}, {_FAMILY_NAMES})", names_sql("regressors"))
# COLUMNS refuses an empty list, so every list of them has this one too.
_KEYS = f"COLUMNS(list_append({_BY}, '__df_no_key'))"
_ADDED = [member.EARLIEST, member.LATEST, "__df_circle"]
_FAMILY = Parameter(
    "family", "NULL", "Columns that limit a series' controls to those with the same values. NULL or true is all.", 3
)
_BLOCK = {
    "id": "BIGINT",
    "ts": ["VARCHAR"],
    **{name: ["DOUBLE"] for name in member.FIGURES},
    "status": "VARCHAR",
    "message": "VARCHAR",
}
_EXAMPLE = (
    "WITH trial AS (SELECT *, if(store = (SELECT min(store) FROM simulated_sales), DATE '2025-07-01', NULL) AS refit "
    "FROM simulated_sales) FROM causal_impact('trial', 'month', 'units', by := 'store', treated_from := 'refit')"
)


def function() -> SqlFunction:
    (of_member,) = functions_of(member.VERB)
    passed = [each for each in of_member.parameters if each.name != "family"]
    arguments = {each.name: identifier(each.name) for each in passed[3:]}
    arguments |= {"by": f"list_concat({_BY}, {literal(_ADDED)})", "on_error": "'row'"}
    named = ", ".join(f"{identifier(name)} := {value}" for name, value in arguments.items())
    return replace(
        of_member,
        name="causal_impact",
        parameters=[*passed, _FAMILY],
        body=_body(f"""{of_member.name}('__df_impact_source', "time", "value", {named})"""),
        help="What a treatment did to each series that got it, against a baseline from the series that did not. The "
        "totals, `percent` and `p_value` are of the sum from the first treated period to each row.",
        example=_EXAMPLE,
        columns=member.RESULT_COLUMNS,
    )


def _body(members: str) -> str:
    call = f"""{{verb: '{comparison.NAME}', level: "level", transform: transform, on_error: on_error,
        has_treated: (SELECT bool_or({member.EARLIEST} IS NOT NULL) FROM __df_impact_members)}}"""
    return f"""
WITH __df_impact_source AS (
    SELECT * EXCLUDE (__df_series_key, __df_treated, __df_row_circle, __df_no_key),
        (min(__df_treated) OVER __df_own)::VARCHAR AS {member.EARLIEST},
        (max(__df_treated) OVER __df_own)::VARCHAR AS {member.LATEST},
        CASE WHEN min(__df_row_circle) OVER __df_own = max(__df_row_circle) OVER __df_own THEN __df_row_circle
            ELSE error(concat('family: its columns must have one value in each series, but have several in ',
                to_json(__df_series_key), '. Name them in by too.')) END AS __df_circle
    FROM (
        SELECT *, struct_pack(UNPACK({_KEYS})) AS __df_series_key,
            COLUMNS([coalesce(treated_from::VARCHAR, '__df_no_key')]) AS __df_treated,
            to_json(struct_pack(UNPACK(COLUMNS(list_append({_FAMILY_NAMES}, '__df_no_key')))))::VARCHAR
                AS __df_row_circle
        FROM (SELECT *, NULL::BOOLEAN AS __df_no_key FROM {_ROWS})
    )
    WINDOW __df_own AS (PARTITION BY __df_series_key)
),
__df_impact_members AS MATERIALIZED (
    SELECT *, row_number() OVER (ORDER BY {_KEYS}) AS __df_id,
        concat_ws(' / ', UNPACK({_KEYS}::VARCHAR)) AS __df_name
    FROM (SELECT *, NULL::BOOLEAN AS __df_no_key FROM {members})
),
__df_impact_replies AS MATERIALIZED (
    SELECT {request_sql(call, "__df_entries")} AS __df_reply
    FROM (
        SELECT list({{
            id: __df_id, member: __df_member, message: message, name: __df_name,
            is_treated: {member.EARLIEST} IS NOT NULL
        }}) AS __df_entries
        FROM __df_impact_members GROUP BY __df_circle
    )
),
__df_impact_rows AS (
    SELECT __df_block.id AS __df_id, unnest(__df_block.ts) AS __df_ts,
        generate_subscripts(__df_block.ts, 1) AS __df_step,
        {", ".join(f"unnest(__df_block.{name}) AS {identifier(name)}" for name in member.FIGURES)},
        __df_block.status AS status, __df_block.message AS message
    FROM (SELECT unnest({blocks_sql("__df_reply", _BLOCK)}) AS __df_block FROM __df_impact_replies)
)
SELECT * EXCLUDE (__df_no_key) FROM (
    SELECT {_KEYS}, cast_to_type(__df_ts, __df_origin) AS ts,
        {", ".join(map(identifier, member.RESULT_COLUMNS[1:]))}
    FROM __df_impact_rows JOIN (SELECT * EXCLUDE (status, message) FROM __df_impact_members) USING (__df_id)
    ORDER BY __df_id, __df_step
)"""
