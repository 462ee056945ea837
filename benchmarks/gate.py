"""Fails if `auto` has become less accurate on M3, or on a sample of the real panels. `.ci/run` runs it.

    DUCKFORECAST_DATA=... python benchmarks/gate.py [--record]

gate.json holds the scores to keep: for each kind of data, its error and its interval's loss, as geometric means over
the tasks. After a change that is better on the whole, `--record` writes them anew. Without the data, only M3 is run.
"""

import argparse
import json
import os
from collections import defaultdict
from pathlib import Path

import m3
import numpy as np
from harness import connect, print_header, print_row
from holdouts import panel_tasks
from panels import backtest

RECORD = Path(__file__).with_name("gate.json")
MOST_SERIES = 40  # Of each panel.
TOLERANCE = 1.01


def measured(con):
    scores = defaultdict(list)
    for frequency, horizon in m3.HORIZONS.items():
        m3.load(con, frequency)
        con.execute(
            f"CREATE OR REPLACE TABLE made AS FROM forecast('train', 'ts', 'y', by := 'series', horizon := {horizon})"
        )
        figures = m3.score(con, "made")
        scores[f"M3 {frequency}"].append((figures["mase"], figures["msis"]))
    for task in panel_tasks() if os.environ.get("DUCKFORECAST_DATA") else ():
        variants = {task["kind"]: {}}
        if task["young"]:
            variants |= {"young": {"young": True}, "young, with family": {"young": True, "family": True}}
        for name, options in variants.items():
            scores[name].append(backtest(con, task, most_series=MOST_SERIES, **options)[:2])
            if con.execute("FROM tested WHERE status = 'error'").fetchall():
                raise SystemExit(f"A series of {task['panel']} has no forecast.")
    return {name: np.exp(np.log(pairs).mean(axis=0)).round(4).tolist() for name, pairs in scores.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--record", action="store_true")
    record, scores = parser.parse_args().record, measured(connect())
    if record:
        RECORD.write_text("{\n" + ",\n".join(f'  "{name}": {pair}' for name, pair in scores.items()) + "\n}\n")
    kept = json.loads(RECORD.read_text())
    ratios = {name: np.divide(pair, kept[name]) for name, pair in scores.items()}
    print_header("Data", "Error to the record", "Interval loss to the record")
    for name, pair in ratios.items():
        print_row(name, *(f"{ratio:.3f}" for ratio in pair))
    if worse := [name for name, pair in ratios.items() if not (pair <= TOLERANCE).all()]:
        raise SystemExit(f"Accuracy has fallen by over {TOLERANCE - 1:.0%} on: {'; '.join(worse)}.")


if __name__ == "__main__":
    main()
