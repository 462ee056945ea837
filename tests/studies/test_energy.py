"""The energy study (Huang, 2008): real yearly totals, and simulated months that add up to them."""

import csv
import runpy

import numpy as np
import pandas as pd
import pytest

import duckforecast
from tests.studies.swapping import rebuilt_on
from tests.support import ROOT, column, estimates, one, rows, simulated_seasonal


def test_the_generator_gives_the_committed_seed():
    with (ROOT / "seeds/energy/simulated_energy_monthly.csv").open() as file:
        committed = list(map(tuple, csv.reader(file)))[1:]
    assert runpy.run_path(ROOT / "scripts/simulate_energy.py")["simulated_rows"]() == committed


def test_the_yearly_totals_are_the_printed_whole_years(study):
    totals = dict(study.sql("SELECT year, consumption FROM energy_yearly WHERE fuel = 'total'").fetchall())
    assert (sorted(totals), totals[1991], totals[2006]) == (list(range(1991, 2007)), 52_555.9, 109_797.5)


def test_the_simulated_months_add_up_to_the_real_years(study):
    query = """SELECT sum(months.consumption) - years.consumption AS off
        FROM energy_monthly AS months JOIN energy_yearly AS years ON months.fuel = years.fuel AND year(month) = year
        GROUP BY years.fuel, year, years.consumption"""
    np.testing.assert_allclose(column(study, query, "off"), np.zeros(44), atol=0.6)


def test_the_yearly_forecast_holds_the_pace_of_2007s_three_quarters(study):
    forecast = one(study, "FROM energy_yearly_forecast WHERE fuel = 'total' AND ts = 2007")
    assert forecast["lower"] < (26_347.8 + 28_338.9 + 30_846.4) * 4 / 3 < forecast["upper"]


def test_every_method_is_scored_on_the_test_year_and_marked_as_simulated(study):
    scores = rows(study, "FROM energy_monthly_accuracy")
    assert {(row["origin"], row["method"]) for row in scores} == {
        ("simulated", method) for method in ("naive", "arima", "rmtse", "bpn", "sarimabp")
    }
    assert len(scores) == 20
    assert all(0 < row["mae"] <= row["rmse"] and row["mape"] < 10 for row in scores)
    assert set(column(study, "SELECT year(ts) AS year FROM energy_monthly_backtest", "year")) == {2006}


def test_rmtse_recovers_table_5s_season_from_the_months_that_it_shaped(study):
    found = estimates(one(study, "FROM energy_monthly_regressions WHERE fuel = 'electricity'"))
    assert (found["season2"], found["season8"]) == pytest.approx((-0.134, 0.191), abs=0.025)


@pytest.mark.parametrize(
    ("fuel", "errors", "seasonal_ar"),
    [("total", "0,0,1", 0), ("coal", "1,0,1", 0), ("electricity", "0,0,2", 0), ("petroleum", "1,0,0", 1)],
)
def test_each_fuel_has_its_printed_orders(study, fuel, errors, seasonal_ar):
    where = f"WHERE fuel = '{fuel}'"
    fit = one(study, f"FROM energy_monthly_regressions {where}")
    assert (fit["n"], fit["model"].split(" with ")[1]) == (120, f"ARIMA({errors}) errors on log")
    assert f"({seasonal_ar},1,1)[12]" in one(study, f"FROM energy_monthly_forecast {where} AND step = 1")["model"]
    orders = {"rmtse": f"pdq := [{errors}]", "arima": f"pdq := [0, 1, 1], seasonal_pdq := [{seasonal_ar}, 1, 1]"}
    for method, arguments in orders.items():
        call = f"'energy_monthly_training', 'month', 'consumption', by := 'fuel', transform := 'log', {arguments}"
        tested = column(study, f"FROM energy_monthly_backtest {where} AND method = '{method}' ORDER BY ts", "forecast")
        assert tested == pytest.approx(column(study, f"FROM {method}_forecast({call}) {where} ORDER BY ts", "forecast"))


def test_the_equations_have_three_free_ma_terms(study):
    fits = {row["fuel"]: row for row in rows(study, "FROM energy_monthly_equations")}
    assert list(estimates(fits["coal"])) == ["ma1", "ma12", "ma13"]
    assert list(estimates(fits["petroleum"])) == ["ma1", "ma12", "ma13", "sar1"]
    assert [row["test_mape"] < 10 for row in fits.values()] == [True] * 4


def test_the_studys_arima_gives_the_airline_reference(con, data_dir):
    path = data_dir / "series" / "airpassengers.csv"
    arguments = "pdq := [0, 1, 1], seasonal_pdq := [0, 1, 1], transform := 'log'"
    fit = one(con, f"FROM sarimabp_fit('{path}', 'date', 'value', {arguments})")
    assert (estimates(fit)["ma1"], estimates(fit)["sma1"]) == pytest.approx((-0.4018, -0.5569), abs=1e-4)
    assert fit["sigma2"] == pytest.approx(0.001348, abs=1e-6)


def test_the_one_edit_of_the_docs_swaps_the_data(tmp_path):
    months = pd.date_range("2015-01-01", periods=84, freq="MS")
    frame = pd.DataFrame({"fuel": "gas", "month": months, "consumption": simulated_seasonal(84)})
    with duckforecast.connect(rebuilt_on(frame, "energy", tmp_path)) as con:
        first = one(con, "FROM energy_monthly_forecast WHERE step = 1")
        assert (first["origin"], first["fuel"], str(first["ts"])) == ("mine", "gas", "2022-01-01")
        assert column(con, "SELECT count(mape) AS n FROM energy_monthly_accuracy WHERE fuel = 'gas'", "n") == [5]
