"""The report in a real browser, by mouse, keyboard, finger and printer."""

import csv
import re
import shutil
import zlib
from datetime import datetime

import openpyxl
import pytest

import duckforecast
from duckforecast.project.report import refits
from duckforecast.project.report.page import write_report

HOSTILE = "</script><img src=x onerror=alert(1)>$data"
CODES = ["007", '=HYPERLINK("x")', "a\tb\x01_x0041_"]
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}

# Shop k sells k + i in month i, so seasonal naive forecasts k + 12, k + 13, ... from January 2022.
MONTHS = f"""
CREATE TABLE sales AS
    SELECT 'shop ' || k AS store, DATE '2020-01-01' + INTERVAL (i) MONTH AS month, k + i AS units
    FROM range(1000) AS shops(k), range(24) AS months(i) WHERE NOT (k = 700 AND i = 5)
    UNION ALL SELECT 'z{HOSTILE}', DATE '2020-01-01', 1;
CREATE VIEW plan AS FROM naive_forecast('sales', 'month', 'units', by := 'store', horizon := 3);
CREATE TABLE plan_log AS SELECT DATE '2021-12-31' AS made_on,
    * REPLACE (if(store = 'shop 5', 0.5, 1) * forecast AS forecast) FROM plan;
"""
# Each code sells 100 times the day of the week. The last one had an odd day in February, and the first on its last day.
DAYS = """
CREATE VIEW plan AS FROM naive_forecast('sales', 'day', 'units', by := 'code', horizon := 60, level := 50);
CREATE VIEW stock AS
    FROM forecast_quantiles('sales', 'day', 'units', by := 'code', method := 'naive', quantiles := 0.95);
CREATE TABLE past AS FROM backtest('sales', 'day', 'units', by := 'code', method := 'naive', folds := 1);
CREATE TABLE odd AS SELECT code, day AS ts, units AS actual, 100 * isodow(day) AS expected, actual > 1000 AS is_anomaly
    FROM sales;
"""


def report_of(folder, *statements):
    with duckforecast.connect(folder / "w.duckdb") as con:
        for statement in statements:
            con.execute(*statement)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(refits, "MOST_SERIES", 20)
        write_report(folder / "w.duckdb", folder / "report.html", [], None)
    return (folder / "report.html").as_uri()


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    return report_of(tmp_path_factory.mktemp("months"), [MONTHS])


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    sales = """CREATE TABLE sales AS SELECT $1[k] AS code, DATE '2024-01-01' + i::INT AS day,
        100 * isodow(day) + if((k, i) IN ((1, 181), (3, 40)), 1000 * k, 0) AS units
        FROM range(1, 4) AS codes(k), range(182) AS days(i)"""
    return report_of(tmp_path_factory.mktemp("days"), [sales, [CODES]], [DAYS])


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("Chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a report, which must then make no request and no complaint."""
    pages, faults = [], []

    def opened(address, **device):
        pages.append(page := browser.new_page(offline=True, timezone_id="America/Los_Angeles", **device))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.goto(address)
        return page

    yield opened
    for page in pages:
        page.close()
    assert faults == []


def names(page):
    return page.locator(".toggle").all_text_contents()


def open_only(page, words):
    page.fill("#search", words)
    page.click(".toggle")


def test_a_thousand_series_are_ranked_sorted_and_filtered(visit, months):
    page = visit(months)
    assert names(page)[:4] == [f"z{HOSTILE}", "shop 700", "shop 999", "shop 998"]
    assert (page.locator("img").count(), len(names(page)), page.locator("canvas").count()) == (0, 100, 0)
    page.click("#series .more")
    assert len(names(page)) == 200

    page.click(".sort:text('Change')")
    cells = page.locator(".series").first.locator("> *").all_inner_texts()
    assert [text.split("\n")[0] for text in cells] == ["shop 5", "", "54", "+100.0%", "–", "270", "–"]
    page.click(".sort:text('Series')")
    assert names(page)[:3] == ["shop 0", "shop 1", "shop 2"]
    page.click(".sort:text('Series')")
    assert names(page)[1] == "shop 999"

    assert page.text_content("#summary").startswith("1,001 series, 1 with errors, 1 with warnings")
    for words, found in (("errors", f"z{HOSTILE}"), ("with warnings", "shop 700"), ("SHOP 987", "shop 987")):
        page.fill("#search", words)
        assert names(page) == [found]
    page.fill("#search", "no such shop name")
    assert "Nothing matches" in page.text_content("#series")
    page.fill("#search", "")
    page.select_option("#attention", "warning")
    assert names(page) == ["shop 700"]


def test_a_later_period_by_keyboard(visit, months):
    page = visit(months)
    page.keyboard.press("Tab")  # The link to the notes.
    page.keyboard.press("Tab")
    page.keyboard.type("shop 700")
    for _ in range(9):  # The filter, seven headings and the row.
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert page.locator(".figures tbody tr").last.inner_text().split("\t")[:2] == ["Mar 2022", "714"]
    for key in ["Tab"] * 4 + ["ArrowRight"] * 2:
        page.keyboard.press(key)
    assert page.text_content(".readout").startswith("Mar 2022 · Forecast 714 · 95% interval")
    assert "Why 714 at Mar 2022" in page.text_content(".why")
    page.keyboard.press("Home")
    assert page.text_content(".readout") == "Jan 2020 · Actual 700"


def test_a_later_period_by_finger(visit, days):
    page = visit(days, **PHONE)
    page.fill("#search", "plan hyperlink")
    page.tap(".series td >> nth=1")
    assert page.locator(".figures tbody tr").count() == 60
    page.tap(".figures td:text('Thu 29 Aug 2024')")
    page.tap("[aria-label='Earlier period']")
    assert page.text_content(".readout").startswith("Wed 28 Aug 2024 · Forecast 300")
    page.tap(".u-over", position={"x": 2, "y": 50})
    assert page.text_content(".readout") in ("Mon 4 Mar 2024 · Actual 100", "Tue 5 Mar 2024 · Actual 200")
    sizes = [each.bounding_box() for each in page.locator(".opened button, .sort:visible").all()]
    assert min(min(size["width"], size["height"]) for size in sizes) >= 44
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_each_of_sixty_days_can_be_pointed_at(visit, days):
    page = visit(days)
    open_only(page, "plan hyperlink")
    assert page.locator(".u-over").bounding_box()["width"] / 180 > 3
    page.click("button:text-is('Forecast')")
    step = page.locator(".u-over").bounding_box()["width"] / 60
    assert step > 10
    page.hover(".u-over", position={"x": 45 * step + 4, "y": 50})
    assert page.text_content(".readout").startswith("Wed 14 Aug 2024 · Forecast 300")


def test_figures_are_called_what_they_are(visit, days):
    page = visit(days)
    open_only(page, "plan 007")
    assert page.locator(".legend span").all_text_contents() == ["Actual", "Forecast", "50% interval", "Anomaly"]
    open_only(page, "stock 007")
    assert page.locator(".figures th").all_text_contents() == ["Period", "95% quantile"]
    assert "95% quantile" in page.text_content(".series")
    page.fill("#search", "")
    assert "Best first by WAPE" in page.text_content("#backtests")


def test_this_weeks_anomalies_come_first(visit, days):
    page = visit(days)
    assert names(page)[:3] == ["007", "007", CODES[2]]
    periods = page.locator("#anomalies td:nth-child(2)").all_text_contents()
    assert periods == ["Sun 30 Jun 2024"] * 2 + ["Sat 10 Feb 2024"] * 2
    page.click("#anomalies .link >> nth=2")
    assert "Sat 10 Feb 2024: 3,600, expected 600" in page.text_content(".opened")


@pytest.mark.parametrize(("code", "words"), list(zip(CODES, ("007", "hyperlink", "x0041"), strict=True)))
def test_text_stays_text_in_a_spreadsheet(visit, days, tmp_path, code, words):
    page = visit(days)
    open_only(page, f"plan {words}")
    for kind, name in (("Excel", "f.xlsx"), ("CSV", "f.csv")):
        with page.expect_download() as download:
            page.click(f".opened button:text('Download {kind}')")
        download.value.save_as(tmp_path / name)
    heading, *_, last = openpyxl.load_workbook(tmp_path / "f.xlsx").active.rows
    assert [cell.value for cell in heading] == ["code", "Period", "Actual", "Forecast", "Lower 50%", "Upper 50%"]
    assert (openpyxl.utils.escape.unescape(last[0].value), last[0].data_type) == (code, "s")
    assert [cell.value for cell in last[1:4]] == [datetime(2024, 8, 29), None, 400]

    row = [f"'{code}" if code.startswith("=") else code, "2024-08-29", "", "400"]
    with (tmp_path / "f.csv").open(encoding="utf-8-sig", newline="") as file:
        *_, last = csv.reader(file)
    assert last[:4] == row
    page.click(".opened button:text('Copy')")
    page.evaluate(
        """document.addEventListener("paste", ({ clipboardData }) => {
            window.pasted = [clipboardData.getData("text/plain"), clipboardData.getData("text/html")];
        })"""
    )
    page.press("#search", "Control+V")
    plain, html = page.evaluate("pasted")
    assert list(csv.reader(plain.splitlines(), delimiter="\t"))[-1][:4] == row
    assert html.count("mso-number-format") == 6 + 242


def test_the_table_of_series_as_a_spreadsheet(visit, months, tmp_path):
    page = visit(months)
    with page.expect_download() as download:
        page.click("#series > .bar button:text('Download Excel')")
    download.value.save_as(tmp_path / "f.xlsx")
    heading, *rows = openpyxl.load_workbook(tmp_path / "f.xlsx").active.values
    totals = {row[1]: row[heading.index("Next total")] for row in rows}
    assert totals == {f"shop {k}": 3 * k + 39 for k in range(1000)} | {f"z{HOSTILE}": None}


def test_every_chart_is_printed_whole(visit, months):
    page = visit(months)
    page.fill("#search", "shop 99")  # 99, 199, ... 899, and 990 to 999, none of which was opened.
    streams = re.findall(rb"/FlateDecode[^>]*>> stream\n(.*?)\nendstream", page.pdf(format="A4"), re.DOTALL)
    # Chromium prints a chart as lines, and nothing but a chart's bounds has this colour.
    assert sum(zlib.decompress(each).count(b".5647 .7216 .902 RG") for each in streams) >= 19
    assert page.locator("canvas").count() == 0

    page.set_viewport_size({"width": 700, "height": 1000})
    page.emulate_media(media="print")
    page.wait_for_selector("#printed canvas")
    charts = page.evaluate(
        """[...document.querySelectorAll("#printed canvas")].map((canvas) => {
            const [box, frame] = [canvas, canvas.closest(".chart")].map((each) => each.getBoundingClientRect());
            const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
            const hasForecast = pixels.some((red, at) => at % 4 === 0 && red === 0x15 && pixels[at + 2] === 0xc0);
            return hasForecast && box.right <= Math.min(frame.right, 700) && box.bottom <= frame.bottom;
        })"""
    )
    assert charts == [True] * 19
