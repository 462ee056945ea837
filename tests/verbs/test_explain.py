import duckdb
import numpy as np
import pandas as pd
import pytest

from duckforecast.methods import methods
from tests.support import column, put, simulated_seasonal

SERIES = "'t', 'day', 'y'"


def explained(con, arguments):
    """A row a step and a column a component, after checking that they add up."""
    parts = con.sql(f"FROM explain_forecast({SERIES}, {arguments})").df()
    assert "error" not in set(parts["status"]), parts["message"][0]
    table = parts.pivot(index="step", columns="component", values="contribution").fillna(0)
    forecasts = column(con, f"FROM forecast({SERIES}, {arguments})", "forecast")
    np.testing.assert_allclose(table.sum(axis=1), forecasts, atol=1e-9)
    return table


@pytest.mark.parametrize("method", [name for name in methods() if name not in ("chronos", "blend")])
def test_every_method_adds_up(con, method):
    put(con, simulated_seasonal())
    assert set(explained(con, f"method := '{method}', horizon := 5")) <= {"trend", "yearly"}


@pytest.mark.parametrize("arguments", ["method := 'auto'", "method := 'ets'", "transform := 'log', point := 'mean'"])
def test_the_cycle_is_the_simulated_one(con, arguments):
    put(con, simulated_seasonal(120))
    table = explained(con, arguments)
    np.testing.assert_allclose(table["yearly"], 12 * np.sin(np.arange(12) * np.pi / 6), atol=6)


def test_a_curved_trend_has_no_cycle(con):
    put(con, 100 * 1.03 ** np.arange(48))
    assert list(explained(con, "method := 'arima', options := {pdq: [0, 2, 0], seasonal_pdq: [0, 0, 0]}")) == ["trend"]


@pytest.mark.parametrize(
    "arguments", ["method := 'auto'", "method := 'arima'", "method := 'arima', transform := 'log'"]
)
def test_a_regressor_and_an_event_get_their_simulated_effects(con, arguments):
    rng = np.random.default_rng(0)
    promo = (rng.random(124) < 0.3).astype(int)
    promo[120:] = 1, 0, 0, 0
    values = 200 + 40 * promo + rng.normal(0, 2, 124)
    values[[30, 70]] -= 60
    put(con, np.where(np.arange(124) < 120, values, np.nan), freq="D", start="2024-01-01", promo=promo)
    con.execute("""CREATE TABLE e AS SELECT 'audit' AS name, DATE '2024-01-01' + n AS starts, starts AS ends
        FROM unnest([30, 70, 122]) t(n)""")
    table = explained(con, f"regressors := 'promo', events := 'e', {arguments}")
    assert table["promo"][1] - table["promo"][2] == pytest.approx(40, abs=4)
    np.testing.assert_allclose(table["audit"], [0, 0, -60, 0], atol=8)


def test_an_effect_cannot_take_away_more_than_there_is(con):
    price = np.append(np.random.default_rng(0).uniform(0, 1, 60), 50)
    put(con, np.append(100 - 30 * price[:60] + np.random.default_rng(1).normal(0, 1, 60), np.nan), price=price)
    table = explained(con, "method := 'regression', regressors := 'price', season := 1")
    assert (table["trend"][1], table["price"][1]) == pytest.approx((85, -85), abs=3)


def test_a_method_that_hides_its_holidays_is_refused_by_name(con):
    put(con, simulated_seasonal())
    with pytest.raises(duckdb.Error, match="msarima"):
        con.sql(f"FROM explain_forecast({SERIES}, method := 'msarima', country := 'TW')").fetchall()


def test_a_holiday_has_its_name(con):
    days = pd.date_range("2021-01-01", "2024-12-19")
    values = 100 + np.random.default_rng(0).normal(0, 2, len(days)) - 60 * ((days.month == 12) & (days.day == 25))
    put(con, values, start="2021-01-01", freq="D")
    assert explained(con, "country := 'DE', horizon := 7")["Christmas Day"][6] == pytest.approx(-60, abs=15)
