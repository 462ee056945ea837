"""What the benchmarks share: a connection on two cores, a stopwatch and Markdown tables."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

import duckforecast

CORES = 2

# Every query is computed afresh, here and in the programs that a benchmark starts.
os.environ["DUCKFORECAST_CACHE_MB"] = "0"


def connect(database=":memory:"):
    con = duckforecast.connect(database, config={"threads": CORES})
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


def peak_gigabytes(run):
    """Of this process and its workers together, sampled while `run` runs; and its result. Shared pages count once."""
    done, samples = threading.Event(), [0]

    def sample():
        while len(samples) == 1 or not done.wait(0.25):
            with suppress(psutil.NoSuchProcess):
                processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
                samples.append(sum(each.memory_full_info().pss for each in processes))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        result = run()
    finally:
        done.set()
        sampler.join()
    return max(samples) / 1e9, result


def simulated_table(con, series, length, frequency="monthly"):
    """Makes t(k, ts, y): a trend, a season and noise."""
    step, season = ("to_months(i::INT)", 12) if frequency == "monthly" else ("to_hours(i)", 24)
    con.execute(f"""
        CREATE OR REPLACE TABLE t AS SELECT k, TIMESTAMP '2010-01-01' + {step} AS ts,
            (100 + 30 * i / {length}) * (1 + 0.2 * sin(2 * pi() * i / {season} + k)) + hash(k, i) % 1000 / 100 AS y
        FROM range({series}) a(k), range({length}) b(i)""")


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
