"""The daily parcels study (Chen, 2010), on its simulated stand-in and on a user's file."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.statespace.sarimax import SARIMAX

import duckforecast
from duckforecast.errors import DuckforecastError
from tests.studies.swapping import rebuilt_on
from tests.support import ROOT, column, one, rows

SETTINGS = "country,test_days,outlier_threshold,variation_limit,horizon\nTW,40,2,40,7\n"


def test_the_generator_writes_the_committed_seeds(tmp_path):
    runpy.run_path(ROOT / "scripts/simulate_parcels.py")["main"](tmp_path)
    for name in ("simulated_parcels.csv", "simulated_parcels_closures.csv"):
        assert (tmp_path / name).read_text() == (ROOT / "seeds/parcels" / name).read_text()


def test_the_stand_in_has_the_published_shape(study):
    training = rows(study, "FROM parcels_variation WHERE phase = 'training'")
    assert [row["days"] for row in training] == [606] * 5
    assert [row["mean"] for row in training] == pytest.approx([23676, 3699, 11428, 7303, 5206], rel=0.01)
    assert [row["variation"] for row in training] == pytest.approx([43.8, 43.9, 43.7, 38.3, 40.2], abs=5)
    assert all(8 <= mape <= 20 for mape in column(study, "FROM parcels_accuracy", "mape"))


def test_every_method_is_scored_on_the_original_values_of_the_normal_test_days(study):
    days = study.sql("FROM parcels_days WHERE phase = 'test' AND abnormal IS NULL").df()
    backtest = study.sql("SELECT depot, ts AS day, method, forecast FROM parcels_backtest").df().merge(days)
    assert len(backtest) == 4 * len(days)
    expected = (100 * (backtest.forecast / backtest.parcels - 1).abs()).groupby([backtest.depot, backtest.method])
    found = {(row["depot"], row["method"]): row["mape"] for row in rows(study, "FROM parcels_accuracy")}
    assert found == pytest.approx(expected.mean().to_dict())


def test_repair_leaves_no_closed_day_in_training(study):
    least = one(study, "SELECT min(parcels) AS before, min(repaired) AS after FROM parcels_repaired")
    assert least["before"] == 0 < least["after"]


def test_a_second_backcast_gains_less_than_the_first(study):
    sql = "SELECT avg(gain) AS gain FROM parcels_backcasting GROUP BY backcasts ORDER BY backcasts"
    _, first, second = column(study, sql, "gain")
    assert first > 3 * abs(second)


def test_the_advice_follows_the_coefficient_of_variation(study):
    advice = {(row["variation"] > 40, row["advised"]) for row in rows(study, "FROM parcels_advice")}
    assert advice == {(True, "arima"), (False, "dtmc or msarima")}


def test_repair_finds_few_outliers_and_lowers_the_variation_as_in_print(study):
    assert one(study, "SELECT count(*) AS days FROM parcels_repaired WHERE reason = 'outlier'")["days"] < 40
    effects = rows(study, "FROM parcels_repair_effect")
    assert [row["mean_before"] for row in effects] == pytest.approx([23676, 3699, 11428, 7303, 5206], rel=0.01)
    assert all(row["mean_after"] > row["mean_before"] for row in effects)
    assert all(row["variation_after"] < row["variation_before"] for row in effects)


def test_esm_is_compared_after_two_backcasts(study):
    compared = column(study, "FROM parcels_accuracy WHERE method = 'esm' ORDER BY depot", "mape")
    assert compared == pytest.approx(column(study, "FROM parcels_backcasting WHERE backcasts = 2", "mape"))


def test_the_first_arima_and_its_white_noise_tests_agree_with_statsmodels(study):
    where = "WHERE depot = 'simulated_b' AND model LIKE 'ARIMA(1,0,1)(0,1,1)%'"
    days = column(study, "FROM parcels_repaired WHERE depot = 'simulated_b' ORDER BY day", "repaired")
    terms = rows(study, f"FROM parcels_arima_estimates {where}")
    assert [row["term"] for row in terms] == ["ar1", "ma1", "sma1"]
    model = SARIMAX(days, order=(1, 0, 1), seasonal_order=(0, 1, 1, 6), simple_differencing=True)
    residuals = model.filter([*(row["estimate"] for row in terms), 1.0]).resid
    expected = acorr_ljungbox(residuals, [6, 12, 18, 24], model_df=3)
    tests = rows(study, f"FROM parcels_arima_white_noise {where}")
    assert [row["chi_square"] for row in tests] == pytest.approx(list(expected.lb_stat), rel=1e-4)
    assert [row["p_value"] for row in tests] == pytest.approx(list(expected.lb_pvalue), abs=1e-4)


def test_the_printed_errors_give_the_printed_means_and_spreads(example_database, tmp_path):
    with duckforecast.connect(shutil.copy(example_database, tmp_path)) as con:
        con.execute("""
            CREATE TABLE printed AS SELECT unnest(range(5)) AS depot, 'test' AS phase, 'esm' AS method,
                unnest([45.70, 41.76, 38.46, 37.06, 39.67]) AS variation,
                unnest([14.71, 15.37, 13.75, 8.06, 13.77]) AS mape;
            CREATE OR REPLACE VIEW parcels_accuracy AS SELECT depot, method, mape FROM printed;
            CREATE OR REPLACE VIEW parcels_variation AS SELECT depot, phase, variation FROM printed""")
        found = con.sql(
            "SELECT depots, round(mean_mape, 2), round(standard_deviation, 2) FROM parcels_accuracy_summary"
        )
        expected = [("all", 13.13, 2.61), ("steady", 11.86, 2.69), ("variable", 15.04, 0.33)]
        assert [(name, float(mean), float(spread)) for name, mean, spread in found.fetchall()] == expected


def shipments(length):
    noise = np.random.default_rng(0).normal(1, 0.05, length)
    values = np.resize([120, 110, 105, 100, 110, 50, 30], length) * noise
    return pd.DataFrame({"depot": "north", "day": pd.date_range("2024-03-04", periods=length), "parcels": values})


def test_one_edit_runs_it_on_a_users_file_and_no_test_day_reaches_an_earlier_forecast(tmp_path):
    north = shipments(150)
    north.loc[108, "parcels"] *= 3  # Repaired in training, with its next weekday among the test days.
    south = north.assign(depot="south", parcels=north.parcels * np.where(north.index >= 112, 1.5, 1))
    with duckforecast.connect(
        rebuilt_on(pd.concat([north, south]), "parcels", tmp_path, parcels_settings=SETTINGS)
    ) as con:
        assert column(con, "FROM parcels_accuracy WHERE depot = 'north'", "grade") == ["excellent"] * 4
        sql = f"FROM parcels_backtest WHERE ts <= '{north.day[112]}' ORDER BY depot, method, ts"
        forecasts = column(con, sql, "forecast")
        assert len(forecasts) == 24
        assert forecasts[:12] == forecasts[12:]


def test_a_depot_with_no_days_to_train_on_fails_the_build(tmp_path):
    with pytest.raises(DuckforecastError) as failure:
        rebuilt_on(shipments(30), "parcels", tmp_path, parcels_settings=SETTINGS)
    assert "parcels_have_days_to_train_on" in str(failure.value)
