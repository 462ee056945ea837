import duckdb
import numpy as np
import pytest

from tests.support import column, one, put_many, rows, simulated_seasonal

CALL = "'t', 'day', 'y', by := 'k', horizon := 4, method := 'theta'"
JANUARY, FEBRUARY, MARCH = "DATE '2016-01-01'", "DATE '2016-02-01'", "DATE '2016-03-01'"


@pytest.fixture(scope="module")
def con(shared_con):
    return shared_con


@pytest.fixture(autouse=True)
def two_series(con):
    put_many(con, [simulated_seasonal(seed=seed) for seed in (0, 1)])


def plan(con, *values):
    listed = ", ".join(f"({each})" for each in values)
    con.execute(f"CREATE OR REPLACE TABLE plan AS FROM (VALUES {listed}) v(name, k, starts, ends, value, factor)")


def figures(con, arguments="overrides := 'plan'"):
    """By series, step, and forecast, lower or upper."""
    return np.reshape(
        con.sql(f"SELECT forecast, lower, upper FROM forecast({CALL}, {arguments})").fetchall(), (2, 4, 3)
    )


def test_factors_multiply_and_a_value_shifts_and_replaces_them(con):
    plan(
        con,
        f"'fares', NULL, {FEBRUARY}, NULL, NULL, 1.5",
        f"'works', 0, DATE '2015-01-01', {FEBRUARY}, NULL, 0.5",
        f"'sales', 0, {MARCH}, {MARCH}, 500, NULL",
        f"'delisted', 1, {MARCH}, NULL, NULL, 0",
    )
    plain = figures(con, "overrides := NULL")
    expected = plain * np.array([[0.5, 0.75, 1, 1.5], [1, 1.5, 0, 0]])[:, :, None]
    expected[0, 2] += 500 - plain[0, 2, 0]
    np.testing.assert_allclose(figures(con), expected)
    assert set(column(con, f"FROM forecast({CALL}, overrides := 'plan')", "status")) == {"ok"}

    parts = con.sql(f"FROM explain_forecast({CALL}, overrides := 'plan')").df()
    np.testing.assert_allclose(parts.groupby(["k", "step"])["contribution"].sum(), expected[..., 0].ravel(), atol=1e-9)
    named = parts.set_index(["k", "step", "component"])["contribution"]
    assert named[0, 3, "sales"] == pytest.approx(500 - plain[0, 2, 0])
    assert named[1, 3, "delisted"] == pytest.approx(-plain[1, 2, 0])
    assert named[0, 2, "works"] < 0 < named[0, 2, "fares"]
    assert (0, 3, "fares") not in named


def test_every_function_describes_the_same_skewed_distribution(con):
    plan(con, f"'sales', 0, {JANUARY}, NULL, 500, NULL")
    call = f"{CALL}, transform := 'log', overrides := 'plan'"
    first = rows(con, f"FROM forecast({call}, level := 80)")[0]
    quantiles = column(con, f"FROM forecast_quantiles({call})", "forecast")[:3]
    assert quantiles == pytest.approx([first["lower"], 500, first["upper"]])
    assert column(con, f"FROM forecast({call}, point := 'mean')", "forecast")[:4] == [500] * 4
    assert rows(con, f"FROM forecast_totals({call})")[0]["forecast"] == 2000
    own = "FROM theta_forecast('t', 'day', 'y', by := 'k', overrides := 'plan')"
    assert rows(con, own)[0]["forecast"] == 500
    assert rows(con, f"FROM plot_forecast({call})")[0]["chart"].strip().startswith("5")


def test_a_limit_holds_and_says_so(con):
    plan(con, f"'a', 0, {JANUARY}, NULL, 500, NULL", f"'b', 1, {JANUARY}, NULL, NULL, 9")
    assert figures(con, "overrides := 'plan', maximum := 200")[:, :, [0, 2]].tolist() == [[[200, 200]] * 4] * 2
    messages = column(con, f"FROM forecast({CALL}, overrides := 'plan', maximum := 200)", "message")
    assert all("limit of 200" in each for each in messages)


def test_the_past_is_not_changed_even_where_it_has_no_value(con):
    plan(con, f"'gone', NULL, DATE '2010-01-01', {FEBRUARY}, NULL, 0")
    call = f"FROM forecast_totals({CALL}, as_of := DATE '2016-02-29', per := 'year', overrides := {{}})"
    assert rows(con, call.format("'plan'")) == rows(con, call.format("NULL"))


def test_two_values_for_one_period_fail_that_series(con):
    plan(con, f"'a', 0, {JANUARY}, {FEBRUARY}, 5, NULL", f"'b', 0, {FEBRUARY}, NULL, 6, NULL")
    failed = one(con, f"FROM forecast({CALL}, overrides := 'plan') WHERE status = 'error'")
    assert (failed["k"], "two values for 2016-02-01: 5 and 6" in failed["message"]) == (0, True)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"0, {JANUARY}, NULL, 5, 2", "both a value and a factor"),
        (f"0, {JANUARY}, NULL, NULL, NULL", "neither"),
        (f"NULL, {JANUARY}, NULL, 5, NULL", "must name one series"),
        (f"0, {JANUARY}, NULL, NULL, -0.1", "give 0.9"),
        (f"0, {JANUARY}, NULL, 'NaN'::DOUBLE, NULL", "finite number"),
        (f"0, {MARCH}, {JANUARY}, 5, NULL", "before it starts"),
        ("0, 'June', NULL, 5, NULL", "Cast starts and ends"),
        ("0, NULL, NULL, 5, NULL", "starts must not be NULL"),
    ],
)
def test_mistakes_in_the_table(con, row, cause):
    plan(con, f"'a', {row}")
    with pytest.raises(duckdb.Error, match=cause):
        figures(con)
