"""Whether `causal_impact`'s intervals can be trusted, on placebos in real data. It prints a Markdown table.

    DUCKFORECAST_DATA=... python benchmarks/impact.py [PANEL ...]

In each panel with at least 30 series, every fifth series counts as treated from one horizon before the end, and the
rest are its controls. Then 10% is added to the treated series, at once or over eight periods.
"""

import csv
import sys

import numpy as np
from harness import connect, data_folder, print_header, print_row, timed

FEWEST_SERIES = 30
EFFECTS = ("0", "0.1", "0.1 * least(elapsed / 8, 1)")


def last_rows(con, effect):
    """For each treated series: whether p < 0.05, whether the interval holds the truth, and its relative width."""
    con.execute(f"CREATE OR REPLACE VIEW trial AS SELECT *, if(elapsed > 0, y * {effect}, 0) AS added FROM placebo")
    return con.sql("""
        WITH treated AS (SELECT id, ts, y + added AS y, since FROM trial),
        found AS (FROM causal_impact('treated', 'ts', 'y', by := 'id', treated_from := 'since'))
        SELECT p_value < 0.05, truth BETWEEN total_lower - 1e-6 AND total_upper + 1e-6,
            (total_upper - total_lower) / greatest(total, 1e-9)
        FROM (FROM found WHERE p_value IS NOT NULL QUALIFY ts = max(ts) OVER (PARTITION BY id))
        JOIN (SELECT id, sum(added) AS truth, sum(abs(y)) AS total FROM trial WHERE elapsed > 0 GROUP BY id) USING (id)
    """).fetchall()


def print_scores(name, placebos, at_once, gradual, seconds):
    shares = [np.mean([row[at] for row in each]) for each, at in ((placebos, 0), (at_once, 1), (gradual, 1))]
    width = np.median([row[2] for row in placebos])
    print_row(name, len(placebos), *(f"{each:.1%}" for each in (*shares, width)), f"{seconds:.1f}")


def main(names):
    con, folder = connect(), data_folder() / "panels"
    print_header("Panel", "Treated", "p < 0.05", "Holds 10% at once", "Holds a gradual 10%", "Median width", "Seconds")
    pooled, all_seconds = [[], [], []], 0.0
    with (folder / "tasks.csv").open() as file:
        tasks = [task for task in csv.DictReader(file) if not names or task["panel"] in names]
    for task in tasks:
        con.execute(
            """CREATE OR REPLACE TABLE placebo AS
            WITH aged AS (
                SELECT id, ts, y, dense_rank() OVER (ORDER BY id) % 5 = 1 AS is_treated,
                    $horizon + 1 - dense_rank() OVER (ORDER BY ts DESC) AS step
                FROM read_parquet($file) WHERE y IS NOT NULL
            )
            SELECT id, ts, y, if(is_treated, step, 0) AS elapsed,
                if(is_treated, (SELECT min(ts) FROM aged WHERE step = 1), NULL) AS since
            FROM aged""",
            {"horizon": int(task["horizon"]), "file": str(folder / f"{task['panel']}.parquet")},
        )
        if con.sql("SELECT count(DISTINCT id) FROM placebo").fetchall()[0][0] < FEWEST_SERIES:
            continue
        seconds, placebos = timed(lambda: last_rows(con, EFFECTS[0]))
        results = [placebos, *(last_rows(con, effect) for effect in EFFECTS[1:])]
        if placebos:
            print_scores(task["panel"], *results, seconds)
        pooled, all_seconds = [old + new for old, new in zip(pooled, results, strict=True)], all_seconds + seconds
    print_scores("All", *pooled, all_seconds)


if __name__ == "__main__":
    main(sys.argv[1:])
