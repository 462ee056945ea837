"""What planners know: categories, periods to ignore, limits, and which figure they want."""

from datetime import date

import duckdb
import numpy as np
import pytest

from duckforecast.methods import methods
from tests.support import column, estimates, one, put, rows, simulated_seasonal

PLAIN_METHODS = ["auto", "naive", "theta", "ets", "arima", "trend", "esm"]


def put_promotions(db, future="'tv'", kind="VARCHAR", past="['tv', 'radio', 'none', 'none', 'none'][i % 5 + 1]"):
    db.execute(f"""CREATE OR REPLACE TABLE s AS SELECT DATE '2024-01-01' + i::INT d,
        if(i < 100, {past}, if(i = 100, {future}, 'none'))::{kind} p,
        if(i < 100, 100 + 100 * (p = 'tv')::INT + 30 * (p = 'radio')::INT + hash(i) % 5, NULL) y
        FROM range(103) r(i)""")


@pytest.mark.parametrize("kind", ["VARCHAR", "ENUM('none', 'radio', 'tv', 'unused')"])
def test_each_category_is_measured_against_the_most_common(db, kind):
    put_promotions(db, kind=kind)
    found = estimates(one(db, "FROM arima_fit('s', 'd', 'y', regressors := 'p', pdq := [0, 0, 0])"))
    assert {term: round(value, -1) for term, value in found.items() if "=" in term} == {"p=radio": 30, "p=tv": 100}
    result = rows(db, "FROM forecast('s', 'd', 'y', regressors := 'p')")
    assert [row["forecast"] for row in result] == pytest.approx([202, 102, 102], abs=5)
    assert result[0]["status"] == "ok"


@pytest.mark.parametrize("past", [{}, {"past": "'none'"}])
def test_a_category_first_seen_in_the_future_gets_one_warning(db, past):
    put_promotions(db, future="'cinema'", **past)
    result = rows(db, "FROM arima_forecast('s', 'd', 'y', regressors := 'p')")
    assert [row["forecast"] for row in result] == pytest.approx([102] * 3, abs=3)
    assert result[0]["message"].count("regressor") == 1
    assert "'p' is 'cinema' only in the future" in result[0]["message"]


def test_regressors_that_cannot_be_categories(db):
    put_promotions(db, future="NULL")
    call = "FROM arima_forecast('s', 'd', 'y', regressors := 'p')"
    assert "'p' has no value for 2024-04-10" in one(db, call)["message"]
    put_promotions(db, past="'order ' || i")
    assert "102 categories" in one(db, call)["message"]
    with pytest.raises(duckdb.Error, match="'p' is DATE, but must hold numbers or text"):
        rows(db, "WITH c AS (SELECT d, y, d + 1 p FROM s) FROM arima_forecast('c', 'd', 'y', regressors := 'p')")


def test_numbers_written_as_text_are_still_numbers(db):
    call = "FROM arima_forecast('t', 'day', 'y', regressors := 'x', as_of := '2015-06-01', pdq := [1, 0, 0])"
    put(db, simulated_seasonal(), x=np.arange(72) % 7 / 2)
    expected = rows(db, call)
    db.execute("ALTER TABLE t ALTER x TYPE VARCHAR")
    assert rows(db, call) == expected


def put_lockdown(db, first, last, value):
    values = simulated_seasonal(96)
    values[first : last + 1] = value
    put(db, values)
    db.execute(f"""CREATE OR REPLACE TABLE e AS SELECT 'lockdown' AS name, 'ignore' AS response,
        DATE '2010-01-15' + to_months({first}) AS starts, DATE '2010-01-15' + to_months({last}) AS ends""")


@pytest.mark.parametrize("method", PLAIN_METHODS)
@pytest.mark.parametrize(("first", "last"), [(0, 3), (60, 66), (92, 95)])
def test_ignored_periods_are_unknown_to_every_method(db, method, first, last):
    call = f"SELECT ts, forecast, upper FROM forecast('t', 'day', 'y', method := '{method}', horizon := 3, {{}})"
    put_lockdown(db, first, last, np.nan)
    expected = rows(db, call.format("as_of := '2017-12-01'"))
    put_lockdown(db, first, last, 0)
    assert rows(db, call.format("events := 'e', gaps := 'zero'")) == expected
    assert expected[0]["ts"] == date(2018, 1, 1)


def test_ignored_periods_are_not_scored_and_are_no_reason_to_warn(db):
    put_lockdown(db, 90, 92, 0)
    result = rows(db, "FROM backtest('t', 'day', 'y', method := 'naive', events := 'e', folds := 1)")
    assert [row["step"] for row in result if row["actual"] is None] == [7, 8, 9]
    assert result[0]["status"] == "ok"
    db.execute("UPDATE e SET response = 'immediate'")
    with pytest.raises(duckdb.Error, match="naive cannot use events"):
        rows(db, "FROM naive_forecast('t', 'day', 'y', events := 'e')")


@pytest.mark.parametrize("method", [name for name in methods() if name not in ("chronos", "blend", "msarima")])
def test_limits_cut_off_the_forecasts_and_change_nothing_else(db, method):
    put(db, 60 + 0.55 * np.arange(60) + np.random.default_rng(0).normal(0, 3, 60))
    call = f"SELECT forecast, lower, upper FROM forecast('t', 'day', 'y', method := '{method}', horizon := 24{{}})"
    highest = one(db, "SELECT max(y) y FROM t")["y"]
    free = np.array(db.execute(call.format("")).fetchall(), float)
    limited = np.array(db.execute(call.format(f", minimum := 50, maximum := {highest}::DOUBLE")).fetchall(), float)
    assert free.max() > highest
    assert limited == pytest.approx(free.clip(50, highest))


def test_limits_hold_in_backtests_and_refuse_a_history_outside_them(db):
    put(db, [9, 1, 8, 2, 7, 1, 9, 3, 8, 2], freq="YS")
    tested = "FROM backtest('t', 'day', 'y', method := 'naive', horizon := 1, folds := 2, minimum := 1, maximum := 9)"
    assert {(row["lower"], row["upper"]) for row in rows(db, tested)} == {(1, 9)}
    assert "2011-01-01 is 1, which is below" in one(db, "FROM forecast('t', 'day', 'y', minimum := 2)")["message"]
    with pytest.raises(duckdb.Error, match="must be below maximum"):
        rows(db, "FROM forecast('t', 'day', 'y', minimum := 2, maximum := 2)")


@pytest.mark.parametrize("call", ["forecast({}", "backtest({}, folds := 1"])
@pytest.mark.parametrize("method", ["naive", "ets", "arima", "theta"])
def test_the_mean_of_a_log_model_is_the_lognormal_mean(db, call, method):
    put(db, np.exp(np.random.default_rng(1).normal(3, 0.6, 200)), freq="D")
    query = "FROM " + call.format(f"'t', 'day', 'y', method := '{method}', horizon := 2, transform := 'log'")
    median = rows(db, query + ", point := 'median')")
    deviations = np.log([row["upper"] / row["forecast"] for row in median]) / 1.959964
    expected = np.exp(deviations**2 / 2) * [row["forecast"] for row in median]
    assert column(db, query + ", point := 'mean')", "forecast") == pytest.approx(expected, rel=0.01)
    assert "point := 'mean'" in rows(db, query + ")")[0]["message"]
