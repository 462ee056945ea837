"""Incremental models: each night's rows are kept, and nothing that a build does loses them."""

import random
from datetime import UTC, date, datetime, timedelta

import pytest

from tests.project.workspace import TABLE

pytestmark = pytest.mark.usefixtures("without_macros")

ROWS = "FROM log ORDER BY ALL"
KEEP_COLUMNS = ", on_schema_change='append_new_columns'"


def log(columns, settings=""):
    config = "{{ config(materialized='incremental', unique_key='night'" + settings + ") }}"
    return {"sql/log.sql": config + "SELECT {{ var('night') }} AS night, " + columns}


def on(night):
    return "--vars", f"night: {night}"


@pytest.mark.parametrize(
    ("settings", "key"),
    [("unique_key='A'", slice(1)), ("unique_key=['a', 'b']", slice(2)), ("tags='x'", None)],
)
def test_random_nights_give_the_rows_that_a_list_would(work, settings, key):
    rng, expected = random.Random(1), []
    for night in range(4):
        rows = [(rng.randrange(4), rng.randrange(2), night) for _ in range(4)]
        expected = [old for old in expected if not key or old[key] not in [row[key] for row in rows]] + rows
        values = ", ".join(map(str, rows))
        config = "{{ config(materialized='incremental', " + settings + ") }}"
        work.build({"sql/log.sql": f"{config} FROM (VALUES {values}) t(a, b, night)"})
    assert work.sql(ROWS) == sorted(expected)


def test_a_model_reads_its_own_rows_and_what_only_its_later_query_names(work):
    counter = """
        {{ config(materialized='incremental') }}
        {% if is_incremental() %} SELECT max(n) + (FROM step) AS n FROM {{ this }} {% else %} SELECT 1 AS n {% endif %}
    """
    for _ in range(3):
        work.build({"sql/log.sql": counter, "sql/step.sql": "SELECT 10"}, "--select", "log")
    assert work.sql(ROWS) == [(1,), (11,), (21,)]
    work.build({}, "--full-refresh")
    assert work.sql(ROWS) == [(1,)]


def test_no_failure_rerun_refresh_or_edit_loses_a_night(work):
    work.build(log("'a' AS x", ", full_refresh=false"), *on(1))
    work.build({}, *on(2))
    work.failed_build(log("'b' AS x", ", full_refresh=false") | {"sql/tests/t.sql": "FROM log"}, *on(2))
    assert work.sql(ROWS) == [(1, "a"), (2, "a")]
    assert "2 rows (1 new, in place of 1)" in work.build(
        {"sql/tests/t.sql": "FROM log LIMIT 0"}, *on(2), "--full-refresh"
    )
    for model in ("SELECT 1", TABLE + "SELECT 1"):
        assert "rows of earlier builds" in work.failed_build({"sql/log.sql": model}, "--full-refresh")
    work.sql("COMMENT ON TABLE log IS 'mine'")
    work.sql(work.failed_build(log("'c' AS x"), *on(3)).splitlines()[0].partition("with: ")[2])
    work.build({}, *on(3))
    assert work.sql(ROWS) == [(1, "a"), (2, "b"), (3, "c")]


@pytest.mark.parametrize("indexed", [False, True])
def test_changed_columns_keep_every_value(work, indexed):
    work.build(log("1 AS n, DATE '2024-01-01' AS ts, 'a' AS old, 'x' AS id"), *on(1))
    if indexed:
        work.sql("CREATE UNIQUE INDEX by_night ON log (night, n)")
    changed = "1.5::DOUBLE AS n, TIMESTAMP '2024-01-01 09:00' AS ts, 7 AS id, true AS new"
    assert "(new: 'new'; missing: 'old')" in work.failed_build(log(changed), *on(2))
    assert "'n' changed from INTEGER to DOUBLE" in work.build(log(changed, KEEP_COLUMNS), *on(2))
    work.build(log(f"{changed}, 0 AS more", KEEP_COLUMNS), *on(2))
    assert work.sql(ROWS) == [
        (1, 1, datetime(2024, 1, 1), "a", "x", None, None),
        (2, 1.5, datetime(2024, 1, 1, 9), None, "7", True, 0),
    ]
    assert len(work.sql("FROM duckdb_indexes()")) == indexed


def test_each_policy_for_a_changed_column(work):
    work.build(log("1.5 AS n"), *on(1))
    for policy, columns, told in [
        ("fail", "2 AS n", "another type: 'n'"),
        ("sync_all_columns", "1.5 AS renamed", "missing: 'n'"),
        ("append_new_columns", "DATE '2024-01-01' AS n", "neither type holds"),
    ]:
        assert told in work.failed_build(log(columns, f", on_schema_change='{policy}'"), *on(2))
    assert "leaves out the new columns: 'x'" in work.build(log("2 AS n, 0 AS x", ", on_schema_change='ignore'"), *on(2))
    assert work.sql(ROWS) == [(1, 1.5), (2, 2)]


def test_a_rerun_may_change_a_type_that_only_the_replaced_rows_had(work):
    work.build(log("DATE '2024-01-01' AS ts"), *on(1))
    work.build(log("2024 AS ts"), *on(1))
    assert work.sql(ROWS) == [(1, 2024)]


def test_variables_come_from_the_flag_the_project_and_the_default(work):
    project = "name: shop\nvars: {a: 1, b: 1, c: \"{{ env_var('ABSENT', 1) }}\", shop: {a: 2, b: 2}}"
    model = """
        SELECT {{ var('a') }}, {{ var('b') }}, {{ var('c') }}, {{ var('d', 4) }}, DATE '{{ var("night") }}',
            '{{ this.name }}', '{{ run_started_at.astimezone(modules.pytz.timezone("Asia/Taipei")) }}'
    """
    before = datetime.now(UTC)
    work.build({"dbt_project.yml": project, "sql/log.sql": model}, "--vars", "{a: 3, night: 2025-03-01}")
    [(*values, started)] = work.sql(ROWS)
    assert values == [3, 2, 1, 4, date(2025, 3, 1), "log"]
    assert before <= datetime.fromisoformat(started) <= datetime.now(UTC)
    assert datetime.fromisoformat(started).utcoffset() == timedelta(hours=8)


@pytest.mark.parametrize(
    ("files", "variables", "told"),
    [
        (log("1"), "other: 1", "var('night') has no value"),
        (log("1"), "night=1", "space after each colon"),
        (log("1"), "{night:1}", "space after each colon"),
        (log("1"), "night: 2025-02-30", "not valid YAML"),
        (log("1", ", incremental_strategy='microbatch'"), "night: 1", "use dbt"),
        (log("1", ", full_refresh='false'"), "night: 1", "without quotes"),
        (log("1", ", on_schema_change='append'"), "night: 1", "'append_new_columns'"),
        ({"sql/log.sql": log("1")["sql/log.sql"].replace("AS night", "AS nights")}, "night: 1", "mean 'nights'"),
    ],
)
def test_a_mistake_is_named_on_the_first_night(work, files, variables, told):
    assert told in work.failed_build(files, "--vars", variables)
