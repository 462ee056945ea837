"""repair_series: which periods are replaced, and by what."""

from datetime import date

import numpy as np
import pytest

from tests.support import column, one, put, put_many, rows

WEEK = np.array([120.0, 110, 105, 100, 110, 50, 20])  # From Monday, as 2 January 2023 was.


def weeks(count=60, noise=0.03, seed=0):
    return np.tile(WEEK, count) * np.exp(np.random.default_rng(seed).normal(0, noise, 7 * count))


def repaired(con, values, more=""):
    put(con, values, start="2023-01-02", freq="D")
    return rows(con, f"FROM repair_series('t', 'day', 'y'{more})")


def flagged(result):
    return [at for at, row in enumerate(result) if row["reason"]]


def test_known_days_take_the_mean_of_the_nearest_normal_ones_of_their_weekday(con):
    con.execute("CREATE TABLE e AS SELECT 'typhoon' AS name, DATE '2023-10-03' AS starts, starts AS ends")
    values = weeks()
    values[100] = np.nan
    result = {row["ts"]: row for row in repaired(con, values, ", country := 'TW', events := 'e', threshold := 100")}

    def mean(*days):
        return pytest.approx(np.mean([result[date(2023, *day)]["actual"] for day in days]))

    expected = {
        (10, 3): ("event: typhoon", mean((9, 26), (10, 17))),
        (10, 10): ("holiday", mean((9, 26), (10, 17))),
        (9, 23): ("make_up_day", mean((9, 16), (9, 30))),
        (4, 12): ("gap", mean((3, 29), (4, 19))),  # 5 April is a holiday.
        (1, 2): ("holiday", mean((1, 9))),
    }
    for day, wanted in expected.items():
        assert (result[date(2023, *day)]["reason"], result[date(2023, *day)]["repaired"]) == wanted
    assert all(row["repaired"] == row["actual"] for row in result.values() if not row["reason"])


def test_an_outlier_is_judged_within_its_weekday_and_around_the_local_level(con):
    values = weeks() * np.linspace(1, 5, 420)
    values[[13, 301, 419]] *= [2, 0.7, 1.5]  # None of them is odd among the values as a whole.
    result = repaired(con, values, ", threshold := 4.5")
    assert flagged(result) == [13, 301, 419]
    assert result[13]["repaired"] == pytest.approx((values[6] + values[20]) / 2)


def test_a_noisy_weekday_has_its_own_spread(con):
    values = weeks(noise=0.01)
    values[6::7] = weeks(noise=0.3)[6::7]
    values[70] *= 1.1
    assert flagged(repaired(con, values, ", threshold := 4")) == [70]


def test_a_gross_error_does_not_hide_a_lesser_one(con):
    values = weeks() - 60
    values[[70, 140]] += [1e9, 40]
    assert flagged(repaired(con, values, ", threshold := 4.5")) == [70, 140]


@pytest.mark.parametrize(("threshold", "share"), [(2, 0.0455), (3, 0.0027)])
def test_the_threshold_counts_standard_deviations(con, threshold, share):
    result = repaired(con, weeks(1500), f", threshold := {threshold}")
    assert len(flagged(result)) / len(result) == pytest.approx(share, rel=0.35)


@pytest.mark.parametrize("values", [np.tile(WEEK, 9), np.full(63, 7.0), np.zeros(63), np.arange(63.0) - 9])
def test_a_series_without_noise_is_left_alone(con, values):
    result = repaired(con, values)
    assert (flagged(result), result[0]["status"]) == ([], "ok")


@pytest.mark.parametrize(
    ("values", "said"), [(weeks(2), "needs 21 normal points"), (9.0 * (np.arange(90) % 11 == 0), "mostly zeros")]
)
def test_outliers_are_not_sought_where_they_cannot_be_told(con, values, said):
    result = repaired(con, values)
    assert flagged(result) == []
    assert said in result[0]["message"]


def test_what_cannot_be_repaired_is_kept_and_reported(con):
    con.execute("""CREATE TABLE e AS FROM (VALUES ('strike', DATE '2023-01-02', DATE '2023-01-10'),
        ('new fare', DATE '2023-01-12', NULL)) AS v(name, starts, ends)""")
    first = repaired(con, weeks(2), ", events := 'e'")[0]
    assert first["repaired"] == first["actual"]
    assert "Left 4 periods unrepaired" in first["message"]
    assert "Did not repair 'new fare'" in first["message"]


def test_hours_are_compared_within_their_weekday(con):
    con.execute("""CREATE TABLE t AS SELECT ts, CASE WHEN ts = '2024-01-17 09:00' THEN 10
        ELSE (10 + hour(ts)) * (CASE WHEN isodow(ts) > 5 THEN 1 ELSE 3 END) END AS y
        FROM range(TIMESTAMP '2024-01-01', TIMESTAMP '2024-02-05', INTERVAL 1 HOUR) AS r(ts)""")
    row = one(con, "FROM repair_series('t', 'ts', 'y') WHERE reason IS NOT NULL")
    assert (row["actual"], row["repaired"]) == (10, 57)


def test_scale_does_not_change_what_is_repaired(con):
    values = weeks()
    values[[30, 90]] = 0
    put_many(con, np.array([[1], [1e-6], [1e9]]) * values, freq="D")
    reasons = column(con, "FROM repair_series('t', 'day', 'y', by := 'k')", "reason")
    assert reasons[:420] == reasons[420:840] == reasons[840:]
    assert reasons[30] == reasons[90] == "outlier"


def test_it_finds_the_strike_and_the_typhoon_in_rail_entries(con, data_dir):
    source = data_dir / "series" / "tra_daily_top20_and_total.csv"
    sql = f"""FROM repair_series('{source}', 'date', 'value', by := 'series', threshold := 4)
        WHERE series = 'all_stations' AND ts IN ('2022-05-01', '2024-10-31')"""
    assert [row["repaired"] > 3 * row["actual"] for row in rows(con, sql)] == [True, True]


def test_the_overall_rule_takes_only_values_far_from_the_mean_of_the_whole_series(con):
    values = weeks()
    values[[70, 76]] = 400, 60  # A Monday far above everything, and a Sunday that is odd only for a Sunday.
    result = repaired(con, values, ", outliers := 'overall'")
    assert flagged(result) == np.flatnonzero(np.abs(values - values.mean()) > 2 * values.std(ddof=1)).tolist() == [70]
    assert result[70]["repaired"] == pytest.approx(values[[63, 77]].mean())
    assert {70, 76} <= set(flagged(repaired(con, values)))
    assert flagged(repaired(con, np.full(40, 0.1), ", outliers := 'overall', threshold := 1")) == []
