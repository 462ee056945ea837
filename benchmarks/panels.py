"""A method's error on 38 real panels, as a ratio to Chronos-2's. It prints Markdown tables.

    DUCKFORECAST_DATA=... python benchmarks/panels.py [--method auto] [--young] [--family] [panel or kind ...]

A case is one series at one cut-off. Its error is MASE, or RMSSE for intermittent demand. Its interval loss is twice the
mean pinball loss of the 0.1 and 0.9 quantiles, on MASE's scale. In a young variant, every fourth series keeps only its
last few periods before each cut-off, and only those series are scored. panels/reference.csv holds the scores of
Chronos-2, and those of `auto` in version 0.2.0, which are the only ones for the young variants.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
from harness import connect, cpu_seconds, print_header, print_row
from holdouts import load_panel, panel_arguments, panel_tasks, reference_scores

PLOTTED = 50


class Scores(NamedTuple):
    error: float
    loss: float
    held: float  # The percentage of actuals inside the 80% interval.
    warned: float
    seconds: float  # Of CPU time.


def backtest(con, task, method="auto", young=False, family=False, most_series=None):
    """Leaves the panel in the table `panel`, and each case's scores and figures in `cases`."""
    load_panel(con, task["panel"])
    if most_series:
        kept = f"FROM (SELECT DISTINCT id FROM panel) ORDER BY md5(id) LIMIT {most_series}"
        con.execute(f"DELETE FROM panel WHERE id NOT IN ({kept})")
    arguments = f"'ts', 'y', by := 'id', level := 80, method := '{method}', horizon := {task['horizon']}, "
    arguments += panel_arguments(task, with_regressors=not young)
    if family:
        arguments += ", family := " + ("true" if task["family"] == "true" else f"'{task['family']}'")
    folds, started = f"folds := {task['folds']}, stride := {task['stride']}", cpu_seconds()
    if young:
        _forecast_young(con, task, arguments)
    else:
        con.execute(f"CREATE OR REPLACE TABLE tested AS FROM backtest('panel', {arguments}, {folds})")
    seconds = cpu_seconds() - started
    if failed := con.execute("SELECT id, message FROM tested WHERE status = 'error'").fetchall():
        print(f"{task['panel']}: {len(failed)} cases failed and are not scored, such as {failed[0]}")
    error = "mae(actual, forecast) / any_value(scales.scale)"
    if task["kind"] == "intermittent":
        error = "rmse(actual, forecast) / any_value(root)"
    con.execute(f"""
        CREATE OR REPLACE TABLE cases AS
        WITH changes AS (
            SELECT id, ts, y - lag(y, {task["season"]}) OVER (PARTITION BY id ORDER BY ts) AS change FROM panel),
        scales AS (
            SELECT id, cutoff, any_value(scale) AS scale, sqrt(avg(pow(change, 2))) AS root
            FROM backtest('panel', 'ts', 'y', by := 'id', method := 'naive', season := {task["season"]},
                horizon := {task["horizon"]}, {folds})
            JOIN changes USING (id) WHERE step = 1 AND changes.ts <= cutoff GROUP BY ALL)
        SELECT id, cutoff, {error} AS error, coverage(actual, lower, upper) AS held, any_value(status) AS status,
            (pinball(actual, lower, 0.1) + pinball(actual, upper, 0.9)) / any_value(scales.scale) AS loss,
            list([actual, forecast, lower, upper] ORDER BY step) AS figures
        FROM tested JOIN scales USING (id, cutoff) WHERE scales.scale > 0 AND status <> 'error' GROUP BY id, cutoff""")
    query = "SELECT avg(error), avg(loss), avg(held), 100 * avg((status <> 'ok')::INTEGER) FROM cases"
    return Scores(*con.execute(query).fetchall()[0], seconds)


def _forecast_young(con, task, arguments):
    con.execute("""CREATE OR REPLACE TABLE aged AS SELECT *, dense_rank() OVER (ORDER BY id) % 4 = 1 AS is_young,
        row_number() OVER (PARTITION BY id ORDER BY ts DESC) AS age FROM panel""")
    for fold in range(task["folds"]):
        ahead = task["horizon"] + fold * task["stride"]
        con.execute(f"""
            CREATE OR REPLACE TABLE past AS FROM aged
            WHERE age > {ahead} AND (NOT is_young OR age <= {ahead + int(task["young"])});
            {"INSERT INTO tested" if fold else "CREATE OR REPLACE TABLE tested AS"}
            SELECT made.*, y AS actual, (SELECT max(ts) FROM past WHERE past.id = made.id) AS cutoff
            FROM (FROM forecast('past', {arguments}) WHERE id IN (SELECT id FROM past WHERE is_young)) AS made
            LEFT JOIN panel USING (id, ts)""")


def worst_cases(con, name):
    return con.execute(
        f"""SELECT error, ? || ' ' || id || ' ' || cutoff || ' ' || status, figures,
            (SELECT list(y ORDER BY ts) FROM panel WHERE panel.id = cases.id AND ts <= cutoff)[-6 * len(figures):]
        FROM cases ORDER BY error DESC LIMIT {PLOTTED}""",
        [name],
    ).fetchall()


def plot(cases, path):
    import matplotlib.pyplot as plt

    warnings.filterwarnings("ignore", "Glyph")  # Some stations have Chinese names.
    figure, axes = plt.subplots(10, 5, figsize=(22, 20))
    for axis, (error, title, figures, history) in zip(axes.ravel(), cases, strict=False):
        (actual, point, lower, upper), ahead = np.array(figures, float).T, np.arange(len(figures))
        past = np.arange(-len(history), 0), np.array(history, float)
        axis.plot(*past, "k", ahead, actual, "g", ahead, point, "r", linewidth=0.7)
        axis.fill_between(ahead, lower, upper, color="r", alpha=0.15)
        axis.set_title(f"{title}: {error:.1f}", size=9)
    figure.tight_layout()
    figure.savefig(path, dpi=80)


def ratios(scores, reference, peer):
    """Of the error and the interval loss. `peer` is 'chronos', 'auto' or 'young'."""
    return scores.error / float(reference[f"{peer}_error"]), scores.loss / float(reference[f"{peer}_interval_loss"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("only", nargs="*", help="panels or kinds; all when left out")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--young", action="store_true", help="the young variants")
    parser.add_argument("--family", action="store_true", help="the tasks that have a family, with it")
    parser.add_argument("--plot", help="a PNG file for each panel's worst cases")
    args = parser.parse_args()
    con, reference, rows, worst = connect(), reference_scores(), [], []
    tasks = [task for task in panel_tasks() if not args.only or {task["panel"], task["kind"]} & set(args.only)]
    tasks = [task for task in tasks if (task["young"] or not args.young) and (task["family"] or not args.family)]
    peers = {"young": "0.2.0"} if args.young else {"chronos": "Chronos-2", "auto": "0.2.0"}
    names = [f"{measure} to {peer}" for peer in peers.values() for measure in ("Error", "Loss")]
    print_header("Panel", "Error", "Interval loss", *names, "Coverage of 80%", "Warnings, %", "CPU seconds")
    for task in tasks:
        scores = backtest(con, task, args.method, args.young, args.family)
        beside = [ratio for peer in peers for ratio in ratios(scores, reference[task["panel"]], peer)]
        rows.append((task["kind"], *beside, scores.held, abs(scores.held - 80), scores.seconds))
        figures = (f"{each:.3f}" for each in (scores.error, scores.loss, *beside))
        print_row(task["panel"], *figures, f"{scores.held:.1f}", f"{scores.warned:.0f}", f"{scores.seconds:.1f}")
        if args.plot:
            worst += worst_cases(con, task["panel"])[: max(PLOTTED // len(tasks), 1)]
    print_header("Kind", "Tasks", *names, "Coverage of 80%", "Its distance from 80", "CPU seconds")
    for kind in (*dict.fromkeys(row[0] for row in rows), "all"):
        *beside, held, distance, seconds = np.array([row[1:] for row in rows if kind in (row[0], "all")]).T
        means = (f"{np.exp(np.log(each).mean()):.3f}" for each in beside)
        print_row(kind, len(held), *means, f"{held.mean():.1f}", f"{distance.mean():.1f}", f"{seconds.sum():.1f}")
    if args.plot:
        plot(worst, args.plot)


if __name__ == "__main__":
    main()
