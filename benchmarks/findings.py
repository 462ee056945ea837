"""How many real products `forecast_findings` sends to a person. It prints a Markdown table.

    DUCKFORECAST_DATA=... python benchmarks/findings.py [METHOD]

Each panel is read twice: as it is, and as orders, in which a week with no sale has no row.
"""

import csv
import sys

from harness import connect, data_folder, print_header, print_row

PANELS = ("online_gifts", "vn2_products", "orange_juice")
FORMS = {"As it is": ("true", ""), "As orders": ("y <> 0", ", frequency := 'week', gaps := 'zero', as_of := 'latest'")}


def main(method="auto"):
    con, folder = connect(), data_folder() / "panels"
    with (folder / "tasks.csv").open() as file:
        tasks = [task for task in csv.DictReader(file) if task["panel"] in PANELS]
    print_header("Panel", "Rows", "Series", "With a review", "With an error", "Series for each code to review")
    for task in tasks:
        for form, (kept, arguments) in FORMS.items():
            path = str(folder / f"{task['panel']}.parquet")
            con.execute(f"CREATE OR REPLACE TABLE sales AS SELECT id, ts, y FROM read_parquet(?) WHERE {kept}", [path])
            con.execute(
                f"""CREATE OR REPLACE TABLE found AS FROM forecast_findings(
                    'sales', 'ts', 'y', by := 'id', method := ?, horizon := ?, country := ? {arguments})""",
                [method, int(task["horizon"]), task["country"] or None],
            )
            series, *counts = con.sql("""
                SELECT (SELECT count(DISTINCT id) FROM sales), count(DISTINCT id) FILTER (severity = 'review'),
                    count(DISTINCT id) FILTER (severity = 'error')
                FROM found""").fetchall()[0]
            codes = con.sql("""SELECT code, count(DISTINCT id) AS n FROM found WHERE severity = 'review'
                GROUP BY code ORDER BY n DESC""").fetchall()
            shares = (f"{count / series:.1%}" for count in counts)
            print_row(task["panel"], form, series, *shares, ", ".join(f"{code} {count}" for code, count in codes))


if __name__ == "__main__":
    main(*sys.argv[1:])
