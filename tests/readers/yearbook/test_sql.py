"""`read_yearbook` and `duckforecast inspect`, as they are called."""

from datetime import date
from pathlib import Path

import duckdb
import pytest

from duckforecast.cli import main
from duckforecast.readers.limits import MAX_BYTES
from tests.readers.yearbook.support import xlsx
from tests.support import column, one, rows

SEEDS = Path(__file__).parents[3] / "seeds" / "yearbooks"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("2020.csv").write_text("Unit: t\nYear,O'Hare\n2019,1\n2020,2 p\n2021,\n")
    Path("2021.csv").write_text("Unit: t\nYear,O'Hare\n2019,1\n2021,3\n")
    return tmp_path


def test_columns_and_types(con, folder):
    assert rows(con, "FROM read_yearbook('2020.csv')")[1] == {
        "sheet": None,
        "series": "O'Hare",
        "labels": ["O'Hare"],
        "ts": date(2020, 1, 1),
        "period": "year",
        "value": 2.0,
        "unit": "t",
        "note": "p",
    }


@pytest.mark.parametrize("path", ["'*.csv'", "['2021.csv', '2020.csv']"])
def test_files_join_into_one_series_and_count_a_year_once(con, folder, path):
    assert column(con, f"FROM read_yearbook({path})", "value") == [1, 2, 3]


def test_a_revision_in_a_later_file_is_an_error_until_one_is_chosen(con, folder):
    Path("2022.csv").write_text("Unit: t\nYear,O'Hare\n2020,2.5\n")
    with pytest.raises(duckdb.Error, match=r"2022\.csv: .* 2 in cell B4 of 2020\.csv and 2\.5 in cell B3"):
        con.execute("FROM read_yearbook('*.csv')")
    assert column(con, "FROM read_yearbook('*.csv', duplicates := 'last')", "value") == [1, 2.5, 3]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'none.csv'", "no file matches none.csv"),
        ("['2020.csv', 'none.csv']", r"only \[2020.csv\] can be found"),
        ("'2020.csv', calendar := 'julian'", "calendar must be one of 'roc', 'gregorian', .* not 'julian'"),
        ("'2020.csv', header_rows := 0", "header_rows must be a row's number"),
        ("'2020.csv', label_columns := ['Z']", "label_columns names column Z, which is empty"),
        ("'2020.csv', time_rows := 9", "time_rows names row 9, which is not in the header"),
        ("'2020.csv', sheet := 'S'", "has no sheets"),
    ],
)
def test_mistakes_in_the_call(con, folder, arguments, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"FROM read_yearbook({arguments})")


def test_arguments_named_like_columns_do_not_replace_them(con, folder):
    Path("a.xlsx").write_bytes(xlsx({"Old": [], "New": [["Date", "a"], ["2021-01-15", 1], ["2021", 2]]}))
    found = con.execute(
        "SELECT sheet, period, unit, value FROM read_yearbook('a.xlsx', sheet := 'new', period := 'month', unit := 't')"
    )
    assert found.fetchall() == [("New", "month", "t", 1), ("New", "year", "t", 2)]


def test_a_file_past_the_limit_is_refused(con, folder, capsys):
    with Path("big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(duckdb.Error, match="holds 101 MB, past the limit of 100 MB"):
        con.execute("FROM read_yearbook('big.csv')")
    assert main(["inspect", "big.csv"]) == 1
    assert "past the limit of 100 MB" in capsys.readouterr().err


def test_duckdb_decides_which_files_may_be_read(con, folder):
    con.execute(f"SET allowed_directories = ['{SEEDS}']; SET enable_external_access = false")
    assert one(con, f"SELECT count(*) AS n FROM read_yearbook('{SEEDS}/economy.csv')")["n"] == 36
    with pytest.raises(duckdb.PermissionException):
        con.execute(f"FROM read_yearbook('{folder}/2020.csv')")


def test_the_rows_go_into_forecast(con):
    found = rows(
        con,
        f"""WITH yearly AS (FROM read_yearbook('{SEEDS}/energy_consumption.csv') WHERE period = 'year')
        FROM forecast('yearly', 'ts', 'value', by := ['sheet', 'series'], method := 'naive', horizon := 1)""",
    )
    assert {row["series"]: (row["ts"], row["forecast"]) for row in found}["總計"] == (date(2007, 1, 1), 109797.5)


def test_inspect_shows_what_was_understood_and_skipped(folder, capsys):
    Path("t.csv").write_bytes("運量\n年月,甲\n109年,5\n12月,1\n增減率,3\n註：模擬\n".encode("cp950"))
    assert main(["inspect", "t.csv", "--unit", "t"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    for fact in (
        "cp950",
        "header row 2",
        "time down column A",
        "1 month, 2020-12-01",
        "甲 [t]",
        "row 5: '增減率' compares",
    ):
        assert fact in shown


def test_inspect_names_a_file_that_is_not_there(folder, capsys):
    assert main(["inspect", "none.csv"]) == 1
    assert "none.csv: No such file" in capsys.readouterr().err


# Each file, with a condition that holds of its right reading.
EASY_TO_MISREAD = {
    "stray_cell_above_header.xlsx": "count(*) FILTER (series = 'Northport') = 10 AND count(DISTINCT series) = 6",
    "year_centred_over_group.xlsx": "bool_and(year(ts) = 2021) FILTER (value IN (581, 352, 155))",
    "dash_means_no_rate.csv": "count(*) FILTER (value IS NULL AND note = '-') = 6 AND count(value) = 18",
    "misspelt_month.csv": "count(DISTINCT series) = 4 AND bool_and(ts = '2021-08-01') FILTER (note LIKE '%Agust')",
    "average_rows_under_years.csv": "count(*) = 72 AND count(DISTINCT series) = 1",
    "month_space_two_digit_year.csv": "list_sort(list(DISTINCT year(ts))) = [2000, 2001, 2002, 2004, 2007, 2012]",
    "second_year_column_as_values.csv": "count(*) = 12 AND bool_and(value = year(ts) - 1932.5)",
    "year_span_in_title_as_month.xlsx": "count(*) = 14 AND bool_and(sheet = 'Monthly')",
    "short_western_and_era_years.csv": "count(*) = 108 AND min(ts) = '1984-01-01' AND max(ts) = '1992-12-01'",
    "year_row_over_month_row.xlsx": "list(ts::VARCHAR ORDER BY value) FILTER (value IN (111.5, 117.25)) "
    "= ['2022-10-01', '2023-10-01']",
}


@pytest.mark.parametrize("file", EASY_TO_MISREAD)
def test_a_layout_that_is_easy_to_misread(con, file):
    path = Path(__file__).parent / "cases" / file
    assert con.sql(f"SELECT {EASY_TO_MISREAD[file]} FROM read_yearbook('{path}')").fetchall() == [(True,)]


def test_rows_and_columns_can_be_left_out(con, tmp_path):
    (path := tmp_path / "table.csv").write_text("Year,a,b\n2019,1,2\n20x0,3,4\n2021,5,6\n")
    query = f"SELECT series, year(ts), value FROM read_yearbook('{path}', skip_rows := 3, skip_columns := ['B'])"
    assert con.sql(query).fetchall() == [("b", 2019, 2), ("b", 2021, 6)]
