"""The macro `forecast_hierarchy`."""

from dataclasses import replace

from duckforecast.quoting import identifier
from duckforecast.requests import blocks_sql, request_sql
from duckforecast.sql.declaration import SqlFunction
from duckforecast.sql.series_macros import EXAMPLE_SERIES, functions_of, names_sql
from duckforecast.sql.sources import own_source_sql
from duckforecast.verbs.hierarchy import node, reconcile

_NESTED, _ACROSS, _REGRESSORS = names_sql('"by"'), names_sql("across"), names_sql("regressors")
_KEY_NAMES = f"list_concat({_NESTED}, {_ACROSS})"
# COLUMNS refuses an empty list, so every list of them has this one too.
_KEYS = f"COLUMNS(list_append({_KEY_NAMES}, '__df_no_key'))"
_KEY_TEXT = f"struct_pack(UNPACK({_KEYS}::VARCHAR))"
# COLUMNS keeps a table's own order. One for each of the first names gives the caller's order instead.
_SLOTS = {f"__df_slot_{at}": f"{at}:{at}" for at in range(1, 7)} | {"__df_slot_rest": "7:"}
_ORDERED_KEYS = ", ".join(f"COLUMNS(list_append({_KEY_NAMES}[{part}], '{slot}'))" for slot, part in _SLOTS.items())
_BLOCK = {
    "id": "BIGINT",
    "ts": ["VARCHAR"],
    **{name: ["DOUBLE"] for name in ("forecast", "lower", "upper")},
    "status": "VARCHAR",
    "message": "VARCHAR",
}


def function() -> SqlFunction:
    (of_node,) = functions_of(node.VERB)
    declared = {each.name: each for each in of_node.parameters if each.name != "nested"}
    declared["by"] = declared["by"]._replace(help="The columns that nest, outermost first, as in ROLLUP.")
    first = ("source", "time", "value", "by", "across")
    parameters = [*(declared[name] for name in first), *(each for each in declared.values() if each.name not in first)]

    def nodes_sql(**changed: str) -> str:
        arguments = {each.name: identifier(each.name) for each in parameters} | changed
        positional = [arguments.pop(name) for name in ("source", "time", "value")]
        named = (f"{identifier(name)} := {value}" for name, value in arguments.items())
        return f"{of_node.name}({', '.join((*positional, *named))})"

    # All leaves must start at one time. `minimum` and `maximum` are limits of a leaf, and not of a sum.
    leaves = nodes_sql(by=_KEY_NAMES, nested='"by"', as_of="coalesce(as_of::VARCHAR, 'latest')")
    parents = nodes_sql(
        source="'__df_tree_histories'",
        time="'__df_tree_time'",
        value="'__df_tree_value'",
        by=f"list_append({_KEY_NAMES}, '{node.PARENT_COLUMN}')",
        as_of="(SELECT max(__df_origin)::VARCHAR FROM __df_tree_usable)",
        duplicates="'sum'",
        gaps="'missing'",
        on_error="'row'",
        minimum="NULL",
        maximum="NULL",
        family="NULL",
        overrides="NULL",
    )
    return replace(
        of_node,
        name="forecast_hierarchy",
        parameters=parameters,
        body=_body(leaves, parents),
        help="Forecasts every level of a hierarchy, so that each parent is the sum of its children. The figures are "
        "means. A column that is summed over is NULL, and `breakdown` names the others.",
        example=f"FROM forecast_hierarchy({EXAMPLE_SERIES}, horizon := 3)",
        columns=node.RESULT_COLUMNS,
    )


def _body(leaves: str, parents: str) -> str:
    call = f"{{verb: '{reconcile.NAME}', reconcile: reconcile, on_error: on_error, duplicates: duplicates}}"
    return f"""
WITH __df_tree_leaves AS MATERIALIZED (
    SELECT *, row_number() OVER (ORDER BY {_KEYS}) AS __df_leaf, {_KEY_TEXT} AS __df_leaf_key
    FROM (SELECT *, NULL::BOOLEAN AS __df_no_key FROM {leaves})
),
__df_tree_grid AS (
    SELECT __df_grid AS __df_usual_grid FROM __df_tree_leaves WHERE __df_grid IS NOT NULL
    GROUP BY __df_grid ORDER BY count(*) DESC, max(len(__df_times)) DESC, __df_grid LIMIT 1
),
__df_tree_usable AS NOT MATERIALIZED (FROM __df_tree_leaves WHERE __df_grid = (FROM __df_tree_grid)),
__df_tree_levels AS (
    SELECT row_number() OVER (ORDER BY __df_mask, __df_depth) AS __df_level, list_concat(
        ({_NESTED})[:__df_depth], list_filter({_ACROSS}, lambda __df_n, __df_i: (__df_mask >> (__df_i - 1)) & 1 = 1)
    ) AS __df_kept
    FROM (SELECT unnest(range(len({_NESTED}) + 1)) AS __df_depth),
        (SELECT unnest(range(1 << least(len({_ACROSS}), 10))) AS __df_mask)
),
__df_tree_nodes AS MATERIALIZED (
    SELECT *, len(__df_kept) = len({_KEY_NAMES}) AS __df_is_leaf,
        CASE WHEN __df_is_leaf THEN __df_leaves[1] ELSE -row_number() OVER (ORDER BY __df_level, {_KEYS}) END AS __df_id
    FROM (
        SELECT
            CASE WHEN list_contains(list_transform(__df_kept, lambda __df_n: lower(__df_n)), lower(alias({_KEYS})))
                THEN {_KEYS} END AS "\\0",
            __df_level, __df_kept, list(__df_leaf) AS __df_leaves
        FROM __df_tree_leaves, __df_tree_levels
        GROUP BY ALL
    )
),
__df_tree_members AS (SELECT __df_id, unnest(__df_leaves) AS __df_leaf FROM __df_tree_nodes WHERE NOT __df_is_leaf),
__df_tree_unit AS (
    -- Sums of whole numbers of this unit are exact, so they do not depend on the order in which threads add them.
    SELECT 2 ^ (ceil(log2(max(greatest(list_max(__df_history), -list_min(__df_history), 1e-200)))) - 100) AS __df_unit
    FROM __df_tree_usable
),
__df_tree_sums AS (
    SELECT __df_id, __df_tree_time,
        CASE WHEN bool_or(__df_is_estimate IS NOT TRUE) THEN sum(__df_units)::DOUBLE * (FROM __df_tree_unit) END
            AS __df_tree_value
    FROM (
        SELECT __df_leaf, cast_to_type(unnest(__df_times), __df_origin) AS __df_tree_time,
            (unnest(__df_history) / __df_unit)::HUGEINT AS __df_units, unnest(__df_estimated) AS __df_is_estimate
        FROM __df_tree_usable, __df_tree_unit
    ) JOIN __df_tree_members USING (__df_leaf)
    GROUP BY __df_id, __df_tree_time
),
__df_tree_regressors AS (
    -- Rows with no value. They are merged with the sums, so a parent's regressor is the mean of its leaves'.
    SELECT * EXCLUDE (__df_leaf_key, __df_leaf, __df_no_key)
    FROM (
        SELECT COLUMNS(list_append({_REGRESSORS}, '__df_no_key')), COLUMNS(["time"]) AS __df_tree_time,
            {_KEY_TEXT} AS __df_leaf_key
        FROM (SELECT *, NULL::BOOLEAN AS __df_no_key FROM {own_source_sql(_KEY_NAMES, _REGRESSORS)})
        WHERE len({_REGRESSORS}) > 0
    )
    JOIN (SELECT __df_leaf_key, __df_leaf FROM __df_tree_usable) USING (__df_leaf_key)
    JOIN __df_tree_members USING (__df_leaf)
),
__df_tree_histories AS (
    FROM (SELECT {_KEYS}, __df_id FROM __df_tree_nodes)
    JOIN (FROM __df_tree_sums UNION ALL BY NAME FROM __df_tree_regressors) USING (__df_id)
),
__df_tree_forecasts AS MATERIALIZED (
    SELECT __df_leaf AS __df_id, __df_model,
        CASE WHEN __df_grid = __df_usual_grid THEN __df_forecast END AS __df_forecast,
        CASE WHEN __df_grid <> __df_usual_grid THEN concat(
            'This series has one value per ', __df_grid, ', but most have one per ', __df_usual_grid,
            ', so they cannot be added. Set frequency.') ELSE message END AS __df_message,
        concat_ws(' / ', UNPACK({_KEYS}::VARCHAR)) AS __df_name
    FROM __df_tree_leaves LEFT JOIN __df_tree_grid ON true
    UNION ALL
    SELECT __df_id, __df_model, __df_forecast, message, '' FROM {parents}
),
__df_tree_reply AS MATERIALIZED (
    SELECT {request_sql(call, "__df_nodes")} AS __df_reply
    FROM (
        SELECT list({{
            id: __df_id, forecast: __df_forecast, message: __df_message, name: coalesce(__df_name, ''),
            leaves: CASE WHEN NOT __df_is_leaf THEN list_sort(__df_leaves) END
        }}) AS __df_nodes
        FROM __df_tree_nodes LEFT JOIN __df_tree_forecasts USING (__df_id)
    )
),
__df_tree_rows AS (
    SELECT __df_block.id AS __df_id, unnest(__df_block.ts) AS __df_ts,
        generate_subscripts(__df_block.ts, 1) AS __df_step,
        unnest(__df_block.forecast) AS forecast, unnest(__df_block.lower) AS lower, unnest(__df_block.upper) AS upper,
        __df_block.status AS status, __df_block.message AS message
    FROM (SELECT unnest({blocks_sql("__df_reply", _BLOCK)}) AS __df_block FROM __df_tree_reply)
)
SELECT * EXCLUDE ({", ".join(_SLOTS)}) FROM (
    SELECT {_ORDERED_KEYS}, coalesce(nullif(array_to_string(__df_kept, ', '), ''), 'total') AS breakdown,
        cast_to_type(__df_ts, (SELECT any_value(__df_origin) FROM __df_tree_leaves)) AS ts,
        CASE WHEN __df_ts IS NOT NULL THEN __df_step::INTEGER END AS step, forecast, lower, upper,
        CASE WHEN __df_ts IS NOT NULL THEN coalesce(__df_model, 'Sum of the parts') END AS model, status, message
    FROM __df_tree_rows JOIN __df_tree_nodes USING (__df_id) LEFT JOIN __df_tree_forecasts USING (__df_id),
        (SELECT {", ".join(f"NULL AS {slot}" for slot in _SLOTS)})
    ORDER BY __df_level, {_ORDERED_KEYS}, __df_step
)"""
