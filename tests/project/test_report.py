import json
import re
import shutil
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.project.workspace import FORECAST, SALES, TABLE

HOSTILE = "</script><img src=x onerror=alert(1)>$data"
BACKTEST = "FROM backtest('sales', 'month', 'units', by := 'store', method := 'naive', horizon := 1, folds := 1)"


def write_report(work, *flags):
    outcome = work.run("report", "--database", work.database, "--output", work.folder / "report.html", *flags)
    assert outcome.status == 0, outcome.err
    return work.folder / "report.html"


def content(work, *flags):
    page = write_report(work, *flags).read_text("utf-8")
    return json.loads(re.search(r'type="application/json">(.*?)</script>', page)[1])


def only_table(work, query, *flags):
    work.build({"seeds/sales.csv": SALES, "sql/plan.sql": query})
    (table,) = content(work, *flags)["forecasts"]
    return table


@pytest.mark.parametrize("prefix", ["", TABLE, TABLE + "SELECT store, ts, round(forecast) AS forecast, lower, upper "])
def test_each_series_has_its_own_history_forecast_and_band(work, prefix):
    a, b = only_table(work, prefix + FORECAST)["series"]
    assert (a["name"], a["history"][1], b["history"][1][-1]) == ("a", list(range(1, 25)), 240)
    times, forecast, lower, upper = b["forecast"]
    assert (datetime.fromtimestamp(times[0], UTC), forecast) == (datetime(2022, 1, 1, tzinfo=UTC), [130, 140])
    assert lower[0] < 130 < upper[0]


def test_history_is_the_series_as_the_forecast_saw_it(work):
    query = """
        WITH early AS (FROM sales WHERE month < '2021-01-01'), small AS (FROM early WHERE store = 'a')
        FROM naive_forecast('small', 'month', 'units', frequency := 'quarter', duplicates := 'sum')"""
    assert only_table(work, TABLE + query)["series"][0]["history"][1] == [6, 15, 24, 33]


@pytest.mark.parametrize(
    "columns", ["* REPLACE (forecast / 1000 AS forecast)", "store, ts, step, 2 * forecast forecast"]
)
def test_a_rescaled_forecast_is_not_drawn_against_the_wrong_history(work, columns):
    table = only_table(work, f"{TABLE}SELECT {columns} {FORECAST}")
    assert table["series"][0]["history"] == [[], []]
    assert "--history" in table["note"]


def test_history_of_a_table_made_by_hand(work):
    work.build({"seeds/sales.csv": SALES})
    call = FORECAST.replace('{{ ref("sales") }}', "sales")
    work.run("query", f"CREATE TABLE plan AS {call}", "--database", work.database)
    (table,) = content(work, "--history", "plan", "sales", "month", "units")["forecasts"]
    assert table["series"][1]["history"][1][0] == 10


def test_stacked_forecasts_are_separate_series(work):
    table = only_table(work, f"SELECT *, 'x' AS run {FORECAST} UNION ALL SELECT *, 'y' {FORECAST}")
    assert [(each["name"], each["history"][1][0]) for each in table["series"]] == [
        ("a / x", 1),
        ("a / y", 1),
        ("b / x", 10),
        ("b / y", 10),
    ]


ODD_SALES = """SELECT 'a' AS store, DATE '2020-01-01' + INTERVAL (i) MONTH AS month,
    100 + 10 * (i % 12) + i * 7 % 5 + if(i = 45, 70, 0) AS units FROM range(48) AS months(i)"""


def test_a_series_has_its_explanation_and_recent_anomalies(work):
    call = "FROM arima_forecast('sales', 'month', 'units', by := 'store', seasonal_pdq := [0, 1, 1], level := 80)"
    work.build({"sql/sales.sql": ODD_SALES, "sql/plan.sql": f"SELECT store, ts, round(forecast, 1) AS forecast {call}"})
    (series,) = content(work)["forecasts"][0]["series"]
    parts = dict(series["explanation"])
    assert list(parts) == ["trend", "yearly"]
    assert np.sum(list(parts.values()), axis=0) == pytest.approx(series["forecast"][1], abs=0.051)
    ((_, actual, expected),) = series["anomalies"]
    assert (series["checked"], actual, expected) == (12, 260, pytest.approx(192, abs=5))


def test_an_old_forecast_is_not_explained_by_newer_data(work):
    work.build({"seeds/sales.csv": SALES, "sql/plan.sql": TABLE + FORECAST})
    work.sql("UPDATE sales SET units = 2 * units WHERE store = 'a'")
    assert ["explanation" in each for each in content(work)["forecasts"][0]["series"]] == [False, True]


def test_tables_of_quantiles_explanations_and_anomalies_made_by_hand(work):
    work.build({"sql/sales.sql": ODD_SALES})
    for name in ("forecast_quantiles", "explain_forecast", "detect_anomalies"):
        query = f"CREATE TABLE my_{name} AS FROM {name}('sales', 'month', 'units', by := 'store', method := 'naive')"
        work.run("query", query, "--database", work.database)
    found = content(work)
    (series,) = found["forecasts"][0]["series"]
    _, median, lower, upper = (figures[0] for figures in series["forecast"])
    assert lower < median == 102 < upper
    assert sum(figures[0] for _, figures in series["explanation"]) == pytest.approx(102)
    assert [row[:3] for row in found["anomalies"][0]["rows"]] == [["a", "2023-10-01 00:00:00", 260]]


def test_accuracy_and_a_broken_view(work):
    work.build({"seeds/sales.csv": SALES, "sql/past.sql": BACKTEST})
    work.sql("CREATE TABLE gone (n INT); CREATE VIEW broken AS FROM gone; DROP TABLE gone")
    found = content(work)
    (scores,) = found["backtests"][0]["methods"]
    assert (scores["method"], scores["mape"], scores["scored"], scores["failed"]) == ("naive", 50, 2, 0)
    assert [each["name"] for each in found["skipped"]] == ["broken"]


def test_mistakes(work):
    work.build({"seeds/sales.csv": SALES})
    report = ("report", "--database", work.database, "--output")
    assert ".html" in work.run(*report, work.database).err
    assert "holds no forecast" in work.run(*report, work.folder / "r.html").err
    assert "--history names 'x'" in work.run(*report, work.folder / "r.html", "--history", *"xyzw").err


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(offline=True, timezone_id="America/Los_Angeles")
        browser.close()


def test_a_thousand_series_in_chromium(work, page):
    sales = f"""
        SELECT 'shop ' || k AS store, DATE '2020-01-01' + INTERVAL (i) MONTH AS month, k + i AS units
        FROM range(1000) AS shops(k), range(24) AS months(i) WHERE NOT (k = 700 AND i = 5)
        UNION ALL SELECT 'z{HOSTILE}', DATE '2020-01-01', 1"""
    work.build({"sql/sales.sql": sales, "sql/plan.sql": TABLE + FORECAST, "sql/past.sql": TABLE + BACKTEST})
    address = write_report(work).as_uri()
    requests, faults = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.goto(address)

    page.wait_for_selector("canvas")
    assert page.locator("h3").all_text_contents()[:3] == [f"z{HOSTILE}", "shop 700", "shop 0"]
    assert page.locator("img").count() == 0
    assert page.locator("article").count() == 12
    assert page.locator("td").first.text_content() == "naive"
    page.click(".more")
    assert page.locator("article").count() == 132
    assert page.locator("canvas").count() < 30

    page.fill("#search", "SHOP 987")
    assert page.locator("h3").all_text_contents() == ["shop 987"]
    page.wait_for_selector(".readout:has-text('2022-01-01 · forecast 999')")
    page.hover(".u-over", position={"x": 1, "y": 20})
    page.wait_for_selector(".readout:has-text('2020-01-01 · actual 987')")
    page.fill("#search", "shop 700")
    page.wait_for_selector(".why:has-text('Why 712 at 2022-01-01')")
    page.fill("#search", "no such shop name")
    assert "Nothing matches" in page.text_content("main")
    assert (requests, faults) == ([address], [])
