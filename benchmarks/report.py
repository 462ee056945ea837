"""How long the report of many simulated series takes to write, to open and to answer in Chromium.

    pip install '.[benchmarks]' playwright && python benchmarks/report.py [--series 5000] [--method auto]

Each series has ten years of months, a forecast of twelve, and thirty nights in a forecast log.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from harness import connect, print_header, print_row, simulated_table, timed
from playwright.sync_api import sync_playwright

from duckforecast.project.report.page import write_report

# Seconds from the start of an action until the browser has painted its result.
PAINTED = """async (action) => {
    const started = performance.now();
    new Function(action)();
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return (performance.now() - started) / 1000;
}"""
TYPE = "const box = document.querySelector('#search'); box.value = '{}'; box.dispatchEvent(new Event('input'))"
ACTIONS = {
    "Sort by the next total": "document.querySelectorAll('.sort')[2].click()",
    "Search": TYPE.format("1"),
    "Open a row": "document.querySelector('.toggle').click()",
}


def make_database(path, series, method):
    with connect(path) as con:
        simulated_table(con, series, 120)
        con.execute(f"""
            CREATE VIEW plan AS FROM forecast('t', 'ts', 'y', by := 'k', method := '{method}', horizon := 12);
            CREATE TABLE plan_log AS
                SELECT DATE '2019-12-01' + night::INT AS made_on,
                    plan.* REPLACE (forecast * (1 + night / 1000) AS forecast)
                FROM plan, range(30) AS nights(night)""")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=5000)
    parser.add_argument("--method", default="auto")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        database, output = Path(folder, "simulated.duckdb"), Path(folder, "report.html")
        make_database(database, args.series, args.method)
        seconds, _ = timed(lambda: write_report(database, output, [], None))
        print_header(f"{args.series:,} series", "Seconds")
        print_row(f"Write {output.stat().st_size / 1e6:.1f} MB, with the view's forecasts", f"{seconds:.1f}")
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        seconds, _ = timed(lambda: (page.goto(output.as_uri()), page.evaluate(PAINTED, "")))
        print_row("Open the page", f"{seconds:.2f}")
        for name, action in ACTIONS.items():
            print_row(name, f"{page.evaluate(PAINTED, action):.2f}")


if __name__ == "__main__":
    main()
