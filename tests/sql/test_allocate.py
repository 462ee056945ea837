import duckdb
import numpy as np
import pytest

from duckforecast.sql.allocate import ALLOCATE
from duckforecast.sql.macros import macro_statements
from tests.support import column, one, put_many, rows

CALL = "FROM allocate('cargo', 'year', 'teu', by := ['way', 'port'], totals := 'national'{})"


@pytest.fixture
def ports(con):
    con.execute("""
        CREATE TABLE cargo AS FROM (VALUES
            ('in', 'north', 1, 90), ('in', 'south', 1, 10), ('in', 'north', 2, 30), ('in', 'south', 2, 70),
            ('out', 'north', 1, 1), ('out', 'south', 1, 3)) AS t(way, port, year, teu);
        CREATE TABLE national AS FROM (VALUES ('in', 3, 1000, 900, 1200), ('out', 3, 40, 20, 60))
            AS t(way, ts, forecast, lower, upper)""")
    return con


def test_each_total_is_shared_among_its_own_parts(ports):
    assert ports.sql("SELECT * EXCLUDE (message) " + CALL.format("")).fetchall() == [
        # Shares that went from 0.9 to 0.3 could be anything, and one year says nothing of how they vary.
        ("in", "north", 3, 0.6, 600, 0, 1200, "ok"),
        ("in", "south", 3, 0.4, 400, 0, 1200, "ok"),
        ("out", "north", 3, 0.25, 10, 5, 15, "warning"),
        ("out", "south", 3, 0.75, 30, 15, 45, "warning"),
    ]
    assert ports.sql(CALL.format("")).columns == ["way", "port", *ALLOCATE.columns]


def test_the_window_is_the_latest_known_periods_of_each_total(ports):
    ports.execute("INSERT INTO cargo VALUES ('in', 'north', 3, NULL)")
    assert column(ports, CALL.format(", periods := 1"), "share") == [0.3, 0.7, 0.25, 0.75]


def test_a_filter_does_not_change_the_shares(ports):
    assert one(ports, CALL.format("") + " WHERE port = 'south' AND way = 'in'")["share"] == 0.4


@pytest.mark.parametrize("seed", range(3))
def test_parts_add_up_to_a_forecast(con, seed):
    history = np.random.default_rng(seed).gamma(1, 10.0 ** (6 * seed - 6), (7, 30))
    put_many(con, history)
    con.execute("""CREATE VIEW summed AS SELECT day, sum(y) AS y FROM t GROUP BY day;
        CREATE TABLE total AS FROM naive_forecast('summed', 'day', 'y', horizon := 4)""")
    parts = column(con, "FROM allocate('t', 'day', 'y', by := 'k', totals := 'total', periods := 12)", "forecast")
    shares = history[:, -12:].sum(axis=1) / history[:, -12:].sum()
    np.testing.assert_allclose(parts, np.outer(shares, column(con, "FROM total", "forecast")).ravel())


def test_shares_that_never_vary_add_nothing_to_the_interval(con):
    put_many(con, np.outer([1, 3], np.arange(1, 21)))
    con.execute("CREATE TABLE total AS SELECT 1 AS ts, 100 AS forecast, 80 AS lower, 140 AS upper")
    found = con.sql("SELECT lower, upper FROM allocate('t', 'day', 'y', by := 'k', totals := 'total')").fetchall()
    np.testing.assert_allclose(found, [(20, 35), (60, 105)])


@pytest.mark.parametrize(
    ("drift", "periods", "level"), [(0, "NULL", 95), (0.03, "NULL", 95), (0.03, 6, 95), (0, 1, 80)]
)
def test_intervals_hold_simulated_outcomes(con, drift, periods, level):
    rng = np.random.default_rng(0)
    sizes = np.exp(rng.normal(0, 0.08, (150, 72)) + rng.normal(0, drift, (150, 72)).cumsum(axis=1))
    put_many(con, sizes[:, :60])
    # The totals are known exactly, so all of the error is in the shares.
    put_many(con, [sizes[:, 60:].sum(axis=0)], "future")
    con.execute("CREATE TABLE total AS SELECT day AS ts, y AS forecast, y AS lower, y AS upper FROM future")
    call = f"allocate('t', 'day', 'y', by := 'k', totals := 'total', periods := {periods}, level := {level})"
    lower, upper = np.array(con.sql(f"SELECT lower, upper FROM {call}").fetchall()).T
    actual = sizes[:, 60:].ravel()
    assert 0.5 < np.mean((actual < lower) | (upper < actual)) / (1 - level / 100) < 2


def test_odd_names_and_a_null_key(con):
    result = rows(
        con,
        """WITH s AS (FROM (VALUES (NULL, 'a', 1, 1, 0), (NULL, NULL, 1, 3, 0)) t("it's", 港, time, value, periods)),
            totals AS (SELECT NULL AS "IT'S", 2 AS TS, 8 AS Forecast, 1 AS periods, 'x' AS "by")
        FROM allocate('s', 'time', 'value', by := ['it''s', '港'], totals := 'totals')""",
    )
    assert [(row["港"], row["forecast"], row["lower"]) for row in result] == [("a", 2, None), (None, 6, None)]


def test_a_part_that_is_absent_from_the_window_is_told_so(ports):
    ports.execute("INSERT INTO cargo VALUES ('in', 'closed', 1, 50)")
    closed = one(ports, CALL.format(", periods := 1") + " WHERE port = 'closed'")
    assert (closed["forecast"], closed["status"]) == (0, "warning")
    assert "0 of the 1 periods" in closed["message"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("UPDATE cargo SET teu = 0 WHERE way = 'out'", "add up to zero"),
        ("UPDATE cargo SET teu = -1 WHERE way = 'out' AND port = 'north'", "less than zero"),
        ("ALTER TABLE cargo ALTER teu TYPE DOUBLE; UPDATE cargo SET teu = 'nan' WHERE teu = 3", "NaN"),
        ("DELETE FROM national WHERE way = 'out'", "no row for this part"),
        ("DELETE FROM cargo WHERE way = 'out'", "no history for the total [out]"),
        ("UPDATE national SET forecast = NULL WHERE way = 'out'", "no forecast"),
    ],
)
def test_a_total_that_cannot_be_shared_fails_alone(ports, change, cause):
    ports.execute(change)
    north, south, *failed = rows(ports, CALL.format(""))
    assert (north["forecast"], south["forecast"]) == (600, 400)
    assert failed
    assert all(row["status"] == "error" and row["forecast"] is None and cause in row["message"] for row in failed)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("by := 'port'", "totals must name"),
        ("totals := 'national'", "by must name"),
        ("by := 'port', totals := 'cargo'", "needs the columns ts and forecast"),
        ("by := 'port', totals := 'national'", "several rows for ts 3"),
        ("by := 'prot', totals := 'national'", "prot"),
        ("by := 'way', totals := 'national', level := 0.95", "level must be"),
        ("by := 'way', totals := 'national', level := 100", "level must be"),
        *((f"by := 'way', totals := 'national', periods := {bad}", "periods must be") for bad in (0, 1.5, "'x'")),
    ],
)
def test_a_mistake_in_the_call_fails_the_query(ports, arguments, cause):
    with pytest.raises(duckdb.Error, match=cause):
        ports.sql(f"FROM allocate('cargo', 'year', 'teu', {arguments})").fetchall()


def test_it_needs_no_python():
    plain = duckdb.connect()
    plain.execute(next(statement for statement in macro_statements() if "MACRO allocate(" in statement))
    plain.execute("CREATE TABLE t AS SELECT range + 1 AS k, 1 AS t, k AS y FROM range(2)")
    plain.execute("CREATE TABLE total AS SELECT 2 AS ts, 9 AS forecast")
    assert column(plain, "FROM allocate('t', 't', 'y', by := 'k', totals := 'total')", "forecast") == [3, 6]


@pytest.fixture
def orders(con):
    con.execute("""CREATE TABLE o AS SELECT DATE '2025-01-01' + n::INT AS d, k, 10 AS y
            FROM range(365) a(n), (VALUES ('A'), ('B')) v(k) WHERE k = 'A' OR n < 350;
        CREATE TABLE total AS FROM (VALUES (DATE '2026-01-01', 600), (DATE '2026-02-01', 600)) v(ts, forecast)""")
    return con


@pytest.mark.parametrize(
    ("frequency", "periods", "days"),
    [("month", 12, 365), ("Quarterly", 1, 92), ("2 months", 2, 122), ("half month", 2, 31)],
)
def test_periods_are_those_of_the_frequency(orders, frequency, periods, days):
    call = (
        f"FROM allocate('o', 'd', 'y', by := 'k', totals := 'total', periods := {periods}, frequency := '{frequency}')"
    )
    assert column(orders, call, "share")[0] == pytest.approx(days / (2 * days - 15))
    orders.execute("INSERT INTO o VALUES ('2026-01-02', 'B', 99)")  # In the period that is being forecast.
    assert column(orders, call, "share")[0] == pytest.approx(days / (2 * days - 15))


@pytest.mark.parametrize("totals", [2, 1])
def test_times_finer_than_the_totals_get_a_warning(orders, totals):
    call = f"""WITH few AS (FROM total LIMIT {totals})
        FROM allocate('o', 'd', 'y', by := 'k', totals := 'few', periods := 12)"""
    assert all("frequency := 'month'" in message for message in column(orders, call, "message"))


def test_a_frequency_must_suit_the_times(orders, ports):
    assert column(ports, CALL.format(", frequency := 2, periods := 1"), "share")[:2] == [0.6, 0.4]
    for call in (
        CALL.format(", frequency := 'month'"),
        "FROM allocate('o', 'd', 'y', 'k', 'total', frequency := 'moth')",
    ):
        with pytest.raises(duckdb.Error, match="frequency must be a unit"):
            rows(orders, call)
