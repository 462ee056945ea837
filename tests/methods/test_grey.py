"""GM(1,1) against its textbook example, and against its differential equation solved numerically."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.integrate import solve_ivp

from tests.support import column, estimates, one, put, put_many, rows


def forecasts(con, values, more=""):
    put(con, values, freq="YS")
    return rows(con, f"FROM grey_forecast('t', 'day', 'y', horizon := 3{more})")


def test_the_textbook_example(con):
    assert forecasts(con, [2.874, 3.278, 3.337, 3.390, 3.679])[0]["status"] == "ok"
    assert estimates(one(con, "FROM grey_fit('t', 'day', 'y')")) == pytest.approx({"a": -0.0372, "b": 3.0654}, abs=5e-5)
    first, *fitted = column(con, "FROM fitted('t', 'day', 'y', method := 'grey')", "fitted")
    assert (first, fitted) == (None, pytest.approx([3.232, 3.355, 3.482, 3.614], abs=1e-3))


@pytest.mark.parametrize("more", ["", ", transform := 'log'"])
@pytest.mark.parametrize(("length", "growth"), [(4, 0.1), (7, -0.08), (12, 0.0), (20, 0.03)])
def test_forecasts_are_the_steps_of_the_solved_equation(con, length, growth, more):
    values = 50 * np.exp(growth * np.arange(length) + np.random.default_rng(length).normal(0, 0.03, length))
    totals = values.cumsum()
    b, slope = sm.OLS(values[1:], sm.add_constant((totals[1:] + totals[:-1]) / 2)).fit().params
    times = np.arange(length + 3)
    solved = solve_ivp(lambda _, total: b + slope * total, times[[0, -1]], values[:1], t_eval=times, rtol=1e-11).y[0]
    assert [row["forecast"] for row in forecasts(con, values, more)] == pytest.approx(np.diff(solved)[-3:])


def test_a_level_series_does_not_divide_by_zero(con):
    assert [row["forecast"] for row in forecasts(con, [9, 5, 5, 5, 5])] == pytest.approx([5, 5, 5])


def test_intervals_cover_a_noisy_exponential(con):
    put_many(con, 100 * 1.05 ** np.arange(10) + np.random.default_rng(0).normal(0, 3, (400, 10)), freq="YS")
    backtest = "backtest('t', 'day', 'y', by := 'k', method := 'grey', horizon := 3, folds := 1, level := 80)"
    assert 76 < one(con, f"SELECT coverage(actual, lower, upper) AS share FROM {backtest}")["share"] < 84


@pytest.mark.parametrize(
    ("values", "status", "words"),
    [
        ([5, 6, 7], "error", "at least 4 points"),
        ([5, 6, -7, 8], "error", "the value at 2012-01-01 is -7"),
        ([5, 6, 19, 8, 9], "warning", "first at 2012-01-01"),
        ([1, 1, 1, 1, 900], "warning", "the forecast is its mean"),
    ],
)
def test_a_series_that_does_not_suit_is_named(con, values, status, words):
    row = forecasts(con, values)[0]
    assert row["status"] == status
    assert words in row["message"]
