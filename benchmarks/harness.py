"""What the benchmarks share: a connection on two cores, a stopwatch and Markdown tables."""

import os
import time
from pathlib import Path

import psutil

import duckforecast

CORES = 2

# Every query is computed afresh, here and in the programs that a benchmark starts.
os.environ["DUCKFORECAST_CACHE_MB"] = "0"


def connect():
    con = duckforecast.connect(config={"threads": CORES})
    con.execute("SET enable_progress_bar = false")
    return con


def timed(run):
    """The seconds that `run` takes, and its result."""
    started = time.perf_counter()
    result = run()
    return time.perf_counter() - started, result


def cpu_seconds():
    """Of this process and its workers, living or ended."""
    me = psutil.Process()
    return sum(sum(process.cpu_times()[:4]) for process in (me, *me.children(recursive=True)))


def data_folder():
    if not (folder := os.environ.get("DUCKFORECAST_DATA")):
        raise SystemExit("Set DUCKFORECAST_DATA to the folder of real data.")
    return Path(folder)


def real_series(name):
    return data_folder() / "series" / name


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*names):
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def verdict(is_met):
    return "met" if is_met else "**missed**"
