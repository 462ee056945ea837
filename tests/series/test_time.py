"""Frequencies, time types, gaps and duplicates. They are the frame's work, so the plainest method shows them."""

from datetime import date, datetime, timedelta

import duckdb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import duckforecast
from tests.support import column, one, rows


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


def forecast(con, times, count=30, arguments="", where="true", value="i + 1"):
    con.execute(
        f"CREATE OR REPLACE TABLE t AS SELECT {times} AS at_, {value} AS y FROM range({count}) r(i) WHERE {where}"
    )
    return rows(con, f"FROM naive_forecast('t', 'at_', 'y'{arguments})")


@pytest.mark.parametrize(
    ("times", "season"),
    [
        ("(DATE '2020-01-01' + to_months(i::INT))::DATE", 12),
        ("last_day(DATE '2020-01-01' + to_months(i::INT))", 12),
        ("(DATE '2020-01-15' + to_months(i::INT))::DATE", 12),
        ("(DATE '2020-01-30' + to_months(i::INT))::DATE", 12),
        ("last_day(DATE '2020-03-01' + to_months(3 * i::INT))", 4),
        ("(DATE '2020-01-01' + to_months(6 * i::INT))::DATE", 2),
        ("make_date(1950 + i, 12, 31)", 5),
        ("DATE '2020-01-05' + 7 * i::INT", 52),
        ("DATE '2020-01-05' + i::INT", 7),
        ("DATE '2024-01-01' + (i // 5 * 7 + i % 5)::INT", 5),
        ("DATE '2024-01-01' + (i // 6 * 7 + i % 6)::INT", 6),
        ("TIMESTAMP '2020-01-01 09:30' + to_days(i::INT)", 7),
        ("(TIMESTAMP '2020-01-01' + to_hours(i))::TIMESTAMP_NS", 24),
        ("(TIMESTAMP '2020-01-01' + to_minutes(15 * i))::TIMESTAMP_S", 96),
        ("(1990 + i)::SMALLINT", 5),
        ("(10 * i)::UBIGINT", 5),
    ],
)
def test_forecast_times_go_on_as_the_data_did(con, times, season):
    result = forecast(con, times)
    assert [row["ts"] for row in result] == column(
        con, f"SELECT {times} AS ts FROM range(30, {30 + season}) r(i)", "ts"
    )
    types = """SELECT typeof(ts) AS ts, (SELECT any_value(typeof(at_)) FROM t) AS given
        FROM naive_forecast('t', 'at_', 'y', horizon := 1)"""
    assert len(set(one(con, types).values())) == 1


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.dates(date(1900, 1, 1), date(2100, 1, 1)), st.sampled_from([1, 3, 12]), st.sets(st.integers(3, 27), max_size=6)
)
def test_any_start_with_any_gaps_keeps_its_months(con, start, months, gaps):
    times = f"(DATE '{start.replace(day=min(start.day, 27))}' + to_months({months} * i::INT))::DATE"
    (row,) = forecast(
        con, times, arguments=", horizon := 1, season := 1", where=f"NOT list_contains({list(gaps)}::INT[], i)"
    )
    assert row["ts"] == one(con, f"SELECT {times} AS ts FROM (SELECT 30 AS i)")["ts"]
    assert (row["message"] or "0 gaps").startswith(f"{len(gaps)} gap")


@pytest.mark.parametrize("start", ["2024-03-09", "2024-11-02"])
def test_daylight_saving_invents_no_gap_and_no_duplicate(start):
    with duckforecast.connect() as con:
        con.execute("SET TimeZone = 'America/New_York'")
        hourly = forecast(con, f"TIMESTAMPTZ '{start}' + to_hours(i)", 72)
        assert hourly[0]["status"] == "ok"
        assert hourly[0]["ts"] - one(con, "SELECT max(at_) AS last FROM t")["last"] == timedelta(hours=1)
        for days_before in (-25, -30):
            daily = forecast(con, f"(DATE '{start}' + (i + {days_before})::INT)::TIMESTAMPTZ")
            assert {(row["ts"].hour, row["status"]) for row in daily} == {(0, "ok")}


@pytest.mark.parametrize("kind", ["DECIMAL(9, 2)", "HUGEINT", "UTINYINT", "FLOAT"])
def test_any_number_type_gives_the_same_result(con, kind):
    assert forecast(con, "1990 + i", value=f"(i * i % 17)::{kind}") == forecast(con, "1990 + i", value="i * i % 17")


@pytest.mark.parametrize(
    ("times", "value", "advice"),
    [
        ("(DATE '2020-01-01' + i::INT)::VARCHAR", "i", "::DATE"),
        ("i + 0.5", "i", "::INTEGER"),
        ("i", "i::VARCHAR", "::DOUBLE"),
    ],
)
def test_a_column_of_the_wrong_type_gets_its_cast(con, times, value, advice):
    with pytest.raises(duckdb.Error, match=advice):
        forecast(con, times, value=value)


def test_values_whose_squares_would_vanish_are_refused(con):
    assert "too small to square" in forecast(con, "i", value="i * 1e-200")[0]["message"]


def test_days_that_sold_nothing(con):
    times, where = "DATE '2024-01-01' + i::INT", "i NOT IN (3, 11, 27)"
    assert "gaps := 'zero'" in forecast(con, times, where=where)[0]["message"]
    filled = forecast(con, times, arguments=", gaps := 'zero'", where=where)
    assert [row["forecast"] for row in filled] == [24, 25, 26, 27, 0, 29, 30]


def test_two_rows_for_one_date(con):
    times = "DATE '2024-01-01' + least(i, 28)::INT"
    (row,) = forecast(con, times)
    assert "2024-01-29" in row["message"]
    assert "duplicates :=" in row["message"]
    assert forecast(con, times, arguments=", duplicates := 'sum'")[-1]["forecast"] == 59
    assert forecast(con, times, arguments=", duplicates := 'mean'")[-1]["forecast"] == 29.5


def test_a_coarser_frequency_aggregates_and_drops_incomplete_periods(con):
    forecast(con, "DATE '2023-01-20' + i::INT", 150, value="1")
    result = rows(
        con, "FROM fitted('t', 'at_', 'y', method := 'naive', frequency := 'month', duplicates := 'sum', season := 1)"
    )
    assert [(row["ts"].month, row["actual"]) for row in result] == [(2, 28), (3, 31), (4, 30), (5, 31)]
    assert "2023-01-01, is incomplete" in result[0]["message"]
    assert "2023-06-01, is incomplete" in result[0]["message"]


def test_times_logged_as_they_happen_need_a_frequency(con):
    times = "TIMESTAMP '2024-01-01' + to_seconds(i * 9000 + hash(i) % 3000)"
    assert "Give frequency :=" in forecast(con, times, 300)[0]["message"]
    result = forecast(con, times, 300, ", frequency := 'day', duplicates := 'sum'")
    assert result[0]["ts"] == datetime(2024, 2, 1)  # The rows stop at about 04:00 on that day.
    assert "2024-02-01 00:00:00, is incomplete" in result[0]["message"]
