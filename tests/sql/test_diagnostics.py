import warnings

import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa import stattools

from tests.support import column, put, rows, simulated_seasonal


def test_autocorrelations_agree_with_statsmodels(con):
    values = simulated_seasonal()
    put(con, values)
    query = "FROM autocorrelations('t', 'day', 'y', max_lag := 13)"
    assert column(con, query, "acf") == pytest.approx(stattools.acf(values, nlags=13)[1:])
    assert column(con, query, "pacf") == pytest.approx(stattools.pacf(values, 13, "ywm")[1:])
    assert column(con, query, "pearson") == pytest.approx(
        [np.corrcoef(values[k:], values[:-k])[0, 1] for k in range(1, 14)]
    )


def test_the_inverse_autocorrelation_of_an_ar1_is_that_of_an_ma1(con):
    put(con, np.convolve(np.random.default_rng(0).normal(size=5000), 0.6 ** np.arange(30))[:5000], freq="D")
    iacf = column(con, "FROM autocorrelations('t', 'day', 'y', max_lag := 4)", "iacf")
    assert iacf == pytest.approx([-0.6 / 1.36, 0, 0, 0], abs=0.03)


@pytest.mark.parametrize(
    ("walks", "verdicts"),
    [(False, ["stationary"] * 2 + ["white noise"] * 2), (True, ["not stationary"] * 2 + ["autocorrelated"] * 2)],
)
def test_series_tests_tell_noise_from_a_random_walk(con, walks, verdicts):
    values = np.random.default_rng(0).normal(size=200)
    values = values.cumsum() if walks else values
    put(con, values)
    result = rows(con, "FROM series_tests('t', 'day', 'y')")
    assert [row["verdict"] for row in result] == verdicts
    with warnings.catch_warnings(action="ignore"):
        expected = [stattools.adfuller(values)[0], stattools.kpss(values)[0], acorr_ljungbox(values, [24]).iloc[0, 0]]
    assert [row["statistic"] for row in result[:3]] == pytest.approx(expected)
