"""`auto` on simulated series in which one oddity can hide another, most of them short."""

import numpy as np
import pytest

import duckforecast
from tests.methods.shapes import (
    COUNT,
    NOISE,
    OK,
    RISE,
    between,
    check_explanation,
    check_shape,
    days,
    hours,
    months,
    warns,
    weeks,
    years,
)
from tests.support import put_many


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


SEASON = "(1 + 0.3 * sin(2 * pi() * i / 12))"
CHRISTMAS = "if(month(d) > 10, 5, 1) * [0, 2, 2, 2, 2, 2, 2, 2, 3, 3][1 + (hash(i) % 10)::INT]"  # A mean of 2 or 10.

CASES = {
    "a last spike after two earlier ones": (
        months(f"if(i IN (3, 12, 27), 550, 100) * {NOISE}", 28),
        "horizon := 12",
        f"{between(85, 120)} AND {warns('far above')}",
    ),
    "a return to normal after a spike": (
        months(f"if(i = 28, 600, 100) * {NOISE}", 30),
        "horizon := 6",
        f"{between(90, 112)} AND NOT bool_or(contains(coalesce(message, ''), 'far below'))",
    ),
    "a week loaded twice, three days ago": (
        days(f"if(i BETWEEN 190 AND 196, 200, 100) * {NOISE}", 200),
        "horizon := 28",
        between(90, 112),
    ),
    "rows that arrive late": (
        days(f"100 * least(1, 1 - 0.17 * (i - 294)) * {NOISE}", 300),
        "horizon := 28",
        f"{between(93, 107)} AND {warns('unfinished')}",
    ),
    "a feed that has stopped updating": (
        days(f"if(i >= 280, 103.2, 100 * {NOISE})", 300),
        "",
        warns("not changed since 2023-10-08"),
    ),
    "a price that seldom changes": (days("9.99 + i // 70", 300), "", f"{between(13.9, 14.5)} AND {OK}"),
    "six weeks of empty shelves": (
        weeks(f"if(i BETWEEN 30 AND 35, 20, 100) * {NOISE}", 70),
        "horizon := 26",
        between(88, 114),
    ),
    "a backlog after an outage": (
        days(f"if(i BETWEEN 185 AND 194, 0, if(i = 195, 1100, 100)) * {NOISE}", 200),
        "",
        between(92, 108),
    ),
    "a zero in a short season": (
        months(f"if(i = 8, 0, 1000) * (1 + 0.5 * sin(2 * pi() * i / 12)) * {NOISE}", 20),
        "horizon := 12",
        "bool_and(forecast / (1 + 0.5 * sin(2 * pi() * (19 + step) / 12)) BETWEEN 700 AND 1400)",
    ),
    "a peak seen once in a noisy year": (
        months("[35, 29, 41, 60, 112, 212, 94, 654, 124, 53, 71, 277, 94, 100, 100][i + 1]", 15),
        "horizon := 12",
        warns("seen only once"),
    ),
    "a step down in a few years": (years(f"if(i > 4, 70, 240) * {NOISE}", 9), "horizon := 5", between(50, 85)),
    "a smooth decline": (
        years(f"1000 * exp(-0.2 * i) * {NOISE}", 9),
        "horizon := 5",
        "arg_max(forecast, ts) BETWEEN 50 AND 130 AND max(upper) < 330",
    ),
    "a launch that has levelled off": (
        months(f"1000 / (1 + exp((8 - i) / 1.5)) * {NOISE}", 26),
        "horizon := 12",
        f"{between(850, 1200)} AND max(upper) < 1900",
    ),
    "a launch with a season": (
        months(f"1000 / (1 + exp((8 - i) / 1.5)) * {SEASON} * {NOISE}", 40),
        "horizon := 12",
        "bool_and(forecast / (1 + 0.3 * sin(2 * pi() * (39 + step) / 12)) BETWEEN 850 AND 1200)",
    ),
    "a change of unit": (days(f"if(i > 250, 0.1, 100) * {NOISE}", 300), "horizon := 28", between(0.09, 0.11)),
    "a running total after its launch": (
        months(f"sum(if(i < 10, 0, 100 * {NOISE})) OVER (ORDER BY i)", 30),
        "horizon := 11",
        f"{RISE} BETWEEN 900 AND 1100 AND min(lower) >= (SELECT max(y) FROM s)",
    ),
    "an hourly step": (
        hours(f"if(i > 200, 300, 100) * (1 + 0.5 * sin(i * pi() / 12)) * {NOISE}", 300),
        "horizon := 48",
        "avg(forecast) BETWEEN 275 AND 325",
    ),
    "a bulk order in intermittent demand": (
        days("if(i = 180, 500, (hash(i) % 4 = 0)::INT * (1 + hash(i, 1) % 3))", 200),
        "",
        f"{between(0.25, 0.9)} AND {warns('one-off')}",
    ),
    "two bulk orders in intermittent demand": (
        months("if(i IN (13, 39), 100, (hash(i) % 3 > 0)::INT * (1 + hash(i, 1) % 2))", 73),
        "horizon := 12",
        "median(lower) = 0 AND bool_and(lower <= forecast)",
    ),
    "a batch every 15 hours, seen five times": (
        hours("if(i % 15 = 7, [42, 48, 225, 210, 230][1 + i // 15], 0)", 73),
        "horizon := 14",
        "max(forecast) BETWEEN 150 AND 300 AND max(upper) < 900",
    ),
    "one sale in January, and none since": (months("(i = 0)::INT", 13), "", between(0, 0.2)),
    "two last months of zero": (
        months(f"if(i >= 34, 0, 1000) * {NOISE}", 36),
        "horizon := 6",
        f"max(lower) = 0 AND min(upper) > 950 AND {warns('stock-out')}",
    ),
    "a slow seller at the end of its season": (
        days("(i % 365 < 170 AND hash(i) % 6 = 0)::INT", 895),
        "horizon := 150",
        "avg(forecast) FILTER (step > 20) = 0",
    ),
    "an off season that begins with returns": (
        days(f"CASE WHEN i % 365 < 170 THEN 50 * {NOISE} WHEN i % 365 IN (175, 181) THEN -6 ELSE 0 END", 1050),
        "horizon := 120",
        "max(abs(forecast)) FILTER (step < 45) = 0 AND min(forecast) FILTER (step > 46) > 45",
    ),
    "a return after the product was discontinued": (
        weeks(f"CASE WHEN i < 100 THEN 200 * {NOISE} WHEN i = 102 THEN -15 ELSE 0 END", 125),
        "horizon := 12",
        f"{between(0, 0)} AND {warns('stopped')}",
    ),
    "slow sales with returns": (
        days("CASE WHEN hash(i) % 20 < 6 THEN 5 WHEN hash(i) % 20 = 6 THEN -5 ELSE 0 END", 900),
        "",
        "avg(forecast) BETWEEN 0.95 AND 1.55 AND max(lower) = -5 AND min(upper) >= 5",
    ),
    "temperatures that are sometimes zero": (
        days("round(10 + 14 * cos(2 * pi() * i / 365) + hash(i) % 3 - 1)", 1240),
        "horizon := 60",
        "min(forecast) < -2.5",
    ),
    "a growing Christmas trade, with days of no sales": (
        days(f"round({CHRISTMAS} * exp(i / 1200))", 1085),
        "horizon := 90",
        "avg(forecast) FILTER (step > 25) BETWEEN 4.2 AND 6.2",
    ),
    "a shrinking Christmas trade, with days of no sales": (
        days(f"round({CHRISTMAS} * exp(1 - i / 1200))", 1085),
        "horizon := 90",
        "avg(forecast) FILTER (step > 25) BETWEEN 1.6 AND 2.8",
    ),
    "a slow seller in its second Christmas": (
        days("if(month(d) > 10, 2 + hash(i) % 5, hash(i) % 2)", 600, "2023-05-01"),
        "horizon := 90",
        "avg(forecast) FILTER (step > 25) BETWEEN 0.3 AND 0.8",
    ),
    "a Halloween trade that ends at once": (
        days("round(if(month(d) = 10, 10 * day(d), 1) * exp(i / 1500) * (hash(i) % 5))", 1024),
        "horizon := 90",
        "avg(forecast) FILTER (step < 9) BETWEEN 600 AND 1400 AND max(forecast) FILTER (step > 25) < 15",
    ),
    "one selling season so far": (
        days(f"if(i BETWEEN 150 AND 270, {COUNT}, 0)", 480),
        "horizon := 120",
        warns("stopped for good"),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_shape(con, case):
    check_shape(con, *CASES[case])


@pytest.mark.parametrize("case", CASES)
def test_the_explanation_adds_up(con, case):
    check_explanation(con, *CASES[case])


def test_noise_around_zero_gets_an_even_interval(con):
    put_many(con, np.random.default_rng(0).normal(size=(200, 32)), freq="QS")
    query = """SELECT max(ratio) FROM (SELECT max(upper - lower) / median(upper - lower) AS ratio
        FROM forecast('t', 'day', 'y', by := 'k', horizon := 14) GROUP BY k)"""
    assert con.execute(query).fetchall()[0][0] < 1.8
