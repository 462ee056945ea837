"""The port study's methods on its own cargo tables, and on real yearly TEU at Taiwan's container ports.

Run: DUCKFORECAST_DATA=... python benchmarks/studies/port.py
"""

from swapped import built_with, real_series, show

SCORES = """
    SELECT method, avg(mape) AS "mean MAPE", median(mape) AS "median MAPE", avg(coverage) AS coverage
    FROM (
        SELECT series, method, mape(actual, forecast) AS mape, coverage(actual, lower, upper) AS coverage
        FROM ({}) GROUP BY ALL
    )
    GROUP BY method ORDER BY 2"""
DRIVERS = ["population", "gdp", "industrial_gdp", "ln_population", "ln_gdp", "ln_industrial_gdp"]


def backtests(source, folds, regression="options := NULL"):
    call = f"backtest('{source}', 'year', 'value', by := 'series', horizon := 2, stride := 1, folds := {folds}"
    return " UNION ALL ".join(
        [
            f"FROM {call}, method := ['naive', 'trend'])",
            f"FROM {call}, method := 'regression', {regression})",
            *(
                f"SELECT * REPLACE ('dsar, {name}' AS method) "
                f"FROM {call}, method := 'dsar', options := {{estimator: '{name}'}})"
                for name in ("yule_walker", "burg", "subset")
            ),
        ]
    )


def main():
    with built_with("port", {}) as con:
        con.execute(f"""
            CREATE TEMP VIEW cargo AS
            SELECT commodity AS series, roc_year AS year, tonnes AS value, * FROM port_regression_inputs
            ANTI JOIN port_plans USING (commodity);
            CREATE TEMP TABLE teu AS
            SELECT series, year(date) AS year, sum(value) AS value FROM {real_series("taiwan_port_teu_monthly.csv")}
            WHERE year(date) <= 2025 GROUP BY 1, 2
            QUALIFY min(sum(value)) OVER (PARTITION BY series) > 0 -- The other ports are mostly zero.""")
        own = backtests("cargo", 3, f"regressors := {DRIVERS}")
        show(con, "The twelve regressed commodities, two years ahead from ROC 81, 82 and 83", SCORES.format(own))
        show(con, "Yearly TEU, two years ahead from 2014 to 2023", SCORES.format(backtests("teu", 10)))

        con.execute("""
            CREATE TEMP VIEW ports AS FROM teu WHERE series <> '國際商港' AND year <= 2023;
            CREATE TEMP VIEW summed AS SELECT year, sum(value) AS value FROM ports GROUP BY year;
            CREATE TEMP TABLE total AS FROM dsar_forecast('summed', 'year', 'value', horizon := 2)""")
        shared = "allocate('ports', 'year', 'value', by := 'series', totals := 'total', periods := {})"
        ways = {
            "each port on its own": "dsar_forecast('ports', 'year', 'value', by := 'series', horizon := 2)",
            **{f"the total, shared by the last {years}": shared.format(years) for years in (1, 3, 10)},
        }
        scores = (
            f"SELECT '{way}' AS way, mape(value, forecast) AS mape FROM {call} JOIN teu USING (series) WHERE ts = year"
            for way, call in ways.items()
        )
        show(con, "The ports in 2024 and 2025, by dsar", " UNION ALL ".join(scores))


if __name__ == "__main__":
    main()
