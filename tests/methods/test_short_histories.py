"""Simulated series of a few seasons or less."""

import numpy as np
import pandas as pd
import pytest

from duckforecast.series.young_season import young_pattern
from tests.support import column, one, put, put_many, rows

PATTERN = np.array([-20, -25, -10, 0, 5, 15, 20, 10, -5, -10, -5, 25.0])


def repeated(length):
    return np.resize(PATTERN, length)


def holdout(con, method):
    return one(
        con,
        f"""SELECT rmse(actual, forecast) AS rmse, coverage(actual, lower, upper) AS held
        FROM backtest('t', 'day', 'y', by := 'k', method := '{method}', folds := 1)""",
    )


@pytest.mark.parametrize("length", [16, 23, 24, 35, 59])
@pytest.mark.parametrize("slope", [0, 3])
def test_a_pattern_without_noise_is_recovered_beside_a_trend_and_across_a_gap(length, slope):
    values = 500 + slope * np.arange(length) + repeated(length)
    values[1] = np.nan
    assert young_pattern(values, 12, False).indices == pytest.approx(repeated(length), abs=0.1)


@pytest.mark.parametrize("length", [18, 30, 50])
def test_the_patterns_standard_error_matches_its_real_error(length):
    noise = np.random.default_rng(0).normal(0, 5, (200, length))
    found = [young_pattern(repeated(length) + each, 12, False) for each in noise]
    real = np.sqrt(np.mean([(each.indices - repeated(length)) ** 2 for each in found]))
    assert np.mean([each.standard_error for each in found]) == pytest.approx(real, rel=0.3)


@pytest.mark.parametrize("method", ["auto", "theta"])
@pytest.mark.parametrize("length", [16, 23])
def test_a_season_seen_less_than_twice_is_used(con, method, length):
    put_many(con, 200 + repeated(length + 12) + np.random.default_rng(0).normal(0, 2, (60, length + 12)))
    scores = holdout(con, method)
    assert scores["rmse"] < 0.35 * PATTERN.std()
    assert scores["held"] > 88


@pytest.mark.parametrize("length", [14, 20])
def test_noise_is_not_taken_for_a_season(con, length):
    put_many(con, np.random.default_rng(0).normal(200, 10, (100, length + 12)))
    assert holdout(con, "auto")["rmse"] < 13  # Repeating the last season would give 14.1.


@pytest.mark.parametrize(
    ("method", "too_few", "enough"), [("auto", 12, 13), ("theta", 12, 13), ("ets", 23, 24), ("arima", 23, 26)]
)
def test_a_season_that_is_left_out_is_reported(con, method, too_few, enough):
    for length, message in ((too_few, "Too few points for a season of 12, which was left out."), (enough, None)):
        put(con, 200 + repeated(length) + np.random.default_rng(0).normal(size=length))
        assert set(column(con, f"FROM {method}_forecast('t', 'day', 'y')", "message")) == {message}
    put(con, 200 + repeated(too_few))
    assert set(column(con, f"FROM {method}_forecast('t', 'day', 'y', season := 1)", "status")) == {"ok"}


@pytest.mark.parametrize("method", ["auto", "ets"])
@pytest.mark.parametrize("length", [6, 10, 18, 40])
def test_wild_series_do_not_blow_the_forecast_or_its_interval_up(con, method, length):
    steps = np.random.default_rng(0).normal(0, 0.8, (150, length))
    put_many(con, values := np.exp(steps.cumsum(axis=1)))
    query = f"FROM {method}_forecast('t', 'day', 'y', by := 'k', horizon := 18)"
    result = rows(con, f"SELECT max(forecast) AS point, max(upper) AS upper {query} GROUP BY k ORDER BY k")
    assert (np.array([row["point"] for row in result]) / values.max(axis=1)).max() < 30
    assert (np.array([row["upper"] for row in result]) / values.max(axis=1)).max() < 1000


def noisy(truth, share=0.03):
    return truth * np.random.default_rng(0).normal(1, share, len(truth))


def forecast(con, arguments=""):
    return np.array(column(con, f"FROM forecast('t', 'day', 'y'{arguments})", "forecast"))


@pytest.mark.parametrize("length", [18, 24, 25, 35, 36])
def test_a_sharp_december_peak_is_not_damped_as_a_spike(con, length):
    truth = np.where(np.arange(length + 12) % 12 == 11, 250.0, 100.0)
    put(con, noisy(truth)[:length])
    assert forecast(con) == pytest.approx(truth[length:], rel=0.1)


def test_a_peak_that_has_come_for_the_last_three_years_only_is_kept(con):
    time = np.arange(132)
    put(con, noisy(np.where((time % 12 == 6) & (time > 84), 200.0, 100.0))[:120])
    assert forecast(con)[6] > 160


def test_a_past_level_shift_is_not_taken_for_a_trend(con):
    truth = np.where(np.arange(30) < 18, 100.0, 200.0)
    put(con, noisy(truth, 0.02), freq="YS", start="1990-01-01")
    result = rows(con, "FROM forecast('t', 'day', 'y', horizon := 10)")
    assert result[-1]["forecast"] == pytest.approx(200, rel=0.04)
    assert column(con, "FROM decompose('t', 'day', 'y')", "trend") == pytest.approx(truth, rel=0.06)
    one_step = column(con, "FROM fitted('t', 'day', 'y')", "fitted")
    assert one_step[17:19] + one_step[21:] == pytest.approx([100] * 2 + [200] * 9, rel=0.1)


@pytest.mark.parametrize("arguments", ["", ", transform := 'log'"])
def test_an_unfinished_last_month_gets_a_warning_but_a_yearly_closure_does_not(con, arguments):
    time, query = np.arange(32), f"FROM forecast('t', 'day', 'y', horizon := 1{arguments})"
    put(con, noisy(np.where(time == 31, 40.0, 100.0)))
    assert "2012-08-01, is far below" in one(con, query)["message"]
    put(con, noisy(np.where(time % 12 == 7, 40.0, 100.0)))
    assert one(con, query)["status"] == "ok"


@pytest.mark.parametrize("length", [20, 26, 40])
def test_a_closed_season_is_neither_a_launch_nor_intermittent_demand(con, length):
    truth = 100.0 * (np.arange(length + 12) % 12 >= 7)
    put(con, noisy(truth)[:length])
    assert forecast(con) == pytest.approx(truth[length:], abs=12)
    assert set(column(con, "FROM forecast('t', 'day', 'y')", "status")) == {"ok"}


@pytest.mark.parametrize(("freq", "season", "length"), [("h", 24, 50), ("15min", 96, 150)])
def test_two_days_are_enough_for_a_daily_cycle_with_dark_nights(con, freq, season, length):
    truth = 100 * np.maximum(np.sin(np.arange(length + season) * 2 * np.pi / season), 0).round(6)
    times = pd.date_range("2024-01-01", periods=length, freq=freq)
    con.from_df(pd.DataFrame({"day": times, "y": noisy(truth)[:length]})).create("t")
    assert forecast(con) == pytest.approx(truth[length:], abs=12)


def test_fourteen_months_of_days_are_enough_for_a_yearly_cycle(con):
    truth = 100 + 40 * np.sin(np.arange(600) * 2 * np.pi / 365.25)
    put(con, noisy(truth)[:420], freq="D")
    assert forecast(con, ", horizon := 180") == pytest.approx(truth[420:], rel=0.15)


def test_the_last_working_day_of_the_month_is_learnt(con):
    days = pd.bdate_range("2023-01-02", periods=370)
    truth = np.where(days.month != (days + pd.offsets.BDay()).month, 300.0, 100.0)
    put(con, noisy(truth)[:300], start="2023-01-02", freq="B")
    assert forecast(con, ", horizon := 70") == pytest.approx(truth[300:], rel=0.1)
