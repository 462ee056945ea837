"""forecast_hierarchy beside hierarchicalforecast on Australian tourism, and on a large simulated tree.

    pip install '.[benchmarks]' && DUCKFORECAST_DATA=... python benchmarks/hierarchy.py [tourism] [large] [--ours-only]

Both sides have two cores, are warmed up first, and forecast the last eight quarters. The peer gives no intervals here.
"""

import argparse
import warnings

from harness import CORES, connect, peak_gigabytes, print_header, print_row, timed
from holdouts import load_panel, split

HORIZON, SEASON = 8, 4
KEYS = "State, Region, Purpose"
LEVELS = ([], ["State"], ["State", "Region"], ["Purpose"], ["State", "Purpose"], ["State", "Region", "Purpose"])
NODE = f"concat_ws('/', 'all', {KEYS})"


def ours(con, source, method):
    con.execute(f"""
        CREATE OR REPLACE TABLE result AS SELECT {NODE} AS node, * FROM forecast_hierarchy('{source}', 'ts', 'y',
            by := ['State', 'Region'], across := 'Purpose', horizon := {HORIZON}, reconcile := '{method}')""")


def peer(con, source, jobs=CORES):
    from hierarchicalforecast.core import HierarchicalReconciliation
    from hierarchicalforecast.methods import MinTrace
    from hierarchicalforecast.utils import aggregate
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    leaves = con.sql(f"SELECT 'all' AS Country, {KEYS}, ts::TIMESTAMP AS ds, y FROM {source} WHERE y IS NOT NULL").df()
    nodes, sums, tags = aggregate(leaves, [["Country", *level] for level in LEVELS])
    forecaster = StatsForecast([AutoETS(season_length=SEASON)], freq="QS", n_jobs=jobs)
    base = forecaster.forecast(df=nodes, h=HORIZON, fitted=True)
    found = HierarchicalReconciliation([MinTrace(method="mint_shrink")]).reconcile(
        Y_hat_df=base, Y_df=forecaster.forecast_fitted_values(), S_df=sums, tags=tags
    )
    con.register("found", found.rename(columns={found.columns[-1]: "forecast"}))
    con.execute("""CREATE OR REPLACE TABLE result AS
        SELECT unique_id AS node, ds::DATE AS ts, forecast, NULL::DOUBLE AS lower, NULL::DOUBLE AS upper FROM found""")


def report(con, name, seconds):
    """Prints each level's MASE and coverage."""
    scores = con.sql("""SELECT mase(y, forecast, scale), coverage(y, lower, upper)
        FROM result JOIN actuals USING (node, ts) GROUP BY level ORDER BY level""").fetchall()
    cells = (f"{mase:.3f}" if inside is None else f"{mase:.3f} ({inside:.0f}%)" for mase, inside in scores)
    mean = sum(mase for mase, _ in scores) / len(scores)
    print_row(name, *cells, f"{mean:.3f}", f"{seconds:.1f}")


def tourism(given):
    con = connect()
    load_panel(con, "tourism_regions")
    if given.state:
        con.execute("DELETE FROM panel WHERE State <> ?", [given.state])
    split(con, HORIZON)
    con.execute("CREATE TABLE few AS FROM train WHERE Region IN (SELECT DISTINCT Region FROM train ORDER BY 1 LIMIT 2)")
    sums = " UNION ALL BY NAME ".join(
        f"SELECT {at} AS level, {', '.join([*level, 'ts', 'age'])}, sum(y) AS y FROM aged GROUP BY ALL"
        for at, level in enumerate(LEVELS)
    )
    con.execute(f"""
        CREATE TABLE actuals AS SELECT *, avg(change) FILTER (age > {HORIZON}) OVER (PARTITION BY node) AS scale
        FROM (SELECT *, {NODE} AS node, abs(y - lag(y, {SEASON}) OVER (PARTITION BY {KEYS} ORDER BY ts)) AS change
            FROM ({sums}))""")
    print_header("MASE (coverage of 95%)", *(", ".join(level) or "Total" for level in LEVELS), "Mean", "Seconds")
    ours(con, "few", "auto")
    for method in ("bottom_up", "ols", "wls", "mint", "auto"):
        report(con, f"`{method}`", timed(lambda method=method: ours(con, "train", method))[0])
    if not given.ours_only:
        with warnings.catch_warnings(action="ignore"):
            peer(con, "few", jobs=1)
            report(con, "MinT over AutoETS", timed(lambda: peer(con, "train"))[0])


def large(given):
    """Simulated sales of items in departments, across ten stores, for five years of months."""
    con = connect()
    con.execute(f"""
        CREATE TABLE sales AS
        SELECT leaf // 1000 AS department, leaf // 10 AS item, leaf % 10 AS store,
            DATE '2020-01-01' + INTERVAL (t) MONTH AS month,
            round((20 + hash(leaf) % 200) * (1 + 0.2 * sin(t * pi() / 6) + hash(leaf, t) % 100 / 300)) AS units
        FROM range({given.leaves}) AS leaves(leaf), range(60) AS months(t)""")
    call = f"'sales', 'month', 'units', horizon := 12, method := '{given.method}'"
    tree = f"CREATE TABLE tree AS FROM forecast_hierarchy({call}, by := ['department', 'item'], across := 'store')"
    gigabytes, (seconds, _) = peak_gigabytes(lambda: timed(lambda: con.execute(tree)))
    con.execute("""CREATE TABLE nodes AS SELECT department, item, store, month, sum(units) AS units
        FROM sales GROUP BY ROLLUP (department, item), CUBE (store), month""")
    plain = (
        f"CREATE TABLE plain AS FROM forecast({call.replace('sales', 'nodes')}, by := ['department', 'item', 'store'])"
    )
    forecasting = timed(lambda: con.execute(plain))[0]
    print_header("Leaves", "Method", "Peak GB", "Seconds", "forecast of the same nodes, seconds")
    print_row(f"{given.leaves:,}", given.method, f"{gigabytes:.2f}", f"{seconds:.1f}", f"{forecasting:.1f}")


def main():
    parts = {"tourism": tourism, "large": large}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="tourism or large. Both by default.")
    parser.add_argument("--ours-only", action="store_true")
    parser.add_argument("--state", help="Only this state of the tourism data.")
    parser.add_argument("--leaves", type=int, default=30_000)
    parser.add_argument("--method", default="auto", help="For the large tree.")
    given = parser.parse_args()
    for name in given.parts or parts:
        parts[name](given)


if __name__ == "__main__":
    main()
