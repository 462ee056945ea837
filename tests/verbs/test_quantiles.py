import duckdb
import numpy as np
import pytest
from scipy.stats import norm

from tests.support import column, put, put_many, simulated_seasonal

SERIES = "'t', 'day', 'y'"


@pytest.mark.parametrize("arguments", ["method := 'auto'", "method := 'ets', transform := 'log'", "method := 'ma'"])
def test_quantiles_are_the_bounds_of_forecast(con, arguments):
    put(con, simulated_seasonal())
    found = column(con, f"FROM forecast_quantiles({SERIES}, quantiles := [0.9, 0.1], {arguments})", "forecast")
    bounds = con.sql(f"SELECT lower, upper FROM forecast({SERIES}, level := 80, {arguments})").fetchall()
    np.testing.assert_allclose(found, np.ravel(bounds))


def test_the_tails_of_a_random_walk(con):
    values = np.random.default_rng(0).normal(0, 2, 4000).cumsum() - 1000
    put(con, values, freq="D")
    call = f"FROM forecast_quantiles({SERIES}, method := 'naive', season := 1, horizon := 4, quantiles := 0.999)"
    expected = norm.ppf(0.999) * 2 * np.sqrt([1, 2, 3, 4])
    np.testing.assert_allclose(np.array(column(con, call, "forecast")) - values[-1], expected, rtol=0.04)


def test_quantiles_never_cross_and_stay_within_the_limits(con):
    rng = np.random.default_rng(1)
    put_many(con, np.minimum(rng.poisson(rng.uniform(0.1, 9, (12, 1)), (12, 40)), 10))
    call = f"FROM forecast_quantiles({SERIES}, by := 'k', maximum := 10, quantiles := [0.001, 0.3, 0.5, 0.6, 0.999])"
    figures = np.reshape(column(con, call, "forecast"), (-1, 5))
    assert (np.diff(figures) >= 0).all()
    assert (figures.min(), figures.max()) == (0, 10)


@pytest.mark.parametrize(("given", "hint"), [("[90]", "Did you mean 0.9"), ("[]", ""), ("[0]", ""), ("[NULL]", "")])
def test_a_quantile_that_is_no_probability(con, given, hint):
    put(con, simulated_seasonal())
    with pytest.raises(duckdb.Error, match=f"quantiles must be.*{hint}"):
        con.sql(f"FROM forecast_quantiles({SERIES}, quantiles := {given})").fetchall()
