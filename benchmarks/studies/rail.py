"""The rail freight study on real monthly TEU at Taiwan's four container ports and in total.

As in the study, eight years choose the moving average and the ninth validates it, one month ahead.

Run: DUCKFORECAST_DATA=... python benchmarks/studies/rail.py
"""

from swapped import built_with, real_series, show


def main():
    staging = f"""
        SELECT series AS measure, date AS month, value AS amount FROM {real_series("taiwan_port_teu_monthly.csv")}
        WHERE year(date) BETWEEN 2017 AND 2025
        QUALIFY min(value) OVER (PARTITION BY series) > 0 -- The other ports are mostly zero, and have no MAPE."""
    with built_with("rail", {"sql/rail/staging/rail_monthly.sql": staging}) as con:
        show(
            con,
            "Each variant at its best size in training",
            """SELECT variant, avg(training_mape) AS "training MAPE", avg(validation_mape) AS "validation MAPE"
            FROM rail_best_sizes GROUP BY variant ORDER BY 3""",
        )
        show(
            con,
            "Validation: ma's own choice beside other methods",
            """SELECT method, mape(actual, forecast) AS mape, coverage(actual, lower, upper) AS coverage
            FROM backtest('rail_monthly', 'month', 'amount', by := 'measure',
                method := ['naive', 'ma', 'esm', 'regression', 'bpn', 'grey', 'arima'],
                horizon := 1, folds := 12, refit := false)
            GROUP BY method ORDER BY mape""",
        )


if __name__ == "__main__":
    main()
