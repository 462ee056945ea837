"""Simulated tables with one row per order: counting, as_of, incomplete periods, and horizons given as times."""

from datetime import date, datetime

import duckdb
import pytest

from duckforecast.runtime import series_calls
from tests.support import column, one, rows


def put(db, select):
    db.execute(f"CREATE OR REPLACE TABLE s AS {select}")


def history(db, arguments):
    return rows(db, f"FROM fitted('s', 'd', 'y', method := 'naive', season := 1, {arguments})")


@pytest.mark.parametrize("value", ["i", "'order ' || i", "uuid()", "d", "[i]", "'nan'::DOUBLE"])
def test_counts_are_those_of_group_by(db, value):
    put(
        db,
        f"""SELECT TIMESTAMP '2023-01-01' + to_seconds(hash(i) % (60 * 86400)) d, if(i % 7 = 0, NULL, {value}) y
        FROM range(3000) r(i) WHERE day(d) <> 20""",
    )
    result = history(db, "frequency := 'day', duplicates := 'count'")
    counts = dict(db.execute("SELECT date_trunc('day', d), count(y) FROM s GROUP BY 1").fetchall())
    counts |= {datetime(2023, 1, 20): 0, datetime(2023, 2, 20): 0}
    assert {row["ts"]: row["actual"] for row in result} == counts
    assert result[0]["status"] == "ok"


def test_the_time_column_itself_can_be_counted(db):
    put(db, "SELECT DATE '2024-01-01' + (i // 3)::INT d FROM range(90) r(i)")
    assert column(db, "FROM forecast('s', 'd', 'd', duplicates := 'count', horizon := 2)", "forecast") == [3, 3]


@pytest.mark.parametrize("arguments", ["", ", duplicates := 'sum'", ", duplicates := 'count'"])
def test_orders_stamped_to_the_minute_are_told_to_name_a_frequency(db, arguments):
    put(db, "SELECT TIMESTAMP '2023-01-01' + to_minutes((hash(i) % 52560)::INT) d, i y FROM range(3650) r(i)")
    message = one(db, f"FROM forecast('s', 'd', 'y'{arguments})")["message"]
    assert "frequency :=" in message
    assert "duplicates :=" in message


@pytest.mark.parametrize("gaps", ["zero", "missing"])
@pytest.mark.parametrize(
    ("frequency", "where", "first", "last", "dropped"),
    [
        ("month", "true", "2023-01-01", "2023-12-01", 0),
        ("month", "isodow(d) < 6", "2023-01-01", "2023-12-01", 0),  # The year opens and closes on a Sunday.
        ("month", "d BETWEEN '2023-01-10' AND '2023-12-20'", "2023-02-01", "2023-11-01", 2),
        ("month", "d < '2023-12-31'", "2023-01-01", "2023-11-01", 1),
        ("week", "true", "2023-01-02", "2023-12-25", 1),
        ("day", "true", "2023-01-01", "2023-12-31", 0),
        ("day", "d < '2023-12-31 12:00'", "2023-01-01", "2023-12-30", 1),
    ],
)
def test_only_a_period_that_the_orders_do_not_cover_is_dropped(db, gaps, frequency, where, first, last, dropped):
    put(
        db,
        f"""SELECT TIMESTAMP '2023-01-01 05:00' + to_days(i::INT) + to_minutes((hash(i, j) % 900)::INT) d, 5 y
        FROM range(365) r(i), range(40) q(j) WHERE {where}""",
    )
    result = history(db, f"frequency := '{frequency}', duplicates := 'sum', gaps := '{gaps}'")
    message = result[0]["message"] or ""
    assert [str(result[at]["ts"].date()) for at in (0, -1)] == [first, last]
    assert (message.count("incomplete"), "too low" in message) == (dropped, False)


STOPPED = """SELECT k, DATE '2024-01-01' + i::INT d, 3 + hash(i, k) % 4 y FROM range(3) a(k), range(200) r(i)
    WHERE i < 200 - 40 * k"""


def test_products_that_stopped_are_continued_as_gaps_says(db):
    put(db, STOPPED)
    query = """SELECT min(ts) ts, avg(forecast) level, min(step) step, any_value(message) message
        FROM forecast('s', 'd', 'y', by := 'k', method := 'theta', as_of := 'latest', gaps := '{}')
        GROUP BY k ORDER BY k"""
    zero, missing = rows(db, query.format("zero")), rows(db, query.format("missing"))
    assert {(row["ts"], row["step"]) for row in zero + missing} == {(date(2024, 7, 19), 1)}
    assert [round(row["level"]) for row in zero[1:]] == [0, 0]
    assert {row["message"] for row in zero} == {None}
    assert all(3.5 < row["level"] < 5.5 for row in missing)
    assert missing[2]["message"].startswith("80 gaps")


def test_latest_is_that_of_the_whole_source_while_only_the_filtered_series_is_fitted(con, in_process, monkeypatch):
    put(con, STOPPED)
    con.execute("CREATE VIEW v AS FROM naive_forecast('s', 'd', 'y', by := 'k', as_of := 'latest', horizon := 1)")
    calls, real = [], series_calls.regularize
    monkeypatch.setattr(series_calls, "regularize", lambda *args, **options: calls.append(1) or real(*args, **options))
    assert (one(con, "FROM v WHERE k = 2")["ts"], len(calls)) == (date(2024, 7, 19), 1)


@pytest.mark.parametrize("call", ["forecast({}, method := 'theta'", "backtest({}, method := 'naive'", "decompose({}"])
@pytest.mark.parametrize(
    ("times", "as_of"),
    [
        ("DATE '2024-01-01' + i::INT", "DATE '2024-03-01'"),
        ("last_day(DATE '2010-01-01' + to_months(i::INT))", "'2016-06-15'"),
        ("TIMESTAMPTZ '2024-01-01' + to_hours(i)", "TIMESTAMPTZ '2024-01-07 10:30'"),
        ("1900 + i", "1990"),
    ],
)
def test_as_of_is_the_same_as_removing_the_later_rows(db, call, times, as_of):
    db.execute("SET TimeZone = 'Asia/Tokyo'")
    put(db, f"SELECT {times} d, 50 + hash(i) % 9 y FROM range(200) r(i)")
    expected = rows(db, f"WITH c AS (FROM s WHERE d <= {as_of}) FROM " + call.format("'c', 'd', 'y'") + ")")
    assert expected[0]["status"] == "ok"
    assert rows(db, "FROM " + call.format("'s', 'd', 'y'") + f", as_of := {as_of})") == expected


def test_as_of_hides_later_values_but_not_their_regressors(db):
    put(db, "SELECT DATE '2024-01-01' + i::INT d, hash(i) % 5 x, if(i < 60, 10 * x, 999) + i % 2 y FROM range(70) r(i)")
    result = column(db, "FROM arima_forecast('s', 'd', 'y', regressors := 'x', as_of := DATE '2024-02-29')", "forecast")
    assert result == pytest.approx(column(db, "SELECT 10 * x + 5e-1 y FROM s WHERE d >= '2024-03-01'", "y"), abs=0.7)


@pytest.mark.parametrize(("as_of", "last"), [("2024-04-30", 4), ("2024-04-20", 3), ("2024-08-31", 8)])
def test_as_of_says_which_month_is_complete(db, as_of, last):
    put(db, STOPPED + " AND k = 0")
    result = history(db, f"frequency := 'month', duplicates := 'count', as_of := DATE '{as_of}'")
    assert [row["actual"] for row in result] == [31, 29, 31, 30, 31, 30, 18, 0][:last]


@pytest.mark.parametrize("kind", ["DATE", "TIMESTAMP", "TIMESTAMPTZ"])
@pytest.mark.parametrize(
    ("frequency", "first", "periods"),
    [("month", "2024-12-01", 4), ("week", "2024-12-09", 17), ("day", "2024-12-12", 110)],
)
def test_new_rare_and_discontinued_products_all_get_the_same_periods(db, kind, frequency, first, periods):
    db.execute("SET TimeZone = 'Europe/Paris'")
    put(
        db,
        f"""SELECT k, d::{kind} d, 2 y FROM (
        SELECT 'steady' k, TIMESTAMP '2023-01-01 08:00' + to_days(i::INT) + to_hours(j) d
        FROM range(711) r(i), range(9) q(j)
        UNION ALL SELECT 'discontinued', TIMESTAMP '2023-02-01 09:00' + to_days(3 * i::INT) FROM range(90) r(i)
        UNION ALL VALUES ('one order', TIMESTAMP '2024-10-17 10:00'), ('last week', '2024-12-06 10:00'),
            ('today', '2024-12-11 10:00'), ('two orders', '2024-10-03 10:00'), ('two orders', '2024-11-14 10:00'),
            ('first day', '2023-01-01 10:00'))""",
    )
    result = rows(
        db,
        f"""SELECT k, min(ts)::DATE::VARCHAR first, count(forecast) periods, max(forecast) most
        FROM naive_forecast('s', 'd', 'y', by := 'k', frequency := '{frequency}', duplicates := 'sum', gaps := 'zero',
            as_of := 'latest', horizon := DATE '2025-03-31') GROUP BY k""",
    )
    assert [(row["first"], row["periods"]) for row in result] == [(first, periods)] * 7
    most = {row["k"]: row["most"] for row in result}
    assert (most["discontinued"], most["today"]) == (0, 2)


def test_a_product_with_one_row_takes_the_frequency_of_the_others(db):
    put(
        db,
        """SELECT k, last_day(DATE '2022-01-01' + to_months(i::INT)) d, 5 + i % 3 y FROM range(2) a(k), range(30) r(i)
        WHERE k = 0 OR i = 28""",
    )
    row = one(
        db, "FROM forecast('s', 'd', 'y', by := 'k', gaps := 'zero', as_of := 'latest', horizon := 1) WHERE k = 1"
    )
    assert (row["ts"], row["forecast"], row["status"]) == (date(2024, 7, 31), 3, "warning")


@pytest.mark.parametrize(
    ("times", "horizon", "periods"),
    [
        ("(DATE '2020-01-01' + to_months(i::INT))::DATE", "DATE '2024-12-31'", 12),
        ("last_day(DATE '2020-01-01' + to_months(i::INT))", "'2024-12-31'", 12),
        ("last_day(DATE '2020-02-01' + to_months(i::INT))", "INTERVAL 6 MONTH", 6),
        ("(DATE '2020-01-01' + to_months(3 * i::INT))::DATE", "'2 years'", 8),
        ("DATE '2023-12-15' + i::INT", "'1 month'", 29),
        ("DATE '2023-12-15' + i::INT", "INTERVAL '1 month 2 days'", 31),
        ("DATE '2024-01-01' + (i // 5 * 7 + i % 5)::INT", "'2 weeks'", 10),
        ("DATE '2024-01-01' + 7 * i::INT", "INTERVAL 4 WEEK", 4),
        ("TIMESTAMP '2024-01-01' + to_hours(i)", "DATE '2024-01-03'", 24),
        ("TIMESTAMP '2024-01-01' + to_hours(i)", "TIMESTAMP '2024-01-03 05:00'", 6),
        ("TIMESTAMP '2024-01-01' + to_minutes(15 * i)", "INTERVAL 90 MINUTE", 6),
        ("TIMESTAMPTZ '2024-11-01' + to_hours(i)", "'1 day'", 25),
        ("TIMESTAMPTZ '2024-11-01' + to_hours(i)", "'24 hours'", 24),
        ("TIMESTAMPTZ '2024-03-08' + to_hours(i)", "DATE '2024-03-10'", 23),
        ("1970 + i", "'3 years'", 3),
        ("1970 + i", "DATE '2020-12-31'", 3),
    ],
)
def test_a_horizon_may_be_a_time_or_a_length(db, times, horizon, periods):
    db.execute("SET TimeZone = 'America/New_York'")
    put(db, f"SELECT {times} d, hash(i) % 9 y FROM range(48) r(i)")
    for call in ("naive_forecast('s', 'd', 'y'", "backtest('s', 'd', 'y', method := 'naive', folds := 1"):
        assert one(db, f"SELECT count(forecast) n FROM {call}, horizon := {horizon})")["n"] == periods


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("horizon := DATE '2020-01-01'", "the first period to forecast is 2024-07-19"),
        ("horizon := '1000 years'", "the limit is 100,000"),
        ("horizon := 'soon'", "a length such as '6 months'"),
        ("horizon := INTERVAL (-3) DAY", "horizon must be"),
        ("horizon := '6'", "6 is not a time of this series"),
        ("as_of := 'yesterday'", "as_of must be a time"),
        ("as_of := DATE '2020-01-01'", "no value up to as_of"),
    ],
)
def test_a_time_that_cannot_be_used_says_why(db, arguments, message):
    put(db, STOPPED + " AND k = 0")
    with pytest.raises(duckdb.Error, match=message):
        rows(db, f"FROM naive_forecast('s', 'd', 'y', on_error := 'raise', {arguments})")
