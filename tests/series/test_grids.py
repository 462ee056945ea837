"""Time grids. Each pattern is written out independently here, cut in two, and the first part must give the second."""

from datetime import date, datetime, timedelta
from itertools import pairwise

import holidays
import numpy as np
import pandas as pd
import pytest
from pandas.tseries import offsets

from duckforecast.series.grids.search import find_grid
from duckforecast.series.timeindex import DAY, Clock
from tests.support import column, one, rows

US = list(holidays.country_holidays("US", years=range(2015, 2032)))
NEW_YEARS = [date(year, 1, 1) for year in range(2015, 2032)]


def put_times(db, times, values=None, kind="TIMESTAMP"):
    values = 100 + np.arange(len(times)) * 7 % 11 if values is None else values
    db.register("frame", pd.DataFrame({"d": times, "y": values}))
    db.execute(f"CREATE OR REPLACE TABLE s AS SELECT d::{kind} AS d, y FROM frame")


def ahead(db, horizon, arguments=""):
    return rows(db, f"FROM naive_forecast('s', 'd', 'y', horizon := {horizon}{arguments})")


def assert_continues(db, times, known, arguments="", kind="TIMESTAMP"):
    times = pd.DatetimeIndex(times)
    put_times(db, times[:known], kind=kind)
    result = ahead(db, len(times) - known, arguments)
    assert result[0]["status"] == "ok", result[0]["message"]
    assert [pd.Timestamp(row["ts"]) for row in result] == list(times[known:])
    past = column(db, f"FROM fitted('s', 'd', 'y', method := 'naive'{arguments})", "ts")
    assert list(map(pd.Timestamp, past)) == list(times[:known])
    return result


def index_of(times):
    return find_grid(pd.DatetimeIndex(times).as_unit("us").asi8, Clock("date"), None).index


def every(offset, count, start="2019-01-01"):
    return pd.date_range(start, periods=count, freq=offset)


def rolled(dates, roll):
    return np.busday_offset(pd.DatetimeIndex(dates).values.astype("M8[D]"), 0, roll)


OPENING_HOURS = {
    "nine to five": ("h", lambda t: (t.hour >= 9) & (t.hour < 17), (8, 56)),
    "closed at weekends": ("h", lambda t: (t.hour >= 9) & (t.hour < 17) & (t.day_of_week < 5), (8, 40)),
    "short Saturdays": ("h", lambda t: (t.hour >= 9) & (t.hour < np.array([18] * 5 + [13, 0])[t.day_of_week]), (49,)),
    "late Thursdays": ("h", lambda t: (t.hour >= 9) & (t.hour < np.where(t.day_of_week == 3, 21, 18)), (66,)),
    "lunch break": ("30min", lambda t: t.hour.isin([8, 9, 10, 11, 14, 15, 16]), (14, 98)),
    "past midnight": ("h", lambda t: (t.hour >= 18) | (t.hour < 2), (8, 56)),
    "all hours on weekdays": ("h", lambda t: t.day_of_week < 5, (24, 120)),
}


@pytest.mark.parametrize("name", OPENING_HOURS)
@pytest.mark.parametrize("arguments", ["", ", frequency := '{}'"])
def test_opening_hours_go_on_as_they_were(db, name, arguments):
    step, is_open, cycles = OPENING_HOURS[name]
    times = pd.date_range("2024-01-03 10:00", "2024-02-14", freq=step)
    times = times[is_open(times)]
    assert_continues(db, times, len(times) * 2 // 3, arguments.format("hour" if step == "h" else "30 minutes"))
    assert index_of(times).cycles == cycles


def test_opening_hours_with_a_holiday_lost_readings_and_one_late_evening(db):
    times = pd.date_range("2024-01-01", "2024-02-04 23:00", freq="h")
    times = times[(times.hour >= 9) & (times.hour < 17) & (times.day != 15)].delete([5, 77, 130])
    put_times(db, times.append(pd.DatetimeIndex(["2024-01-10 19:00"])))
    result = ahead(db, 56)
    assert {row["ts"].hour for row in result} == set(range(9, 17))
    assert "Left out 1 row" in result[0]["message"]
    assert "11 gaps" in result[0]["message"]


@pytest.mark.parametrize("seed", range(8))
def test_readings_lost_at_random_close_no_hour_and_no_weekday(seed):
    rng = np.random.default_rng(seed)
    for step, count, cycles in (("h", 400, (24, 168)), ("h", 2000, (24, 168)), ("D", 120, ())):
        times = every(step, count)
        index = index_of(times[rng.random(count) > 0.03 * (seed + 1)])
        assert (index.cycles, index.season) == (cycles, 24 if cycles else 7)


def test_auto_on_opening_hours(db):
    db.execute("""CREATE OR REPLACE TABLE s AS SELECT TIMESTAMP '2024-01-01' + to_hours(i) d,
        50 + hour(d) + hash(i) % 9 y FROM range(672) r(i) WHERE hour(d) BETWEEN 9 AND 16""")
    assert one(
        db, "SELECT bool_and(hour(ts) BETWEEN 9 AND 16 AND forecast BETWEEN 55 AND 80) ok FROM forecast('s', 'd', 'y')"
    )["ok"]


MONTH_RULES = {
    "last working day": (every("BME", 72), ""),
    "first working day": (every("BMS", 72), ""),
    "given the frequency": (every("BME", 72), ", frequency := 'month'"),
    "last working day of the quarter": (every("BQE", 40), ""),
    "first working day of the year": (every("BYS", 18, "2008-01-01"), ""),
    "last Friday": (every(offsets.LastWeekOfMonth(weekday=4), 72), ""),
    "second Tuesday": (every(offsets.WeekOfMonth(week=1, weekday=1), 72), ""),
    "third working day": (every("BMS", 72) + 2 * offsets.BDay(), ""),
    "the 25th or before": (rolled(every("MS", 72) + timedelta(24), "backward"), ""),
    "the 1st or before": (rolled(every("MS", 72), "backward"), ""),
    "month end or after": (rolled(every("ME", 72), "forward"), ""),
    "weeks from Sunday": (every(offsets.CustomBusinessMonthEnd(weekmask="Sun Mon Tue Wed Thu"), 72), ""),
    "after New Year's Day": (every(offsets.CustomBusinessMonthBegin(holidays=NEW_YEARS), 72), ""),
    "after US holidays": (every(offsets.CustomBusinessMonthBegin(holidays=US), 96), ", country := 'US'"),
    "before US holidays": (every(offsets.CustomBusinessMonthEnd(holidays=US), 120), ", country := 'US'"),
    "1st and 15th": (every("SMS", 96), ""),
    "15th and last": (every("SME", 96), ""),
    "5th and 20th": (sorted([*every("MS", 48) + timedelta(4), *every("MS", 48) + timedelta(19)]), ""),
    "15th and last, or before": (rolled(every("SME", 96), "backward"), ""),
    "1st and 15th, or after": (rolled(every("SMS", 96), "forward"), ", frequency := 'semi-monthly'"),
    "1st and 15th, or before": (rolled(every("SMS", 96), "backward"), ""),
    "fortnights": (every("14D", 90), ""),
}


@pytest.mark.parametrize("name", MONTH_RULES)
def test_dates_that_follow_a_rule_go_on_by_it(db, name):
    times, arguments = MONTH_RULES[name]
    assert_continues(db, times, len(times) * 2 // 3, arguments, "DATE")


def test_holidays_of_an_unnamed_country_keep_their_past_dates(db):
    times = every(offsets.CustomBusinessMonthBegin(holidays=US), 56)
    assert_continues(db, times, 50, kind="DATE")


def test_a_missing_month_among_working_days_is_a_gap(db):
    put_times(db, every("BME", 30).delete([7, 8]), kind="DATE")
    (row,) = ahead(db, 1)
    assert row["ts"] == date(2021, 7, 30)
    assert row["message"].startswith("2 gaps in 30 periods, the first at 2019-08-30")


def fiscal_dates(weeks, variation, closing, long_period=-1):
    """The years are pandas' 52-53 week years that end on a Saturday near the end of January."""
    ends = every(offsets.FY5253(weekday=5, startingMonth=1, variation=variation), 17, "2012-01-01")
    dates = []
    for before, end in pairwise(ends):
        lengths = list(weeks)
        lengths[long_period] += (end - before).days // 7 - 52
        edges = before + pd.to_timedelta(7 * np.cumsum([0, *lengths]), "D")
        dates += list(edges[1:] if closing else edges[:-1] + timedelta(1))
    return dates


@pytest.mark.parametrize("weeks", [(4, 4, 5) * 4, (4, 5, 4) * 4, (5, 4, 4) * 4, (4,) * 13, (13,) * 4])
@pytest.mark.parametrize(("variation", "closing", "skipped"), [("nearest", True, 0), ("last", False, 2)])
def test_fiscal_periods_go_on_through_years_of_53_weeks(db, weeks, variation, closing, skipped):
    times = fiscal_dates(weeks, variation, closing)[skipped:]
    result = assert_continues(db, times, 8 * len(weeks), kind="DATE")
    assert result[0]["model"] == f"Seasonal naive[{len(weeks)}]"


def test_445_with_no_long_year_yet(db):
    db.execute("""CREATE OR REPLACE TABLE s AS SELECT DATE '2020-01-05' + (7 * (13 * (i // 3) + 4 * (i % 3)))::INT d,
        if(i % 3 = 2, 500, 400) + hash(i) % 20 y FROM range(48) r(i)""")
    assert one(
        db, "SELECT list(ts ORDER BY ts) ts, arg_max(step, forecast) peak FROM forecast('s', 'd', 'y', horizon := 3)"
    ) == {
        "ts": [date(2023, 12, 31), date(2024, 1, 28), date(2024, 2, 25)],
        "peak": 3,
    }


@pytest.mark.parametrize("closing", [False, True])
def test_the_values_show_whether_fiscal_dates_open_or_close_their_periods(closing):
    times = pd.Timestamp("2020-01-05") + pd.to_timedelta(7 * np.cumsum([0, *(4, 4, 5) * 8]), "D")
    days = 7.0 * np.array((4, 4, 5) * 8)
    index = index_of(times[1:] if closing else times[:-1]).oriented_by(np.arange(24), days)
    assert np.diff(index.day_bounds(0, 24)).tolist() == days.tolist()


@pytest.mark.parametrize(
    ("offset", "lengths"), [("BME", [31, 28, 31, 30]), ("SME", [15, 16, 15, 13]), ("SMS", [14, 17, 14, 14])]
)
def test_periods_know_their_days(offset, lengths):
    bounds = index_of(every(offset, 48)).day_bounds(0, 4)
    assert (bounds[0] * DAY, np.diff(bounds).tolist()) == (pd.Timestamp("2019-01-01").value // 1000, lengths)


@pytest.mark.parametrize("seed", range(20))
def test_sparse_sales_are_not_taken_for_a_pattern(seed):
    rng = np.random.default_rng(seed)
    days = np.sort(rng.choice(700, rng.integers(12, 50), replace=False))
    grid = find_grid(days * DAY, Clock("date"), None, fills_zero=True)
    assert grid.index.is_daily


@pytest.mark.parametrize(
    ("step", "start", "early", "late", "arguments"),
    [
        ("5min", "2024-01-01", 2, 2, ""),
        ("5min", "2024-01-01", 2, 2, ", frequency := '5 minutes'"),
        ("5min", "2024-01-01", 0, 9, ""),
        ("h", "2024-01-01", 90, 90, ", frequency := 'hour', duplicates := 'sum', gaps := 'zero'"),
        ("h", "2024-01-01 00:30", 40, 40, ""),
        ("10s", "2024-01-01", 0.3, 0.3, ""),
        ("D", "2024-01-01 09:00", 600, 600, ""),
        ("D", "2024-01-01", 60, 60, ", frequency := 'day'"),
        ("B", "2024-01-01 18:00", 200, 200, ""),
        ("7D", "2024-01-01 06:00", 200, 200, ""),
        ("MS", "2010-01-01 03:00", 100, 100, ""),
    ],
)
def test_readings_slightly_off_the_grid(db, step, start, early, late, arguments):
    times = every(step, 410, start)
    errors = pd.to_timedelta(np.random.default_rng(0).uniform(-early, late, 400).round(1), "s")
    put_times(db, times[:400] + errors)
    result = ahead(db, 10, arguments)
    assert [(row["ts"], row["status"]) for row in result] == [(time, "ok") for time in times[400:]]


def test_weekly_dates_that_holidays_move_are_put_back_with_a_warning(db):
    times = every("7D", 60, "2024-01-01")
    put_times(db, times + pd.to_timedelta(1 * (np.arange(60) % 9 == 2), "D"), kind="DATE")
    (row,) = ahead(db, 1)
    assert row["ts"] == date(2025, 2, 24)
    assert row["message"].startswith("Moved 7 rows")


@pytest.mark.parametrize(
    ("times", "season"),
    [
        ("yearweek(DATE '2018-01-01' + 7 * i::INT)", 52),  # Through 202053.
        ("yearweek(DATE '2023-06-05' + 7 * i::INT)", 52),
        ("(1990 + i // 4) * 10 + i % 4 + 1", 4),
        ("(2001 + i // 12) * 100 + i % 12 + 1", 12),
        ("(1980 + i // 4) * 100 + i % 4 * 3 + 3", 4),
        ("strftime(DATE '2023-11-20' + i::INT, '%Y%m%d')::INT", 7),
        ("strftime(last_day(DATE '2001-01-01' + to_months(i::INT)), '%Y%m%d')::INT", 12),
        ("202301 + i", None),
        ("20001 + i", None),
        ("200001 + 100 * i", None),
        ("20011 + 10 * i", None),
        ("1700000000 + 3600 * i", None),
    ],
)
def test_integers_that_spell_dates_and_those_that_do_not(db, times, season):
    db.execute(f"CREATE OR REPLACE TABLE s AS SELECT {times} d, hash(i) % 9 y FROM range(140) r(i)")
    result = ahead(db, 70)
    assert [row["ts"] for row in result] == column(db, f"SELECT {times} d FROM range(140, 210) r(i)", "d")
    assert (result[0]["model"], result[0]["status"]) == (f"Seasonal naive[{season}]" if season else "Naive", "ok")


def test_integers_within_one_year_say_how_they_were_read(db):
    db.execute("CREATE OR REPLACE TABLE s AS SELECT 202301 + i d, hash(i) % 9 y FROM range(50) r(i)")
    assert "read as YYYYWW" in ahead(db, 5)[0]["message"]
    assert ahead(db, 5)[-1]["ts"] == ahead(db, "'202403'", ", frequency := 'week'")[-1]["ts"] == 202403
    assert ahead(db, 5, ", frequency := 1")[-1]["ts"] == 202355
    assert ahead(db, 1, ", as_of := 202320")[0]["ts"] == 202321


def test_weeks_that_are_not_iso_weeks_are_refused(db):
    db.execute("""CREATE OR REPLACE TABLE s AS
        SELECT strftime(DATE '2021-01-01' + 7 * i::INT, '%Y%W')::INT d, i y FROM range(140) r(i)""")
    assert "202100 is not an ISO week" in ahead(db, 1)[0]["message"]


@pytest.mark.parametrize(
    ("worked", "weekdays", "left_out"),
    [
        ("i IN (40, 131)", 5, 2),
        ("i IN (40, 131, 132, 299)", 5, 4),
        ("isodow(d) = 6 AND i < 100", 5, 14),
        ("isodow(d) = 6 AND i > 270", 6, 0),
        ("i % 14 = 5", 6, 0),
    ],
)
def test_weekdays_that_are_rarely_worked(db, worked, weekdays, left_out):
    db.execute(f"""CREATE OR REPLACE TABLE s AS SELECT DATE '2024-01-01' + i::INT d, 100 + hash(i) % 10 y
        FROM range(300) r(i) WHERE isodow(d) < 6 OR {worked}""")
    result = ahead(db, 12)
    assert {row["ts"].weekday() for row in result} == set(range(weekdays))
    assert (f"Left out {left_out} rows" in result[0]["message"]) == (left_out > 0)
    total = (
        "SELECT sum(actual) = (SELECT sum(y) FROM s) ok FROM fitted('s', 'd', 'y', method := 'naive', gaps := 'zero')"
    )
    assert one(db, total)["ok"]


def put_local_peak(db, zone, start, days, where="true"):
    db.execute(f"SET TimeZone = '{zone}'")
    db.execute(f"""CREATE OR REPLACE TABLE s AS SELECT TIMESTAMPTZ '{start}' + to_hours(i) d,
        100 + 50 * (hour(d) = 9)::INT + hash(i) % 5 y FROM range({24 * days}) r(i) WHERE {where}""")


@pytest.mark.parametrize("method", ["naive", "theta", "auto"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("America/New_York", "2024-10-01"),  # The clocks go back in the horizon,
        ("America/New_York", "2024-10-04"),  # or near the end of the history.
        ("Europe/Berlin", "2024-02-27"),  # They go forward in the horizon,
        ("Australia/Sydney", "2024-09-06"),  # or near the end of the history.
    ],
)
def test_the_daily_peak_keeps_its_local_hour_when_the_clocks_change(db, method, zone, start):
    put_local_peak(db, zone, start, 32)
    found = one(
        db,
        f"""SELECT list(hour(ts)) FILTER (forecast > 125) peaks, count(DISTINCT ts) n,
            epoch(max(ts)) - (SELECT epoch(max(d)) FROM s) elapsed, any_value(message) message
        FROM forecast('s', 'd', 'y', horizon := 96, method := '{method}')""",
    )
    assert found == {"peaks": [9] * 4, "n": 96, "elapsed": 96 * 3600, "message": None}


def test_fitted_values_and_backtests_keep_every_real_hour(db):
    put_local_peak(db, "America/New_York", "2024-10-25", 12)
    past = "SELECT count(*) n, max(abs(residual)) worst FROM fitted('s', 'd', 'y', method := 'naive')"
    assert one(db, past) == {"n": 288, "worst": 4}
    tested = "SELECT count(*) n, max(abs(actual - forecast)) worst FROM backtest('s', 'd', 'y', method := 'naive')"
    assert one(db, tested) == {"n": 120, "worst": 4}


@pytest.mark.parametrize("start", ["2024-10-01", "2024-10-20"])
@pytest.mark.parametrize("hours", [range(9, 17), range(0, 24, 6)])
def test_opening_hours_and_long_steps_stay_on_the_local_clock(db, start, hours):
    put_local_peak(db, "America/New_York", start, 30, f"hour(d) IN {tuple(hours)}")
    result = ahead(db, 60)
    assert ({row["ts"].hour for row in result}, result[0]["status"]) == (set(hours), "ok")


def test_the_hour_that_a_log_of_local_times_repeats_is_averaged(db):
    put_local_peak(db, "America/New_York", "2024-10-25", 12)
    db.execute("CREATE OR REPLACE TABLE s AS SELECT d::TIMESTAMP d, y FROM s")
    (row,) = ahead(db, 1)
    assert row["ts"] == datetime(2024, 11, 5, 23)
    assert "2024-11-03 01:00:00 occurs twice" in row["message"]
