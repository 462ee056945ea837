"""Accuracy and speed beside statsforecast, on M3 and on daily rail entries. It prints Markdown tables.

    pip install '.[benchmarks]' && python benchmarks/peer.py [--ours-only] [m3] [rail] [speed]

Each side has two cores, and is warmed up first, so that neither is timed while it compiles.
"""

import argparse
import warnings

import m3
import numpy as np
from harness import CORES, connect, print_header, print_row, real_series, timed

AIRLINE = "pdq := [0, 1, 1], seasonal_pdq := [0, 1, 1]"
COMBINED = ("AutoETS", "AutoARIMA", "DynamicOptimizedTheta", "AutoCES")
PEERS = {"auto": COMBINED, "arima": ["AutoARIMA"], "ets": ["AutoETS"], "theta": [COMBINED[2]], "airline": ["ARIMA"]}
SAMPLE_EVERY = 42  # So few are run on one core, and a second is taken to halve their time.


def ours(con, function, horizon, arguments=()):
    def run(source):
        call = ", ".join((f"'{source}', 'ts', 'y', by := 'series', horizon := {horizon}", *arguments))
        con.execute(f"CREATE OR REPLACE TABLE ours AS FROM {function}({call})")

    run("train")  # Compiles, and starts the workers.
    return {"seconds": timed(lambda: run("train"))[0], **m3.score(con, "ours")}


def peer(con, name, season, horizon, cores=CORES):
    """Leaves its forecasts in a table of the model's name. Turning tables into data frames and back is not timed."""
    from statsforecast import StatsForecast, models

    if name == "ARIMA":
        model = models.ARIMA(order=(0, 1, 1), seasonal_order=(0, 1, 1), season_length=season, alias="f")
    else:
        model = getattr(models, name)(season_length=season, alias="f")
    steps = "row_number() OVER (PARTITION BY series ORDER BY ts)"
    few, train = (con.sql(f"SELECT series AS unique_id, {steps} AS ds, y FROM {t}").df() for t in ("few", "train"))
    forecaster = StatsForecast([model], freq=1, n_jobs=cores, fallback_model=models.SeasonalNaive(season))
    StatsForecast([model], freq=1).forecast(df=few, h=horizon, level=[95])
    seconds, result = timed(lambda: forecaster.forecast(df=train, h=horizon, level=[95]))
    con.register("result", result)
    con.execute(f"""
        CREATE OR REPLACE TABLE {name} AS SELECT series, ts, f AS forecast, "f-lo-95" AS lower, "f-hi-95" AS upper
        FROM (SELECT *, {steps} AS step FROM test)
        JOIN (SELECT *, unique_id AS series, row_number() OVER (PARTITION BY unique_id ORDER BY ds) AS step FROM result)
        USING (series, step)""")
    return {"seconds": seconds, **m3.score(con, name)}


def m3_results(with_peer):
    results = {}
    print_header("M3", "Method", "MASE", "sMAPE", "Coverage", "MSIS", "Seconds")
    for frequency, season in m3.SEASONS.items():
        con, horizon, found = connect(), m3.HORIZONS[frequency], results.setdefault(frequency, {})
        m3.load(con, frequency)
        con.execute(
            "CREATE TABLE few AS FROM train WHERE series IN (SELECT DISTINCT series FROM train ORDER BY 1 LIMIT 4)"
        )
        for method in ("auto", "arima", "ets", "theta"):
            found[method] = ours(con, f"{method}_forecast", horizon)
        if frequency == "monthly":
            found["airline"] = ours(con, "arima_forecast", horizon, [AIRLINE])
        if with_peer:
            for name in (*COMBINED, "ARIMA") if frequency == "monthly" else COMBINED:
                found[name] = peer(con, name, season, horizon)
            con.execute(f"""
                CREATE TABLE combined AS SELECT series, ts, median(COLUMNS(['forecast', 'lower', 'upper']))
                FROM ({" UNION ALL ".join(f"FROM {name}" for name in COMBINED)}) GROUP BY ALL""")
            seconds = sum(found[name]["seconds"] for name in COMBINED)
            found["median of four"] = {"seconds": seconds, **m3.score(con, "combined")}
        for name, row in found.items():
            figures = f"{row['mase']:.3f}", f"{row['smape']:.2f}", f"{row['coverage']:.1f}", f"{row['msis']:.2f}"
            print_row(frequency, name, *figures, f"{row['seconds']:.2f}")
    return results


def print_summary(results):
    print_header("sMAPE over all points", "")
    points = [found["auto"]["points"] for found in results.values()]
    for name in ("auto", "median of four"):
        if name in results["monthly"]:
            print_row(name, f"{np.average([found[name]['smape'] for found in results.values()], weights=points):.2f}")
    print_header("Monthly", "Beside", "Times faster")
    for name, other in (("airline", "ARIMA"), ("arima", "AutoARIMA"), ("ets", "AutoETS"), ("auto", "median of four")):
        if other in results["monthly"]:
            print_row(name, other, f"{results['monthly'][other]['seconds'] / results['monthly'][name]['seconds']:.0f}")


def speed():
    """On the monthly series. statsforecast gets only a sample of them, and its time is scaled up."""
    con, horizon = connect(), m3.HORIZONS["monthly"]
    m3.load(con, "monthly")
    seconds = {method: ours(con, f"{method}_forecast", horizon)["seconds"] for method in PEERS if method != "airline"}
    seconds["airline"] = ours(con, "arima_forecast", horizon, [AIRLINE])["seconds"]
    con.execute(f"""
        CREATE TABLE names AS SELECT series, row_number() OVER (ORDER BY series) AS n FROM scales;
        CREATE TABLE few AS FROM train WHERE series IN (SELECT series FROM names WHERE n <= 2);
        DELETE FROM train WHERE series IN (SELECT series FROM names WHERE n % {SAMPLE_EVERY} > 0);
        DELETE FROM test WHERE series NOT IN (SELECT series FROM train)""")
    theirs = {name: SAMPLE_EVERY * peer(con, name, 12, horizon, 1)["seconds"] / CORES for name in (*COMBINED, "ARIMA")}
    print_header("Method", "Beside", "Seconds", "Theirs", "Times faster")
    for method, names in PEERS.items():
        own, other = seconds[method], sum(theirs[name] for name in names)
        print_row(method, ", ".join(names), f"{own:.2f}", f"{other:.1f}", f"{other / own:.0f}")


def rail(with_peer):
    """The 20 stations, 14 days ahead, from 26 cut-offs a fortnight apart, the last on 17 December 2025."""
    con = connect()
    con.execute(
        "CREATE TABLE rail AS FROM read_csv(?) WHERE series <> 'all_stations' AND year(date) <= 2025",
        [str(real_series("tra_daily_top20_and_total.csv"))],
    )
    print_header("Rail entries", "MAPE", "Coverage", "Seconds")
    for method, country in (("auto", "'TW'"), ("auto", "NULL"), ("naive", "NULL")):
        query = f"""SELECT mape(actual, forecast), coverage(actual, lower, upper), count(forecast) FROM backtest('rail',
            'date', 'value', by := 'series', method := '{method}', horizon := 14, folds := 26, country := {country})"""
        seconds, (mape, coverage, count) = timed(lambda query=query: con.execute(query).fetchall()[0])
        if count != 20 * 26 * 14:
            raise SystemExit(f"{method} made only {count} forecasts.")
        print_row(f"{method}, country := {country}", f"{mape:.2f}", f"{coverage:.1f}", f"{seconds:.1f}")
    if with_peer:
        from statsforecast import StatsForecast, models

        frame = con.sql("SELECT series AS unique_id, date::TIMESTAMP AS ds, value::DOUBLE AS y FROM rail").df()
        forecaster = StatsForecast([models.AutoETS(season_length=7, alias="f")], freq="D", n_jobs=CORES)
        seconds, result = timed(lambda: forecaster.cross_validation(14, frame, n_windows=26, step_size=14, level=[95]))
        con.register("result", result)
        mape, coverage = con.execute('SELECT mape(y, f), coverage(y, "f-lo-95", "f-hi-95") FROM result').fetchall()[0]
        print_row("AutoETS", f"{mape:.2f}", f"{coverage:.1f}", f"{seconds:.1f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="m3, rail or speed; the first two when left out")
    parser.add_argument(
        "--ours-only", action="store_true", help="leave statsforecast out, which takes most of the time"
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - {"m3", "rail", "speed"}:
        parser.error(f"unknown part: {', '.join(unknown)}")
    warnings.filterwarnings("ignore", module="statsforecast")
    if "m3" in args.parts or not args.parts:
        print_summary(m3_results(not args.ours_only))
    if "speed" in args.parts:
        speed()
    if "rail" in args.parts or not args.parts:
        rail(not args.ours_only)


if __name__ == "__main__":
    main()
