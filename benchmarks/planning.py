"""Calibration and speed of quantiles, totals, allocate and anomalies, on real data. It prints Markdown tables.

    DUCKFORECAST_DATA=... python benchmarks/planning.py [calibration] [allocate] [anomalies] [halved] [speed]

Each panel's forecasts start one horizon before the end of its series, and at up to two earlier cut-offs.
"""

import argparse

import numpy as np
from harness import connect, print_header, print_row, real_series, timed
from holdouts import load_panel, panel_arguments, panel_tasks, split

QUANTILES = (0.1, 0.5, 0.9)
MOST_FOLDS = 3
HALVED = "2025-07-07"
RAIL_EVENTS = ("2022-05-01", "2024-10-31")  # A strike and a typhoon.
TIMED = (
    "forecast_quantiles",
    "forecast_totals",
    "forecast_hierarchy",
    "explain_forecast",
    "plot_forecast",
    "detect_anomalies",
)


def folds(con, task):
    """Leaves the tables train and test for each cut-off in turn."""
    load_panel(con, task["panel"])
    for fold in range(min(task["folds"], MOST_FOLDS)):
        split(con, task["horizon"], fold * task["stride"])
        yield


def calibration(con, tasks):
    print_header("Panel", *(f"Below {each}, %" for each in QUANTILES), "Totals inside 95%, %", "Totals")
    below_by_panel, totals = [], []
    for task in tasks:
        call, below, inside = f"'train', 'ts', 'y', by := 'id', {panel_arguments(task)}", [], []
        for _ in folds(con, task):
            # An actual that equals its quantile, as on a day of no sales, counts as half below.
            below += con.sql(f"""
                SELECT list((y < forecast)::INT + (y = forecast)::INT / 2 ORDER BY quantile)
                FROM forecast_quantiles({call}, horizon := {task["horizon"]}) JOIN test USING (id, ts)
                GROUP BY id, ts""").fetchall()
            inside += con.sql(f"""
                SELECT sum(y) BETWEEN lower AND upper
                FROM forecast_totals({call}, horizon := {task["horizon"]}) JOIN test USING (id)
                WHERE ts BETWEEN starts AND ends GROUP BY id, lower, upper HAVING count(y) = {task["horizon"]}
            """).fetchall()
        shares = 100 * np.mean(below, axis=(0, 1))
        print_row(task["panel"], *(f"{each:.1f}" for each in shares), f"{100 * np.mean(inside):.1f}", len(inside))
        totals += [100 * np.mean(inside)] if inside else []
        if task["kind"] != "intermittent":
            below_by_panel.append(shares)
    print_header("Mean of the panels", "Result")
    for quantile, share in zip(QUANTILES, np.mean(below_by_panel, axis=0), strict=True):
        print_row(f"Below the {quantile} quantile, not intermittent", f"{share:.1f}%")
    print_coverage("Totals inside their 95% interval", np.mean(totals))


def print_coverage(name, percent):
    print_row(name, f"{percent:.1f}%")


def allocation(con, tasks):
    """Shares each panel's total among the series that have a value in every period."""
    print_header("Panel", "Inside 95%, shares of all history", "Of the latest season")
    coverages = []
    for task in tasks:
        load_panel(con, task["panel"])
        con.execute("""DELETE FROM panel WHERE id NOT IN
            (SELECT id FROM panel GROUP BY id HAVING count(y) = (SELECT count(DISTINCT ts) FROM panel))""")
        if con.sql("SELECT count(DISTINCT id) < 4 OR min(y) < 0 FROM panel").fetchall()[0][0]:
            continue
        split(con, task["horizon"])
        con.execute(f"""
            CREATE OR REPLACE VIEW summed AS SELECT ts, sum(y) AS y FROM train GROUP BY ts;
            CREATE OR REPLACE TABLE total AS FROM forecast(
                'summed', 'ts', 'y', horizon := {task["horizon"]}, {panel_arguments(task, with_regressors=False)})""")
        found = [
            con.sql(f"""SELECT coverage(y, lower, upper) FROM test JOIN
                allocate('train', 'ts', 'y', by := 'id', totals := 'total', periods := {periods}) USING (id, ts)
            """).fetchall()[0][0]
            for periods in ("NULL", max(task["season"], 4))
        ]
        print_row(task["panel"], *(f"{each:.1f}" for each in found))
        coverages += found
    print_header("Mean of the panels", "Result")
    print_coverage("allocate, inside its 95% interval", np.mean(coverages))


def anomalies(con, _):
    con.execute("CREATE TABLE rail AS FROM read_csv(?)", [str(real_series("tra_daily_top20_and_total.csv"))])
    con.execute("""
        CREATE TABLE checked AS FROM detect_anomalies('rail', 'date', 'value', by := 'series', country := 'TW',
            latest := 1600, level := 99)""")
    print_header("Rail entries, the latest 1,600 days", "All stations", "Each of 20 stations")

    def shares(condition):
        return con.sql(f"""
            SELECT 100 * avg(is_anomaly::INT) FROM checked WHERE {condition}
            GROUP BY series = 'all_stations' ORDER BY series = 'all_stations' DESC""").fetchall()

    for day in RAIL_EVENTS:
        (total,), (each,) = shares(f"ts = '{day}'")
        print_row(f"{day} flagged", f"{total:.0f}%", f"{each:.0f}%")
    (total,), (each,) = shares(f"ts NOT IN {RAIL_EVENTS}")
    print_row("Other days flagged", f"{total:.1f}%", f"{each:.1f}%")


def halved(con, _):
    con.execute(
        f"""CREATE TABLE rail AS SELECT series, date, if(date = '{HALVED}', value / 2, value) AS value FROM read_csv(?)
        WHERE series <> 'all_stations' AND date BETWEEN '2024-01-01' AND '{HALVED}'""",
        [str(real_series("tra_daily_top20_and_total.csv"))],
    )
    found, others = con.execute(f"""
        SELECT count(*) FILTER (is_anomaly AND ts = '{HALVED}'), 100 * avg(is_anomaly::INT) FILTER (ts < '{HALVED}')
        FROM detect_anomalies('rail', 'date', 'value', by := 'series', country := 'TW', latest := 120)""").fetchall()[0]
    print_header("Stations of 20 flagged when their last day is halved", "The 119 days before it")
    print_row(found, f"{others:.1f}%")


def speed(con, tasks):
    print_header("Panel", "forecast, s", *(f"{name}, times" for name in TIMED))
    for task in tasks:
        if task["panel"] not in ("hospital", "taipei_stations", "departments", "pedestrians"):
            continue
        load_panel(con, task["panel"])
        seconds = {}
        for name in ("forecast", *TIMED):
            horizon = "" if name == "detect_anomalies" else f", horizon := {task['horizon']}"
            query = f"FROM {name}('panel', 'ts', 'y', by := 'id', {panel_arguments(task)}{horizon})"
            seconds[name] = min(timed(lambda query=query: con.sql(query).to_arrow_table())[0] for _ in range(2))
        ratios = {name: seconds[name] / seconds["forecast"] for name in TIMED}
        cells = (f"{ratio:.1f}" for ratio in ratios.values())
        print_row(task["panel"], f"{seconds['forecast']:.2f}", *cells)


def main():
    parts = {
        "calibration": calibration,
        "allocate": allocation,
        "anomalies": anomalies,
        "halved": halved,
        "speed": speed,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of {', '.join(parts)}. All by default.")
    parser.add_argument("--panel", nargs="+", help="Only these panels.")
    given = parser.parse_args()
    tasks = [task for task in panel_tasks() if not given.panel or task["panel"] in given.panel]
    for name in given.parts or parts:
        parts[name](connect(), tasks)


if __name__ == "__main__":
    main()
