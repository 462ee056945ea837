"""Start-up, and how time and memory grow with the series and their length, on simulated data.

    python benchmarks/scaling.py [--million METHOD]

Each case runs in a new process, on a database file with memory_limit = '2GB'. Its peak memory includes the workers.
"""

import os
import statistics
import subprocess
import sys
import tempfile

from harness import connect, peak_gigabytes, print_header, print_row, simulated_table, timed

AIRLINE = "method := 'arima', options := {pdq: [0, 1, 1], seasonal_pdq: [0, 1, 1]}"
CASES = (
    ("airline", AIRLINE, "monthly", [(10_000, 120), (100_000, 120)]),
    ("auto", "method := 'auto'", "monthly", [(2_000, 120), (200, 960)]),
    ("auto", "country := 'TW'", "hourly", [(1, 8_766), (1, 87_660)]),
)
MILLION = [(100_000, 36), (1_000_000, 36)]


def case(series, length, frequency, arguments):
    query = f"CREATE OR REPLACE TABLE result AS FROM forecast('t', 'ts', 'y', by := 'k', {arguments})"
    with tempfile.TemporaryDirectory() as folder, connect(f"{folder}/simulated.duckdb") as con:
        con.execute("SET memory_limit = '2GB'")
        simulated_table(con, 1, length, frequency)
        con.execute(query)
        simulated_table(con, series, length, frequency)
        gigabytes, (seconds, _) = peak_gigabytes(lambda: timed(lambda: con.execute(query)))
        (count,) = con.execute("SELECT count(forecast) FROM result WHERE step = 1").fetchall()[0]
    if count != int(series):
        raise SystemExit(f"Only {count} series were forecast.")
    print(seconds, gigabytes)


def first_forecast(cache):
    query = """WITH t AS (SELECT DATE '2020-01-01' + to_months(i::INT) AS ts, 50 + hash(i) % 9 AS y FROM range(60) r(i))
        FROM forecast('t', 'ts', 'y')"""
    command = [sys.executable, "-m", "duckforecast", "query", query]
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    return timed(lambda: subprocess.run(command, env=environment, check=True, capture_output=True))[0]


def start_up():
    print_header("First forecast in a new process", "Seconds")
    with tempfile.TemporaryDirectory() as cache:
        for name, runs in (("The first time ever", 1), ("After that, the median of five", 5)):
            print_row(name, f"{statistics.median(first_forecast(cache) for _ in range(runs)):.1f}")


def growth(cases):
    print_header("Method", "Series", "Points each", "Seconds", "Peak GB")
    for name, arguments, frequency, sizes in cases:
        for series, length in sizes:
            command = [sys.executable, __file__, str(series), str(length), frequency, arguments]
            seconds, peak = map(float, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split())
            print_row(f"{name}, {frequency}", f"{series:,}", f"{length:,}", f"{seconds:.1f}", f"{peak:.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--million"]:
        method = (*sys.argv, "auto")[2]
        growth([(method, f"method := '{method}'", "monthly", MILLION)])
    elif sys.argv[1:]:
        case(*sys.argv[1:])
    else:
        start_up()
        growth(CASES)
