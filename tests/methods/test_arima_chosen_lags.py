"""arima with ar_lags and ma_lags, against statsmodels."""

import warnings

import duckdb
import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.statespace.sarimax import SARIMAX

from tests.support import column, estimates, one, put, rows

NO_SEASON = "seasonal_pdq := [0, 0, 0]"


def simulated(ar, ma, length=160):
    """`ar` and `ma` hold the coefficients by lag."""
    ar_side, ma_side = np.eye(14)[0], np.eye(14)[0]
    ar_side[list(ar)], ma_side[list(ma)] = [-each for each in ar.values()], list(ma.values())
    return arma_generate_sample(ar_side, ma_side, length, distrvs=np.random.default_rng(3).standard_normal, burnin=99)


@pytest.mark.parametrize("gaps", [(), (20, 21, 90)])
@pytest.mark.parametrize(
    ("ar", "ma", "d", "seasonal_d"),
    [({}, {1: -0.6, 12: -0.5, 13: 0.4}, 1, 1), ({1: 0.5, 7: 0.3}, {}, 0, 0), ({3: -0.5}, {2: 0.4, 5: 0.3}, 1, 0)],
)
def test_estimates_and_forecasts_agree_with_statsmodels(con, ar, ma, d, seasonal_d, gaps):
    values = simulated(ar, ma).cumsum() if d else simulated(ar, ma)
    for month in range(12, len(values) if seasonal_d else 0):
        values[month] += values[month - 12]
    values[list(gaps)] = np.nan
    put(con, values)
    call = f"""'t', 'day', 'y', pdq := [0, {d}, 0], seasonal_pdq := [0, {seasonal_d}, 0], constant := false,
        ar_lags := {list(ar) or "NULL"}, ma_lags := {list(ma)[::-1] or "NULL"}"""
    fit = one(con, f"FROM arima_fit({call})")
    ours = estimates(fit)
    assert list(ours) == [*(f"ar{lag}" for lag in ar), *(f"ma{lag}" for lag in ma)]

    order, seasonal_order = (list(ar) or 0, d, list(ma) or 0), (0, seasonal_d, 0, 12)
    model = SARIMAX(values, order=order, seasonal_order=seasonal_order, use_exact_diffuse=True)
    with warnings.catch_warnings(action="ignore"):
        theirs = model.fit([*ar.values(), *ma.values(), 1.0], disp=False, cov_type="approx")
    assert [*ours.values(), fit["sigma2"]] == pytest.approx(theirs.params, abs=1e-3)
    assert list(estimates(fit, "std_error").values()) == pytest.approx(theirs.bse[:-1], rel=0.03)
    assert fit["aic"] == pytest.approx(2 * len(theirs.params) - 2 * fit["log_likelihood"])

    result = rows(con, f"FROM arima_forecast({call}, horizon := 15)")
    expected = model.filter([*ours.values(), fit["sigma2"]]).get_forecast(15)
    assert [row["forecast"] for row in result] == pytest.approx(expected.predicted_mean, abs=1e-5)
    widths = [(row["upper"] - row["forecast"]) / 1.96 for row in result]
    assert widths == pytest.approx(expected.se_mean, rel=0.015)  # Ours allows for the parameters spent.


def test_choosing_every_lag_gives_the_plain_model_with_its_regressors_and_events(con):
    x = np.random.default_rng(0).normal(size=160)
    put(
        con, 50 + simulated({1: 0.6}, {1: 0.3, 2: 0.4}) + 2 * x + 8 * np.append(np.zeros(80), 0.7 ** np.arange(80)), x=x
    )
    con.execute(
        "CREATE TABLE e AS SELECT 'e' AS name, DATE '2016-09-01' AS starts, starts AS ends, 'decay' AS response"
    )
    call = "'t', 'day', 'y', regressors := 'x', events := 'e', seasonal_pdq := [1, 0, 0]"
    ways = ("pdq := [1, 0, 2]", "pdq := [0, 0, 0], ar_lags := 1, ma_lags := [1, 2]", "pdq := [0, 0, 2], ar_lags := 1")
    plain, *chosen = (one(con, f"FROM arima_fit({call}, {way})") for way in ways)
    for fit in chosen:
        assert fit["log_likelihood"] == pytest.approx(plain["log_likelihood"], abs=1e-4)
        for field in ("estimate", "std_error"):
            assert estimates(fit, field) == pytest.approx(estimates(plain, field), abs=2e-3)
    effects = [one(con, f"FROM intervention_effects({call}, {way})")["total_effect"] for way in ways]
    assert effects[1:] == pytest.approx(effects[:1] * 2, rel=1e-3)


def test_outliers_are_found_under_chosen_lags(con):
    put(con, 50 + simulated({4: 0.6}, {3: 0.4}) + 9 * (np.arange(160) == 60))
    call = f"'t', 'day', 'y', pdq := [0, 0, 0], {NO_SEASON}, ar_lags := 4, ma_lags := 3"
    assert [(str(row["ts"]), row["kind"]) for row in rows(con, f"FROM detect_outliers({call})")] == [
        ("2015-01-01", "AO")
    ]
    assert column(con, f"FROM arima_fit({call})", "model") == ["ARIMA([4],0,[3]) with mean"]


def test_a_series_that_explodes_still_gets_a_stationary_model(con):
    put(con, 1.05 ** np.arange(60))
    fit = one(con, f"FROM arima_fit('t', 'day', 'y', pdq := [0, 0, 0], {NO_SEASON}, ar_lags := 2)")
    assert 0.9 < estimates(fit)["ar2"] < 1


@pytest.mark.parametrize("arguments", ["ma_lags := 2", "pdq := [1, 0, 0], ar_lags := [1, 3]"])
def test_lags_need_pdq_with_a_zero_in_their_place(con, arguments):
    put(con, simulated({}, {}))
    with pytest.raises(duckdb.Error, match="takes the place of"):
        rows(con, f"FROM arima_fit('t', 'day', 'y', {arguments})")


@pytest.mark.parametrize(
    ("arguments", "words"), [("ma_lags := 2", "Give seasonal_pdq too"), (f"ma_lags := 40, {NO_SEASON}", "at least 41")]
)
def test_a_series_that_does_not_suit_the_lags_is_told_why(con, arguments, words):
    put(con, simulated({}, {}, 30))
    assert words in one(con, f"FROM arima_fit('t', 'day', 'y', pdq := [0, 0, 0], {arguments})")["message"]
