from datetime import date

import numpy as np
import pytest
from scipy.signal import lfilter

from duckforecast.modelling import dependence
from tests.support import column, one, put, put_many, rows, simulated_seasonal

SERIES = "'t', 'day', 'y'"


@pytest.mark.parametrize(
    ("ar", "arguments"),
    [(1, "method := 'naive'"), (0.6, "method := 'arima', options := {pdq: [1, 0, 0]}")],
)
def test_the_width_is_that_of_the_true_process(con, monkeypatch, ar, arguments):
    monkeypatch.setenv("DUCKFORECAST_WORKERS", "0")  # A worker would not see the next line.
    monkeypatch.setattr(dependence, "SHARED_LEVEL_ERROR", 0.0)
    put(con, lfilter([1], [1, -ar], np.random.default_rng(0).normal(0, 1, 3000)) + 500, freq="D")
    total = one(con, f"FROM forecast_totals({SERIES}, season := 1, horizon := 10, {arguments})")
    deviation = np.sqrt((np.cumsum(ar ** np.arange(10)) ** 2).sum())
    assert (total["upper"] - total["lower"]) / 2 == pytest.approx(1.96 * deviation, rel=0.05)


@pytest.mark.parametrize(
    ("kind", "method"), [("walk", "theta"), ("walk", "naive"), ("seasonal", "theta"), ("sparse", "auto")]
)
def test_intervals_hold_simulated_totals(con, kind, method):
    rng, shape = np.random.default_rng(2), (100, 72)
    walk = rng.normal(0, 0.02, shape).cumsum(axis=1)
    values = {
        "walk": 100 + 100 * walk,
        "seasonal": 100 * np.exp(walk + 0.4 * np.sin(np.arange(72) * np.pi / 6) + rng.normal(0, 0.05, shape)),
        "sparse": rng.poisson(0.5, shape),
    }[kind]
    put_many(con, values[:, :60])
    call = f"forecast_totals({SERIES}, by := 'k', horizon := 12, level := 90, method := '{method}')"
    lower, upper = np.array(con.sql(f"SELECT lower, upper FROM {call}").fetchall()).T
    actual = values[:, 60:].sum(axis=1)
    assert 0.82 <= np.mean((lower <= actual) & (actual <= upper)) <= 0.99


def test_a_total_of_one_period_is_its_forecast(con):
    put(con, simulated_seasonal())
    figures = "SELECT forecast, lower, upper FROM {}({}, horizon := 3, transform := 'log', {})"
    np.testing.assert_allclose(
        con.sql(figures.format("forecast_totals", SERIES, "per := 'month'")).fetchall(),
        con.sql(figures.format("forecast", SERIES, "point := 'mean'")).fetchall(),
    )


def test_a_year_includes_its_actuals_and_is_forecast_to_its_end(con):
    values = simulated_seasonal(67)
    put(con, values)
    this, following = rows(con, f"FROM forecast_totals({SERIES}, horizon := 6, per := 'year', method := 'ets')")
    means = column(con, f"FROM ets_forecast({SERIES}, horizon := 17, point := 'mean')", "forecast")
    assert (this["starts"], this["ends"], following["ends"]) == (date(2015, 1, 1), date(2015, 12, 1), date(2016, 12, 1))
    assert (this["actual"], following["actual"]) == (pytest.approx(values[60:].sum()), 0)
    assert this["forecast"] == pytest.approx(values[60:].sum() + sum(means[:5]))
    assert following["forecast"] == pytest.approx(sum(means[5:]))
    assert this["actual"] < this["lower"] < this["forecast"] < this["upper"]


def test_weeks_start_on_monday_and_a_gap_is_estimated(con):
    put(con, [10.0] * 28 + [10, np.nan, 10], start="2024-01-01", freq="D")
    week = one(con, f"FROM forecast_totals({SERIES}, horizon := 1, per := 'week')")
    assert (week["starts"], week["ends"]) == (date(2024, 1, 29), date(2024, 2, 4))
    assert (week["actual"], week["forecast"], week["upper"]) == pytest.approx((20, 70, 70))
    assert "1 past period with no value" in week["message"]


@pytest.mark.parametrize(("time", "cause"), [("day", "shorter than one period"), ("n", "needs dates")])
def test_a_calendar_period_that_the_series_cannot_fill(con, time, cause):
    put(con, simulated_seasonal(), n=range(72))
    assert cause in one(con, f"FROM forecast_totals('t', '{time}', 'y', per := 'week')")["message"]


@pytest.mark.parametrize("method", ["ets", "regression"])
def test_a_total_of_independent_noise_is_not_much_too_wide(con, method):
    put_many(con, np.random.default_rng(0).normal(100, 10, (20, 365)), freq="D")
    call = f"forecast_totals({SERIES}, by := 'k', horizon := 30, method := '{method}')"
    ((width,),) = con.sql(f"SELECT median(upper - lower) FROM {call}").fetchall()
    assert 0.9 < width / (2 * 1.96 * 10 * np.sqrt(30)) < 1.4
