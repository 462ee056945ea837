import numpy as np
import pytest

from tests.methods.test_contract import odd_series
from tests.support import put, put_many, rows


def parts_of(con, arguments):
    table = con.sql(f"FROM explain_history('t', 'day', 'y', {arguments})").df()
    assert (table.status != "error").all(), table.message[0]
    return table.pivot(index="ts", columns="component", values="contribution").fillna(0)


@pytest.fixture
def load(con):
    rng = np.random.default_rng(0)
    heat = np.convolve(rng.normal(0, 3, 150), np.ones(4))[:150] + 20
    values = 500 + 4 * heat + 20 * (np.arange(150) % 7 == 0) + rng.normal(0, 1, 150)
    values[60:63] -= 80
    put(con, values, freq="D", heat=heat)
    con.execute("CREATE TABLE e AS SELECT 'strike' AS name, DATE '2010-03-02' AS starts, DATE '2010-03-04' AS ends")
    return values, heat


@pytest.mark.parametrize(
    "arguments",
    [
        "method := 'regression'",
        "method := 'arima', events := 'e'",
        "method := 'arima', events := 'e', transform := 'log'",
        "method := 'rmtse', events := 'e'",
    ],
)
def test_a_regressor_and_an_event_get_their_known_effects(con, load, arguments):
    values, heat = load
    parts = parts_of(con, f"regressors := 'heat', {arguments}")
    np.testing.assert_allclose(parts.sum(axis=1), values)
    assert np.abs(parts.heat - 4 * (heat - heat.mean())).mean() < 3
    if "events" in arguments:
        assert np.flatnonzero(parts.strike).tolist() == [60, 61, 62]
        assert parts.strike.iloc[60:63].mean() == pytest.approx(-80, abs=12)
        assert parts.weekly.iloc[14::7].mean() == pytest.approx(20 * 6 / 7, abs=3)


@pytest.mark.parametrize("method", ["naive", "theta", "ma", "trend", "dtmc"])
def test_the_parts_add_up_and_a_gap_has_none(con, load, method):
    con.execute("DELETE FROM t WHERE day = '2010-01-21'")
    np.testing.assert_allclose(parts_of(con, f"method := '{method}'").sum(axis=1), np.delete(load[0], 20))


def test_a_constant_is_all_trend(con):
    put(con, [3.0] * 4)
    found = rows(con, "FROM explain_history('t', 'day', 'y', method := 'naive')")
    assert [(row["component"], row["contribution"]) for row in found] == [("trend", 3), ("remainder", 0)] * 4


def test_the_parts_of_odd_series_add_up(con):
    put_many(con, odd_series())
    found = rows(con, "FROM explain_history('t', 'day', 'y', by := 'k', method := 'naive')")
    assert [row["message"] for row in found if "Internal" in (row["message"] or "")] == []
    sums = con.sql("""SELECT sum(contribution), any_value(y), max(abs(contribution))
        FROM explain_history('t', 'day', 'y', by := 'k', method := 'naive') AS parts
        JOIN t ON t.k = parts.k AND day = ts GROUP BY t.k, ts""").fetchall()
    assert sums
    assert all(abs(total - actual) <= 1e-9 * largest for total, actual, largest in sums)
