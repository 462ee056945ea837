"""What `family :=` gives a method, on simulated families whose true level and effects are known."""

from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest

import duckforecast
from duckforecast.methods import methods
from duckforecast.runtime.series_calls import parse_call
from tests.support import column, put_many, rows

MONTHS = np.arange(48)
SEASON = 1 + 0.6 * np.sin(2 * np.pi * MONTHS / 12)


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


@pytest.fixture
def seen(monkeypatch, in_process, con):
    """Makes `naive` take a family, and lists the series that it is given."""
    naive, given = methods()["naive"], []

    def fit(series, options):
        given.append(series)
        return naive.fit(series, options)

    listening = replace(naive, fit=fit, forecast_batch=None, uses_family=True, uses_regressors=True, uses_events=True)
    monkeypatch.setitem(methods(), "naive", listening)
    parse_call.cache_clear()
    yield given
    con.execute("RESET VARIABLE duckforecast_cache_mb; RESET TimeZone")
    parse_call.cache_clear()


def family_of(con, seen, arguments="", k=0):
    (status,) = column(
        con,
        f"FROM naive_forecast('t', 'day', 'y', by := 'k', family := true, horizon := 1{arguments}) WHERE k = {k}",
        "status",
    )
    assert status != "error"
    return seen[-1].family


def relative_error(index, truth):
    ratios = np.log(index / truth)
    return np.abs(ratios - ratios.mean()).max()


def noisy(count, seed=0, truth=SEASON):
    rng = np.random.default_rng(seed)
    return rng.lognormal(4, 1, (count, 1)) * truth * rng.lognormal(0, 0.1, (count, len(truth)))


def test_in_a_family_of_two_the_index_is_the_other_series(con, seen):
    values = noisy(2)
    values[0, :30] = np.nan
    put_many(con, values)
    family = family_of(con, seen)
    assert family.start == -30
    assert family.index == pytest.approx(values[1] / values[1, 0], rel=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_launches_exits_and_a_giant_do_not_move_the_index(con, seen, seed):
    values, rng = noisy(90, seed), np.random.default_rng(seed)
    for row in values[20:60]:
        launch = rng.integers(3, 40)
        row[:launch], row[launch] = np.nan, 0.2 * row[launch]
    for at, row in enumerate(values[60:]):
        row[rng.integers(10, 44) :] = 0 if at % 2 else np.nan
    values[1] *= 1e6 * 1.02**MONTHS
    put_many(con, values)
    assert relative_error(family_of(con, seen).index, SEASON) < 0.06


def test_rare_sales_show_the_season_and_no_drift(con, seen):
    put_many(con, np.random.default_rng(0).poisson(0.4 * SEASON, (600, 48)))
    family = family_of(con, seen)
    ratios = np.log(family.between(12, 48) / SEASON[12:])
    assert ratios.std() < 0.12
    assert abs(ratios[-12:].mean() - ratios[:12].mean()) < 0.1


def test_a_family_that_is_out_of_season_comes_back(con, seen):
    truth = np.tile([5, 0, 0, 0, 0, 0, 0, 0, 1, 2, 6, 10], 4)
    put_many(con, noisy(12, truth=truth))
    index = family_of(con, seen).index
    assert (index > 0).all()
    assert index[truth == 0].max() < 0.002 * index.max()
    assert relative_error(index[truth > 0], truth[truth > 0]) < 0.15


def put_promoted(con, slopes, seed=0, days=280):
    rng = np.random.default_rng(seed)
    shape = len(slopes), days + 1
    price, is_fair = rng.normal(10, 1, shape), np.arange(days + 1) % 45 == 20
    y = 100 * np.exp(slopes[:, np.newaxis] * price + 0.5 * is_fair + rng.normal(0, 0.1, shape))
    y[:, -1] = np.nan
    dates = pd.date_range("2024-01-01", periods=days + 1)
    frame = pd.DataFrame({"k": np.repeat(range(len(slopes)), days + 1), "day": np.tile(dates, len(slopes))})
    con.from_df(frame.assign(y=y.ravel(), price=price.ravel())).create_view("_frame")
    con.execute("CREATE OR REPLACE TABLE t AS SELECT k, day::DATE AS day, y, price FROM _frame")
    con.execute(
        "CREATE OR REPLACE TABLE e AS SELECT 'fair' AS name, unnest(?) AS starts, starts AS ends",
        [list(dates[is_fair].date)],
    )


INPUTS = ", regressors := 'price', events := 'e'"


def test_effects_have_the_members_mean_and_spread(con, seen):
    slopes = np.random.default_rng(1).normal(-0.2, 0.06, 64)
    put_promoted(con, slopes)
    effects = family_of(con, seen, INPUTS).effects
    assert effects["price"].slope == pytest.approx(slopes.mean(), abs=0.01)
    assert effects["price"].spread == pytest.approx(slopes.std(), rel=0.2)
    assert effects["fair"].slope == pytest.approx(0.5, abs=0.03)
    assert effects["fair"].spread < 0.06


def same(first, second):
    return (
        first.start == second.start
        and np.array_equal(first.index, second.index, True)
        and first.effects == second.effects
    )


def test_each_cut_off_of_a_backtest_has_the_family_that_as_of_gives_whatever_came_later(con, seen):
    put_promoted(con, np.linspace(-0.3, -0.1, 20))
    con.execute("DELETE FROM t WHERE k > 14 AND day < DATE '2024-01-01' + 12 * k::INT")
    sql = f"""FROM backtest('t', 'day', 'y', by := 'k', family := true, method := 'naive', folds := 2,
        horizon := 40{INPUTS})"""
    cutoffs = sorted(set(column(con, f"{sql} WHERE k = 3", "cutoff")))
    for cutoff, of_fold in zip(cutoffs[::-1], [each.family for each in seen[::-1]], strict=True):
        assert set(of_fold.effects) == {"price", "fair"}
        assert same(of_fold, family_of(con, seen, f"{INPUTS}, as_of := DATE '{cutoff}'", 3))
        con.execute(f"UPDATE t SET y = NULL WHERE day > '{cutoff}'; DELETE FROM t WHERE day > DATE '{cutoff}' + 1")
        assert same(of_fold, family_of(con, seen, INPUTS, 3))


def test_a_filter_the_order_of_rows_and_the_series_own_values_change_nothing(con, seen):
    put_promoted(con, np.linspace(-0.3, -0.1, 5))
    filtered = family_of(con, seen, INPUTS)
    assert len(seen) == 1
    con.execute(
        "CREATE OR REPLACE TABLE t AS SELECT * REPLACE (if(k = 0, y + day(day), y) AS y) FROM t ORDER BY hash(y)"
    )
    rows(con, f"FROM naive_forecast('t', 'day', 'y', by := 'k', family := true{INPUTS})")
    assert same(filtered, next(each.family for each in seen[1:] if each.key == {"k": "0"}))


def test_the_cache_follows_a_sibling(con, seen):
    con.execute("SET VARIABLE duckforecast_cache_mb = 10")
    put_many(con, noisy(3, seed=9))
    before = family_of(con, seen).index[-1]
    family_of(con, seen)
    assert len(seen) == 1
    con.execute("UPDATE t SET y = 2 * y WHERE k > 0 AND day = '2013-12-01'")
    assert family_of(con, seen).index[-1] == pytest.approx(2 * before, rel=0.01)


def test_odd_families(con, seen):
    put_many(con, noisy(8))
    con.execute("""ALTER TABLE t ADD COLUMN "Kind" TEXT;
        UPDATE t SET Kind = CASE WHEN k = 0 THEN 'alone' WHEN k > 1 THEN 'a' END;
        UPDATE t SET Kind = 'b' WHERE k = 2 AND year(day) > 2012;
        UPDATE t SET Kind = NULL WHERE k = 3 AND month(day) = 1;
        DELETE FROM t WHERE k = 4 AND month(day) % 3 <> 1; INSERT INTO t FROM t WHERE k = 5""")
    found = rows(con, "FROM naive_forecast('t', 'day', 'y', by := 'k', family := 'kind', horizon := 1)")
    assert [row["status"] for row in found] == ["ok", "ok", "warning", "ok", "warning", "error", "ok", "ok"]
    assert "change within this series" in found[2]["message"]
    assert "same periods (one per quarter)" in found[4]["message"]
    families = {int(each.key["k"]): each.family for each in seen}
    assert [k for k in sorted(families) if families[k]] == [2, 3, 6, 7]
    assert relative_error(families[7].index, SEASON) < 0.2


@pytest.mark.parametrize(
    "time",
    [
        "i",
        "(2010 + i // 12) * 100 + i % 12 + 1",
        "DATE '2024-01-03' + 7 * i::INT",
        "DATE '2024-01-01' + (i // 5 * 7 + i % 5)::INT",
        "last_day(DATE '2010-01-01' + to_months(i::INT))",
        "TIMESTAMPTZ '2024-03-01' + to_days(i::INT)",
        "TIMESTAMPTZ '2024-03-09' + to_hours(i)",
    ],
)
def test_every_kind_of_time_lines_up(con, seen, time):
    con.execute(f"""SET TimeZone = 'America/New_York'; CREATE OR REPLACE TABLE t AS SELECT k, {time} AS day,
        CASE WHEN k = 1 OR (k = 0 AND i < 60) OR (k = 2 AND i = 59) THEN 10 + i END AS y
        FROM range(3) a(k), range(61) b(i) WHERE i >= [20, 0, 59][k + 1]""")
    family = family_of(con, seen)
    assert family.start == -20
    assert family.index[~np.isnan(family.index)] == pytest.approx(np.arange(10, 70) / 10, rel=1e-5)
    found = rows(con, "FROM naive_forecast('t', 'day', 'y', by := 'k', family := true, horizon := 1) WHERE k <> 1")
    assert found[0]["ts"] == found[1]["ts"]
    assert "family" in found[1]["model"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("method := 'theta', family := true", "theta cannot use family. These methods can: 'auto'"),
        ("family := 5", "family must be a column's name"),
        ("family := 'y'", "family names 'y'"),
        ("family := 'kind'", "kind"),
    ],
)
def test_a_wrong_family_is_refused(con, arguments, message):
    put_many(con, noisy(2))
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"FROM forecast('t', 'day', 'y', by := 'k', {arguments})").fetchall()


def put_launches(con, count=200, seed=0):
    """Products that sell three times their later level at first. The last two have no sale yet, and only one."""
    rng, values = np.random.default_rng(seed), np.full((count + 2, 54), np.nan)
    for k, launch in enumerate([0] * 20 + list(rng.integers(4, 40, count - 20))):
        shape = 1 + 2 * 0.5 ** np.arange(48 - launch) * (launch > 0)
        values[k, launch:48] = rng.lognormal(4, 0.5) * shape * SEASON[launch:] * rng.lognormal(0, 0.1, 48 - launch)
    values[-1, 47] = 10 * np.exp(4) * 3 * SEASON[47]
    put_many(con, values)
    con.execute(f"DELETE FROM t WHERE y IS NULL AND (k < {count} OR day < '2014-01-01')")


def test_a_launch_is_forecast_from_earlier_launches_at_the_same_age(con):
    put_launches(con)
    sql = "FROM forecast('t', 'day', 'y', by := 'k', family := true, horizon := 6, level := 80) WHERE k = "
    unsold, started = rows(con, f"{sql} 200"), rows(con, f"{sql} 201")
    shape = np.exp(4) * (1 + 2 * 0.5 ** np.arange(7))
    assert [row["forecast"] for row in unsold] == pytest.approx(shape[:6] * SEASON[:6], rel=0.2)
    assert [row["upper"] / row["lower"] for row in unsold] == pytest.approx([np.exp(2 * 1.28 * 0.51)] * 6, rel=0.25)
    assert [row["forecast"] for row in started] == pytest.approx(10 * shape[1:] * SEASON[:6], rel=0.3)
    assert (unsold[0]["model"], unsold[0]["status"]) == ("Earlier launches in the family", "warning")
    assert "no sales yet" in unsold[0]["message"]


@pytest.mark.parametrize(
    "function", ["forecast_quantiles", "forecast_totals", "explain_forecast", "forecast_hierarchy"]
)
def test_every_function_that_looks_ahead_takes_a_launch(con, seen, function):
    put_launches(con, 24)
    con.execute("DELETE FROM t WHERE k BETWEEN 2 AND 19")
    call = f"{function}('t', 'day', 'y', by := 'k', family := true, method := 'naive', horizon := 2)"
    found = rows(con, f"FROM {call} WHERE k >= 24")
    assert {(row["k"], row["status"]) for row in found} == {(24, "warning"), (25, "warning")}, found[0]["message"]


def test_a_backtest_of_orders_gives_what_a_forecast_at_its_cut_off_gave(con):
    con.execute("""CREATE TABLE o AS SELECT 'a' k, DATE '2022-01-01' + i::INT d, 5 + hash(i) % 3 y FROM range(700) r(i)
        UNION ALL SELECT 'b', DATE '2022-01-01' + i::INT, 5 FROM range(761) r(i)""")
    call = """'o', 'd', 'y', by := 'k', method := 'theta', frequency := 'month', duplicates := 'sum', gaps := 'zero',
        horizon := 1"""
    made = column(con, f"FROM forecast({call}, as_of := DATE '2023-12-31')", "forecast")
    assert column(con, f"FROM backtest({call}, folds := 1, as_of := DATE '2024-01-31')", "forecast") == made
