"""A method's error on 26 real panels, as a ratio to Chronos-2's. It prints Markdown tables.

    DUCKFORECAST_DATA=... python benchmarks/panels.py [--method auto] [--plot worst.png] [panel or kind ...]

A case is one series at one cut-off. Its error is MASE, or RMSSE for intermittent demand. Its interval loss is twice the
mean pinball loss of the 0.1 and 0.9 quantiles, on MASE's scale. Chronos-2's scores are those of panels/reference.csv.
"""

import argparse

import numpy as np
from harness import connect, cpu_seconds, print_header, print_row
from holdouts import load_panel, panel_tasks, reference_scores

PLOTTED = 50


def backtest(con, task, method):
    """Leaves the panel in the table `panel`, and each case's scores and figures in `cases`."""
    load_panel(con, task["panel"])
    arguments = ", ".join(f"{name} := {int(task[name])}" for name in ("season", "horizon", "folds", "stride"))
    con.execute(
        f"""CREATE OR REPLACE TABLE tested AS FROM backtest('panel', 'ts', 'y', by := 'id', level := 80, {arguments},
            method := ?, country := ?, regressors := ?)""",
        [method, task["country"] or None, task["regressors"].split() or None],
    )
    if failed := con.execute("SELECT id, message FROM tested WHERE status = 'error' LIMIT 1").fetchall():
        raise SystemExit(f"{task['panel']}: {failed[0]}")
    error = "mae(actual, forecast) / any_value(scale)"
    if task["kind"] == "intermittent":
        error = """rmse(actual, forecast) / (SELECT sqrt(avg(pow(change, 2))) FROM changes
            WHERE changes.id = tested.id AND changes.ts <= tested.cutoff)"""
    con.execute(f"""
        CREATE OR REPLACE TABLE cases AS
        WITH changes AS (
            SELECT id, ts, y - lag(y, {int(task["season"])}) OVER (PARTITION BY id ORDER BY ts) AS change
            FROM panel)
        SELECT id, cutoff, {error} AS error, coverage(actual, lower, upper) AS held, any_value(status) AS status,
            (pinball(actual, lower, 0.1) + pinball(actual, upper, 0.9)) / any_value(scale) AS loss,
            list([actual, forecast, lower, upper] ORDER BY step) AS figures
        FROM tested GROUP BY id, cutoff HAVING any_value(scale) > 0""")


def worst_cases(con, name):
    return con.execute(
        f"""SELECT error, ? || ' ' || id || ' ' || cutoff || ' ' || status, figures,
            (SELECT list(y ORDER BY ts) FROM panel WHERE panel.id = cases.id AND ts <= cutoff)[-6 * len(figures):]
        FROM cases ORDER BY error DESC LIMIT {PLOTTED}""",
        [name],
    ).fetchall()


def plot(cases, path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(10, 5, figsize=(22, 20))
    for axis, (error, title, figures, history) in zip(axes.ravel(), cases, strict=False):
        (actual, point, lower, upper), ahead = np.array(figures, float).T, np.arange(len(figures))
        axis.plot(
            np.arange(-len(history), 0),
            np.array(history, float),
            "k",
            ahead,
            actual,
            "g",
            ahead,
            point,
            "r",
            linewidth=0.7,
        )
        axis.fill_between(ahead, lower, upper, color="r", alpha=0.15)
        axis.set_title(f"{title}: {error:.1f}", size=9)
    figure.tight_layout()
    figure.savefig(path, dpi=80)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("only", nargs="*", help="panels or kinds; all when left out")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--plot", help="a PNG file for each panel's worst cases")
    args = parser.parse_args()
    con, reference, rows, worst = connect(), reference_scores(), [], []
    tasks = [task for task in panel_tasks() if not args.only or {task["panel"], task["kind"]} & set(args.only)]
    print_header("Panel", "Error", "Ratio", "Interval loss", "Ratio", "Coverage of 80%", "Warnings, %", "CPU seconds")
    for task in tasks:
        started = cpu_seconds()
        backtest(con, task, args.method)
        seconds, theirs = cpu_seconds() - started, reference[task["panel"]]
        query = "SELECT avg(error), avg(loss), avg(held), 100 * avg((status <> 'ok')::INTEGER) FROM cases"
        error, loss, held, warned = con.execute(query).fetchall()[0]
        ratios = error / float(theirs["chronos_error"]), loss / float(theirs["chronos_interval_loss"])
        rows.append((task["kind"], *ratios, abs(held - 80), seconds))
        print_row(
            task["panel"],
            f"{error:.4f}",
            f"{ratios[0]:.3f}",
            f"{loss:.4f}",
            f"{ratios[1]:.3f}",
            f"{held:.1f}",
            f"{warned:.0f}",
            f"{seconds:.1f}",
        )
        if args.plot:
            worst += worst_cases(con, task["panel"])[: max(PLOTTED // len(tasks), 2)]
    print_header("Kind", "Tasks", "Error ratio", "Interval loss ratio", "Coverage's distance from 80", "CPU seconds")
    for kind in (*dict.fromkeys(row[0] for row in rows), "all"):
        error, loss, distance, seconds = np.array([row[1:] for row in rows if kind in (row[0], "all")]).T
        means = (f"{np.exp(np.log(ratios).mean()):.3f}" for ratios in (error, loss))
        print_row(kind, len(error), *means, f"{distance.mean():.1f}", f"{seconds.sum():.1f}")
    if args.plot:
        plot(worst, args.plot)


if __name__ == "__main__":
    main()
