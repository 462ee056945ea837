"""All the data is simulated, so the true distribution of the future is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from duckforecast.verbs import outlook
from tests.support import one, put, rows

CALL = "'t', 'day', 'y', method := 'regression', unknown_regressors := 'forecast', regressors := {}, horizon := {}"


@pytest.fixture(scope="module")
def con(shared_con):
    return shared_con


def forecast(con, regressors, horizon, function="forecast", more=""):
    return con.sql(f"FROM {function}({CALL.format(regressors, horizon)}{more})").df()


def test_given_values_are_used_and_the_rest_has_the_true_distribution(con):
    rng = np.random.default_rng(0)
    x = lfilter([1], [1, -0.8], rng.normal(0, 1, 3003))
    x[-1] = 4
    put(con, np.append(100 + 5 * x[:3000] + rng.normal(0, 2, 3000), [np.nan] * 3), freq="D", x=x)
    found = forecast(con, "'x'", 14)
    known = con.sql("FROM regression_forecast('t', 'day', 'y', regressors := 'x')").df()
    np.testing.assert_allclose(found[["forecast", "lower", "upper"]][:3], known[["forecast", "lower", "upper"]])
    assert set(found["status"]) == {"ok"}

    responses = np.tril(5 * 0.8 ** np.subtract.outer(np.arange(11), np.arange(11)))
    deviations = np.sqrt((responses**2).sum(axis=1) + 4)
    np.testing.assert_allclose(found["forecast"][3:], 100 + 20 * 0.8 ** np.arange(1, 12), atol=1.5)
    np.testing.assert_allclose((found["upper"] - found["lower"])[3:] / 2, 1.96 * deviations, rtol=0.15)
    of_sum = np.sqrt((responses.sum(axis=0) ** 2).sum() + 14 * 4)
    total = forecast(con, "'x'", 14, "forecast_totals").iloc[0]
    assert (total["upper"] - total["lower"]) / 2 == pytest.approx(1.96 * of_sum, rel=0.2)
    sums = forecast(con, "'x'", 14, "forecast_paths", ", paths := 2000").groupby("path")["value"].sum()
    assert sums.std() == pytest.approx(of_sum, rel=0.2)
    parts = forecast(con, "'x'", 14, "explain_forecast")
    np.testing.assert_allclose(parts.groupby("step")["contribution"].sum(), found["forecast"])


def test_a_curved_effect_is_averaged_over_the_range(con):
    rng = np.random.default_rng(1)
    x = rng.normal(0, 1, 2000)
    put(con, np.exp(x + rng.normal(0, 0.01, 2000)), freq="D", x=x)
    found = forecast(con, "'x'", 10, more=", transform := 'log'")
    assert found["forecast"].mean() == pytest.approx(np.exp(0.5), rel=0.08)


def test_flags_and_categories_follow_their_frequency_in_the_season(con):
    rng = np.random.default_rng(2)
    is_friday = pd.date_range("2010-01-01", periods=1400).day_of_week == 4
    promo, sky = is_friday & (rng.random(1400) < 0.5), rng.choice(["sun", "rain", "snow"], 1400, p=(0.6, 0.3, 0.1))
    y = 100 + 40 * promo - 10 * (sky == "rain") - 30 * (sky == "snow") + rng.normal(0, 1, 1400)
    put(con, y, freq="D", promo=promo, sky=sky)
    found = forecast(con, "['promo', 'sky']", 7)
    np.testing.assert_allclose(found["forecast"], 94 + 20 * is_friday[:7], atol=2.5)
    assert found["upper"][0] > 138
    assert found["upper"][1:].max() < 104
    assert found["lower"].max() < 73


def test_a_growing_regressor_goes_on_growing_and_meets_a_later_value(con):
    gdp = 100 + np.random.default_rng(3).normal(5, 1, 36).cumsum()
    given = np.where((np.arange(36) < 30) | (np.arange(36) == 35), gdp, np.nan)
    y = np.where(np.arange(36) < 30, 2 * gdp + np.resize([0.1, -0.1], 36), np.nan)
    for x, widest in ((given[:30], (5,)), (given, (1, 2, 3))):
        put(con, y[: len(x)], freq="YS", start="1990", x=x)
        found = forecast(con, "'x'", 6)
        assert ((found["lower"] < 2 * gdp[30:]) & (2 * gdp[30:] < found["upper"])).all()
        assert (found["upper"] - found["lower"]).argmax() in widest
        assert (found["upper"] - found["lower"]).max() < 40


@pytest.mark.parametrize("seed", range(12))
def test_any_short_or_odd_regressor_gives_an_ordered_forecast(con, seed):
    rng = np.random.default_rng(seed)
    length = int(rng.choice([4, 5, 9, 25, 60]))
    x = [rng.normal(0, 1, length), np.arange(length), rng.poisson(0.7, length), np.arange(length) % 2][seed % 4]
    x = np.append(x, np.where(rng.random(5) < 0.3, 1, np.nan)) * 10.0 ** rng.choice([0, 0, 12])
    put(con, np.append(rng.normal(50, 5, length), [np.nan] * 5), freq=str(rng.choice(["D", "MS", "YS"])), x=x)
    for row in rows(con, f"FROM forecast({CALL.format(repr('x'), 30)})"):
        assert row["status"] != "error", row["message"]
        assert row["lower"] <= row["forecast"] <= row["upper"]


def test_the_default_is_an_error_that_names_the_argument(con):
    put(con, np.arange(20.0), x=np.arange(20) % 3)
    failed = one(con, "FROM regression_forecast('t', 'day', 'y', regressors := 'x')")
    assert "unknown_regressors := 'forecast'" in failed["message"]


def test_weather_of_under_a_year_returns_to_the_latest_weeks_and_not_to_the_winter(con):
    rng, hours = np.random.default_rng(3), 24 * 130
    normal = 10 - 10 * np.cos(2 * np.pi * np.arange(hours) / 8766)
    x = normal + lfilter([1], [1, -0.95], rng.normal(0, 1, hours))
    put(con, 1000 - 10 * x + rng.normal(0, 2, hours), day=pd.date_range("2010-01-01", periods=hours, freq="h"), x=x)
    implied = (1000 - forecast(con, "'x'", 240)["forecast"][120:].mean()) / 10
    assert normal.mean() + 5 < implied < normal[-1] + 2


@pytest.mark.parametrize("freq", ["h", "D"])
def test_each_scenario_of_auto_is_forecast_as_if_its_values_were_given(con, freq, monkeypatch):
    """The scenarios share the work on the history, which must not let one of them leak into the next."""
    rng = np.random.default_rng(4)
    x, other = rng.normal(10, 2, 930), rng.normal(14, 4, 30)
    y = np.append((100 + 3 * lfilter([0.3], [1, -0.7], x) + rng.normal(0, 1, 930))[:900], [np.nan] * 30)
    futures, call = (x, np.append(x[:900], other)), "FROM forecast('t', 'day', 'y', regressors := 'x', horizon := 30{})"
    alone, times = [], pd.date_range("2010-01-01", periods=930, freq=freq)
    for future in futures:
        put(con, y, day=times, x=future)
        alone.append(con.sql(call.format("")).df()["forecast"])
    monkeypatch.setenv("DUCKFORECAST_WORKERS", "0")
    monkeypatch.setattr(outlook, "scenarios", lambda series, _: [replace(series, regressors={"x": x}) for x in futures])
    put(con, y[:900], day=times[:900], x=x[:900])
    mixed = con.sql(call.format(", unknown_regressors := 'forecast'")).df()["forecast"]
    np.testing.assert_allclose(mixed, np.mean(alone, axis=0), rtol=1e-6, equal_nan=False)
