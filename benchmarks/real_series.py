"""Every method's MAPE on every file of real series: three cut-offs, each one season ahead (five years for the Nile).

    DUCKFORECAST_DATA=... python benchmarks/real_series.py

A file's figure is the median of its series' MAPEs, so that a port with almost no cargo does not decide it.
"""

from harness import connect, print_header, print_row, real_series

from duckforecast.methods import methods

FILES = {
    "rail": ("tra_daily_top20_and_total.csv", "TW"),
    "metro": ("taipei_metro_monthly.csv", "TW"),
    "ports": ("taiwan_port_teu_monthly.csv", "TW"),
    "electricity": ("taiwan_electricity_consumption_monthly.csv", "TW"),
    "enterprise": ("taiwan_enterprise_electricity_monthly.csv", "TW"),
    "ozone": ("la_ozone.csv", None),
    "air miles": ("airmiles.csv", None),
    "passengers": ("airpassengers.csv", None),
    "Nile": ("nile.csv", None),
}


def main():
    con = connect()
    for name, (file, _) in FILES.items():
        con.execute(f'CREATE TABLE "{name}" AS FROM read_csv(?)', [str(real_series(file))])
    print_header("Method", *FILES)
    plain = [name for name, method in methods().items() if not hasattr(method.options, "checkpoint_version")]
    for method in sorted(plain, key=lambda method: (method != "naive", method)):
        cells = []
        for name, (_, country) in FILES.items():
            mape, failed = con.execute(
                f"""SELECT median(mape), sum(failed::INT) FROM (
                    SELECT mape(actual, forecast) AS mape, bool_or(status = 'error') AS failed
                    FROM backtest('"{name}"', 'date', 'value', by := 'series', method := ?, folds := 3, country := ?)
                    GROUP BY series)""",
                [method, country],
            ).fetchall()[0]
            cells.append(f"{mape:.2f} ({failed} failed)" if failed else f"{mape:.2f}")
        print_row(f"`{method}`", *cells)


if __name__ == "__main__":
    main()
