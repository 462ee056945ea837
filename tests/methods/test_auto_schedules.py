"""`auto` on simulated series that follow a rule: the rule which made the history must hold in the forecast."""

import pytest

import duckforecast
from tests.methods.shapes import (
    NOISE,
    OK,
    between,
    check_explanation,
    check_shape,
    days,
    months,
    warns,
    weeks,
    years,
)


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


def follows(grid, count, horizon, rule, due, otherwise):
    """A case whose value is `due` where `rule` holds of the date `d` and the position `i`."""
    truth = f"(SELECT if({rule}, {due}, {otherwise}) FROM (SELECT ts AS d, {count - 1} + step AS i))"
    return (
        grid(f"if({rule}, {due}, {otherwise}) * {NOISE}", count),
        f"horizon := {horizon}",
        f"bool_and(abs(forecast - {truth}) <= 0.15 * {truth}) AND max(upper) < 1.6 * greatest({due}, {otherwise})",
    )


def to_date(grid, count, horizon, period, elapsed):
    """A total of 100 a period that starts again with each `period`. `elapsed` counts the periods in it up to `ts`."""
    return (
        grid(f"sum(100 * {NOISE}) OVER (PARTITION BY {period} ORDER BY i)", count),
        f"horizon := {horizon}",
        f"bool_and(forecast / ({elapsed}) BETWEEN 94 AND 106 AND upper - lower < 0.4 * forecast) AND {OK}",
    )


LAST_WORKING_DAY = "isodow(d) < 6 AND month(d + if(isodow(d) = 5, 3, 1)) <> month(d)"

CASES = {
    "a standing order every tenth day": follows(days, 120, 40, "i % 10 = 3", 50, 0),
    "a standing order every fifth week": follows(weeks, 60, 20, "i % 5 = 1", 50, 0),
    "a payroll on the 15th and the last day": follows(days, 250, 90, "day(d) = 15 OR d = last_day(d)", 9000, 0),
    "an invoice on the last working day": follows(days, 420, 120, LAST_WORKING_DAY, 700, 0),
    "a market on the second Tuesday": follows(days, 300, 90, "isodow(d) = 2 AND day(d) BETWEEN 8 AND 14", 700, 0),
    "a payroll whose two dates differ in size": (
        days(f"if(day(d) = 15, 3000, 9000 * (d = last_day(d))::INT) * {NOISE}", 300),
        "horizon := 90",
        "bool_and(abs(forecast - if(day(ts) = 15, 3000, 9000 * (ts = last_day(ts))::INT)) <= 0.1 * forecast)",
    ),
    "a monthly payroll with a bonus in December": (
        days(f"(day(d) = 25)::INT * if(month(d) = 12, 2000, 1000) * {NOISE}", 1200),
        "horizon := 365",
        "bool_and(abs(forecast - (day(ts) = 25)::INT * if(month(ts) = 12, 2000, 1000)) <= 0.12 * forecast)",
    ),
    "a monthly invoice that has just tripled": (
        days(f"(day(d) = 5)::INT * if(i > 540, 3000, 1000) * {NOISE}", 560),
        "horizon := 60",
        f"max(forecast) < 3000 AND max(lower) < 1500 AND {warns('at 2024-07-05')}",
    ),
    "a leaflet every fourth week": follows(weeks, 80, 13, "i % 4 = 1", 250, 100),
    "a leaflet every sixth week, the last one just out": follows(weeks, 128, 18, "i % 6 = 1", 300, 100),
    "a peak in the week of the first": follows(weeks, 60, 26, "month(d - 1) <> month(d + 6)", 200, 100),
    "a peak every 28 days": follows(days, 400, 60, "i % 28 = 3", 300, 100),
    "a peak on the last Friday": follows(days, 250, 90, "isodow(d) = 5 AND month(d + 7) <> month(d)", 300, 100),
    "maintenance every 21 days": follows(days, 300, 45, "i % 21 = 5", 30, 100),
    "three quarter ends": follows(months, 11, 6, "month(d) % 3 = 0", 250, 100),
    "a fair in every other year": follows(years, 16, 6, "i % 2 = 0", 200, 100),
    "two weeks of promotion in eight": follows(weeks, 100, 20, "i % 8 < 2", 250, 100),
    "four days on and four off": follows(days, 200, 24, "i % 8 < 4", 200, 100),
    "a rush in each quarter's last days": follows(days, 800, 100, "month(d) % 3 = 0 AND last_day(d) - d < 4", 200, 100),
    "one weekend so far": follows(days, 11, 14, "isodow(d) < 6", 100, 0),
    "closed on Mondays of late": follows(days, 300, 14, "i > 268 AND isodow(d) = 1", 0, 100),
    "open on Sundays of late": follows(days, 300, 14, "i < 255 AND isodow(d) = 7", 0, 100),
    "stock that is refilled every 23 days": (
        days("1000 - i % 23 * 40 + hash(i) % 10", 300),
        "horizon := 45",
        f"bool_and(abs(forecast - 1005 + (299 + step) % 23 * 40) < 30) AND {OK}",
    ),
    "a cycle, where the user says there is no season": (
        days(f"if(i % 10 = 3, 300, 100) * {NOISE}", 120),
        "horizon := 20, season := 1",
        between(85, 140),
    ),
    "three spikes at uneven gaps": (
        weeks(f"if(i IN (5, 16, 33), 300, 100) * {NOISE}", 45),
        "horizon := 26",
        between(90, 112),
    ),
    "every fourth year, beside growth": (
        years(f"100 * if(i % 4 = 0, 1.5, 1) * pow(1.03, i) * {NOISE}", 24),
        "horizon := 8",
        "bool_and(abs(forecast / (100 * if(step % 4 = 1, 1.5, 1) * pow(1.03, 23 + step)) - 1) < 0.15)",
    ),
    "month to date": to_date(days, 200, 75, "date_trunc('month', d)", "day(ts)"),
    "year to date, by the day": to_date(days, 700, 90, "year(d)", "dayofyear(ts)"),
    "year to date, reset just after the last month": to_date(months, 36, 14, "year(d)", "month(ts)"),
    "a financial year to date": to_date(months, 20, 14, "year(d - INTERVAL 3 MONTH)", "(month(ts) + 8) % 12 + 1"),
    "a hotel that is often full": (
        days("least(120, if(isodow(d) > 4, 112, 70) + hash(i) % 30)", 300),
        "horizon := 28",
        "max(upper) = 120 AND min(forecast) FILTER (isodow(ts) > 4) > 112",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_shape(con, case):
    check_shape(con, *CASES[case])


@pytest.mark.parametrize("case", CASES)
def test_the_explanation_adds_up(con, case):
    check_explanation(con, *CASES[case])
