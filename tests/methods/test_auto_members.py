"""What the plain models beside the network add. The series are simulated, so their true future is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from duckforecast.methods.auto.autoregression import autoregressive
from tests.support import put


def forecast(con, horizon):
    return con.sql(f"FROM forecast('t', 'day', 'y', horizon := {horizon})").df()


def with_summer_holidays(days, seed):
    """Working days fall by 40% until mid August, and weekends by less."""
    dates = pd.date_range("2010-01-01", periods=days)
    dip = np.interp(dates.day_of_year, (165, 225, 250), (0, 1, 0))
    truth = np.where(dates.day_of_week < 5, 1000 * (1 - 0.4 * dip), 500 * (1 - 0.2 * dip))
    return truth, truth * np.exp(np.random.default_rng(seed).normal(0, 0.03, days))


def test_a_summer_dip_that_has_begun_goes_on_as_in_earlier_years(con):
    errors = []
    for years in (1, 2, 3):
        known = 365 * years + 200
        truth, values = with_summer_holidays(known + 28, years)
        put(con, values[:known], freq="D")
        errors.append(np.abs(forecast(con, 28)["forecast"] / truth[known:] - 1).mean())
    assert np.mean(errors) < 0.045  # The network alone errs by 6%.


def test_the_first_days_do_not_depend_on_the_horizon(con):
    put(con, with_summer_holidays(900, 0)[1], freq="D")
    np.testing.assert_allclose(forecast(con, 7)["forecast"], forecast(con, 200)["forecast"][:7], rtol=1e-6)


@pytest.mark.parametrize("period", [4.35, 13, 52.2])
def test_a_cycle_is_found_in_a_long_series_with_no_season(con, period):
    truth = 100 + 20 * np.sin(2 * np.pi * np.arange(613) / period)
    put(con, truth[:600] + np.random.default_rng(0).normal(0, 1, 600), freq="D", day=np.arange(600))
    assert np.abs(forecast(con, 13)["forecast"] - truth[600:]).mean() < 4


def test_the_autoregression_gives_the_known_forecasts_and_errors():
    changes = lfilter([1], [1, -0.6], np.random.default_rng(1).normal(0, 0.01, 20_000))
    changes[-1] = 0.04
    point, errors = autoregressive(changes.cumsum(), 6)
    np.testing.assert_allclose(point - changes.sum(), 0.04 * np.cumsum(0.6 ** np.arange(1, 7)), atol=0.008)
    deviations = 0.01 * np.sqrt(np.cumsum(np.cumsum(0.6 ** np.arange(6)) ** 2))
    np.testing.assert_allclose(errors, np.sqrt(2 / np.pi) * deviations, rtol=0.1)


@pytest.mark.parametrize("time", ["DATE '2015-01-01' + i::INT", "i", "TIMESTAMP '2020-01-01' + to_hours(6 * i)"])
def test_gaps_zeros_and_negative_values_anywhere_give_an_ordered_forecast(con, time):
    rng, tables = np.random.default_rng(0), []
    for k in range(60):
        values = rng.normal(rng.choice([0, 5, 100]), rng.choice([0.01, 1]), rng.choice([170, 390, 800, 2000]))
        for _ in range(rng.integers(3)):
            first = rng.integers(1, len(values))
            values[first : min(first + rng.choice([5, 200, 1300]), len(values) - 3)] = rng.choice([0, 7, np.nan])
        tables.append(pd.DataFrame({"k": k, "i": range(len(values)), "y": values}))
    con.register("drawn", pd.concat(tables))
    found = con.sql(f"""WITH s AS (SELECT k, {time} AS d, y FROM drawn)
        FROM forecast('s', 'd', 'y', by := 'k', horizon := 100)""").df()
    assert len(found) == 6000, set(found["message"][found["status"] == "error"])
    assert ((found["lower"] <= found["forecast"]) & (found["forecast"] <= found["upper"])).all()
    assert found["forecast"].abs().max() < 300
    assert found["model"].str.contains("Analogue|AR|Ridge").any()


@pytest.mark.parametrize(("freq", "day"), [("h", 24), ("30min", 48), ("15min", 96)])
def test_counts_with_quiet_nights_get_the_means_of_both_day_and_night(con, freq, day):
    means = 0.3 + 6 * np.maximum(-np.cos(2 * np.pi * np.arange(47 * day) / day), 0)
    times = pd.date_range("2020-01-06", periods=45 * day, freq=freq)
    put(con, np.random.default_rng(1).poisson(means[: 45 * day]), freq=freq, day=times)
    found = con.sql(f"FROM forecast('t', 'day', 'y', horizon := {2 * day}, point := 'mean')").df()["forecast"]
    assert found[means[: 2 * day] > 5].mean() == pytest.approx(means[means > 5].mean(), rel=0.15)
    assert found[means[: 2 * day] < 0.31].mean() == pytest.approx(0.3, abs=0.12)


@pytest.mark.parametrize(("freq", "member"), [("YS", "Drift"), ("MS", "Mean")])
def test_the_last_fitted_value_is_the_forecast_from_the_period_before(con, freq, member):
    rng = np.random.default_rng(2)
    values = 100 + rng.normal(3, 2, 40).cumsum() if member == "Drift" else np.append(rng.poisson(0.7, 38), [1, 2])
    put(con, values, freq=freq, start="1980-01-01")
    fitted = con.sql("SELECT arg_max(fitted, ts) FROM fitted('t', 'day', 'y')").fetchall()[0][0]
    put(con, values[:-1], freq=freq, start="1980-01-01")
    found = forecast(con, 1)
    assert member in found["model"][0]
    assert fitted == pytest.approx(found["forecast"][0])
