"""The daily parcels study on real daily entries at Taiwan Railway's 20 busiest stations and in total.

As in the study, 606 days train and 330 test, one day ahead with the parameters fixed.

Run: DUCKFORECAST_DATA=... python benchmarks/studies/parcels.py
"""

from swapped import built_with, real_series, show

SCORES = """
    WITH scores AS (
        SELECT depot, method, mape(actual, forecast) AS mape, coverage(actual, lower, upper) AS coverage
        FROM {} GROUP BY ALL
    )
    SELECT method, avg(mape) AS mape, avg(coverage) AS coverage, count(*) FILTER (place = 1) AS "series won"
    FROM (SELECT *, rank() OVER (PARTITION BY depot ORDER BY mape) AS place FROM scores)
    GROUP BY method ORDER BY mape"""
EVERY_DAY = """backtest('parcels_daily', 'day', 'parcels', by := 'depot', country := 'TW',
    method := ['naive', 'esm', 'dtmc', 'arima', 'msarima'], horizon := 1, folds := 330, refit := false)"""


def main():
    files = {
        "sql/parcels/staging/parcels_daily.sql": f"""
            SELECT series AS depot, date AS day, value AS parcels FROM {real_series("tra_daily_top20_and_total.csv")}
            WHERE date BETWEEN DATE '2026-04-30' - 935 AND DATE '2026-04-30'""",
        "seeds/parcels/parcels_methods.csv": "method,advised_for\n"
        "naive,neither\nesm,neither\ndtmc,steady\narima,variable\nmsarima,steady\n",
    }
    with built_with("parcels", files) as con:
        show(con, "The study's way: repaired data, holidays unscored", SCORES.format("parcels_backtest"))
        show(con, "Every day scored: raw data, each method's defaults", SCORES.format(EVERY_DAY))
        show(con, "Backcasting", "SELECT backcasts, avg(mape) AS mape FROM parcels_backcasting GROUP BY 1 ORDER BY 1")
        show(
            con,
            "The study's advice",
            """SELECT advised, count(*) AS series, count(*) FILTER (advised_mape = winner_mape) AS "advice won"
            FROM parcels_advice GROUP BY advised ORDER BY advised""",
        )


if __name__ == "__main__":
    main()
