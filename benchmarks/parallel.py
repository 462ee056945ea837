"""What a second core and the cache gain, and what a call, its events and a family cost. On simulated months.

    python benchmarks/parallel.py

Each time is the least of three runs, after one that starts the workers.
"""

import psutil
from harness import connect, cpu_seconds, print_header, print_row, simulated_table, timed

SERIES = {"auto": 10_000, "theta": 20_000, "naive": 20_000}
WITH_EVENTS = 8_000


def least_seconds(con, query):
    con.execute(query)
    return min(timed(lambda: con.execute(query))[0] for _ in range(3))


def forecasting(method, more=""):
    return f"CREATE OR REPLACE TABLE result AS FROM forecast('t', 'ts', 'y', by := 'k', method := '{method}'{more})"


def cores(con):
    """All of the calling process's time, DuckDB's own included, is an upper limit on what cannot run in parallel."""
    print_header("Method", "Series", "One core, s", "Two cores, s", "Gain", "CPU time outside the workers, %")
    for method, count in SERIES.items():
        simulated_table(con, count, 120)
        seconds = []
        for threads in (1, 2):
            con.execute(f"SET threads = {threads}")
            seconds.append(least_seconds(con, forecasting(method)))
        before = sum(psutil.Process().cpu_times()[:2]), cpu_seconds()
        con.execute(forecasting(method))
        share = (sum(psutil.Process().cpu_times()[:2]) - before[0]) / (cpu_seconds() - before[1])
        one, two = seconds
        print_row(method, f"{count:,}", f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}", f"{100 * share:.1f}")


def overhead(con):
    simulated_table(con, SERIES["naive"], 120)
    grouping = least_seconds(con, "CREATE OR REPLACE TABLE result AS SELECT k, list(ts), list(y) FROM t GROUP BY k")
    naive = least_seconds(con, forecasting("naive"))
    print_header("Grouping into lists, s", "naive, s", "Times")
    print_row(f"{grouping:.3f}", f"{naive:.2f}", f"{naive / grouping:.0f}")


def events(con):
    simulated_table(con, WITH_EVENTS, 120)
    con.execute(f"""CREATE OR REPLACE TABLE strikes AS
        SELECT k, 'strike' AS name, DATE '2010-01-01' + to_months((5 + 30 * i + k % 20)::INT) AS starts, starts AS ends,
            'ignore' AS response
        FROM range({WITH_EVENTS}) a(k), range(3) b(i)""")
    print_header(f"{WITH_EVENTS:,} series", "No events, s", "Three ignored periods each, s", "Times")
    for method in SERIES:
        plain, given = (least_seconds(con, forecasting(method, more)) for more in ("", ", events := 'strikes'"))
        print_row(method, f"{plain:.2f}", f"{given:.2f}", f"{given / plain:.1f}")


def family(con):
    print_header("Series", "Alone, s", "As one family, s", "Times")
    for count in (1_000, 10_000):
        simulated_table(con, count, 120)
        alone, together = (least_seconds(con, forecasting("auto", more)) for more in ("", ", family := true"))
        print_row(f"{count:,}", f"{alone:.2f}", f"{together:.2f}", f"{together / alone:.1f}")


def cache(con):
    simulated_table(con, SERIES["auto"], 120)
    con.execute("SET VARIABLE duckforecast_cache_mb = 128")
    first = timed(lambda: con.execute(forecasting("auto")))[0]
    again = least_seconds(con, forecasting("auto"))
    print_header("auto, s", "Again from the cache, s", "Times faster")
    print_row(f"{first:.2f}", f"{again:.3f}", f"{first / again:.0f}")


if __name__ == "__main__":
    connection = connect()
    for part in (cores, overhead, events, family, cache):
        part(connection)
