import duckdb
import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import poisson

from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.paths import values_at
from tests.support import one, put, put_many, rows, simulated_seasonal

SERIES = "'t', 'day', 'y'"


@pytest.fixture(scope="module")
def con(shared_con):
    return shared_con


def paths(con, arguments, count):
    found = con.sql(f"SELECT value FROM forecast_paths({SERIES}, paths := {count}, {arguments}) ORDER BY path, step")
    return found.fetchnumpy()["value"].reshape(count, -1)


@pytest.mark.parametrize(
    "arguments",
    [
        "method := 'naive'",
        "method := 'theta', transform := 'log', as_of := DATE '2016-02-29'",
        "method := 'regression', maximum := 152",
        "method := 'theta', overrides := 'plan'",
    ],
)
def test_their_quantiles_and_sums_are_those_of_the_other_functions(con, arguments):
    put(con, simulated_seasonal())
    con.execute("""CREATE OR REPLACE TABLE plan AS FROM (VALUES ('2016-02-01', '2016-03-01', NULL, 2),
        ('2016-05-01', '2016-05-01', 40, NULL)) v(starts, ends, value, factor)""")
    arguments += ", horizon := 14"
    drawn = paths(con, arguments, 5000)
    quantiles = con.sql(f"FROM forecast_quantiles({SERIES}, {arguments})").fetchnumpy()["forecast"].reshape(14, 3).T
    assert (np.abs(np.quantile(drawn, (0.1, 0.5, 0.9), axis=0) - quantiles) < 0.1 * drawn.std(axis=0)).all()
    total, sums = one(con, f"FROM forecast_totals({SERIES}, level := 80, {arguments})"), drawn.sum(axis=1)
    expected = total["lower"], total["forecast"], total["upper"]
    np.testing.assert_allclose(
        (np.quantile(sums, 0.1), sums.mean(), np.quantile(sums, 0.9)), expected, atol=sums.std() / 10
    )
    assert "maximum" not in arguments or drawn.max() == 152


@pytest.mark.parametrize(("ar", "method"), [(0, "regression"), (0.8, "regression"), (1, "naive")])
def test_the_peak_is_that_of_the_true_process(con, ar, method):
    rng = np.random.default_rng(0)
    history = lfilter([1], [1, -ar], rng.normal(0, 1, 3000))
    put(con, history + 500, freq="D")
    drawn = paths(con, f"method := '{method}', season := 1, horizon := 30", 3000)
    true = lfilter([1], [1, -ar], rng.normal(0, 1, (3000, 30 if ar == 1 else 60)))[:, -30:]
    peaks = [np.quantile((each - each.mean(axis=0)).max(axis=1), (0.05, 0.5, 0.95)) for each in (drawn, true)]
    np.testing.assert_allclose(*peaks, atol=0.2 * true[:, -1].std())


def test_a_seed_repeats_and_series_are_independent_of_each_other_and_of_a_filter(con):
    put_many(con, [simulated_seasonal()] * 2)
    call = f"FROM forecast_paths({SERIES}, by := 'k', method := 'naive', horizon := 1, paths := 500, seed := {{}})"
    both = rows(con, call.format(1))
    assert list(both[0]) == ["k", "path", "ts", "step", "value", "status", "message"]
    assert rows(con, call.format(1) + " WHERE k = 1") == both[500:] != rows(con, call.format(2))[500:]
    assert abs(np.corrcoef(np.reshape([row["value"] for row in both], (2, 500)))[0, 1]) < 0.15


def test_counts_stay_whole_and_keep_their_chances():
    counts = Distribution(np.array([0.3, 4]), lambda wanted: poisson.ppf(wanted[:, None], [0.3, 4]))
    drawn = values_at(counts, np.random.default_rng(0).standard_normal((50_000, 2)))
    assert (drawn == drawn.round()).all()
    np.testing.assert_allclose((drawn == 0).mean(axis=0), np.exp([-0.3, -4]), atol=0.012)


def test_a_request_that_is_too_large_is_refused(con):
    put_many(con, [simulated_seasonal()] * 30)
    call = f"FROM forecast_paths({SERIES}, by := 'k', method := 'naive', paths := 1_000_000, horizon := {{}})"
    for horizon in (1000, 4):
        with pytest.raises(duckdb.Error, match="Lower paths or horizon"):
            con.sql(call.format(horizon)).fetchall()
    assert "Lower paths or horizon" in one(con, call.format("'1 year'") + " WHERE k = 0")["message"]
