import numpy as np
import pytest

from tests.support import one, put, put_many

LENGTH = 200
METHODS = pytest.mark.parametrize("method", ["auto", "naive", "ets"])


def weekly_pattern(seed=0):
    """Bounded noise, so that no normal day is flagged by chance."""
    noise = np.random.default_rng(seed).uniform(-3, 3, LENGTH)
    return 100 + np.resize([0, 5, 5, 5, 10, -20, -30], LENGTH) + noise


def detect(con, values, arguments, **columns):
    put(con, values, freq="D", start="2024-01-01", **columns)
    return con.sql(f"FROM detect_anomalies('t', 'day', 'y', {arguments})").df()


def flagged(found):
    return np.flatnonzero(found["is_anomaly"].fillna(False)).tolist()


@METHODS
def test_one_anomaly_neither_hides_nor_causes_the_next(con, method):
    values = weekly_pattern()
    values[-20:][[2, 3, 9]] += 80, -50, 30
    found = detect(con, values, f"latest := 20, level := 99.9, method := '{method}'")
    assert flagged(found) == [2, 3, 9]
    assert np.sign(found["score"][[2, 3, 9]]).tolist() == [1, -1, 1]
    np.testing.assert_allclose(found["expected"], weekly_pattern()[-20:], atol=7)


def test_nothing_from_a_period_or_after_it_is_used(con):
    values = weekly_pattern()
    before = detect(con, values, "latest := 7")
    values[-3:] = 5, 900, 40
    after = detect(con, values, "latest := 7")
    assert before[["expected", "lower", "upper"]][:5].equals(after[["expected", "lower", "upper"]][:5])


def test_an_anomaly_just_before_the_window_does_not_drag_it(con):
    values = 100 + np.random.default_rng(0).uniform(-1, 1, 60).cumsum()
    values[-2] += 50
    assert flagged(detect(con, values, "latest := 1, method := 'naive', season := 1")) == []


@METHODS
def test_a_lasting_shift_becomes_normal(con, method):
    values = weekly_pattern()
    values[-25:] *= 1.6
    assert flagged(detect(con, values, f"latest := 28, level := 99.99, method := '{method}'")) == [3, 4, 5, 6, 7]


def test_the_end_of_a_long_closure_is_flagged_once(con):
    values = weekly_pattern()
    values[-20:-13] = 0
    assert flagged(detect(con, values, "latest := 20, level := 99.9")) == [0, 1, 2, 3, 4, 7]


def test_scores_of_a_simulated_random_walk_are_standard_normal(con):
    put_many(con, 1000 + np.random.default_rng(0).normal(0, 1, (40, 150)).cumsum(axis=1))
    call = "detect_anomalies('t', 'day', 'y', by := 'k', method := 'naive', season := 1, latest := 50)"
    found = one(con, f"SELECT stddev(score) AS spread, avg(is_anomaly::INT) AS share FROM {call}")
    assert found["spread"] == pytest.approx(1, abs=0.08)
    assert 0.003 < found["share"] < 0.03


@pytest.mark.parametrize("earlier", [[20, 50, 90, 130], []])
def test_a_known_promotion_is_no_anomaly(con, earlier):
    promo = np.isin(np.arange(LENGTH), [*earlier, LENGTH - 5, LENGTH - 2]).astype(int)
    found = detect(con, weekly_pattern() + 70 * promo, "regressors := 'promo', level := 99.9", promo=promo)
    assert flagged(found) == []
    assert (found["status"][0] == "ok") == bool(earlier)


def test_a_gap_and_the_first_periods_are_not_judged(con):
    values = weekly_pattern()[:40]
    values[30] = np.nan
    found = detect(con, values, "latest := 1000, method := 'naive'")
    assert np.flatnonzero(found["is_anomaly"].isna()).tolist() == [*range(14), 30]
    assert "too little history" in found["message"][0]


def test_a_change_in_a_constant_series(con):
    assert flagged(detect(con, [5.0] * 30 + [9, 5, 9, 5], "latest := 5")) == [1, 3]
