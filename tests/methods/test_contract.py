"""What every method in the registry must do. A new method is tested here without being named."""

import numpy as np
import pytest

import duckforecast
from duckforecast.methods import methods
from tests.support import column, one, put, put_many, rows, simulated_seasonal

FIGURES = ("forecast", "lower", "upper")
# These cost a hundred times more than the others, so they get fewer series.
PRETRAINED = {name for name, method in methods().items() if hasattr(method.options, "checkpoint_version")}


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


@pytest.fixture(params=methods())
def method(request):
    return request.param


def forecasts(con, method, arguments="", source="t"):
    return rows(con, f"FROM {method}_forecast('{source}', 'day', 'y'{arguments})")


def figures(result):
    assert all(row["status"] != "error" for row in result), result[0]["message"]
    return np.array([[row[name] for row in result] for name in FIGURES])


def test_forecast_has_its_columns_and_an_interval_that_does_not_shrink(con, method):
    put(con, simulated_seasonal())
    result = forecasts(con, method, ", horizon := 36")
    assert list(result[0]) == ["ts", "step", *FIGURES, "model", "status", "message"]
    assert [row["step"] for row in result] == list(range(1, 37))
    point, lower, upper = figures(result)
    assert ((lower < point) & (point < upper)).all()
    assert (upper - lower)[24:].mean() >= (upper - lower)[:12].mean()
    assert abs(point[:12].mean() - 139) < 12
    _, narrow_lower, narrow_upper = figures(forecasts(con, method, ", horizon := 36, level := 50"))
    assert ((lower < narrow_lower) & (narrow_upper < upper)).all()
    assert rows(con, f"FROM forecast('t', 'day', 'y', method := '{method}', horizon := 36)") == result


def test_fit_and_fitted_agree(con, method):
    put(con, simulated_seasonal())
    fit = one(con, f"FROM {method}_fit('t', 'day', 'y')")
    assert (fit["n"], fit["model"]) == (72, forecasts(con, method)[0]["model"])
    from_fitted = one(
        con, f"SELECT mape(actual, fitted) AS mape, count(*) AS n FROM fitted('t', 'day', 'y', method := '{method}')"
    )
    assert from_fitted == {"mape": pytest.approx(fit["mape"]), "n": 72}
    assert fit["sigma2"] > 0


@pytest.mark.parametrize("arguments", ["", ", transform := 'log'"])
@pytest.mark.parametrize("shape", [{"length": 60}, {"length": 120, "season": 7}])
def test_scale_and_row_order_do_not_matter(con, method, shape, arguments):
    values = simulated_seasonal(**shape)
    put_many(con, [values, 1e-6 * values, 1e9 * values], freq="D" if "season" in shape else "MS")
    con.execute("CREATE OR REPLACE VIEW shuffled AS FROM t ORDER BY hash(day, k)")
    result = forecasts(con, method, ", by := 'k', horizon := 5" + arguments, "shuffled")
    plain, small, large = np.split(figures(result), 3, axis=1)
    assert small / 1e-6 == pytest.approx(plain, rel=1e-4)
    assert large / 1e9 == pytest.approx(plain, rel=1e-4)
    assert len({row["model"] for row in result}) == 1


def test_constant_zero_and_mostly_zero_series(con, method):
    rng = np.random.default_rng(0)
    put_many(con, [np.full(60, 7.0), np.zeros(60), rng.poisson(3, 60) * (rng.random(60) < 0.15)])
    constant, zeros, sparse = np.split(figures(forecasts(con, method, ", by := 'k', transform := 'none'")), 3, axis=1)
    assert (constant == 7).all()
    assert (zeros == 0).all()
    assert ((sparse >= 0) & (sparse < 50)).all()


def test_a_zero_under_the_log_is_named(con, method):
    put(con, np.where(np.arange(72) == 14, 0, simulated_seasonal()))
    (row,) = forecasts(con, method, ", transform := 'log'")
    assert row["status"] == "error"
    assert "2011-03-01" in row["message"]


def test_a_bad_series_costs_only_its_own_row(con, method):
    put_many(con, [simulated_seasonal(48, seed=seed) for seed in range(5)])
    con.execute("""
        DELETE FROM t WHERE k = 1 AND day > '2010-02-01';
        UPDATE t SET y = CASE k WHEN 3 THEN 'inf'::DOUBLE WHEN 4 THEN 'nan'::DOUBLE END
        WHERE k = 2 OR (k > 2 AND day = '2012-01-01')""")
    result = forecasts(con, method, ", by := 'k', horizon := 1")
    assert [(row["k"], row["forecast"] is None) for row in result] == [(k, k > 0) for k in range(5)]
    for row, cause in zip(result[1:], ["only 2 points", "Every value is NULL", "is inf", "is NaN"], strict=True):
        assert row["status"] == "error"
        assert cause in row["message"]


def test_gaps_are_skipped_and_not_squeezed_out(con, method):
    put(con, simulated_seasonal(96))
    whole = figures(forecasts(con, method))
    con.execute("DELETE FROM t WHERE day IN ('2012-02-01', '2012-03-01', '2014-07-01')")
    result = forecasts(con, method)
    assert "3 gaps" in result[0]["message"]
    assert np.abs(figures(result)[0] - whole[0]).mean() < 4


@pytest.mark.parametrize("refit", ["true", "false"])
def test_nothing_after_a_cutoff_reaches_its_forecast(con, method, refit):
    put(con, simulated_seasonal(100, 7), freq="D")
    query = f"""FROM backtest('t', 'day', 'y', method := '{method}', horizon := 4, folds := 3, refit := {refit},
        country := 'TW')"""
    before = figures(rows(con, query))
    con.execute("UPDATE t SET y = 3 * y WHERE day > DATE '2010-01-01' + 91")
    after = figures(rows(con, query))
    assert (after[:, :8] == before[:, :8]).all()
    if method not in ("trend", "regression", "rmtse", "grey"):  # A curve with fixed parameters has no state.
        assert not (after[:, 8:] == before[:, 8:]).all()


def odd_series():
    rng = np.random.default_rng(11)
    shapes = [
        lambda n: rng.normal(size=n).cumsum(),
        lambda n: np.arange(n, dtype=float),
        lambda n: np.exp(rng.normal(0, 2, n)),
        lambda n: 1e9 + rng.normal(size=n),
        lambda n: 1.0 * (np.arange(n) == n - 1),
        lambda n: 1.0 * (np.arange(n) == 0),
        lambda n: 5 + 5.0 * (np.arange(n) > n // 2),
        lambda n: np.resize([1.0, 9.0], n),
        lambda n: np.where(rng.random(n) < 0.3, np.nan, 50 + rng.normal(size=n)),
    ]
    table = np.full((7 * len(shapes), 70), np.nan)
    for row, (shape, length) in zip(table, ((s, n) for s in shapes for n in (3, 4, 6, 13, 24, 29, 70)), strict=True):
        row[:length] = shape(length)
    return table


@pytest.mark.parametrize("freq", ["MS", "D"])
@pytest.mark.parametrize("verb", ["decompose", "detect_outliers", "autocorrelations", "series_tests", "repair_series"])
def test_no_odd_series_is_a_fault_in_the_other_verbs(con, verb, freq):
    put_many(con, odd_series(), freq=freq)
    result = rows(con, f"FROM {verb}('t', 'day', 'y', by := 'k', country := 'TW')")
    assert [(row["k"], row["message"]) for row in result if "Internal" in (row["message"] or "")] == []
    if verb == "decompose":
        assert [row for row in result if row["status"] != "error" and row["trend"] is None] == []


def test_odd_series_give_figures_or_a_message_but_never_a_fault(con, method):
    table = odd_series()[::8] if method in PRETRAINED else odd_series()
    for freq in ("MS", "D"):
        put_many(con, table, freq=freq)
        result = forecasts(con, method, ", by := 'k', horizon := 3, country := 'TW'")
        fewer = "WHERE k < 3" if method in PRETRAINED else ""
        result += rows(con, f"FROM {method}_fit('t', 'day', 'y', by := 'k') {fewer}")
        assert len({row["k"] for row in result}) == len(table)
        assert [(row["k"], row["message"]) for row in result if "Internal" in (row["message"] or "")] == []
        made = [row for row in result if "forecast" in row and row["status"] != "error"]
        assert [row for row in made if not row["lower"] <= row["forecast"] <= row["upper"]] == []
        if method == "auto":
            assert [row for row in result if row["status"] == "error" and "at least 3" not in row["message"]] == []


def test_the_thread_count_does_not_change_a_digit(con, method):
    put_many(con, [simulated_seasonal(48, seed=seed) for seed in range(6)])
    query = f"FROM {method}_forecast('t', 'day', 'y', by := 'k')"
    together = column(con, query, "upper")
    con.execute("SET threads = 1")
    alone = column(con, query, "upper")
    con.execute("RESET threads")
    if method in PRETRAINED:  # The network computes in 32 bits, and rounds differently in batches of other sizes.
        assert together == pytest.approx(alone, rel=1e-5)
    else:
        assert together == alone


def test_regressors_that_are_flat_or_unknown_in_the_future(con, method):
    if not methods()[method].uses_regressors:
        put(con, simulated_seasonal(), x=1.0)
        with pytest.raises(Exception, match="cannot use regressors"):
            forecasts(con, method, ", regressors := 'x'")
        return
    x = np.random.default_rng(0).normal(size=76)
    put(con, np.append(simulated_seasonal() + 9 * x[:72], [np.nan] * 4), x=x, flat=1.0)
    result = forecasts(con, method, ", regressors := ['x', 'flat']")
    assert len(figures(result)[0]) == 4
    assert "Dropped the regressor 'flat'" in result[0]["message"]
    con.execute("UPDATE t SET x = x + 1 WHERE day = '2016-04-01'")
    moved = figures(forecasts(con, method, ", regressors := ['x', 'flat']"))[0] - figures(result)[0]
    # A transformer reads the whole horizon at once, so a later value moves the earlier steps a little.
    assert moved[:3] == pytest.approx(0, abs=1 if method in PRETRAINED else 1e-6)
    assert moved[3] > 2
    (row,) = forecasts(con, method, ", regressors := 'x', horizon := 5")
    assert "'x' has no value for 2016-05-01" in row["message"]


def test_every_real_series_is_forecast(con, method, data_dir):
    con.execute("CREATE OR REPLACE TABLE t AS FROM read_csv(?, filename = true)", [f"{data_dir}/series/*.csv"])
    if method in PRETRAINED:
        con.execute("CREATE OR REPLACE TABLE t AS FROM t QUALIFY series = min(series) OVER (PARTITION BY filename)")
    query = f"FROM {method}_forecast('t', 'date', 'value', by := ['filename', 'series'], horizon := 1, country := 'TW')"
    assert figures(rows(con, query)).shape == (3, len(rows(con, "SELECT DISTINCT filename, series FROM t")))
