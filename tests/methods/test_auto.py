"""`auto` and `decompose` on simulated series whose parts are known."""

import holidays
import numpy as np
import pandas as pd
import pytest

from tests.support import column, estimates, one, put, put_many, rows, simulated_seasonal

NEW_YEAR_DATES = """2012-01-23 2013-02-10 2014-01-31 2015-02-19 2016-02-08 2017-01-28 2018-02-16 2019-02-05
    2020-01-25 2021-02-12 2022-02-01 2023-01-22 2024-02-10 2025-01-29"""
NEW_YEARS = pd.to_datetime(NEW_YEAR_DATES.split())


def forecast(con, arguments=""):
    return np.array(column(con, f"FROM forecast('t', 'day', 'y'{arguments})", "forecast"))


def scores(con, arguments):
    return one(
        con,
        f"""SELECT coverage(actual, lower, upper) AS held, rmse(actual, forecast) AS rmse
        FROM backtest('t', 'day', 'y', by := 'k', {arguments})""",
    )


def simulated_days():
    """Entries with a weekly pattern, holidays that act like Sundays, and a dip and a peak at Lunar New Year."""
    days = pd.date_range("2019-01-01", "2025-02-10")
    taiwan = holidays.country_holidays("TW", years=range(2019, 2026))
    weekly = np.array([1.0, 1, 1, 1, 1.2, 0.8, 0.7])
    acts_as = [6 if day in taiwan else 2 if day.date() in taiwan.weekend_workdays else day.weekday() for day in days]
    distance = min_by_size((days.values[:, None] - NEW_YEARS.values) // np.timedelta64(1, "D"))
    truth = 1000 * weekly[acts_as] * np.select([distance == 0, distance == 3], [0.5, 1.8], 1)
    return (
        truth,
        truth * np.exp(np.random.default_rng(0).normal(0, 0.03, len(days))),
        truth - 1000 * weekly[days.day_of_week],
    )


def min_by_size(matrix):
    return matrix[np.arange(len(matrix)), np.abs(matrix).argmin(axis=1)]


def test_holidays_and_lunar_new_year_are_forecast(con):
    truth, values, _ = simulated_days()
    put(con, values[:-21], start="2019-01-01", freq="D")
    assert forecast(con, ", horizon := 21, country := 'TW'") == pytest.approx(truth[-21:], rel=0.12)
    assert np.abs(forecast(con, ", horizon := 21") / truth[-21:] - 1).max() > 0.5


def test_decompose_finds_the_calendar_and_adds_up(con):
    _, values, calendar = simulated_days()
    put(con, values, start="2019-01-01", freq="D")
    parts = con.sql("FROM decompose('t', 'day', 'y', country := 'TW')").df()
    assert parts[["trend", "seasonal", "calendar", "remainder"]].sum(axis=1).to_numpy() == pytest.approx(values)
    assert np.corrcoef(parts.calendar, calendar)[0, 1] > 0.97
    assert parts.trend.std() < 10
    assert parts.remainder.std() < 35


@pytest.mark.parametrize("arguments", ["", ", transform := 'log'"])
def test_decompose_recovers_trend_and_season_across_a_gap(con, arguments):
    time = np.arange(120)
    trend, season = 100 + time, 0.2 * np.sin(time * np.pi / 6)
    values = trend * (1 + season) + np.random.default_rng(0).normal(size=120)
    put(con, np.where(time == 50, np.nan, values))
    parts = con.sql(f"FROM decompose('t', 'day', 'y'{arguments})").df()
    assert parts.trend.to_numpy() == pytest.approx(trend, rel=0.025)
    assert parts.seasonal.to_numpy() == pytest.approx(trend * season, abs=4)
    assert (parts.calendar == 0).all()


def test_monthly_data_follows_the_lunar_new_year_between_january_and_february(con):
    days = pd.date_range("2012-01-01", "2025-03-31")
    is_closed = np.abs(min_by_size((days.values[:, None] - NEW_YEARS.values) // np.timedelta64(1, "D")) - 2) <= 3
    truth = pd.Series(100.0 * ~is_closed, days).resample("MS").mean().to_numpy()
    put(con, (truth + np.random.default_rng(0).normal(0, 0.7, len(truth)))[:-15], start="2012-01-01")
    assert forecast(con, ", horizon := 15, country := 'TW'") == pytest.approx(truth[-15:], abs=3)
    assert np.abs(forecast(con, ", horizon := 15") - truth[-15:]).max() > 7


@pytest.mark.parametrize("closes", [False, True])
def test_hourly_data_has_a_daily_and_a_weekly_cycle(con, closes):
    hours = np.arange(24 * 7 * 9)
    truth = (50 + 30 * np.sin(hours * np.pi / 12)) * np.where(hours // 24 % 7 >= 5, 0.5, 1)
    truth *= (hours % 24 < 12) | (not closes)
    values = truth * np.random.default_rng(0).normal(1, 0.05, len(hours))
    frame = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=len(hours), freq="h"), "y": values})[:-168]
    con.from_df(frame).create("t")
    assert np.abs(forecast(con, ", horizon := 168") - truth[-168:]).mean() < 0.03 * truth.mean()


def test_weekly_data_keeps_its_yearly_cycle_and_its_peak(con):
    weeks = pd.date_range("2019-01-06", periods=52 * 6, freq="W")
    truth = (
        100
        + 20 * np.sin(2 * np.pi * weeks.day_of_year.to_numpy() / 365)
        + 40 * (weeks.isocalendar().week == 50).to_numpy(float)
    )
    put(con, (truth + np.random.default_rng(0).normal(0, 3, len(truth)))[:-52], start="2019-01-06", freq="W")
    assert np.abs(forecast(con) - truth[-52:]).mean() < 3


def test_intermittent_demand_gets_its_mean_and_a_band_from_zero(con):
    rng = np.random.default_rng(0)
    put_many(con, (rng.random((100, 200)) < 0.2) * (1 + rng.poisson(4, (100, 200))), freq="D")
    result = rows(con, "FROM forecast('t', 'day', 'y', by := 'k', horizon := 1)")
    assert {(row["model"][:12], row["lower"]) for row in result} == {("Network+Mean", 0)}
    assert np.mean([row["forecast"] for row in result]) == pytest.approx(1, abs=0.07)
    assert 95 < scores(con, "horizon := 14, folds := 2")["held"] < 99.5


def test_zeros_before_a_launch_are_left_out(con):
    put(con, simulated_seasonal())
    alone = forecast(con)
    put(con, np.append(np.zeros(60), simulated_seasonal()))
    assert forecast(con) == pytest.approx(alone)
    assert "zeros before 2015-01-01" in rows(con, "FROM forecast('t', 'day', 'y')")[0]["message"]


@pytest.mark.parametrize(("freq", "season", "length"), [("MS", 12, 72), ("D", 7, 300)])
def test_a_late_spike_is_ignored_but_a_level_shift_is_followed(con, freq, season, length):
    values = simulated_seasonal(length, season)
    put(con, values, freq=freq)
    clean = forecast(con)
    put(con, values * np.where(np.arange(length) == length - 3, 3, 1), freq=freq)
    assert forecast(con) == pytest.approx(clean, rel=0.04)
    put(con, values * np.where(np.arange(length) >= length - 14, 1.5, 1), freq=freq)
    assert forecast(con) == pytest.approx(1.5 * clean, rel=0.1)


@pytest.mark.parametrize(("freq", "season"), [("MS", 12), ("D", 7)])
def test_regressors_and_events_are_used(con, freq, season):
    x = np.random.default_rng(1).normal(size=126)
    base = simulated_seasonal(126, season)
    values = base + 8 * x
    values[[40, 75, 122]] += 40
    put(con, np.where(np.arange(126) < 120, values, np.nan), freq=freq, x=x, i=np.arange(126))
    con.execute("CREATE TABLE e AS SELECT 'fair' AS name, day AS starts, day AS ends FROM t WHERE i IN (40, 75, 122)")
    assert forecast(con, ", regressors := 'x', events := 'e'") == pytest.approx(values[120:], abs=12)
    fit = estimates(one(con, "FROM auto_fit('t', 'day', 'y', regressors := 'x', events := 'e')"))
    assert fit["x"] == pytest.approx(8, rel=0.1)
    assert fit["fair"] == pytest.approx(40, rel=0.15)  # It is measured on only two noisy periods.


@pytest.mark.parametrize(("freq", "length"), [("YS", 20), ("MS", 60), ("D", 200)])
def test_a_straight_line_is_continued(con, freq, length):
    put_many(con, [100 + 3 * np.arange(length), 1000 - 3 * np.arange(length)], freq=freq, start="1990")
    ahead = 3 * np.arange(length, length + 5)
    assert forecast(con, ", by := 'k', horizon := 5") == pytest.approx(np.append(100 + ahead, 1000 - ahead), rel=2e-3)


@pytest.mark.parametrize(("freq", "season"), [("MS", 12), ("D", 7)])
@pytest.mark.parametrize("walks", [False, True])
def test_intervals_cover_about_what_they_say(con, freq, season, walks):
    shocks = np.random.default_rng(0).normal(0, 3, (100, 144))
    put_many(
        con,
        300 + 20 * np.sin(np.arange(144) * 2 * np.pi / season) + (shocks.cumsum(axis=1) if walks else shocks),
        freq=freq,
    )
    result = scores(con, "horizon := 12, folds := 1")
    assert 92 < result["held"] < 98.5
    assert result["rmse"] < 1.2 * 3 * (6.5**0.5 if walks else 1)
