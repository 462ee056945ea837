"""Overrides, events and stopped products in a hierarchy. All the data is simulated."""

import duckdb
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear

from duckforecast.modelling.reconciliation import reconciled_leaves, within_limits
from tests.sql.test_hierarchy import CALL, FLAT, KEYS, assert_adds_up, put_tree, simulated
from tests.support import column

FROM_NOW = "DATE '2018-01-01', NULL"


@pytest.fixture(scope="module")
def con(shared_con):
    return shared_con


def planned(con, *values, reconcile="auto"):
    """The first step before and after the overrides, by state, region and purpose. A sum has -1 there."""
    listed = ", ".join(f"({each}, {FROM_NOW})" for each in values)
    con.execute(
        f"CREATE OR REPLACE TABLE p AS FROM (VALUES {listed}) v({', '.join(KEYS)}, value, factor, starts, ends)"
    )
    for overrides in ("NULL", "'p'"):
        found = con.sql(CALL.format(f"method := 'naive', reconcile := '{reconcile}', overrides := {overrides}")).df()
        assert_adds_up(found)
        yield found[found["step"] == 1].fillna(dict.fromkeys(KEYS, -1)).set_index(KEYS).sort_index()


@pytest.mark.parametrize("reconcile", ["auto", "bottom_up", "ols"])
def test_a_set_node_stays_and_the_other_parts_share_the_difference(con, reconcile):
    put_tree(con, simulated() * np.arange(1, 13)[:, None])
    values = "0, NULL, NULL, 9000, NULL", "0, 0, 0, 100, NULL", "0, 1, NULL, 2000, NULL", "NULL, 2, 1, NULL, 0"
    before, after = planned(con, *values, reconcile=reconcile)
    old, new = before["forecast"], after["forecast"]
    assert [new[0, -1, -1], new[0, 0, 0], new[0, 1, -1]] == pytest.approx([9000, 100, 2000])
    assert new[0, 0, 1] / old[0, 0, 1] == pytest.approx(6900 / (old[0, 0, 1] + old[0, 2, 0]))
    assert new[0, 1, 0] / old[0, 1, 0] == pytest.approx(2000 / old[0, 1, -1])
    assert new[1, 0, 0] == old[1, 0, 0]
    assert after.loc[(1, 2, 1), ["forecast", "lower", "upper"]].tolist() == [0, 0, 0]
    assert (after["upper"] - new)[0, 0, 0] == pytest.approx((before["upper"] - old)[0, 0, 0])


def test_sums_that_cross_and_a_factor_on_everything(con):
    put_tree(con, simulated())
    _, after = planned(con, "NULL, NULL, NULL, 7000, NULL", "0, NULL, NULL, 4000, NULL", "NULL, NULL, 1, 1000, NULL")
    assert after["forecast"][[(-1, -1, -1), (0, -1, -1), (-1, -1, 1)]].tolist() == pytest.approx([7000, 4000, 1000])
    before, after = planned(con, "NULL, NULL, NULL, NULL, 2")
    np.testing.assert_allclose(after[["forecast", "lower", "upper"]], 2 * before[["forecast", "lower", "upper"]])


@pytest.mark.parametrize(
    "values",
    [
        ("0, 0, NULL, 10", "0, 0, 0, 4", "0, 0, 1, 4"),
        ("0, NULL, NULL, 10", "0, 0, 0, 11"),
        ("NULL, NULL, NULL, 10", "NULL, NULL, NULL, 11"),
        ("0, NULL, NULL, 5", "1, NULL, NULL, 5", "NULL, NULL, 0, 4", "NULL, NULL, 1, 4"),
    ],
)
def test_values_that_cannot_add_up(con, values):
    put_tree(con, simulated())
    with pytest.raises(duckdb.Error, match=r"cannot add up|two values"):
        list(planned(con, *(f"{each}, NULL" for each in values)))


@pytest.mark.parametrize(
    ("windows", "ahead"),
    [
        ([(14, 14), (31, 31), (40, 40), (60, 60)], [300, 0, 0]),
        ([(10, 17), (57, 61)], [300, 300, 0]),
        ([(57, None)], [300, 300, 300]),
    ],
)
def test_a_childs_event_reaches_its_parent_and_leaves_the_others_alone(con, windows, ahead):
    values = 100.0 * np.arange(1, 5)[:, None] + np.random.default_rng(0).normal(0, 5, (4, 60))
    for first, last in windows:
        values[3, first : last and last + 1] += 300
    put_tree(con, values)
    listed = ", ".join(f"({first}, {last or 'NULL'})" for first, last in windows)
    con.execute(f"""CREATE OR REPLACE TABLE e AS SELECT 'promo' AS name, 3 AS k,
        DATE '2015-01-01' + to_months(a) AS starts, DATE '2015-01-01' + to_months(b) AS ends
        FROM (VALUES {listed}) v(a, b)""")
    found = con.sql(FLAT.format("events := 'e', method := 'arima', options := {pdq: [0, 0, 0]}")).df()
    np.testing.assert_allclose(found["forecast"][:3], 1000 + np.array(ahead), atol=15)
    np.testing.assert_allclose(found["forecast"][3:6], 100, atol=4)
    assert (found["upper"] - found["lower"]).max() < 70


@pytest.mark.parametrize("reconcile", ["auto", "ols", "mint"])
def test_a_stopped_product_stays_at_zero_while_the_others_grow(con, reconcile):
    rng = np.random.default_rng(0)
    values = 100 * 1.05 ** np.arange(30) + rng.normal(0, 12, (5, 30))
    values[0] = np.where(np.arange(30) < 22, 300 + rng.normal(0, 30, 30).cumsum(), 0)
    put_tree(con, values)
    for method in ("naive", "theta"):
        call = FLAT.format(f"method := '{method}', season := 1, reconcile := '{reconcile}'")
        assert max(column(con, call + " WHERE k = 0", "forecast")) < 1


def test_a_steady_total_is_not_pulled_off_by_two_parts_that_trade_places(con):
    share = 1 / (1 + np.exp((84 - np.arange(100)) / 4))
    put_tree(con, 1000 * np.array([share, 1 - share]) * np.random.default_rng(0).uniform(0.95, 1.05, (2, 100)))
    call = "FROM forecast_hierarchy('t', 'day', 'y', by := 'k', horizon := 13, season := 1, method := 'arima')"
    total, new, old = np.reshape(column(con, call, "forecast"), (3, 13))
    assert np.abs(total - 1000).max() < 80
    assert old.max() < 80 < 880 < new.min()


@pytest.mark.parametrize("seed", range(3))
def test_a_leaf_at_zero_gives_the_bounded_least_squares_solution(seed):
    rng, sums = np.random.default_rng(seed), np.array([[1.0, 1, 1, 1], [1, 1, 0, 0]])
    forecasts, variances = np.array([[50.0, 20, 1, 60, 30, 20]]).T + rng.uniform(0, 2, (6, 3)), rng.uniform(1, 3, 6)
    free = reconciled_leaves("wls", sparse.csr_array(sums), forecasts, variances, np.zeros((6, 0)))
    assert free.min() < 0
    found = within_limits(sparse.csr_array(sums), free, 0 * free, np.inf + free, np.tile(variances, (3, 1)).T)
    design = np.vstack((sums, np.eye(4))) / np.sqrt(variances)[:, None]
    expected = [lsq_linear(design, each / np.sqrt(variances), (0, np.inf), "bvls").x for each in forecasts.T]
    np.testing.assert_allclose(found.T, expected, atol=1e-8)
