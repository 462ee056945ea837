"""The SQL of `family :=`: summarise every series, add the summaries up, and join the result to each series.

The members are materialised, so a filter on the result chooses what is forecast and never what is pooled.
`runtime/family_calls.py` answers the requests.
"""

from duckforecast.requests import blocks_sql, request_sql
from duckforecast.runtime.family_calls import POOL, SUMMARISE
from duckforecast.series.siblings.effects import MOMENTS

_GROUPS = 16
_EXAMPLES = 128
# Moments are added as whole numbers of this unit, so their sums do not depend on the order in which threads add them.
# It leaves room for eight million members with the largest moment.
_UNIT = "2 ^ -84"

_SUMMARY = {
    "periods": "VARCHAR",
    "stop": "BIGINT",
    "first": "BIGINT",
    **{name: ["BIGINT"] for name in ("windows", "shares", "weights")},
    "effects": [{"name": "VARCHAR", "period": "BIGINT", "moments": ["DOUBLE"]}],
    "example": "VARCHAR",
    "is_launch": "BOOLEAN",
}
_SUMMARY_CALL = (
    f"""json_merge_patch(to_json(__df_call), '{{"verb": "{SUMMARISE}", "method": null, "on_error": null}}')"""
)
_MOMENT_SUMS = ", ".join(
    f"sum((__df_effect.moments[{at + 1}] / ({_UNIT}))::HUGEINT)::DOUBLE * ({_UNIT})" for at in range(MOMENTS)
)
_SUMS = """{periods: __df_periods, groups: __df_groups, stop: __df_stop, levels: __df_levels, effects: __df_effects}"""

# A row's family, and what `__df_series` keeps of it. `__df_at` is the row's time.
OF_ROW = "list_value(UNPACK(COLUMNS(coalesce(__df_family, []) || ['__df_none'])::VARCHAR)) AS __df_family_values"
_NAME = "CASE WHEN list_count(__df_family_values) = len(__df_family_values) - 1 THEN to_json(__df_family_values) END"


def of_series_sql(time: str, local_time: str, value: str) -> str:
    return f"""arg_min({_NAME}::VARCHAR, ({time}, __df_family_values)) AS __df_family_name,
        min({_NAME}::VARCHAR) <> max({_NAME}::VARCHAR) AS __df_family_changes,
        min({time}) AS __df_first_time,
        min({time}) FILTER ({value} > 0) AS __df_first_sale,
        min({local_time}) FILTER ({value} > 0) AS __df_first_local_sale"""


def joined_sql(payload: str) -> str:
    """From `__df_sourced` to `__df_complete`, which adds `__df_of_family`. `payload` reads that column."""
    return f"""
__df_members AS MATERIALIZED (SELECT *, to_json(__df_key)::VARCHAR AS __df_member FROM __df_sourced),
__df_ranked AS MATERIALIZED (
    -- In the order of their first rows, so that a later launch moves no member to another group.
    SELECT __df_member, dense_rank() OVER (ORDER BY __df_family_name) AS __df_family_id,
        (row_number() OVER (__df_same ORDER BY __df_first_time, __df_member) - 1) % {_GROUPS} AS __df_group,
        least(count(*) OVER __df_same, {_GROUPS}) AS __df_groups,
        {{first: min(__df_first_sale) OVER __df_same, first_local: min(__df_first_local_sale) OVER __df_same}}
            AS __df_of_family
    FROM __df_members WHERE __df_family_name IS NOT NULL
    WINDOW __df_same AS (PARTITION BY __df_family_name)
),
__df_summaries AS MATERIALIZED (
    SELECT *, hash(__df_family_id, __df_summary.periods) AS __df_pool FROM (
        SELECT __df_member, __df_family_id, __df_group, __df_groups,
            unnest({blocks_sql(request_sql(_SUMMARY_CALL, payload), _SUMMARY)}) AS __df_summary
        FROM __df_members JOIN __df_ranked USING (__df_member) WHERE __df_groups > 1
    )
),
__df_level_sums AS (
    SELECT __df_pool, flatten(list(__df_cell)) AS __df_levels FROM (
        SELECT __df_pool,
            [__df_period, __df_group, __df_window, sum(__df_share), sum(__df_weight)]::BIGINT[] AS __df_cell
        FROM (
            SELECT __df_pool, __df_group, unnest(__df_summary.windows) AS __df_window,
                __df_summary.first + generate_subscripts(__df_summary.windows, 1) - 1 AS __df_period,
                unnest(__df_summary.shares) AS __df_share, unnest(__df_summary.weights) AS __df_weight
            FROM __df_summaries
        ) WHERE __df_weight > 0
        GROUP BY __df_pool, __df_period, __df_group, __df_window
    ) GROUP BY __df_pool
),
__df_effect_sums AS (
    SELECT __df_pool, list(__df_cell) AS __df_effects FROM (
        SELECT __df_pool, {{
            name: __df_effect.name, period: __df_effect.period, "group": __df_group, moments: [{_MOMENT_SUMS}]
        }} AS __df_cell
        FROM (SELECT __df_pool, __df_group, unnest(__df_summary.effects) AS __df_effect FROM __df_summaries)
        GROUP BY __df_pool, __df_group, __df_effect.name, __df_effect.period
    ) GROUP BY __df_pool
),
__df_pools AS MATERIALIZED (
    SELECT __df_pool, __df_family_id, __df_groups, any_value(__df_summary.periods) AS __df_periods,
        max(__df_summary.stop) AS __df_stop, count(*) AS __df_size,
        min_by(__df_summary.example, (NOT __df_summary.is_launch, hash(__df_summary.example)), {_EXAMPLES})
            FILTER (__df_summary.example IS NOT NULL) AS __df_examples
    FROM __df_summaries GROUP BY __df_pool, __df_family_id, __df_groups
),
__df_pooled AS MATERIALIZED (
    SELECT __df_pool, __df_block."group" AS __df_group, __df_block.pooled AS __df_shown FROM (
        SELECT __df_pool, unnest({
        blocks_sql(request_sql(f"{{verb: '{POOL}'}}", _SUMS), {"group": "BIGINT", "pooled": "VARCHAR"})
    }) AS __df_block
        FROM __df_pools LEFT JOIN __df_level_sums USING (__df_pool) LEFT JOIN __df_effect_sums USING (__df_pool)
    )
),
__df_placed AS (
    -- A series too short for a summary takes the periods that most of its family has.
    SELECT __df_member, __df_ranked.__df_group, __df_of_family AS __df_first, __df_kinds > 1 AS __df_is_mixed,
        coalesce(__df_pool, __df_usual) AS __df_pool, CASE WHEN __df_pool IS NULL THEN __df_usual END AS __df_lender
    FROM __df_ranked
    LEFT JOIN (SELECT __df_member, __df_pool FROM __df_summaries) USING (__df_member)
    LEFT JOIN (
        SELECT __df_family_id, arg_max(__df_pool, (__df_size, __df_periods)) AS __df_usual, count(*) AS __df_kinds
        FROM __df_pools GROUP BY __df_family_id
    ) USING (__df_family_id)
),
__df_with_family AS NOT MATERIALIZED (
    SELECT __df_members.*, {{
        first: __df_first.first, first_local: __df_first.first_local, pooled: __df_shown, examples: __df_examples,
        is_null: __df_family_name IS NULL, changes: __df_family_changes, has_other_periods: __df_is_mixed
    }} AS __df_of_family
    FROM __df_members LEFT JOIN __df_placed USING (__df_member) LEFT JOIN __df_pooled USING (__df_pool, __df_group)
    LEFT JOIN (SELECT __df_pool AS __df_lender, __df_examples FROM __df_pools) USING (__df_lender)
),
__df_without_family AS NOT MATERIALIZED (SELECT *, NULL AS __df_of_family FROM __df_sourced),
__df_complete AS NOT MATERIALIZED (
    FROM query_table(CASE WHEN __df_family IS NULL THEN '__df_without_family' ELSE '__df_with_family' END)
)"""
