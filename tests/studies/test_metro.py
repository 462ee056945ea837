"""The metro transfers study, on months drawn from its printed equation."""

import csv
import runpy

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.arima.model import ARIMA

import duckforecast
from tests.studies.swapping import rebuilt_on
from tests.support import ROOT, column, estimates, one, rows


def test_the_generator_gives_the_committed_seed():
    with (ROOT / "seeds/metro/simulated_metro_transfers.csv").open() as file:
        committed = [(month, int(transfers)) for month, transfers in list(csv.reader(file))[1:]]
    assert runpy.run_path(ROOT / "scripts/simulate_metro.py")["simulated_rows"]() == committed


def test_all_eleven_total_effects_are_recovered(study):
    effects = rows(study, "FROM metro_beside_print")
    assert [row["origin"] for row in effects] == ["simulated"] * 11
    assert all(abs(row["total_effect"] - row["printed_total_effect"]) < 3 * row["std_error"] for row in effects)
    two_way = next(row for row in effects if row["event"] == "TP3")
    assert two_way["initial_effect"] == pytest.approx(3_123_460, rel=0.03)
    assert estimates(one(study, "FROM metro_model"))["ma1"] == pytest.approx(-0.9962, abs=0.05)


def test_the_one_way_model_recovers_its_nine_effects(study):
    effects = rows(study, "FROM metro_one_way_effects")
    assert (len(effects), one(study, "FROM metro_one_way_model")["n"]) == (9, 52)
    assert all(abs(row["total_effect"] - row["printed_total_effect"]) < 3 * row["std_error"] for row in effects)


@pytest.mark.parametrize(("period", "months"), [("one_way", 52), ("whole", 78)])
def test_the_models_with_no_events_agree_with_statsmodels(study, period, months):
    changes = np.diff(column(study, "FROM metro_monthly ORDER BY month", "transfers")[:months]) / 1e5
    drift, ma1, _ = ARIMA(changes, order=(0, 0, 1)).fit().params
    ours = one(study, f"FROM metro_four_models WHERE period = '{period}' AND NOT has_events")
    assert (ours["drift"] / 1e5, ours["theta"]) == pytest.approx((drift, -ma1), abs=2e-3)


def test_the_printed_equation_gives_twice_the_printed_totals_of_2003(study):
    months = pd.date_range("1999-07-01", "2003-10-01", freq="MS")
    changes = np.full(len(months) - 1, 105_601.0)
    for event in rows(study, "FROM metro_events JOIN metro_published_one_way_effects USING (name)"):
        active = (months >= str(event["starts"])) & (months <= str(event["ends"] or months[-1]))
        changes += event["omega0"] * active[1:] - (event["omega1"] or 0) * active[:-1]
    equation = 10_580_588 / 6 + changes.cumsum()  # From the printed mean of July to December 1999.
    total = one(study, "FROM metro_transfer_rates WHERE starts = '2003-01-01'")["transfers"]
    assert (equation[-10:].mean() / 1e6, total / 10 / 1e6) == pytest.approx((11.0, 5.2), abs=0.06)


def test_the_studys_own_responses_cannot_tell_ml2_from_ml1(study):
    query = """WITH as_printed AS (SELECT * REPLACE (if(kind = 'disaster', 'immediate', 'lagged') AS response)
            FROM metro_events)
        FROM intervention_effects('metro_monthly', 'month', 'transfers', events := 'as_printed', pdq := [0, 1, 1],
            seasonal_pdq := [0, 0, 0], constant := true, on_differences := true) WHERE event = 'ML2'"""
    assert "ML1" in one(study, query)["message"]


def test_one_difference_is_called_for(study):
    verdicts = dict(study.sql("SELECT form, verdict FROM metro_series_tests WHERE test = 'adf'").fetchall())
    assert verdicts == {"level": "not stationary", "change": "stationary"}


def test_without_the_events_only_the_drift_is_left(study):
    baseline = np.array(column(study, "FROM metro_without_events ORDER BY ts", "baseline"))
    line = np.polyval(np.polyfit(range(78), baseline, 1), range(78))
    assert np.std(baseline - line) < 70_000  # The generator's noise is 60,000.
    assert rows(study, "FROM metro_outliers") == []


def test_the_forecast_keeps_the_events_in_force(study):
    forecast = column(study, "FROM metro_forecast ORDER BY step", "forecast")
    np.testing.assert_allclose(np.diff(forecast), 105_661 + 44_137 - 70_560, rtol=0.15)  # The drift, BP and TP4.


def test_the_real_period_totals_are_dated(study):
    last = rows(study, "FROM metro_transfer_rates")[-1]
    assert (str(last["starts"]), round(last["percent_of_trips"], 2)) == ("2004-01-01", 18.07)


def test_the_one_edit_of_the_docs_swaps_the_data(study, tmp_path):
    frame = pd.DataFrame(rows(study, "SELECT month, 2 * transfers AS transfers FROM metro_monthly"))
    query = "FROM metro_event_effects WHERE event = 'TP3'"
    with duckforecast.connect(rebuilt_on(frame, "metro", tmp_path)) as con:
        mine = one(con, query)
    assert (mine["origin"], mine["omega0"]) == ("mine", pytest.approx(2 * one(study, query)["omega0"], rel=1e-4))
