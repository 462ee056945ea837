"""The daily parcels study (Chen, 2010), on its simulated stand-in and on a user's file."""

import runpy

import numpy as np
import pandas as pd
import pytest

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
