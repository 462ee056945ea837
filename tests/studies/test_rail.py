"""The rail freight study (Lee and Lin, 2024). Its tables are plain SQL, so they and `ma` check each other."""

import runpy

import numpy as np
import pandas as pd
import pytest

import duckforecast
from duckforecast.errors import DuckforecastError
from tests.studies.swapping import rebuilt_on
from tests.support import ROOT, column, one, rows


def test_the_generator_writes_the_committed_seed(tmp_path):
    runpy.run_path(ROOT / "scripts/simulate_rail.py")["main"](tmp_path)
    assert (tmp_path / "simulated_rail_freight.csv").read_text() == (
        ROOT / "seeds/rail/simulated_rail_freight.csv"
    ).read_text()


def test_correlations_are_of_the_training_years_alone(study):
    tonnes = study.sql("FROM rail_monthly WHERE measure = 'simulated_tonnes' AND year(month) <= 2020 ORDER BY month")
    amounts = tonnes.df().amount
    expected = pd.Series({lag: amounts.corr(amounts.shift(lag)) for lag in range(1, 14)}).nlargest(13)
    found = rows(study, "FROM rail_lag_correlations WHERE measure = 'simulated_tonnes' ORDER BY place")
    assert [row["lag"] for row in found] == list(expected.index)
    assert [row["pearson"] for row in found] == pytest.approx(list(expected))


def test_the_tables_hold_every_variant_and_size_with_the_identities_seen_in_print(study):
    table = study.sql("FROM rail_accuracy").df().set_index(["variant", "size", "measure"]).sort_index()
    mapes = table[["training_mape", "validation_mape"]]
    assert mapes.notna().sum().tolist() == [4 * 13 * 2] * 2
    for first, second, size in (("naive", "simple", 1), ("selected", "weighted", 1), ("simple", "selected", 13)):
        np.testing.assert_allclose(mapes.loc[first, size], mapes.loc[second, size])


def test_ma_chooses_the_best_row_of_the_tables_and_validates_as_it_does(study):
    for best in rows(
        study, "FROM rail_best_sizes QUALIFY training_mape = min(training_mape) OVER (PARTITION BY measure)"
    ):
        where = f"WHERE measure = '{best['measure']}'"
        fit = one(study, f"FROM ma_fit('rail_training', 'month', 'amount', by := 'measure') {where}")
        assert fit["model"] == f"MA {best['variant']}({best['lags']})"
        validated = one(study, f"SELECT mape(actual, forecast) AS mape FROM rail_backtest {where} AND method = 'ma'")
        assert validated["mape"] == pytest.approx(best["validation_mape"])


def test_the_methods_that_the_study_proposes_are_scored_on_the_same_months(study):
    backtest = study.sql("FROM rail_backtest WHERE measure = 'simulated_tonnes'").df()
    errors = (100 * (backtest.forecast / backtest.actual - 1).abs()).groupby(backtest.method)
    assert errors.count().to_dict() == dict.fromkeys(["ma", "naive", "esm", "regression", "bpn", "grey"], 12)
    found = study.sql("SELECT method, mape FROM rail_method_accuracy WHERE measure = 'simulated_tonnes'").fetchall()
    assert dict(found) == pytest.approx(errors.mean().to_dict())


def coal(length):
    months = pd.date_range("2015-01-31", periods=length, freq="ME")
    return pd.DataFrame({"measure": "coal", "month": months, "amount": np.resize([9, 5, 7, 3, 8], length)})


def test_one_edit_runs_it_on_a_users_file_with_a_gap(tmp_path):
    with duckforecast.connect(rebuilt_on(coal(60).drop(30), "rail", tmp_path)) as con:
        best = one(con, "FROM rail_best_sizes WHERE variant = 'naive'")
        assert (best["lags"], best["training_mape"], best["validation_mape"]) == ("5", 0, 0)
        assert column(con, "FROM rail_forecast ORDER BY ts LIMIT 5", "forecast") == [9, 5, 7, 3, 8]


def test_a_measure_with_no_months_to_train_on_fails_the_build(tmp_path):
    with pytest.raises(DuckforecastError, match="rail_has_months_to_train_on"):
        rebuilt_on(coal(20), "rail", tmp_path)
