"""SQL for simulated series, and the two checks that each case of `auto` must pass."""

import pytest


def days(value, count, start="2023-01-01", more=""):
    return f"SELECT DATE '{start}' + i::INT AS d, {more} {value} AS y FROM range({count}) r(i)"


def weeks(value, count, start="2022-01-03", more=""):
    return f"SELECT DATE '{start}' + 7 * i::INT AS d, {more} {value} AS y FROM range({count}) r(i)"


def months(value, count, more=""):
    return f"SELECT (DATE '2021-01-01' + to_months(i::INT))::DATE AS d, {more} {value} AS y FROM range({count}) r(i)"


def years(value, count):
    return f"SELECT make_date(2000 + i, 1, 1) AS d, {value} AS y FROM range({count}) r(i)"


def hours(value, count, more=""):
    return f"SELECT TIMESTAMP '2024-01-01' + to_hours(i) AS d, {more} {value} AS y FROM range({count}) r(i)"


def warns(text):
    return f"bool_and(status = 'warning' AND contains(message, '{text}'))"


def between(low, high):
    return f"bool_and(forecast BETWEEN {low} AND {high})"


OK = "bool_and(status = 'ok')"
NOISE = "(0.95 + hash(i) % 100 / 1000)"
PROMOTED = "(hash(i, 1) % 7 = 0)::INT AS p,"
RUNNING_TOTAL = "sum(10 + hash(i) % 21) OVER (ORDER BY i)"
RISE = "arg_max(forecast, ts) - arg_min(forecast, ts)"

COUNT = "1 + hash(i) % 9 + hash(i, 2) % 9"  # From 1 to 17, with a mean of 9.


def check_shape(con, source, arguments, condition):
    query = f"""WITH s AS ({source})
        SELECT {condition}, any_value(model), any_value(message), list(round(forecast, 1))::TEXT
        FROM forecast({_call(arguments)})"""
    is_right, *shown = con.execute(query).fetchall()[0]
    assert is_right, shown


def check_explanation(con, source, arguments, _):
    call = _call(arguments)
    query = f"""WITH s AS ({source})
        SELECT list(total ORDER BY step), list(forecast ORDER BY step) FROM forecast({call})
        JOIN (SELECT step, sum(contribution) AS total FROM explain_forecast({call}) GROUP BY step) USING (step)"""
    totals, forecasts = con.execute(query).fetchall()[0]
    assert totals == pytest.approx(forecasts, abs=1e-6), (totals, forecasts)


def _call(arguments):
    return ", ".join(filter(None, ("'s', 'd', 'y'", arguments)))
