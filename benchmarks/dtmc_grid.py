"""Times the 13,986-point DTMC grid on 731 simulated days against a plain compiled loop over the grid points.

Both sides go from a DuckDB table to each series' parameters, with the same threads, and must choose the same ones.

Run: python benchmarks/dtmc_grid.py [SERIES]
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pyarrow

import duckforecast

DAYS = np.arange("2023-01-01", "2025-01-01", dtype="datetime64[D]")
NEW_YEAR_BREAKS = np.array([["2023-01-20", "2023-01-29"], ["2024-02-08", "2024-02-14"]], dtype="datetime64[D]")
GRID = np.array([(a / 200, p / 20, d / 100) for a in range(4, 41) for p in range(21) for d in range(3, 21)])
REPEATS = 3


def active_factors():
    """Each day's weekday, 0 to 6, and its Lunar New Year phase, 7 to 10."""
    phases = np.full(len(DAYS), 7)
    for first, last in NEW_YEAR_BREAKS:
        for phase, (opens, closes) in enumerate([(first - 14, first - 1), (first, last), (last + 1, last + 14)], 8):
            phases[np.isin(DAYS, np.arange(opens, closes + 1))] = phase
    return np.column_stack((np.arange(len(DAYS)) % 7, phases))


@numba.njit(nogil=True, fastmath=True)
def plain_search(values, active, grid):
    sums = np.zeros(len(grid))
    for point in range(len(grid)):
        alpha, phi, delta = grid[point]
        gain = alpha * (2 - alpha)
        level, trend, coefficients = values[0], 0.0, np.zeros(11)
        for t in range(len(values)):
            index = np.exp(coefficients[active[t, 0]] + coefficients[active[t, 1]])
            error = values[t] - (level + phi * trend) * index
            sums[point] += error * error
            level += phi * trend + gain * error / index
            trend = phi * trend + alpha * (alpha - phi + 1) * error / index
            change = np.log(1 + delta * (1 - gain) * error / (level * index)) / 2
            coefficients[active[t, 0]] += change
            coefficients[active[t, 1]] += change
    return grid[sums.argmin()]


def load(con, count):
    rng = np.random.default_rng(0)
    pattern = np.array([0.5, 1.2, 1.1, 1.0, 1.0, 1.2, 0.8, 1.0, 1.3, 0.5, 0.9])[active_factors()].prod(axis=1)
    noise = rng.normal(size=(2, count, len(DAYS)))
    values = 1000 * pattern * np.exp(0.1 * noise[0] + 0.01 * noise[1].cumsum(axis=1))
    columns = {"depot": np.repeat(np.arange(count), len(DAYS)), "day": np.tile(DAYS, count), "y": values.ravel()}
    con.register("simulated", pyarrow.table(columns))
    con.execute("CREATE OR REPLACE TABLE parcels AS FROM simulated")


def ours(con):
    found = con.execute("""
        SELECT list_transform(coefficients, lambda c: c.estimate)
        FROM dtmc_fit('parcels', 'day', 'y', by := 'depot', calendar := ['weekday', 'lunar_new_year'], backcasts := 0)
        ORDER BY depot""")
    return [parameters for (parameters,) in found.fetchall()]


def plain(con):
    ((threads,),) = con.execute("SELECT current_setting('threads')").fetchall()
    series = con.execute("SELECT list(y ORDER BY day) FROM parcels GROUP BY depot ORDER BY depot").fetchall()
    active = active_factors()
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda row: plain_search(np.array(row[0]), active, GRID).tolist(), series))


def seconds(search, con):
    started = time.perf_counter()
    search(con)
    return time.perf_counter() - started


def main(most):
    con = duckforecast.connect()
    con.execute("SET VARIABLE duckforecast_cache_mb = 0")
    print("| Series | dtmc_fit, ms | Plain loop, ms | Times faster |\n|---|---|---|---|")
    for count in (1, most):
        load(con, count)
        if ours(con) != plain(con):  # It also compiles both.
            raise SystemExit("The two searches chose different parameters.")
        fast, slow = (min(seconds(search, con) for _ in range(REPEATS)) for search in (ours, plain))
        print(f"| {count} | {1000 * fast:,.0f} | {1000 * slow:,.0f} | {slow / fast:.1f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
