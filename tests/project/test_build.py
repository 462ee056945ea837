import random
import signal
import subprocess
import sys

import pytest

import duckforecast
from duckforecast.project.references import tables_read
from tests.project.workspace import COMMAND, FORECAST, SALES, TABLE

PROJECT = {"seeds/sales.csv": SALES, "sql/plan.sql": TABLE + FORECAST}
PLAN = "SELECT forecast FROM plan ORDER BY store, ts"
FIRST_PLAN = [(13,), (14,), (130,), (140,)]
CHANGED_SALES = {"seeds/sales.csv": SALES.replace(",13\n", ",99\n")}


def test_a_plain_duckdb_reads_the_tables_and_runs_mape(work):
    log = work.build(PROJECT)
    assert work.sql(PLAN) == FIRST_PLAN
    assert work.sql("SELECT mape(100, 90)") == [(10,)]
    assert "Built 1 seed, 1 table, 0 views" in log
    assert "\x1b" not in log


def test_a_second_build_replaces_the_first_and_keeps_indexes(work):
    work.build(PROJECT)
    work.sql("CREATE INDEX by_store ON plan (store)")
    work.build(CHANGED_SALES)
    assert work.sql(PLAN)[0] == (99,)
    assert work.sql("SELECT index_name FROM duckdb_indexes()") == [("by_store",)]


def test_a_model_can_change_between_table_and_view(work):
    for prefix, kind in ((TABLE, "BASE TABLE"), ("", "VIEW"), (TABLE, "BASE TABLE")):
        work.build({"sql/one.sql": prefix + "SELECT 1 AS n; -- done"})
        assert work.sql("SELECT table_type FROM information_schema.tables WHERE table_name = 'one'") == [(kind,)]


@pytest.mark.parametrize(
    "query",
    [
        "FROM {{ ref('z') }}",
        "FROM Z",
        "FROM w.main.z",
        "FROM query_table('z')",
        "FROM naive_forecast('z', 'month', 'units', by := 'store')",
        "FROM forecast(source := 'main.z', time := 'month', value := 'units', by := 'store', method := 'naive')",
        "WITH z AS (FROM z) FROM naive_forecast('z', 'month', 'units', by := 'store')",
        "PIVOT z ON store USING sum(units)",
        "SELECT (SELECT max(units) FROM z) AS most",
    ],
)
def test_order_follows_every_kind_of_reference(work, query):
    work.build({"seeds/sales.csv": SALES, "sql/a.sql": TABLE + query, "sql/z.sql": "FROM sales"}, "--select", "a")
    assert work.names() == {"a", "sales", "z"}


@pytest.mark.parametrize(
    "call",
    [
        "arima_forecast('a', 't', 'y', events := 'b')",
        "allocate('a', 't', 'y', by := 'k', totals := 'b')",
        "forecast('a', 't', 'y', overrides := 'b')",
    ],
)
def test_other_arguments_that_name_tables_are_references(call):
    assert tables_read(f"FROM {call}", "w") == {"a", "b"}


def test_a_cte_named_like_its_file_is_no_cycle(work):
    work.build({"sql/a.sql": "WITH a AS (SELECT 1 AS n) FROM a"})
    assert work.sql("FROM a") == [(1,)]


def test_random_graphs_build_in_order(work):
    rng = random.Random(0)
    names = rng.sample([f"m{index}" for index in range(25)], 25)
    totals, files = {}, {}
    for name in names:
        needs = rng.sample(list(totals), min(len(totals), 3))
        totals[name] = 1 + sum(totals[need] for need in needs)
        terms = [f"(FROM {rng.choice([need, f'{{{{ ref({need!r}) }}}}'])})" for need in needs]
        files[f"sql/{name}.sql"] = f"{TABLE}SELECT {' + '.join(['1', *terms])} AS n"
    work.build(files)
    assert dict(work.sql(" UNION ALL ".join(f"SELECT '{name}', n FROM {name}" for name in names))) == totals


def test_select_ignores_broken_files_that_it_does_not_need(work):
    broken = {"sql/other/half.sql": "SELECT {{", "sql/other/loop.sql": "FROM loop", "sql/tests/t.sql": "SELEC 1"}
    log = work.build({"sql/mine/one.sql": "SELECT 1", **broken}, "--select", "mine")
    assert work.names() == {"one"}
    assert "a test was not run: sql/tests/t.sql" in log
    assert "Did you mean 'mine'?" in work.failed_build({}, "--select", "mien")


@pytest.mark.parametrize(
    ("files", "told"),
    [
        ({"sql/a.sql": "FROM b", "sql/b.sql": "FROM a"}, ["cycle", "sql/a.sql reads sql/b.sql reads sql/a.sql"]),
        ({"sql/z.sql": "FROM {{ ref('salse') }}"}, ["sql/z.sql", "ref('salse')", "Did you mean 'sales'?"]),
        ({"sql/z.sql": "SELECT unit FROM plan"}, ["sql/z.sql", "unit", "changed nothing"]),
        ({"sql/z.sql": "SELECT FROM WHERE"}, ["sql/z.sql", "syntax error"]),
        ({"sql/z.sql": "SELECT 1; DROP TABLE plan"}, ["sql/z.sql", "exactly one SELECT"]),
        ({"sql/z.sql": "-- nothing"}, ["sql/z.sql", "no statement"]),
        ({"sql/z.sql": "\n{{ source('a', 'b') }}"}, ["sql/z.sql, line 2", "ref, config and env_var"]),
        ({"sql/z.sql": "{{ config(materialized='ephemeral') }} SELECT 1"}, ["sql/z.sql", "use dbt"]),
        ({"sql/z.sql": b"SELECT '\xa4\xe9'"}, ["sql/z.sql", "UTF-8"]),
        ({"sql/z.sql": FORECAST.replace(":= 2", ":= 0")}, ["sql/z.sql", "horizon"]),
        ({"sql/x/Plan.sql": "SELECT 1"}, ["sql/plan.sql and sql/x/Plan.sql"]),
        ({"seeds/z.csv": ""}, ["seeds/z.csv", "empty"]),
        ({"sql/tests/big.sql": "FROM plan WHERE forecast = 99"}, ["sql/tests/big.sql", "1 row", "store=a"]),
        ({"sql/tests/bad.sql": "FROM {{ ref('gone') }}"}, ["sql/tests/bad.sql", "gone"]),
    ],
)
def test_a_failure_names_its_file_and_leaves_last_nights_tables(work, files, told):
    work.build(PROJECT)
    message = work.failed_build(CHANGED_SALES | files)
    assert [words for words in told if words not in message] == [], message
    assert work.sql(PLAN) == FIRST_PLAN
    assert work.names() == {"sales", "plan"}


@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)])
def test_a_killed_build_leaves_last_nights_tables(work, number, status):
    work.build(PROJECT)
    work.write(CHANGED_SALES | {"sql/slow.sql": TABLE + "SELECT sum(hash(range)) FROM range(1e14::BIGINT)"})
    command = [*COMMAND, "build", work.root, "--database", work.database]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("plan" in line and "4 rows" in line for line in process.stdout)
            process.send_signal(number)
            assert process.wait(60) == status
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
    assert work.sql(PLAN) == FIRST_PLAN


def test_a_locked_database_names_its_holder(work):
    work.build(PROJECT)
    hold = "import duckdb, sys; con = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", hold, work.database], stdin=-1, stdout=-1) as holder:
        holder.stdout.readline()
        message = work.failed_build()
    assert f"{work.database} is locked" in message
    assert f"PID {holder.pid}" in message


@pytest.mark.parametrize(
    ("theirs", "query"),
    [
        ("CREATE OR REPLACE TABLE plan AS SELECT 7", "FROM plan"),
        ("DROP TABLE plan; CREATE VIEW PLAN AS SELECT 7", "FROM plan"),
    ],
)
def test_it_never_replaces_what_it_did_not_make(work, theirs, query):
    work.build(PROJECT)
    work.sql(theirs)
    assert "DROP" in work.failed_build()
    assert work.sql(query) == [(7,)]


def test_a_users_macro_keeps_its_name(work):
    work.build(PROJECT)
    work.sql("CREATE OR REPLACE MACRO mape(a, b) AS 7")
    work.build()
    assert work.sql("SELECT mape(1, 2), duckforecast_mape(100, 90)") == [(7, 10)]


def test_it_upgrades_macros_that_register_stored(work):
    with duckforecast.connect(work.database) as con:
        duckforecast.register(con, persist=True)
    work.build(PROJECT)
    assert work.sql(PLAN) == FIRST_PLAN


def test_it_reads_and_keeps_other_tables_and_removed_models(work):
    work.sql("CREATE TABLE theirs AS SELECT 7 AS n")
    work.build({"sql/old.sql": "FROM theirs", "sql/new.sql": "FROM theirs"})
    (work.root / "sql/old.sql").unlink()
    assert "no longer in the project: old" in work.build()
    assert work.names() == {"theirs", "old", "new"}


def test_a_failure_keeps_the_note_on_the_seed_that_caused_it(work):
    message = work.failed_build({"seeds/sales.csv": SALES.replace(",2\n", ",#DIV/0!\n"), "sql/plan.sql": FORECAST})
    assert "#DIV/0!" in message
    assert "row 3" in message


def test_a_file_that_is_no_database_is_left_alone(work):
    work.write(PROJECT)
    work.database = work.root / "seeds/sales.csv"
    assert "not a DuckDB database" in work.failed_build()
    assert work.database.read_text() == SALES


def test_it_sums_up_warnings_and_errors(work):
    sales = SALES.replace("a,2020-05-01,5\n", "") + "c\x1b[2J,2020-01-01,1\n"
    log = work.build(PROJECT | {"seeds/sales.csv": sales})
    assert "plan: 3 series, 1 with errors and 1 with warnings" in log
    assert "error: c\\x1b[2J: The series has only 1 point" in log


def test_views_work_from_any_folder_and_after_a_rename(work):
    files = {
        "data/銷售.csv": SALES,
        "sql/sales.sql": "-- 銷售 🦆\nFROM read_csv('data/銷售.csv')",
        "sql/plan.sql": FORECAST,
    }
    work.build(files)
    with duckforecast.connect(work.database.rename(work.folder / "renamed.duckdb"), read_only=True) as con:
        assert con.execute(PLAN).fetchall() == FIRST_PLAN


@pytest.mark.parametrize("prefix", ["", TABLE])
def test_yearbooks_are_found_from_any_folder(work, prefix):
    work.build(
        {
            "seeds/yearbooks/港.csv": "年別,貨物量\n85年,10\n86年,20\n87年,30\n".encode("cp950"),
            "sql/cargo.sql": prefix + "FROM read_yearbook('seeds/yearbooks/*.csv')",
        }
    )
    query = "SELECT year(ts) AS year, value FROM cargo ORDER BY ts LIMIT 1"
    assert work.run("query", query, "--database", work.database, "--format", "csv").out == "year,value\n1996,10.0\n"


def test_sql_saved_on_windows(work):
    query = "SELECT '日期' AS n\r\n"
    work.build({"sql/a.sql": query.encode("utf-8-sig"), "sql/b b.SQL": query.encode("utf-16")})
    assert work.sql('FROM a, "b b"') == [("日期", "日期")]


def test_what_it_stores_keeps_its_form(work):
    """Files built by any release must stay ours to rebuild, so these forms never change."""
    work.sql("""
        CREATE TABLE one AS SELECT 0 AS n; COMMENT ON TABLE one IS 'one: made by duckforecast build (mark 1)';
        CREATE MACRO mape(a, b) AS 0; COMMENT ON MACRO mape IS 'stored by duckforecast (mark 1)';
        CREATE SCHEMA _duckforecast; CREATE TABLE _duckforecast.models_v1 (name VARCHAR, path VARCHAR, sql VARCHAR)
    """)
    work.build({"sql/one.sql": "SELECT 1 AS n"})
    assert work.sql("SELECT n, mape(100, 90) FROM one GROUP BY n") == [(1, 10)]
    assert work.sql("FROM _duckforecast.models_v1") == [("one", "sql/one.sql", "SELECT 1 AS n")]
