"""The functions over series tell the reader which columns they name. The files in cases/ are invented."""

from contextlib import nullcontext
from datetime import date, datetime
from pathlib import Path

import duckdb
import pytest

from tests.readers.source.support import as_large

CASES = Path(__file__).parent / "cases"
LAST_VALUE = "horizon := 1, season := 1"


@pytest.mark.parametrize(
    ("file", "time", "value", "expected"),
    [
        ("xlsx_as_source.xlsx", "day", "cups", (date(2024, 1, 29), 230)),
        ("percent_or_currency_values.csv", "Date", "Open rate", (date(2024, 1, 29), 3.1)),
        ("time_as_interval.csv", "Period", "Demand", (datetime(2024, 2, 16), 592)),
        ("several_tables_in_one_export.csv", "Day", "Visitors", (date(2024, 1, 29), 88)),
        ("one_odd_cell_not_named.csv", "day", "loaves", (date(2024, 1, 29), 144)),
    ],
)
def test_an_export_is_forecast_as_it_is(con, file, time, value, expected):
    call = f"naive_forecast('{CASES / file}', '{time}', '{value}', {LAST_VALUE})"
    assert con.execute(f"SELECT ts, forecast FROM {call}").fetchall() == [expected]


def test_a_spreadsheets_counts_of_days_get_a_warning_whose_cast_gives_dates(con):
    path = CASES / "spreadsheet_date_serials.csv"
    ((ts, message),) = con.execute(
        f"SELECT ts, message FROM naive_forecast('{path}', 'date', 'covers', {LAST_VALUE})"
    ).fetchall()
    assert ts == 45332
    assert "DATE '1899-12-30' + " in message
    dated = f"WITH dated AS (SELECT DATE '1899-12-30' + date::INTEGER AS day, covers FROM '{path}')"
    call = f"naive_forecast('dated', 'day', 'covers', {LAST_VALUE})"
    assert con.execute(f"{dated} SELECT ts, status FROM {call}").fetchall() == [(date(2024, 2, 10), "ok")]


@pytest.mark.parametrize("size", [nullcontext, as_large], ids=["small", "large"])
def test_a_hierarchy_reads_its_keys_and_regressors_as_its_series_do(con, tmp_path, size):
    lines = (
        f"2024-{month:02},{key},${level + 3 * (month % 4)},{month % 4}%\n"
        for key, level in (("1.1", 10), ("1.10", 200))
        for month in range(1, 13)
    )
    planned = "2025-01,1.1,,5%\n2025-01,1.10,,5%\n"
    (path := tmp_path / "s.csv").write_text(f"month,item,sales,off\n{''.join(lines)}{planned}Total,,$2628,\n")
    call = f"""forecast_hierarchy('{path}', 'month', 'sales', by := 'item', regressors := 'off', horizon := 1,
        method := 'arima', options := {{pdq: [0, 0, 0]}}, season := 1)"""
    with size():
        found = dict(con.execute(f"SELECT item, forecast FROM {call}").fetchall())
    assert found == pytest.approx({"1.1": 25, "1.10": 215, None: 240}, rel=1e-3)


def test_a_call_names_the_odd_cell_unless_it_only_counts(con, tmp_path):
    lines = "".join(f"2024-01-0{day},53{day}\n" for day in range(1, 7))
    (path := tmp_path / "s.csv").write_text(f"day,invoice\n{lines}2024-01-06,C536\n")
    query = f"SELECT forecast FROM naive_forecast('{path}', 'day', 'invoice', {LAST_VALUE}{{}})"
    with pytest.raises(duckdb.Error, match="'C536' in row 8 of column 'invoice'"):
        con.execute(query.format("")).fetchall()
    assert con.execute(query.format(", duplicates := 'count'")).fetchall() == [(2,)]
