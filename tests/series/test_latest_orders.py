"""Simulated orders that have just stopped or begun, added up by periods too long to show it."""

import pytest

from tests.support import one

ARGUMENTS = "'s', 'd', 'y', duplicates := 'count', as_of := DATE '2024-12-20', horizon := 4"


def summary(db, where, frequency, more=""):
    db.execute(
        f"""CREATE OR REPLACE TABLE s AS SELECT d, j AS y
        FROM (SELECT DATE '2022-01-01' + i::INT AS d, i FROM range(1085) r(i)), range(12) q(j)
        WHERE hash(i, j) % 4 > 0 AND {where}"""
    )
    return one(
        db,
        f"""SELECT max(forecast) AS most, min(forecast) AS least, any_value(message) AS message
        FROM forecast({ARGUMENTS}, frequency := '{frequency}'{more})""",
    )


@pytest.mark.parametrize("frequency", ["week", "month", "quarter"])
@pytest.mark.parametrize(("last", "days"), [("2024-11-25", 25), ("2024-11-05", 45), ("2024-10-10", 71)])
def test_a_product_has_stopped_whatever_the_frequency(db, frequency, last, days):
    result = summary(db, f"d <= '{last}'", frequency)
    assert result["most"] == 0
    assert f"nothing for {days} days, and was taken to have stopped" in result["message"]


@pytest.mark.parametrize(
    "where", ["d <= '2024-12-08'", "month(d) < 11 OR day(d) < 20 AND month(d) = 11", "day(d) = 22"]
)
def test_a_short_or_usual_pause_is_no_stop(db, where):
    assert summary(db, where, "month")["most"] > 5


def test_a_late_return_does_not_hide_the_stop(db):
    db.execute(
        """CREATE OR REPLACE TABLE s AS SELECT DATE '2023-01-01' + i::INT AS d, 20 + i % 3 AS y FROM range(670) r(i)
        UNION ALL VALUES (DATE '2024-11-20', -4)"""
    )
    call = "'s', 'd', 'y', frequency := 'month', duplicates := 'sum', gaps := 'zero', as_of := DATE '2024-12-20'"
    assert one(db, f"SELECT max(abs(forecast)) AS most FROM forecast({call})")["most"] == 0


def test_an_event_says_that_it_will_come_back(db):
    db.execute(
        """CREATE OR REPLACE TABLE e AS
        SELECT 'refit' AS name, DATE '2024-11-01' AS starts, DATE '2024-12-20' AS ends, 'ignore' AS response"""
    )
    assert summary(db, "d <= '2024-11-05'", "month", ", events := 'e'")["least"] == pytest.approx(9 * 28, rel=0.1)


@pytest.mark.parametrize(
    ("frequency", "days", "launch"),
    [
        ("month", 30.4, "2024-10-29"),
        ("month", 30.4, "2024-11-27"),
        ("month", 30.4, "2024-12-10"),
        ("week", 7, "2024-12-08"),
        ("quarter", 91.3, "2024-09-20"),
    ],
)
def test_a_new_product_is_forecast_at_its_rate_of_sale(db, frequency, days, launch):
    db.execute(
        f"""CREATE OR REPLACE TABLE s AS SELECT k, DATE '2024-01-01' + i::INT AS d, j AS y
        FROM range(355) r(i), range(9) q(j), (VALUES ('old'), ('new')) p(k) WHERE k = 'old' OR d >= '{launch}'"""
    )
    query = f"FROM forecast({ARGUMENTS}, by := 'k', frequency := '{frequency}') WHERE k = 'new' AND step = 2"
    result = one(db, query)
    assert result["forecast"] == pytest.approx(9 * days, rel=0.01)
    assert "latest rate of sale" in result["message"]
