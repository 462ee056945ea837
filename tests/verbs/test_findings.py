import re
from datetime import date

import numpy as np
import pytest

from duckforecast.findings import CODES
from tests.support import ROOT, column, one, put, put_many, rows

FINDINGS = "FROM forecast_findings('t', 'day', 'y', by := 'k', method := 'naive'{})"


@pytest.fixture
def shops(con):
    put_many(con, np.random.default_rng(0).normal(100, 3, (5, 36)))
    con.execute("""DELETE FROM t WHERE (k = 1 AND day IN ('2011-03-01', '2011-07-01'))
            OR (k = 2 AND day > '2012-05-01') OR (k = 3 AND day > '2012-11-01');
        INSERT INTO t VALUES (4, '2010-02-01', 1), (5, '2012-12-01', 1)""")
    return con


def test_each_finding_has_its_code_severity_and_periods(shops):
    assert shops.sql("SELECT k, code, severity, starts, ends, status " + FINDINGS.format("")).fetchall() == [
        (1, "gaps", "note", date(2011, 3, 1), date(2011, 7, 1), "warning"),
        (2, "stale", "review", date(2012, 6, 1), date(2012, 12, 1), "warning"),
        (3, "ends_early", "note", date(2012, 12, 1), date(2012, 12, 1), "ok"),
        (4, "duplicates", "error", None, None, "error"),
        (5, "too_short", "error", None, None, "error"),
    ]


def test_forecast_keeps_its_status_and_says_the_same(shops):
    forecasts = rows(shops, "FROM forecast('t', 'day', 'y', by := 'k', method := 'naive', horizon := 1)")
    assert [row["status"] for row in forecasts] == ["ok", "warning", "ok", "ok", "error", "error"]
    assert one(shops, FINDINGS.format("") + " WHERE k = 1")["message"] == forecasts[1]["message"]
    assert one(shops, FINDINGS.format("") + " WHERE k = 2")["code"] == "stale"  # The filter hides no other series.


@pytest.mark.parametrize(("freq", "year"), [("MS", 12), ("7D", 52), ("D", 365), ("QS", 4), ("YS", 1)])
def test_volume_is_the_latest_year(con, freq, year):
    values = np.arange(2.0 * year + 9)
    values[1] = np.nan
    put(con, values, freq=freq, k=0)
    assert one(con, FINDINGS.format(""))["volume"] == values[-year:].sum()


def test_orders_are_stale_only_after_a_pause_that_is_long_for_them(con):
    con.execute("""CREATE TABLE t AS SELECT k, DATE '2024-01-01' + i::INT AS day, 1 AS y
        FROM range(200) r(i), (VALUES ('daily', 1, 200), ('rare', 30, 185), ('gone', 2, 185)) v(k, step, stop)
        WHERE i % step = 0 AND i < stop""")
    for arguments in ("", ", as_of := 'latest'"):
        found = con.sql(
            "SELECT k, code " + FINDINGS.format(", gaps := 'zero', frequency := 'day'" + arguments)
        ).fetchall()
        assert found == [("gone", "stale"), ("rare", "ends_early")]


def test_a_feed_that_is_silent_since_before_as_of_is_stale(con):
    put(con, 100 + np.arange(30.0), freq="D", k=0)
    assert "stale" in column(con, FINDINGS.format(", as_of := DATE '2010-02-10'"), "code")
    assert rows(con, FINDINGS.format(", as_of := DATE '2010-01-20'")) == []


def test_a_method_s_own_remark_is_a_note(con):
    put(con, [1.0, 3, 2, 5], k=0)
    row = one(con, FINDINGS.format(""))
    assert row["severity"] == "note"
    assert "season" in row["message"]


def test_missing_holidays_and_spreadsheet_dates_are_findings(con):
    put(con, np.arange(900.0), start="1996-01-01", freq="D", k=0)
    assert column(con, FINDINGS.format(", country := 'TW'"), "code") == ["holidays_missing"]
    con.execute("CREATE OR REPLACE TABLE t AS SELECT 0 AS k, 45292 + i AS day, i AS y FROM range(20) r(i)")
    assert "45292 is 2024-01-01" in one(con, FINDINGS.format(""))["message"]
    assert rows(con, FINDINGS.format(", frequency := 1")) == []


def test_the_manual_lists_every_code():
    listed = re.findall(r"^\| `(\w+)` \| (note|review|error) \|", (ROOT / "docs/findings.md").read_text("utf-8"), re.M)
    assert dict(listed) == {code: kind.severity for code, kind in CODES.items()}


def test_prepared_orders_have_their_zeros_and_join_to_an_earlier_forecast(con):
    con.execute("""CREATE TABLE t AS
        SELECT 'a' AS k, DATE '2024-01-01' + i::INT AS day, 1 AS y FROM range(182) r(i)
        UNION ALL FROM (VALUES ('b', DATE '2024-01-05', 2), ('b', '2024-01-09', 3), ('b', '2024-03-09', 4),
            ('new', '2024-06-03', 7))""")
    shared = "'t', 'day', 'y', by := 'k', frequency := 'month', duplicates := 'sum', gaps := 'zero'"
    prepared = f"prepare_series({shared}, as_of := 'latest')"
    assert column(con, f"FROM {prepared}", "value") == [31, 29, 31, 30, 31, 30, 5, 0, 4, 0, 0, 0, 7]
    earlier = f"naive_forecast({shared}, as_of := DATE '2024-05-31', horizon := 1)"
    assert column(con, f"FROM {prepared} JOIN {earlier} USING (k, ts) ORDER BY k", "value") == [30, 0]


def test_prepared_gaps_are_null(con):
    put(con, [1, np.nan, 3, 4])
    assert column(con, "FROM prepare_series('t', 'day', 'y', as_of := DATE '2010-05-01')", "value") == [
        *(1, None, 3, 4, None)
    ]


@pytest.mark.parametrize(("value", "more"), [("'inf'", ""), ("0", ", transform := 'log'"), ("99", ", maximum := 50")])
def test_a_value_that_cannot_be_used_has_its_own_code(con, value, more):
    con.execute(f"CREATE TABLE s AS SELECT i, if(i = 7, {value}::DOUBLE, 10 + i % 3) AS y FROM range(20) r(i)")
    assert con.execute(f"SELECT code FROM forecast_findings('s', 'i', 'y'{more})").fetchall() == [("bad_value",)]
