"""Real yearbooks, against values read off them and against the same data as tidy series."""

from pathlib import Path

import pytest

from tests.support import column, one

METRO, ELECTRICITY = "taipei_metro_monthly_roc.csv", "boe_electricity_supply_demand_roc_yyymm.csv"
PORT, LONG_PORT = "port_teu_multiheader_roc.csv", "port_teu_long_yyyymm.csv"
PRINTED = {
    METRO: [
        ("客運人次/總計", "1998-01", 3833484),
        ("客運人次/總計", "2001-09", 16276009),
        ("客運人次/總計", "2026-03", 68576347),
    ],
    ELECTRICITY: [("總發電量", "2000-01", 11770.284), ("總發電量", "2011-01", 16354.816)],
    "science_park_load_big5_year_by_month.csv": [
        ("新竹園區", "2011-01", 99.49),
        ("新竹園區", "2020-11", 124.26),
        ("新竹園區", "2020-12", None),
        ("台南園區", "2011-01", 81.78),
    ],
    PORT: [
        ("總計 港口別總計", "2024-01", 1163194),
        ("總計 港口別總計", "2024", 13933254),
        ("總計 高雄港", "2024-02", 687137),
    ],
    LONG_PORT: [("總計 國際商港", "2001-01", 757557.75), ("總計 安平港", "2026-01", 186)],
    "taipei_metro_daily_202102.ods": [
        ("進站資料 台北車站", "2021-02-12", 73908),
        ("出站資料 台北車站", "2021-02-12", 80339),
    ],
    "boe_oil_balance_dates_across.xlsx": [
        ("燃料油 進口", "2017-01", 352031),
        ("燃料油 存貨變動", "2017-01", -96953),
        ("柴油 =運輸部門", "2021-06", 351375),
    ],
}


@pytest.mark.parametrize("file", PRINTED)
def test_printed_values(con, data_dir, file):
    con.execute(f"CREATE TABLE t AS FROM read_yearbook('{data_dir}/yearbooks/{file}')")
    for names, time, value in PRINTED[file]:
        period, ts = ["year", "month", "day"][time.count("-")], f"{time}-01-01"[:10]
        where = (
            f"list_has_all(labels || [sheet, '=' || series], {names.split()}) AND ts = '{ts}' AND period = '{period}'"
        )
        assert column(con, f"FROM t WHERE {where}", "value") == [value]
    assert not column(con, "SELECT series FROM t GROUP BY sheet, series, ts, period HAVING count(*) > 1", "series")


METRO_SERIES = {"total": "客運人次/總計", "medium_capacity": "客運人次/中運量", "high_capacity": "客運人次/高運量"}
SECTORS = {
    "total": "",
    "agriculture": "_農業部門",
    "energy_sector_own_use": "_能源部門自用",
    "industry": "_工業部門",
    "residential": "_住宅部門",
    "services": "_服務業部門",
    "transport": "_運輸部門",
}


@pytest.mark.parametrize(
    ("file", "tidy", "series"),
    [
        (METRO, "taipei_metro_monthly", f"MAP {METRO_SERIES}[s.series]"),
        (LONG_PORT, "taiwan_port_teu_monthly", "s.series || '/總計'"),
        (ELECTRICITY, "taiwan_electricity_consumption_monthly", f"'總需要量_總消費量' || MAP {SECTORS}[s.series]"),
    ],
    ids=["metro", "port", "electricity"],
)
def test_every_value_of_the_tidy_series_agrees(con, data_dir, file, tidy, series):
    found = one(
        con,
        f"""SELECT count(*) AS n, count(*) FILTER (y.value = s.value) AS agreeing
        FROM read_csv('{data_dir}/series/{tidy}.csv') AS s
        LEFT JOIN read_yearbook('{data_dir}/yearbooks/{file}') AS y ON y.ts = s.date AND y.series = {series}""",
    )
    assert found["agreeing"] == found["n"] > 1000


def test_the_two_port_tables_agree_but_for_small_revisions(con, data_dir):
    found = one(
        con,
        f"""SELECT count(*) AS n, max(abs(wide.value / long.value - 1)) AS gap
        FROM read_yearbook('{data_dir}/yearbooks/{PORT}') AS wide
        JOIN read_yearbook('{data_dir}/yearbooks/{LONG_PORT}') AS long USING (ts, period)
        WHERE long.labels = [replace(wide.labels[2], '港口別總計', '國際商港'), wide.labels[1]]""",
    )
    assert found["n"] == 15 * 25 and found["gap"] < 0.0003


@pytest.mark.parametrize(
    ("file", "count", "total"),
    [
        ("port_cargo", 168, 1418022993),
        ("port_container_cargo", 72, 283401098),
    ],
)
def test_the_example_tables(con, file, count, total):
    path = Path(__file__).parents[3] / "seeds" / "yearbooks" / f"{file}.csv"
    assert one(con, f"SELECT count(*) AS n, sum(value) AS total FROM read_yearbook('{path}')") == {
        "n": count,
        "total": total,
    }


# The rows that hold one printed figure, then its period, its start and its value.
PRINTED_ELSEWHERE = {
    "eia_primary_energy_month_13.csv": [
        ("'Total Fossil Fuels Production' IN labels", "year", "1949-01-01", 28.740479),
        ("'Total Primary Energy Consumption' IN labels", "month", "2024-09-01", 7.396753),
    ],
    "eia_crude_price_mid_month.xls": [("true", "month", "1986-01-01", 22.93), ("true", "month", "2022-05-01", 109.55)],
    "abs_hours_metadata_rows.xlsx": [
        (
            "series = 'Quarterly hours worked in all jobs ;' AND unit = '000 Hours'",
            "quarter",
            "1984-10-01",
            2923556.4817,
        )
    ],
    "insee_air_traffic_flags.csv": [
        ("note = 'A'", "month", "1982-01-01", 0.36),
        ("true", "month", "2018-02-01", 0.482),
    ],
    "nbs_spending_tab_comma.csv": [("series = '地方财政一般公共预算支出'", "year", "2024-01-01", 8396.49)],
    "jnto_arrivals_growth_columns.xlsx": [
        ("series = '総数' AND unit = '人'", "month", "2021-02-01", 7355),
        ("series = '総数/伸率' AND unit = '％'", "month", "2021-02-01", pytest.approx(-99.322, abs=5e-4)),
    ],
    "japan_labour_force_eras.xlsx": [
        ("sheet = '季節調整値' AND list_has_all(labels, ['労働力人口', '男女計'])", "month", start, value)
        for start, value in [("1953-01-01", 4122), ("2019-05-01", 6898)]
    ],
    "kosis_prices_cp949.csv": [("series = '전국'", "month", "2016-01-01", 95.232)],
}
SHEETS_AND_SERIES = {
    "eia_primary_energy_month_13.csv": (0, 12),
    "eia_crude_price_mid_month.xls": (1, 1),
    "abs_hours_metadata_rows.xlsx": (1, 7),
    "insee_air_traffic_flags.csv": (0, 1),
    "japan_labour_force_eras.xlsx": (4, 4 * 18),
}


@pytest.mark.parametrize("file", PRINTED_ELSEWHERE)
def test_printed_values_of_other_countries(con, data_dir, file):
    con.execute(f"CREATE TABLE t AS FROM read_yearbook('{data_dir}/yearbooks/{file}')")
    for where, period, start, value in PRINTED_ELSEWHERE[file]:
        assert column(con, f"FROM t WHERE {where} AND period = '{period}' AND ts = '{start}'", "value") == [value]
    if file in SHEETS_AND_SERIES:
        counts = con.execute("SELECT count(DISTINCT sheet), count(DISTINCT (sheet, series)) FROM t").fetchone()
        assert counts == SHEETS_AND_SERIES[file]
