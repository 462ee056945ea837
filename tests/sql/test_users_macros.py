"""A macro of the user's keeps its name, however the functions were loaded."""

import re

import duckdb
import pytest

import duckforecast
from duckforecast.hosts.connection import register_function
from duckforecast.sql.catalog import functions
from duckforecast.sql.macros import create_prefixed_macros, make_room_for, shared_functions
from duckforecast.sql.stored_macros import store_measures
from duckforecast.sql.users_macros import macros_created_in, say_once
from tests.support import ROOT

THEIRS = "CREATE MACRO mape(actual, forecast) AS 7; CREATE VIEW score AS SELECT mape(100, 90)"
SERIES = "CREATE TABLE t AS SELECT i, i * 2 AS y FROM range(9) r(i)"
OUR_FORECAST = "SELECT forecast FROM duckforecast_forecast('t', 'i', 'y', horizon := 1, method := 'naive')"


def one(con, sql):
    return con.execute(sql).fetchall()[0][0]


@pytest.mark.parametrize("persist", [False, True])
def test_theirs_wins_in_queries_and_views_and_ours_has_the_prefix(tmp_path, caplog, persist):
    say_once.cache_clear()
    with duckdb.connect(tmp_path / "w.duckdb") as con:
        con.execute(f"{THEIRS}; {SERIES}; CREATE MACRO Forecast(n) AS TABLE SELECT n + 1")
        for _ in range(2):
            duckforecast.register(con, persist=persist)
        asked = ["SELECT mape(100, 90)", "FROM score", "FROM forecast(1)", "SELECT duckforecast_mape(100, 90)"]
        assert [one(con, sql) for sql in (*asked, "SELECT wape(100, 90)", OUR_FORECAST)] == [7, 7, 2, 10, 10, 16]
    assert [re.findall(r"duckforecast_\w+", message) for message in caplog.messages] == [
        ["duckforecast_forecast"],
        ["duckforecast_mape"],
    ]
    if persist:
        with duckdb.connect(tmp_path / "w.duckdb") as con:
            register_function(con)
            assert [one(con, sql) for sql in (*asked, OUR_FORECAST)] == [7, 7, 2, 10, 16]


@pytest.mark.parametrize(
    ("setup", "query"),
    [
        ("CREATE TEMP MACRO mape(a, f) AS 7", "SELECT mape(1, 2)"),
        ("CREATE SCHEMA s; CREATE MACRO s.mape(a, f) AS 7; SET search_path = 'main,s'", "SELECT mape(1, 2)"),
        (f"CREATE SCHEMA s; USE s; {THEIRS}", "FROM score"),
        (f"CREATE SCHEMA s; USE s; {THEIRS}; USE main", "FROM s.score"),
        (f"ATTACH ':memory:' AS other; USE other; {THEIRS}; USE memory", "FROM other.score"),
        ("CREATE MACRO mape(a, f) AS 7 + 0 * duckforecast_mape(a, f)", "SELECT mape(1, 2)"),
    ],
)
def test_theirs_wins_wherever_it_is(setup, query):
    con = duckdb.connect()
    con.execute(f"CREATE MACRO duckforecast_mape(a, f) AS 1; {setup}")
    duckforecast.register(con, persist=True)
    assert one(con, query) == 7


def test_a_macro_that_ours_cannot_hide_takes_no_name():
    con = duckdb.connect()
    con.execute("CREATE SCHEMA s; CREATE MACRO s.mape(a, f) AS 7; CREATE MACRO wape(a) AS TABLE SELECT 8")
    duckforecast.register(con)
    assert con.execute("SELECT mape(100, 90), s.mape(100, 90), wape(100, 90)").fetchall() == [(10, 7, 10)]
    assert one(con, "FROM wape(1)") == 8


def test_a_measure_made_after_connecting_is_never_hidden_silently():
    con = duckforecast.connect()
    con.execute(f"{SERIES}; CREATE MACRO mape(actual, forecast) AS 7; CREATE MACRO wape(actual, forecast) AS 8")
    with pytest.raises(duckdb.Error, match="You have a macro named mape") as refusal:
        con.execute("SELECT mape(y, y) FROM t").fetchall()
    con.execute(re.search(r"run: (.+?)\. For", str(refusal.value))[1])
    assert one(con, "SELECT mape(1, 2)") == 7
    duckforecast.register(con)
    assert one(con, "SELECT wape(1, 2)") == 8
    assert con.execute("SELECT mae(i, y) OVER (ORDER BY i) FROM t LIMIT 2").fetchall() == [(0,), (0.5,)]


def test_a_script_that_creates_a_macro_gets_the_name():
    script = 'CREATE TEMP MACRO mape(a, f) AS 7; create or replace function "WAPE" (a, f) AS 8; -- CREATE MACRO mae(a)'
    assert macros_created_in(script) == {"mape", "wape"}
    con = duckforecast.connect()
    make_room_for(con, script)
    assert con.execute(f"{script}\nSELECT mape(1, 2), wape(1, 2), mae(1, 2)").fetchall() == [(7, 8, 1)]


def test_what_the_release_stored_without_marks_is_ours_but_a_changed_macro_is_not(caplog):
    say_once.cache_clear()
    con = duckdb.connect()
    register_function(con)
    con.execute((ROOT / "tests" / "released" / "protocol_1.sql").read_text())
    con.execute("""
        CREATE OR REPLACE MACRO mape("actual", "forecast") AS
            100 * avg(abs((forecast::DOUBLE - actual::DOUBLE) / nullif(actual::DOUBLE, 0)));
        CREATE OR REPLACE MACRO wape(actual, forecast) AS 8""")
    duckforecast.register(con, persist=True)
    assert [re.findall(r"duckforecast_\w+", message) for message in caplog.messages] == [["duckforecast_wape"]]
    assert one(con, "SELECT wape(1, 2)") == 8


def test_a_copy_gets_no_measure_under_a_name_that_is_theirs():
    con = duckdb.connect()
    con.execute(f"{THEIRS}; ATTACH ':memory:' AS copied")
    duckforecast.register(con)
    store_measures(con, "copied", "published by duckforecast (mark 1)")
    assert con.execute("SELECT copied.duckforecast_mape(100, 90), copied.wape(100, 90)").fetchall() == [(10, 10)]
    assert not con.execute(
        "FROM duckdb_functions() WHERE database_name = 'copied' AND function_name = 'mape'"
    ).fetchall()


def test_a_table_function_can_be_given_its_prefixed_name():
    con = duckforecast.connect()
    create_prefixed_macros(con)
    assert one(con, f"{SERIES}; {OUR_FORECAST}") == 16


@pytest.mark.parametrize("function", functions(), ids=lambda function: function.name)
def test_no_function_calls_a_name_that_could_be_the_users(function):
    without_text = re.sub(r"'[^']*'", "''", function.body)
    called = {name.lower() for name in re.findall(r'(\w+)"?\(', without_text)}
    assert not called & {each.name for each in shared_functions()}


def test_every_table_function_can_be_recognised_without_its_mark():
    unknown = [each.name for each in shared_functions() if each.kind == "table" and "__df_" not in each.body]
    assert unknown == []
