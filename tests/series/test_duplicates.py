import numpy as np
import pytest

from duckforecast.series.regularize import regularize
from duckforecast.series.rows import Rows
from duckforecast.series.timeindex import DAY, Clock, Frequency
from tests.support import column, one, rows


@pytest.mark.parametrize(("duplicates", "sql"), [("max", "max(y)"), ("min", "min(y)"), ("last", "arg_max(y, d)")])
def test_a_period_s_value_is_the_one_that_sql_gives(con, duplicates, sql):
    con.execute("""CREATE TABLE t AS SELECT TIMESTAMP '2024-01-01' + to_hours(i) AS d,
        if(hash(i, 1) % 9 = 0 AND i BETWEEN 1 AND 470, NULL, (hash(i) % 200)::INT - 100) AS y
        FROM range(480) r(i) ORDER BY hash(i, 2)""")
    found = column(
        con, f"FROM prepare_series('t', 'd', 'y', frequency := 'day', duplicates := '{duplicates}')", "value"
    )
    assert found == column(con, f"SELECT d::DATE AS day, {sql} AS y FROM t GROUP BY day ORDER BY day", "y")


def test_last_refuses_only_different_values_at_a_period_s_latest_time(con):
    con.execute("""CREATE TABLE t AS SELECT DATE '2024-01-01' + i::INT AS d, i AS y FROM range(95) r(i)
        UNION ALL FROM (VALUES (DATE '2024-01-10', 500), ('2024-01-31', 30), ('2024-02-29', NULL),
            ('2024-04-04', 1))""")
    call = "FROM prepare_series('t', 'd', 'y', frequency := 'month', duplicates := 'last')"
    assert column(con, call, "value") == [30, 59, 90]
    con.execute("INSERT INTO t VALUES ('2024-02-29', 1)")
    assert "period 2024-02-01 have the same time and different values" in one(con, call)["message"]
    assert "period 2024-01-10" in one(con, "FROM prepare_series('t', 'd', 'y', duplicates := 'last')")["message"]


def test_last_takes_the_later_of_an_hour_that_comes_twice(con):
    con.execute("""SET TimeZone = 'America/Sao_Paulo';
        CREATE TABLE t AS SELECT TIMESTAMPTZ '2018-02-15' + to_hours(i) AS d, i AS y FROM range(121) r(i)""")
    call = "FROM prepare_series('t', 'd', 'y', frequency := 'day', duplicates := 'last')"
    assert column(con, call, "value") == [23, 47, 72, 96, 120]


@pytest.mark.parametrize(
    ("zone", "minutes", "cast"),
    [
        ("America/New_York", 60, ""),
        ("Europe/London", 15, ""),
        ("Australia/Lord_Howe", 30, ""),
        ("Europe/Berlin", 60, "::TIMESTAMP"),
    ],
)
def test_the_hour_that_clocks_skip_is_no_gap(con, zone, minutes, cast):
    con.execute(f"""SET TimeZone = '{zone}'; CREATE TABLE t AS SELECT d{cast} AS d, 1 AS y FROM (
        SELECT TIMESTAMPTZ '2012-01-01' + to_minutes(i * {minutes}) AS d FROM range({366 * 1440 // minutes}) r(i))""")
    call = "FROM prepare_series('t', 'd', 'y', frequency := 'month', duplicates := 'sum')"
    assert {row["status"] for row in rows(con, call)} == {"ok"}
    con.execute("DELETE FROM t WHERE d = '2012-03-14 02:00'")
    assert "1 total too low, the first at 2012-03-01" in rows(con, call)[0]["message"]


def test_a_series_knows_whether_its_values_add_rows_up():
    def is_sum(frequency, duplicates):
        days = Rows(Clock("date"), np.arange(120) * DAY, np.arange(120.0)[None])
        shared = {"season": None, "gaps": "missing", "country": None}
        return regularize(days, frequency=frequency, duplicates=duplicates, **shared).is_sum_of_rows

    assert is_sum(Frequency("month"), "sum")
    assert not is_sum(Frequency("month"), "last")
    assert not is_sum(None, "sum")
