"""Forecasts of real products from just before their first row, with `family`, beside the family's mean product.

    DUCKFORECAST_DATA=... python benchmarks/launches.py [--known 0] [--dates 1000]

The mean product is the mean of the family's values in the last period before the forecast. `--known` gives each
launch its first one or two values, and `--dates` samples that many launch dates.
"""

import argparse

from harness import connect, print_header, print_row
from holdouts import load_panel, panel_tasks

LAUNCHES = {"online_gifts": "any_value(cohort) = 'new'", "beverages": "min(ts) > (SELECT min(ts) FROM panel)"}


def score(con, task, known, most_dates):
    load_panel(con, task["panel"])
    family = "true" if task["family"] == "true" else f"'{task['family']}'"
    con.execute(f"""
        CREATE OR REPLACE TABLE aged AS
        SELECT *, {task["family"]} AS kind, row_number() OVER (PARTITION BY id ORDER BY ts) AS age FROM panel;
        CREATE OR REPLACE TABLE launches AS
        SELECT id, any_value(kind) AS kind, min(ts) FILTER (age > {known}) AS starts FROM aged GROUP BY id
        HAVING {LAUNCHES[task["panel"]]} AND starts IS NOT NULL;
        CREATE OR REPLACE TABLE scored (actual DOUBLE, forecast DOUBLE, lower DOUBLE, upper DOUBLE, mean DOUBLE)""")
    dates = con.execute("SELECT DISTINCT starts FROM launches ORDER BY hash(starts) LIMIT ?", [most_dates]).fetchall()
    for (starts,) in dates:
        (as_of,) = con.execute("SELECT max(ts) FROM panel WHERE ts < ?", [starts]).fetchone()
        ids = [name for (name,) in con.execute("SELECT id FROM launches WHERE starts = ?", [starts]).fetchall()]
        con.execute(
            f"""INSERT INTO scored SELECT y, forecast, lower, upper, (
                SELECT avg(y) FROM aged other
                WHERE other.kind = aged.kind AND other.ts = '{as_of}' AND other.id <> aged.id)
            FROM (
                FROM forecast('panel', 'ts', 'y', by := 'id', family := {family}, horizon := {task["horizon"]},
                    level := 80, as_of := '{as_of}') WHERE list_contains(?, id)
            ) JOIN aged USING (id, ts)""",
            [ids],
        )
    query = "SELECT count(*), mae(actual, forecast), mae(actual, mean), coverage(actual, lower, upper) FROM scored"
    return con.execute(f"{query} WHERE mean IS NOT NULL").fetchone()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--known", type=int, choices=(0, 1, 2), default=0)
    parser.add_argument("--dates", type=int, default=1000)
    args, con = parser.parse_args(), connect()
    print_header("Panel", "Periods", "Error", "The mean product's error", "Coverage of 80%")
    for task in panel_tasks():
        if task["panel"] in LAUNCHES:
            count, *figures = score(con, task, args.known, args.dates)
            print_row(task["panel"], count, *(f"{each:.1f}" for each in figures))


if __name__ == "__main__":
    main()
