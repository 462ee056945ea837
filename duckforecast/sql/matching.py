"""The SQL that gives each series its rows of the events table and of the overrides table.

A row applies to the series whose `by` columns equal its own, compared as text; a NULL or absent column matches every
series. Rows differ in which columns they name, but there are few such sets. So a series looks up its own key once
for each set, and is never compared with every row.
"""

from duckforecast.sql.sources import table_sql

TABLES = ("events", "overrides")


def lower_keys_sql(struct: str) -> str:
    """A struct of text as a map whose keys are in lower case."""
    return f"""map_from_entries(list_transform(
        map_entries(to_json({struct})::MAP(VARCHAR, VARCHAR)), lambda __df_e: (lower(__df_e.key), __df_e.value)
    ))"""


def _rows_sql(table: str) -> str:
    rows = table_sql(f"coalesce(__df_{table}, '__df_no_rows')", keys="__df_by")
    return f"""SELECT '{table}' AS __df_table, {lower_keys_sql("__df_row")} AS __df_map
        FROM (SELECT COLUMNS(*)::VARCHAR FROM {rows}) AS __df_row"""


def _lookup_sql(map_name: str) -> str:
    return f"to_json(list_transform(__df_named, lambda __df_n: [__df_n, {map_name}[__df_n]]))::VARCHAR"


def _of_table_sql(table: str) -> str:
    """Sorted, so that the same data always gives the same request."""
    return f"{table}: list_sort(list(to_json(__df_map)) FILTER (__df_table = '{table}'))"


# From `__df_keyed`, which has each series' `__df_key`, to `__df_matched`, which adds `__df_matches`.
# DuckDB binds a CTE only if it is read, so a call with neither table does not pay for the join.
# The key is copied to `__df_own` because a lambda in DuckDB 1.5 cannot read a column of an outer query.
MATCHED = f"""
__df_no_rows AS (SELECT NULL AS name WHERE false),
__df_table_rows AS MATERIALIZED (
    SELECT *, list_sort(list_filter(
        list_transform(__df_by, lambda __df_n: lower(__df_n)), lambda __df_n: __df_map[__df_n] IS NOT NULL
    )) AS __df_named
    FROM ({" UNION ALL ".join(map(_rows_sql, TABLES))})
),
__df_with_matches AS NOT MATERIALIZED (
    SELECT *, (
        SELECT {{{", ".join(map(_of_table_sql, TABLES))}}}
        FROM (
            SELECT {_lookup_sql("__df_own")} AS __df_lookup
            FROM (SELECT __df_key AS __df_own, __df_named FROM (SELECT DISTINCT __df_named FROM __df_table_rows))
        ) JOIN (
            SELECT {_lookup_sql("__df_map")} AS __df_lookup, __df_table, __df_map FROM __df_table_rows
        ) USING (__df_lookup)
    ) AS __df_matches
    FROM __df_keyed
),
__df_without_matches AS NOT MATERIALIZED (SELECT *, {{events: NULL, overrides: NULL}} AS __df_matches FROM __df_keyed),
__df_matched AS NOT MATERIALIZED (FROM query_table(
    CASE WHEN __df_events IS NULL AND __df_overrides IS NULL THEN '__df_without_matches' ELSE '__df_with_matches' END
))"""
