import duckdb
import numpy as np
import pandas as pd
import pytest

from duckforecast.verbs.hierarchy.node import RESULT_COLUMNS
from tests.support import column, one, rows

KEYS = ["state", "region", "purpose"]
CALL = "FROM forecast_hierarchy('t', 'day', 'y', by := ['state', 'region'], across := 'purpose', horizon := 3, {})"
FLAT = "FROM forecast_hierarchy('t', 'day', 'y', by := 'k', horizon := 3, {})"


def put_tree(con, values):
    """Leaf k has two purposes in each region, and three regions in each state."""
    values = np.asarray(values, float)
    k = np.repeat(range(len(values)), values.shape[1])
    days = np.tile(pd.date_range("2015-01-01", periods=values.shape[1], freq="MS"), len(values))
    frame = pd.DataFrame({"purpose": k % 2, "region": k // 2 % 3, "state": k // 6, "k": k, "y": values.ravel()})
    con.register("frame", frame.assign(day=days))
    con.execute("CREATE OR REPLACE TABLE t AS SELECT * REPLACE (day::DATE AS day) FROM frame")


def simulated(leaves=12, length=36, seed=0):
    """Random walks that share a part."""
    rng = np.random.default_rng(seed)
    return 500 + (rng.normal(0, 2, (leaves, length)) + rng.normal(0, 2, length)).cumsum(axis=1)


def assert_adds_up(found):
    found = found[found["status"] != "error"]
    leaves = found[found["breakdown"] == ", ".join(KEYS)]
    for breakdown, level in found.groupby("breakdown"):
        keys = [key for key in KEYS if key in breakdown] + ["step"]
        sums = leaves.groupby(keys, dropna=False)["forecast"].sum()
        np.testing.assert_allclose(level.groupby(keys, dropna=False)["forecast"].sum(), sums)
    assert ((found["lower"] <= found["forecast"]) & (found["forecast"] <= found["upper"])).all()


@pytest.mark.parametrize("reconcile", ["auto", "bottom_up", "ols", "wls", "mint"])
def test_every_level_adds_up_and_none_is_negative(con, reconcile):
    rng = np.random.default_rng(1)
    put_tree(con, rng.poisson(np.geomspace(0.05, 300, 12)[:, None] * np.linspace(2, 0.1, 36)))
    found = con.sql(CALL.format(f"reconcile := '{reconcile}', method := 'theta'")).df()
    assert list(found.columns) == [*KEYS, *RESULT_COLUMNS]
    assert (found["breakdown"].value_counts(sort=False) // 3).to_dict() == {
        "total": 1,
        "state": 2,
        "state, region": 6,
        "purpose": 2,
        "state, purpose": 4,
        "state, region, purpose": 12,
    }
    assert_adds_up(found)
    assert found["lower"].min() >= 0


def test_bottom_up_keeps_the_leaves_own_forecasts(con):
    put_tree(con, simulated(3))
    figures = "SELECT k, ts, step, forecast, lower, upper, model "
    assert (
        con.sql(figures + FLAT.format("reconcile := 'bottom_up'") + " WHERE breakdown = 'k'").fetchall()
        == con.sql(f"{figures} FROM forecast('t', 'day', 'y', by := 'k', horizon := 3, point := 'mean')").fetchall()
    )


def test_each_level_holds_simulated_outcomes(con):
    values = np.concatenate([simulated(6, 39, seed) for seed in range(60)])
    put_tree(con, values[:, :36])
    found = con.sql(CALL.format("method := 'naive', season := 1, level := 90")).df()
    future = values[:, 36:]
    for breakdown, actual in {"state": future.reshape(60, 6, 3).sum(axis=1), ", ".join(KEYS): future}.items():
        level = found[found["breakdown"] == breakdown]
        assert 0.83 < np.mean((level["lower"] <= actual.ravel()) & (actual.ravel() <= level["upper"])) < 0.96


def test_a_failed_leaf_is_flagged_in_its_parents_only(con):
    put_tree(con, simulated())
    con.execute("DELETE FROM t WHERE k = 0 AND day > '2015-02-01'")
    found = con.sql(CALL.format("method := 'naive'")).df()
    assert_adds_up(found)
    assert found[found["status"] == "error"][KEYS].to_numpy().tolist() == [[0, 0, 0]]
    flagged = found[found["status"] == "warning"]
    assert len(flagged) == 5 * 3
    assert (flagged[KEYS].fillna(0) == 0).all(axis=None)
    assert flagged["message"].str.contains("leaves out 1 part that failed. The first is 0 / 0 / 0").all()
    with pytest.raises(duckdb.Error, match="only 2 points"):
        con.sql(CALL.format("on_error := 'raise'")).fetchall()


def test_leaves_with_gaps_or_that_stop_early_do_not_dent_their_parents(con):
    put_tree(con, np.full((3, 30), 10))
    con.execute("DELETE FROM t WHERE (k = 0 AND day > '2017-03-01') OR (k = 1 AND day = '2017-01-01')")
    found = con.sql(FLAT.format("reconcile := 'ols'")).df()
    assert found["forecast"].tolist() == pytest.approx([30] * 3 + [10] * 9)
    assert found["ts"].nunique() == 3


def test_a_leaf_of_another_frequency_fails_alone(con):
    put_tree(con, simulated(3))
    con.execute("DELETE FROM t WHERE k = 2 AND month(day) % 3 <> 0")
    assert "Set frequency" in one(con, FLAT.format("method := 'naive'") + " WHERE status = 'error'")["message"]


def test_a_shop_that_is_closed_on_sundays(con):
    con.execute("""CREATE TABLE t AS SELECT k, DATE '2024-01-01' + n::INT AS day, 10 * k AS y
        FROM range(1, 3) a(k), range(68) b(n) WHERE k = 1 OR n % 7 <> 6""")
    assert column(con, FLAT.format("method := 'naive'"), "forecast") == pytest.approx(
        [30, 10, 30, 10, 10, 10, 20, 0, 20]
    )


def test_a_null_key_is_not_a_sum_and_a_filter_changes_nothing(con):
    put_tree(con, simulated(3))
    con.execute("UPDATE t SET k = NULL WHERE k = 0")
    call = FLAT.format("method := 'theta'")
    found = rows(con, call + " WHERE k IS NULL")
    assert [row["breakdown"] for row in found] == ["total"] * 3 + ["k"] * 3
    assert found == [row for row in rows(con, call) if row["k"] is None]


def test_limits_are_those_of_a_leaf(con):
    put_tree(con, np.minimum(simulated(3), 505))
    found = con.sql(FLAT.format("method := 'naive', maximum := 505")).df()
    assert set(found["status"]) == {"ok"}
    assert found["upper"][3:].max() == 505
    assert 505 < found["upper"][0] <= 3 * 505


def test_a_parent_uses_its_leaves_regressors(con):
    promo = np.append(np.random.default_rng(0).integers(0, 2, 37), [0, 1, 0])
    put_tree(con, 100 + 50 * promo + np.random.default_rng(1).normal(0, 1, (3, 40)))
    con.execute(
        "CREATE OR REPLACE TABLE t AS SELECT k, day, y > 125 AS promo, if(day < '2018-02-01', y, NULL) y FROM t"
    )
    total = con.sql(FLAT.format("regressors := 'promo', method := 'arima'")).df()[:3]
    np.testing.assert_allclose(total["forecast"], [300, 450, 300], atol=4)
    assert (total["upper"] - total["lower"]).max() < 15


def test_an_empty_source_and_one_where_everything_fails(con):
    put_tree(con, simulated(2, 2))
    assert column(con, FLAT.format("season := 1"), "status") == ["error"] * 3
    con.execute("DELETE FROM t")
    assert rows(con, FLAT.format("season := 1")) == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("by := 'k', across := 'K'", "named twice"),
        ("by := 'k', across := 3", "across must be"),
        ("by := 'k', reconcile := 'top_down'", "reconcile must be"),
        ("by := 'k', across := 'nope'", "nope"),
    ],
)
def test_mistakes_in_the_call(con, arguments, cause):
    put_tree(con, simulated(2))
    with pytest.raises(duckdb.Error, match=cause):
        con.sql(f"FROM forecast_hierarchy('t', 'day', 'y', {arguments})").fetchall()
