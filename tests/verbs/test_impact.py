from datetime import date

import duckdb
import numpy as np
import pytest

from tests.methods.test_contract import odd_series
from tests.support import column, one, put_many, rows

CALL = "FROM causal_impact('trial', 'day', 'y', by := 'k', treated_from := 'since'{})"
LENGTH, START = 150, 130  # Days. The treatment starts on 2010-05-11.


def simulated_panel(count, seed=0):
    """Series of different sizes that share a weekly pattern, a wandering level and a fall of 15% at START."""
    rng = np.random.default_rng(seed)
    time = np.arange(LENGTH)
    common = np.cumsum(rng.normal(0, 0.02, LENGTH)) + 0.2 * (time % 7 > 4) - 0.15 * (time >= START)
    return rng.uniform(50, 500, (count, 1)) * np.exp(common + rng.normal(0, 0.03, (count, LENGTH)))


def put_trial(con, panel, since="if(k = 0, DATE '2010-05-11', NULL)", more=""):
    put_many(con, panel, freq="D")
    con.execute(f"CREATE OR REPLACE TABLE trial AS SELECT *, {since} AS since {more} FROM t")


@pytest.mark.parametrize(("controls", "arguments"), [(1, ""), (12, ""), (12, ", transform := 'log'")])
def test_it_finds_a_known_effect_beside_a_common_shock(con, controls, arguments):
    panel = simulated_panel(controls + 1)
    truth = 0.1 * panel[0, START:].sum()
    panel[0, START:] *= 1.1
    put_trial(con, panel)
    found = rows(con, CALL.format(arguments))
    last = found[-1]
    assert (len(found), found[0]["ts"], last["status"]) == (LENGTH - START, date(2010, 5, 11), "ok")
    assert last["total_lower"] < truth < last["total_upper"]
    assert last["percent"] == pytest.approx(10, abs=4)
    assert last["p_value"] < 0.01
    assert last["total_effect"] == pytest.approx(sum(row["actual"] - row["baseline"] for row in found))


def test_placebos_are_seldom_significant_and_intervals_hold_their_level(con):
    panel = np.vstack([simulated_panel(30, seed) for seed in range(16)])
    put_trial(con, panel, "if(k % 2 = 0, DATE '2010-05-11', NULL)", ", k // 30 AS region")
    found = rows(con, CALL.format(", family := 'region'"))
    p_values = np.array([row["p_value"] for row in found if row["ts"] == date(2010, 5, 30)])
    assert np.mean(p_values < 0.05) < 0.07
    assert 0.07 < np.mean(p_values < 0.2) < 0.27  # The tails allow for real errors, which are heavier than these.
    assert 0.92 < np.mean([row["lower"] <= row["actual"] <= row["upper"] for row in found]) < 0.985
    assert all((row["p_value"] < 0.05) == (row["total_lower"] * row["total_upper"] > 0) for row in found)


def test_a_result_depends_on_no_filter_no_other_treated_series_and_nothing_treated(con):
    panel = simulated_panel(8)
    put_trial(con, panel)
    alone = column(con, CALL.format(""), "baseline")
    panel[0, START:] *= 3
    since = "CASE k WHEN 0 THEN DATE '2010-05-11' WHEN 8 THEN DATE '2010-04-01' WHEN 9 THEN DATE '2010-05-11' END"
    put_trial(con, np.vstack((panel, simulated_panel(2, 1))), since)
    assert column(con, CALL.format("") + " WHERE k = 0", "baseline") == pytest.approx(alone)
    assert len(rows(con, CALL.format("") + " WHERE k = 8")) == 60


def test_it_warns_of_absent_unlike_and_failed_controls(con):
    panel = simulated_panel(6)
    put_trial(con, panel, more=", k = 0 AS region")
    assert "No control covers" in rows(con, CALL.format(", family := 'region'"))[0]["message"]
    con.execute("INSERT INTO trial FROM trial WHERE k = 3")
    assert "Left out 1 control. The first is 3: 2 rows" in rows(con, CALL.format(""))[0]["message"]
    panel[1:] = np.random.default_rng(1).normal(100, 5, (5, LENGTH))
    put_trial(con, panel)
    assert "fitted badly" in rows(con, CALL.format(""))[0]["message"]


def test_periods_with_no_actual_or_no_control_stay_out_of_the_totals(con):
    panel = simulated_panel(3)
    panel[0, [5, START + 1]] = panel[1:, -2:] = panel[1, :40] = np.nan
    put_trial(con, panel)
    found = rows(con, CALL.format(""))
    assert (found[1]["actual"], found[-1]["baseline"]) == (None, None)
    assert found[1]["total_effect"] == found[0]["total_effect"]
    assert found[-1]["total_effect"] == found[-3]["total_effect"]
    assert "No control has a value in 2 periods" in found[0]["message"]


def test_a_series_own_regressor_is_not_taken_for_the_treatment(con):
    put_trial(con, simulated_panel(8), more=", k = 0 AND (hash(day) % 5 = 0 OR day >= '2010-05-11') AS promoted")
    con.execute("UPDATE trial SET y = y * 1.3 WHERE promoted")
    assert column(con, CALL.format(""), "percent")[-1] > 15
    assert abs(column(con, CALL.format(", regressors := 'promoted'"), "percent")[-1]) < 7


@pytest.mark.parametrize(
    ("since", "message"),
    [
        ("DATE '2010-01-03'", "2 values before its treatment"),
        ("DATE '2011-01-01'", "before its treatment (2011-01-01)"),
        ("day", "treated_from is both"),
    ],
)
def test_a_treatment_that_cannot_be_measured_fails_its_own_series(con, since, message):
    put_trial(con, simulated_panel(4), f"CASE k WHEN 0 THEN {since} WHEN 1 THEN DATE '2010-05-11' END")
    assert message in one(con, CALL.format("") + " WHERE k = 0")["message"]
    assert set(column(con, CALL.format("") + " WHERE k = 1", "status")) == {"ok"}
    with pytest.raises(duckdb.Error, match="Series 0"):
        rows(con, CALL.format(", on_error := 'raise'"))


@pytest.mark.parametrize(
    ("since", "call", "message"),
    [
        ("NULL::DATE", CALL.format(""), "no series is treated"),
        ("k = 0", CALL.format(""), "must hold times"),
        ("NULL::DATE", "FROM causal_impact('trial', 'day', 'y', by := 'k')", "treated_from is required"),
        ("day", CALL.format(", family := 'day'"), "one value in each series"),
    ],
)
def test_a_mistake_in_the_call_says_what_is_wrong(con, since, call, message):
    put_trial(con, simulated_panel(3), since)
    with pytest.raises(duckdb.Error, match=message):
        rows(con, call)


def test_a_single_short_series_with_integer_times_and_a_constant_one(con):
    con.execute("""CREATE TABLE s AS SELECT 2000 + i AS year, 10 * i + hash(i) % 3 + if(i > 7, 50, 0) AS y, 5 AS flat,
        2008 AS since FROM range(10) r(i)""")
    found = rows(con, "FROM causal_impact('s', 'year', 'y', treated_from := 'since')")
    assert [row["ts"] for row in found] == [2008, 2009]
    assert found[-1]["total_lower"] < 100 < found[-1]["total_upper"]
    flat = rows(con, "FROM causal_impact('s', 'year', 'flat', treated_from := 'since')")[-1]
    assert (flat["total_effect"], flat["p_value"]) == (pytest.approx(0), None)


def test_a_csv_file_whose_columns_are_named_as_the_arguments(con, tmp_path):
    put_trial(con, simulated_panel(4))
    path = str(tmp_path / "trial.csv")
    con.execute(f"""COPY (SELECT '00' || k AS "by", day AS time, y AS value, since AS treated_from, 'a' AS family,
        1 AS level, 2 AS duplicates FROM trial) TO '{path}'""")
    call = f"""FROM causal_impact('{path}', 'time', 'value', by := 'by', treated_from := 'treated_from',
        family := 'family')"""
    found = rows(con, call)
    assert {row["by"] for row in found} == {"000"}
    assert [row["p_value"] for row in found] == pytest.approx(column(con, CALL.format(""), "p_value"))


def test_no_odd_series_is_a_fault_as_a_control_or_as_treated(con):
    put_trial(con, odd_series(), "if(k % 2 = 0, DATE '2010-01-20', NULL)")
    found = rows(con, CALL.format(""))
    assert [row["message"] for row in found if "Internal" in (row["message"] or "")] == []
    measured = [row for row in found if row["p_value"] is not None]
    assert measured
    assert all(row["total_lower"] <= row["total_upper"] and 0 <= row["p_value"] <= 1 for row in measured)
