"""Writes a report, and reads back the data in it."""

import json
import re

import duckforecast

BACKTEST = "FROM backtest('sales', 'month', 'units', by := 'store', method := 'naive', horizon := 1, folds := 1)"


def execute(work, sql):
    with duckforecast.connect(work.database) as con:
        con.execute(sql)


def content(work, *flags):
    outcome = work.run("report", "--database", work.database, "--output", work.folder / "report.html", *flags)
    assert outcome.status == 0, outcome.err
    page = (work.folder / "report.html").read_text("utf-8")
    found = json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])
    for series in (series for table in found["forecasts"] for series in table["series"]):
        for lines in filter(None, map(series.get, ("history", "forecast", "logged"))):
            lines[0] = found["times"][lines[0]]
    return found
