from datetime import date

import duckdb
import numpy as np
import pytest
from statsmodels.tools import eval_measures

from duckforecast.sql.macros import create_macros
from tests.support import one


@pytest.fixture(scope="module")
def con():
    """No Python function is registered, as these macros need none."""
    with duckdb.connect() as connection:
        create_macros(connection)
        yield connection


PAIRS = "(VALUES (100, 110), (50, 40), (0, 5), (NULL, 7), (9, NULL)) v(a, f)"
ACTUAL, FORECAST = np.array([100, 50, 0]), np.array([110, 40, 5])


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("mape(a, f)", 15),
        ("smape(a, f)", 200 * (10 / 210 + 10 / 90 + 1) / 3),
        ("wape(a, f)", 100 * 25 / 150),
        ("mae(a, f)", eval_measures.meanabs(FORECAST, ACTUAL)),
        ("mse(a, f)", eval_measures.mse(FORECAST, ACTUAL)),
        ("rmse(a::UTINYINT, f::UTINYINT)", eval_measures.rmse(FORECAST, ACTUAL)),
        ("bias(a, f)", eval_measures.bias(FORECAST, ACTUAL)),
        ("theil_u(a, f)", (225 / 12500) ** 0.5),
        ("mase(a, f, 5)", 25 / 15),
        ("coverage(a, f - 6, f + 10)", 100 * 2 / 3),
        ("mape(0 * a, f)", None),
    ],
)
def test_measures_skip_pairs_with_a_null(con, measure, expected):
    assert one(con, f"SELECT {measure} AS x FROM {PAIRS}")["x"] == pytest.approx(expected)


def test_lewis_grade(con):
    grades = con.execute("SELECT lewis_grade(unnest([9.9, 10, 20, 20.1, 50, 50.1, NULL]))").fetchall()
    assert [grade for (grade,) in grades] == [
        "excellent",
        "good",
        "good",
        "reasonable",
        "reasonable",
        "inaccurate",
        None,
    ]


def test_containerize(con):
    assert one(con, "SELECT containerize(1000, 0.25, 5) AS c")["c"] == {
        "container_tonnes": 250,
        "teu": 50,
        "break_bulk_tonnes": 750,
    }
    with pytest.raises(duckdb.Error, match=r"Did you mean 0\.3149"):
        con.execute("SELECT containerize(1000, 31.49, 5.79)")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("85年", date(1996, 1, 1)),
        ("民國110年1月", date(2021, 1, 1)),
        ("110/01/05", date(2021, 1, 5)),
        ("1100105", date(2021, 1, 5)),
        ("08901", date(2000, 1, 1)),
        ("中華民國 １０９ 年 ２ 月 ２９ 日", date(2020, 2, 29)),
        ("民國元年", date(1912, 1, 1)),
        (None, None),
    ],
)
def test_roc_date(con, text, expected):
    assert con.execute("SELECT roc_date(?)", [text]).fetchall() == [(expected,)]


@pytest.mark.parametrize("text", ["2021-01-05", "110/13/01", "110/02/29", "2021", "soon"])
def test_roc_date_refuses_what_is_none(con, text):
    with pytest.raises(duckdb.Error, match="not a Republic of China date"):
        con.execute("SELECT roc_date(?)", [text])


def test_pinball_charges_each_side_at_its_own_rate(con):
    pairs = "(VALUES (10, 8), (10, 15), (10, NULL), (NULL, 3)) t(actual, forecast)"
    ((loss,),) = con.sql(f"SELECT pinball(actual, forecast, 0.9) FROM {pairs}").fetchall()
    assert loss == pytest.approx((0.9 * 2 + 0.1 * 5) / 2)
    with pytest.raises(duckdb.Error, match="quantile must be from 0 to 1, but is 90"):
        con.sql(f"SELECT pinball(actual, forecast, 90) FROM {pairs}").fetchall()
