"""`auto` on simulated series of the shapes that businesses have. Each query's select list must come out true."""

import runpy

import pytest

import duckforecast
from tests.methods.shapes import (
    COUNT,
    NOISE,
    OK,
    PROMOTED,
    RISE,
    RUNNING_TOTAL,
    between,
    check_explanation,
    check_shape,
    days,
    hours,
    months,
    warns,
    weeks,
)
from tests.support import ROOT


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


CASES = {
    "five days of a new product, a year ahead": (
        days("[6, 9, 18, 11, 13][i + 1]", 5),
        "horizon := 365",
        f"{between(5, 30)} AND max(upper) < 250 AND {warns('stop growing')}",
    ),
    "a bulk order in the last month, like two earlier ones": (
        months(f"if(i IN (9, 40, 69), 5000, 1000) * {NOISE}", 70),
        "horizon := 12",
        f"{between(900, 1150)} AND {warns('one-off')}",
    ),
    "a straight line, far ahead": (months("10 + 2 * i", 10), "horizon := 60", f"{RISE} > 60"),
    "two months of counts, nine months ahead": (
        days(COUNT, 63),
        "horizon := 270",
        f"{between(4, 16)} AND max(upper) < 120",
    ),
    "noisy counts after an off season": (
        days(f"if(month(d) BETWEEN 5 AND 8, {COUNT}, 0)", 1080),
        "horizon := 270",
        "avg(forecast) FILTER (month(ts) = 7) BETWEEN 7 AND 11 AND max(upper) < 60",
    ),
    "a season that opens with a peak": (
        months(f"if(month(d) = 3, 350, if(month(d) BETWEEN 4 AND 9, 140, 0)) * {NOISE}", 73),
        "horizon := 12",
        "max(forecast) FILTER (month(ts) = 3) BETWEEN 310 AND 390 AND max(upper) < 500",
    ),
    "long stock-outs that overlap by chance": (
        days(f"if(i BETWEEN 20 AND 170 OR i BETWEEN 510 AND 660 OR i BETWEEN 800 AND 900, 0, {COUNT})", 1220),
        "horizon := 60",
        between(5, 13),
    ),
    "a stock-out that has lasted for weeks": (
        days("if(i >= 282, 0, 200 + hash(i) % 20)", 300),
        "horizon := 120",
        f"arg_min(forecast, ts) < 40 AND arg_max(forecast, ts) > 170 AND {warns('stock-out')}",
    ),
    "a step up": (
        days("if(i > 200, 2000, 1000) + hash(i) % 100", 430),
        "horizon := 180",
        f"{between(1950, 2150)} AND max(upper) < 2500",
    ),
    "a step down": (days(f"if(i > 330, 400, 1000) * {NOISE}", 620), "horizon := 200", between(370, 440)),
    "a step, two years on": (days(f"if(i > 100, 900, 300) * {NOISE}", 790), "horizon := 120", between(850, 950)),
    "a weekly step": (weeks(f"if(i > 40, 900, 300) * {NOISE}", 85), "horizon := 26", between(800, 1000)),
    "a monthly step": (months(f"if(i > 9, 900, 300) * {NOISE}", 20), "horizon := 12", between(780, 1020)),
    "an outage": (
        days("if(i BETWEEN 270 AND 300, 0, 200 + hash(i) % 20)", 600),
        "horizon := 120",
        f"{between(195, 225)} AND {OK}",
    ),
    "a partial outage": (
        days(f"if(i BETWEEN 270 AND 300, 40, 200) * {NOISE}", 600),
        "horizon := 120",
        between(185, 215),
    ),
    "a campaign seen once": (
        days(f"(200 + 150 * exp(-pow((i - 250) / 20, 2))) * {NOISE}", 560),
        "horizon := 120",
        between(180, 220),
    ),
    "a noisy high season that has come round again": (
        weeks("if(i % 52 < 10, 300 * exp(hash(i) % 100 / 100), 5 + hash(i) % 5)", 60),
        "horizon := 40",
        "avg(forecast) FILTER (step BETWEEN 10 AND 35) < 50",
    ),
    "a weekly outage": (weeks(f"if(i BETWEEN 60 AND 65, 0, 200) * {NOISE}", 105), "horizon := 26", between(180, 220)),
    "a monthly outage": (months(f"if(i IN (27, 28), 0, 200) * {NOISE}", 36), "horizon := 12", between(180, 220)),
    "a running total": (
        days(RUNNING_TOTAL, 400),
        "horizon := 90",
        f"{RISE} BETWEEN 1600 AND 1950 AND max(upper) < 10500",
    ),
    "a short running total": (days(RUNNING_TOTAL, 70), "horizon := 30", f"{RISE} BETWEEN 450 AND 700"),
    "an hourly running total": (hours(RUNNING_TOTAL, 1500), "horizon := 100", f"{RISE} BETWEEN 1700 AND 2300"),
    "growth from near zero": (days(f"(1 + i) * {NOISE}", 500), "horizon := 100", f"{RISE} BETWEEN 70 AND 130"),
    "discontinued": (
        weeks("if(i < 136, 200 + 60 * sin(i * 2 * pi() / 52) + hash(i) % 20, 0)", 156),
        "",
        f"max(forecast) = 0 AND max(lower) = 0 AND {warns('taken to have stopped')}",
    ),
    "discontinued monthly": (months(f"if(i < 30, 80, 0) * {NOISE}", 35), "", "max(forecast) = 0"),
    "discontinued with closed Sundays": (
        days(f"if(i < 300 AND dayofweek(d) > 0, 80, 0) * {NOISE}", 360),
        "",
        "max(forecast) = 0",
    ),
    "an off season": (
        days("if(month(d) BETWEEN 5 AND 9, 500 + hash(i) % 50, 0)", 1520, "2021-01-01"),
        "horizon := 200",
        f"bool_and(if(month(ts) < 5, upper = 0, forecast BETWEEN 480 AND 570)) AND {OK}",
    ),
    "a winter season": (
        days("if(month(d) IN (12, 1, 2), 90 + hash(i) % 20, 0)", 960, "2021-03-15"),
        "horizon := 200",
        "bool_and(if(month(ts) IN (12, 1, 2), forecast BETWEEN 85 AND 115, forecast = 0))",
    ),
    "a weekly off season": (
        weeks("if(month(d) BETWEEN 5 AND 9, 500 + hash(i) % 50, 0)", 165),
        "horizon := 40",
        "avg(forecast) FILTER (month(ts) = 7) BETWEEN 470 AND 580 AND max(forecast) FILTER (month(ts) = 11) = 0",
    ),
    "closed by a regressor": (
        days(f"if(i < 200, open * 100 * {NOISE}, NULL)", 214, more="(hash(i, 2) % 5 > 0)::INT AS open,"),
        "regressors := 'open'",
        "count(*) FILTER (upper = 0) = (SELECT count(*) FROM s WHERE y IS NULL AND open = 0) AND max(forecast) < 105",
    ),
    "smooth waves of no fixed length": (
        weeks("exp(5 + 2 * sin(i / 11) + sin(i / 4.3)) * (0.99 + hash(i) % 20 / 1000)", 150),
        "horizon := 13",
        warns("interval is very wide"),
    ),
    "gains and losses that add up to nothing": (
        weeks("if(i % 4 = 0, 300, 0) + (hash(i) % 200)::INT - 175", 130),
        "horizon := 24",
        f"abs(avg(forecast)) < 20 AND {OK}",
    ),
    "much noise and nothing else": (
        weeks("exp(4 + hash(i) % 200 / 100)", 150),
        "horizon := 13",
        "avg(upper - lower) > avg(forecast) AND NOT bool_or(contains(coalesce(message, ''), 'very wide'))",
    ),
    "closed on days with no opening hours": (
        days(
            f"if(i < 200, hours * 10 * {NOISE}, NULL)",
            214,
            more="[0, 8, 9, 10, 12][1 + (hash(i, 2) % 5)::INT] AS hours,",
        ),
        "regressors := 'hours'",
        "count(*) FILTER (upper = 0) = (SELECT count(*) FROM s WHERE y IS NULL AND hours = 0) AND min(upper) = 0 "
        "AND bool_and(forecast = 0 OR forecast BETWEEN 72 AND 130)",
    ),
    "promotions that multiply": (
        days(f"if(i < 900, (50 + i / 2) * (1 + p) * {NOISE}, NULL)", 928, "2022-01-01", PROMOTED),
        "regressors := 'p'",
        "max(forecast) / min(forecast) BETWEEN 1.9 AND 2.15 AND min(forecast) BETWEEN 480 AND 520",
    ),
    "weekly promotions that multiply": (
        weeks(f"if(i < 150, (50 + 3 * i) * (1 + p) * {NOISE}, NULL)", 170, more=PROMOTED),
        "regressors := 'p'",
        "max(forecast) / min(forecast) BETWEEN 1.85 AND 2.4",
    ),
    "a peak seen once": (
        months(f"if(i = 7, 400, 100) * {NOISE}", 17),
        "horizon := 12",
        f"{between(85, 115)} AND {warns('taken for a one-off')}",
    ),
    "a December seen once": (
        months(f"if(i = 11, 300, 100) * {NOISE}", 17),
        "horizon := 12",
        f"bool_and(if(month(ts) = 12, forecast > 250, forecast < 120)) AND {warns('taken for a yearly one')}",
    ),
    "two spikes in a row": (
        months(f"if(i IN (20, 21), 700, 100) * {NOISE}", 40),
        "",
        f"{between(90, 110)} AND max(upper) < 140",
    ),
    "a running total by weekday": (
        days("sum(if(isodow(d) < 6, 100 + hash(i) % 10, 0)) OVER (ORDER BY i)", 140, "2024-01-01"),
        "horizon := 14",
        "count(DISTINCT forecast) = 10 AND min(lower) >= (SELECT max(y) FROM s) AND bool_and(upper - lower < 200)",
    ),
    "a stock-out like earlier long ones": (
        days("if(i % 100 >= 70, 0, 200 + hash(i) % 20)", 480),
        "horizon := 40",
        f"bool_and(if(step <= 20, forecast < 60 AND lower = 0, step = 21 OR forecast > 190)) AND {warns('stock-out')}",
    ),
    "a fixed date": (
        days("if(strftime(d, '%m%d') = '0214', 800, 100) + hash(i) % 10", 1480, "2021-01-01"),
        "horizon := 60, country := 'US'",
        "bool_and(if(ts = '2025-02-14', forecast BETWEEN 700 AND 900, forecast < 115))",
    ),
    "a fixed date seen twice": (
        days("if(strftime(d, '%m%d') = '1111', 500, 100) + hash(i) % 10", 1020),
        "horizon := 60",
        "bool_and(if(ts = '2025-11-11', forecast > 400, forecast < 115))",
    ),
    "a second Sunday in May": (
        days("if(month(d) = 5 AND dayofweek(d) = 0 AND day(d) BETWEEN 8 AND 14, 500, 100) + hash(i) % 10", 1200),
        "horizon := 60",
        "bool_and(if(ts = '2026-05-10', forecast > 400, forecast < 115))",
    ),
    "53 weeks": (
        weeks("if(week(d) = 33, 300, 100) + hash(i) % 10", 235, "2017-01-02"),
        "",
        "bool_and(if(week(ts) = 33, forecast > 270, forecast < 120))",
    ),
    "53 weeks in the horizon": (
        weeks("if(week(d) = 6, 300, 100) + hash(i) % 10", 200, "2017-01-06"),
        "",
        "bool_and(if(week(ts) = 6, forecast > 270, forecast < 120))",
    ),
    "a bulk order last": (
        months("if(i = 43, 6000, 1000 + 200 * sin(i * pi() / 6) + hash(i) % 100)", 44),
        "",
        f"avg(forecast) < 1300 AND {warns('far above')}",
    ),
    "a bulk order on the last day": (
        days(f"if(i = 199, 900, 100) * {NOISE}", 200),
        "",
        f"{between(90, 110)} AND {warns('far above')}",
    ),
    "a jump a week ago": (
        days(f"if(i > 192, 300, 100) * {NOISE}", 200),
        "",
        f"{between(260, 340)} AND {warns('lasting change')}",
    ),
    "a stock-out last": (
        days("if(i >= 295, 0, 200 + hash(i) % 20)", 300, "2024-01-03"),
        "horizon := 28",
        f"{between(195, 225)} AND {warns('stock-out')}",
    ),
    "a zero in the last month": (
        months(f"if(i = 39, 0, 100) * {NOISE}", 40),
        "",
        f"{between(90, 110)} AND {warns('zero')}",
    ),
    "skew, by the mean": (
        days("round(exp(3 + hash(i) % 400 / 100))", 600),
        "horizon := 90, point := 'mean'",
        f"avg(forecast) / (SELECT avg(y) FROM s) BETWEEN 0.85 AND 1.15 AND {OK}",
    ),
    "skew, unsaid": (days("round(exp(3 + hash(i) % 400 / 100))", 600), "horizon := 90", warns("point := ")),
    "a fortnight": (
        days("if(i % 14 = 0, 400, 100) + hash(i) % 10", 600, "2023-01-06"),
        "horizon := 14",
        "bool_and(if(step = 3, forecast > 370, forecast < 115))",
    ),
    "a short fortnight": (
        days("if(i % 14 = 0, 400, 100) + hash(i) % 10", 96, "2023-01-06"),
        "horizon := 14",
        "bool_and(if(step = 3, forecast > 350, forecast < 120))",
    ),
    "a regressor that barely moved": (
        weeks("if(i < 130, 200 + hash(i) % 40, NULL)", 134, more="if(i = 60, 9.98, if(i < 130, 9.99, 10.99)) AS p,"),
        "regressors := 'p'",
        f"{between(170, 270)} AND {warns('far outside')}",
    ),
    "a regressor with a trend": (
        months("if(i < 60, 5 * p + hash(i) % 10, NULL)", 84, "100 + 2 * i + hash(i, 1) % 20 AS p,"),
        "regressors := 'p'",
        f"arg_max(forecast, ts) BETWEEN 1300 AND 1450 AND {OK}",
    ),
    "a U-shaped response": (
        hours(
            "if(i < 2000, 100 + pow(t - 15, 2) + hash(i) % 10, NULL)",
            2048,
            "15 + 12 * sin(i / 17) * cos(i / 230) AS t,",
        ),
        "regressors := 't'",
        "sqrt(avg(pow(forecast - 104.5 - pow(12 * sin((1999 + step) / 17) * cos((1999 + step) / 230), 2), 2))) < 6",
    ),
    "a percentage": (
        months("100 / (1 + exp((10 - i) / 9)) - hash(i) % 10 / 10", 40),
        "horizon := 18, maximum := 100",
        "max(upper) <= 100 AND min(forecast) > 94",
    ),
    "intermittent by weekday": (
        days("(hash(i) % 100 < if(dayofweek(d) = 6, 70, 10))::INT * (1 + hash(i, 1) % 3)", 500),
        "",
        "bool_and(if(dayofweek(ts) = 6, forecast BETWEEN 0.75 AND 1.9, forecast < 0.3)) AND bool_and(upper % 1 = 0)",
    ),
    "intermittent by season": (
        days("(hash(i) % 100 < 30 + 25 * cos(2 * pi() * dayofyear(d) / 365))::INT", 1280),
        "horizon := 200",
        "avg(forecast) FILTER (month(ts) = 12) > 3 * avg(forecast) FILTER (month(ts) = 7)",
    ),
    "small counts": (
        days("2 + hash(i) % 3 + hash(i, 1) % 4", 200),
        "",
        "bool_and(lower IN (1, 2, 3) AND upper IN (7, 8, 9))",
    ),
    "a holiday by the hour": (
        hours(
            "(20 + if(isodow(d) < 6 AND hour(d) IN (8, 17) "
            f"AND d::DATE NOT IN ('2024-01-01', '2024-01-15', '2024-02-19'), 80, 0)) * {NOISE}",
            3528,
        ),
        "horizon := 48, country := 'US'",
        "max(forecast) FILTER (day(ts) = 27) < 35 AND max(forecast) FILTER (day(ts) = 28) > 90",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_shape(con, case):
    check_shape(con, *CASES[case])


@pytest.mark.parametrize("case", CASES)
def test_the_explanation_adds_up(con, case):
    check_explanation(con, *CASES[case])


@pytest.mark.parametrize("country", ["AE", "PK"])
@pytest.mark.parametrize("frequency", ["day", "week", "month"])
def test_a_holiday_whose_date_is_estimated_keeps_its_effect(con, country, frequency):
    import holidays

    known = holidays.country_holidays(country, years=range(2019, 2028), language="en_US")
    eid = [day for day, name in known.items() if name.startswith("Eid al-Fitr")]
    con.execute("CREATE OR REPLACE TABLE eid AS SELECT unnest(?) AS day", [eid])
    source = days("if(d IN (FROM eid), 300, 100) + hash(i) % 3", 2982, "2019-01-01")
    expected = 200 * sum(day.year == 2027 for day in eid)
    query = f"""WITH s AS ({source}) SELECT sum(forecast - 101 * date_diff('day', ts, ts + INTERVAL 1 {frequency}))
        FROM forecast('s', 'd', 'y', frequency := '{frequency}', duplicates := 'sum', country := '{country}',
            horizon := DATE '2027-03-31')"""
    assert con.execute(query).fetchall()[0][0] == pytest.approx(expected, rel=0.25)


def test_simulated_business_series_are_seldom_badly_wrong_and_ordinary_ones_seldom_warn(con):
    generator = runpy.run_path(str(ROOT / "benchmarks" / "business_series.py"))
    simulated = [generator["simulate"](seed) for seed in range(400)]
    results = generator["forecast_all"](con, simulated)
    assert [(seed, result[5]) for seed, result in results.items() if result[3] == "error"] == []
    unwarned = [each for each in simulated if results[each.seed][3] == "ok"]
    wrong = [each.seed for each in unwarned if generator["wrongness"](each, *results[each.seed][:3])[0] > 1]
    assert len(wrong) < 0.0175 * len(simulated), wrong
    ordinary = [results[each.seed][3] for each in simulated if not each.oddities]
    assert ordinary.count("warning") < 0.04 * len(ordinary)
