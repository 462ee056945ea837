"""Simulated series, and short ways to put them in a table and read a result."""

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parents[1]


def put(con, values, name="t", start="2010-01-01", freq="MS", **columns):
    """Makes the table (day, y, ...). NaN becomes NULL."""
    frame = pd.DataFrame({"day": pd.date_range(start, periods=len(values), freq=freq).date, "y": values, **columns})
    con.from_df(frame).create_view("_frame")
    con.execute(f"CREATE OR REPLACE TABLE {name} AS FROM _frame")


def put_many(con, rows, name="t", start="2010-01-01", freq="MS"):
    """Makes the table (k, day, y), with one series for each row of a matrix."""
    rows = np.asarray(rows, float)
    days = pd.date_range(start, periods=rows.shape[1], freq=freq)
    frame = pd.DataFrame({"k": np.repeat(range(len(rows)), len(days)), "day": np.tile(days, len(rows))})
    con.from_df(frame.assign(y=rows.ravel())).create_view("_frame")
    con.execute(f"CREATE OR REPLACE TABLE {name} AS SELECT k, day::DATE AS day, y FROM _frame")


def rows(con, sql):
    result = con.execute(sql)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def one(con, sql):
    (row,) = rows(con, sql)
    return row


def column(con, sql, name):
    return [row[name] for row in rows(con, sql)]


def estimates(fit, field="estimate"):
    assert fit["status"] != "error", fit["message"]
    return {each["term"]: each[field] for each in fit["coefficients"]}


def simulated_seasonal(length=72, season=12, seed=0):
    """Positive, with a trend, a season and autocorrelated noise."""
    rng = np.random.default_rng(seed)
    time = np.arange(length)
    noise = np.convolve(rng.normal(0, 3, length), 0.5 ** np.arange(8))[:length]
    return 100 + 0.5 * time + 12 * np.sin(2 * np.pi * time / season) + noise
