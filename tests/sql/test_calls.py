"""How functions are called: names, sources, mistakes, and what reaches Python."""

import re

import duckdb
import pytest

from duckforecast.quoting import identifier, literal
from duckforecast.runtime import protocol, series_calls
from tests.support import column, one, put, put_many, rows, simulated_seasonal


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("forecast({}, method := 'arimaa')", "Did you mean 'arima'"),
        ("forecast({}, horizon := 0)", "horizon must be a whole number from 1"),
        ("forecast({}, level := 0.95)", "Did you mean 95"),
        ("forecast({}, method := 'arima', options := {{pqd: [0, 1, 1]}})", "no option 'pqd'"),
        ("forecast({}, options := {{horizon: 3}})", "Write horizon := beside it"),
        ("forecast({}, country := 'Narnia')", "country must be a country code"),
        ("forecast({}, frequency := 'hour')", "finer than the DATE"),
        ("forecast({}, by := 'nope')", "nope"),
        ("forecast({}, by := 'y')", "named in both"),
        ("forecast({}, horizn := 3)", "horizon := NULL"),
        ("arima_fit({}, pdq := [1, 1])", "list of three whole numbers"),
        ("arima_fit({}, pdq := [99, 1, 1])", "at most"),
        ("backtest({}, method := ['naive', 'nave'])", "Did you mean 'naive'"),
        ("intervention_effects({})", "events is required"),
    ],
)
def test_a_mistake_fails_the_query_and_says_what_is_allowed(con, call, message):
    put(con, simulated_seasonal())
    with pytest.raises(duckdb.Error, match=re.escape(message)) as raised:
        con.execute("FROM " + call.format("'t', 'day', 'y'")).fetchall()
    assert "Traceback" not in str(raised.value)


@pytest.mark.parametrize(
    "names",
    [
        ("日期", "my value", "order"),
        ("it's", 'a"b', "x; DROP TABLE t"),
        ("value", "time", "level"),
        ("by", "horizon", "source"),
    ],
)
def test_columns_may_have_any_name(con, names):
    put_many(con, [simulated_seasonal(), simulated_seasonal(seed=1)])
    time, value, key = map(identifier, names)
    con.execute(f"CREATE TABLE odd AS SELECT day AS {time}, y AS {value}, k AS {key} FROM t")
    result = con.sql("FROM naive_forecast('odd', {}, {}, by := {})".format(*map(literal, names)))
    assert result.columns[0] == names[2]
    assert result.fetchall() == con.sql("FROM naive_forecast('t', 'day', 'y', by := 'k')").fetchall()


def test_a_by_column_named_like_a_result_column_is_refused(con):
    put(con, simulated_seasonal(), model="a")
    with pytest.raises(duckdb.Error, match="Rename yours"):
        rows(con, "FROM naive_forecast('t', 'day', 'y', by := 'model')")


def test_a_source_may_be_a_cte_a_view_in_a_schema_or_a_file(con, tmp_path):
    put(con, simulated_seasonal())
    con.execute(f"CREATE SCHEMA s; CREATE VIEW s.v AS FROM t; COPY t TO '{tmp_path}/t.parquet'")
    expected = rows(con, "FROM naive_forecast('t', 'day', 'y')")
    for source in ("c", "s.v", '"memory"."s"."v"', f"{tmp_path}/t.parquet"):
        assert rows(con, f"WITH c AS (FROM t) FROM naive_forecast('{source}', 'day', 'y')") == expected


@pytest.mark.parametrize("by", ["", ", by := 'k'"])
def test_an_empty_source_gives_no_rows(con, by):
    con.execute("CREATE TABLE t (k INT, day DATE, y DOUBLE)")
    assert rows(con, f"FROM forecast('t', 'day', 'y'{by})") == []


def test_each_series_is_forecast_from_its_own_end_and_null_is_a_key(con):
    put_many(con, [simulated_seasonal()] * 2)
    con.execute("DELETE FROM t WHERE k = 1 AND day > '2014-06-01'; UPDATE t SET k = NULL WHERE k = 1")
    result = rows(con, "FROM naive_forecast('t', 'day', 'y', by := 'k', horizon := 1)")
    assert [(row["k"], str(row["ts"]), row["status"]) for row in result] == [
        (0, "2016-01-01", "ok"),
        (None, "2014-07-01", "ok"),
    ]


def test_on_error_raise_names_the_series(con):
    put_many(con, [simulated_seasonal()] * 2)
    con.execute("UPDATE t SET y = NULL WHERE k = 1")
    with pytest.raises(duckdb.Error, match="Series k = 1: Every value is NULL"):
        rows(con, "FROM naive_forecast('t', 'day', 'y', by := 'k', on_error := 'raise')")


def test_nonnegative_follows_the_history_unless_told(con):
    put(con, [9, 1, 8, 0, 7, 1], freq="YS")
    lowest = "SELECT min(lower) AS lowest FROM naive_forecast('t', 'day', 'y'{})"
    assert one(con, lowest.format(""))["lowest"] == 0
    assert one(con, lowest.format(", nonnegative := false"))["lowest"] < -10


@pytest.mark.parametrize(
    ("query", "series_fitted"),
    [
        ("FROM v", 5),
        ("FROM v WHERE k = 3", 1),
        ("FROM v WHERE k IN (1, 4) AND step < 3", 2),
        ("SELECT avg(forecast) FROM v WHERE status = 'ok' AND upper > lower", 5),
    ],
)
def test_each_series_asked_for_is_fitted_once_and_no_other(con, in_process, monkeypatch, query, series_fitted):
    put_many(con, [simulated_seasonal(seed=seed) for seed in range(5)])
    con.execute("CREATE VIEW v AS FROM naive_forecast('t', 'day', 'y', by := 'k')")
    calls, real = [], series_calls.read_series
    monkeypatch.setattr(series_calls, "read_series", lambda *args, **options: calls.append(1) or real(*args, **options))
    rows(con, query)
    assert len(calls) == series_fitted


def test_thousands_of_series_come_back_in_order(con):
    con.execute("CREATE TABLE t AS SELECT k, i, hash(k, i) % 9 AS y FROM range(5000) a(k), range(4) b(i) ORDER BY y")
    assert column(con, "FROM naive_forecast('t', 'i', 'y', by := 'k', horizon := 2)", "k") == sorted(
        2 * list(range(5000))
    )


def test_backtest_cutoffs_and_scale(con):
    put(con, [1, 3, 2, 6, 4, 9, 5, 8, 7, 10], freq="YS", start="2001")
    result = rows(con, "FROM backtest('t', 'day', 'y', method := 'naive', horizon := 2, folds := 2, stride := 3)")
    assert [(row["cutoff"].year, row["ts"].year, row["actual"], row["forecast"]) for row in result] == [
        (2005, 2006, 9, 4),
        (2005, 2007, 5, 4),
        (2008, 2009, 7, 8),
        (2008, 2010, 10, 8),
    ]
    assert [row["scale"] for row in result[::2]] == [9 / 4, 3]


def test_a_request_of_a_later_protocol_asks_for_an_upgrade():
    assert b"Upgrade the package" in protocol.answer(['{"protocol": 2}'])[0]
