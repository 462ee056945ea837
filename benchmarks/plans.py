"""Peaks of paths, unknown weather, totals of noise, and their speed. It prints Markdown tables.

DUCKFORECAST_DATA=... python benchmarks/plans.py [peaks] [weather] [noise] [speed] [--method NAME] [--panel NAME ...]
"""

import argparse

import numpy as np
from harness import connect, print_header, print_row, timed
from holdouts import load_panel, panel_arguments, panel_tasks, split

WEATHER_PANELS = ("isone_load", "bike_sharing")
WEATHER_HORIZON, WEATHER_KNOWN = 14 * 24, 3 * 24
TIMED_PANELS = ("hospital", "taipei_stations", "pedestrians", *WEATHER_PANELS)
NOISE_SERIES, NOISE_DAYS = 200, 30


def arguments(task, given, with_regressors=True):
    return f"'train', 'ts', 'y', by := 'id', method := '{given.method}', {panel_arguments(task, with_regressors)}"


def peaks(con, tasks, given):
    """Series with a gap in the horizon are left out, since their highest value is not known."""
    print_header("Panel", "Peak inside the paths' 90%, %", "Above, %", "Below, %", "Peaks")
    inside = []
    for task in (each for each in tasks if each["frequency"] in ("h", "D")):
        load_panel(con, task["panel"])
        sides = []
        for fold in range(min(task["folds"], given.folds)):
            split(con, task["horizon"], fold * task["stride"])
            sides += con.sql(f"""
                SELECT actual > quantile_cont(peak, 0.95), actual < quantile_cont(peak, 0.05) FROM (
                    SELECT id, max(value) AS peak, max(y) AS actual
                    FROM forecast_paths({arguments(task, given)}, horizon := {task["horizon"]}, paths := 200)
                    JOIN test USING (id, ts) GROUP BY id, path HAVING count(*) = {task["horizon"]})
                GROUP BY id, actual""").fetchall()
        if sides:
            above, below = 100 * np.mean(sides, axis=0)
            inside.append(100 - above - below)
            print_row(task["panel"], f"{inside[-1]:.1f}", f"{above:.1f}", f"{below:.1f}", len(sides))
    print_row("Mean of the panels", f"{np.mean(inside):.1f}", "", "", "")


def hide_regressors(con, task, after_age):
    hidden = ", ".join(f"if(age > {after_age}, {name}, NULL) AS {name}" for name in task["regressors"].split())
    con.execute(f"CREATE OR REPLACE TABLE train AS SELECT * REPLACE ({hidden}) FROM train")


def weather(con, tasks, given):
    print_header("14 days ahead", "Regressors", "MAE", "Inside 95%, %", "Hours")
    for task in (each for each in tasks if each["panel"] in WEATHER_PANELS):
        load_panel(con, task["panel"])
        con.execute("DROP TABLE IF EXISTS scored")
        con.execute("CREATE TABLE scored (known TEXT, y DOUBLE, forecast DOUBLE, lower DOUBLE, upper DOUBLE)")

        def score(known, call):
            con.execute(f"""INSERT INTO scored SELECT '{known}', y, forecast, lower, upper
                FROM forecast({call}, horizon := {WEATHER_HORIZON}) JOIN test USING (id, ts)""")

        for fold in range(min(task["folds"], given.folds)):
            split(con, WEATHER_HORIZON, fold * task["stride"])
            score("All known", arguments(task, given))
            score("None", arguments(task, given, with_regressors=False))
            hide_regressors(con, task, WEATHER_HORIZON - WEATHER_KNOWN)
            score("Three days known", arguments(task, given) + ", unknown_regressors := 'forecast'")
        scores = "SELECT known, mae(y, forecast), coverage(y, lower, upper), count(*) FROM scored GROUP BY 1 ORDER BY 1"
        for known, error, inside, hours in con.sql(scores).fetchall():
            print_row(task["panel"], known, f"{error:.1f}", f"{inside:.1f}", hours)


def noise(con, _, given):
    print_header(f"A {NOISE_DAYS}-day total of simulated independent noise", "Median width over the true width")
    for days in (120, 365, 1095):
        values = np.random.default_rng(days).normal(100, 10, NOISE_SERIES * days)
        con.register("drawn", {"n": np.arange(len(values)), "y": values})
        ((width,),) = con.sql(f"""
            WITH t AS (SELECT n // {days} AS id, DATE '2020-01-01' + (n % {days})::INT AS ts, y FROM drawn)
            SELECT median(upper - lower)
            FROM forecast_totals('t', 'ts', 'y', by := 'id', method := '{given.method}', horizon := {NOISE_DAYS})
        """).fetchall()
        print_row(f"{days:,} days of history", f"{width / (2 * 1.96 * 10 * np.sqrt(NOISE_DAYS)):.2f}")


def speed(con, tasks, given):
    print_header("Panel", "forecast, s", "100 paths, times", "overrides, times", "unknown_regressors, times")
    con.execute("CREATE TABLE plan AS SELECT DATE '1900-01-01' AS starts, NULL::DATE AS ends, 1.1 AS factor")

    def seconds(task, function, more=""):
        query = f"FROM {function}({arguments(task, given)}, horizon := {task['horizon']}{more})"
        return min(timed(lambda: con.sql(query).to_arrow_table())[0] for _ in range(3))

    for task in (each for each in tasks if each["panel"] in TIMED_PANELS):
        load_panel(con, task["panel"])
        split(con, task["horizon"])
        plain = seconds(task, "forecast")
        others = [seconds(task, "forecast_paths"), seconds(task, "forecast", ", overrides := 'plan'")]
        if task["regressors"]:
            hide_regressors(con, task, task["horizon"])
            others.append(seconds(task, "forecast", ", unknown_regressors := 'forecast'"))
        print_row(task["panel"], f"{plain:.2f}", *(f"{each / plain:.1f}" for each in others))


def main():
    parts = {"peaks": peaks, "weather": weather, "noise": noise, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of {', '.join(parts)}. All by default.")
    parser.add_argument("--panel", nargs="+", help="Only these panels.")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--folds", type=int, default=8, help="At most this many cut-offs for each panel.")
    given = parser.parse_args()
    tasks = [task for task in panel_tasks() if not given.panel or task["panel"] in given.panel]
    for name in given.parts or parts:
        parts[name](connect(), tasks, given)


if __name__ == "__main__":
    main()
