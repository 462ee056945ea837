"""Times the stock shell against a Python connection on M3 monthly."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb
import m3

PYTHON_HOST = """
import sys, duckforecast
con = duckforecast.connect(sys.argv[1], read_only=True)
con.execute("SET enable_progress_bar = false")
for sql in sys.argv[2:]:
    print(con.sql(sql).fetchall()[0][0])
"""
NOW = "SELECT epoch_us(now())"


def commands(database, statements):
    shell = [sys.executable, "-m", "duckforecast", "shell", "-no-init", "-readonly", database, "-csv", "-noheader"]
    return {
        "python": [sys.executable, "-c", PYTHON_HOST, database, *statements],
        "shell": [*shell, "-c", ";".join(statements)],
    }


def run(command):
    started = time.perf_counter()
    environment = os.environ | {"DUCKDB_AGENT_MODE": "0", "DUCKFORECAST_CACHE_MB": "0"}
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, env=environment).stdout.split()
    return time.perf_counter() - started, lines


def measure(database, method, repeats):
    """Seconds for a new process that runs the query once, and for the query when it is a process's second."""
    query = (
        "SELECT bit_xor(hash(series, ts, forecast, lower, upper)) "
        f"FROM forecast('train', 'ts', 'y', by := 'series', horizon := 18, method := '{method}', on_error := 'raise')"
    )
    seconds, digests = {}, set()
    for _ in range(repeats):
        for host, command in commands(database, [query, NOW, query, NOW]).items():  # The first also compiles.
            _, (digest, before, _, after) = run(command)
            seconds.setdefault("second query", {}).setdefault(host, []).append((int(after) - int(before)) / 1e6)
            digests.add(digest)
        for host, command in commands(database, [query]).items():
            seconds.setdefault("new process", {}).setdefault(host, []).append(run(command)[0])
    if len(digests) > 1:
        raise SystemExit(f"{method}: the hosts gave different numbers.")
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=["naive", "ets", "auto"])
    parser.add_argument("--repeats", type=int, default=3, help="the median of this many is shown")
    parser.add_argument("--series", type=int, default=1428, help="use only the first so many")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        database = str(Path(folder, "m3.duckdb"))
        with duckdb.connect(database) as con:
            m3.load(con, "monthly")
            later = f"SELECT DISTINCT series FROM train ORDER BY series OFFSET {args.series}"
            con.execute(f"DELETE FROM train WHERE series IN ({later})")
        print("| Method | Timed | Python (s) | Shell (s) | Ratio |\n|---|---|---|---|---|")
        for method in args.methods:
            for timed, by_host in measure(database, method, args.repeats).items():
                python, shell = (statistics.median(by_host[host]) for host in ("python", "shell"))
                print(f"| `{method}` | {timed} | {python:.2f} | {shell:.2f} | {shell / python:.2f} |", flush=True)


if __name__ == "__main__":
    main()
