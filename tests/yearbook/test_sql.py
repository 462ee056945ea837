"""`read_yearbook` and `duckforecast inspect`, as they are called."""

from datetime import date
from pathlib import Path

import duckdb
import pytest

from duckforecast.cli import main
from duckforecast.yearbook.limits import MAX_BYTES
from tests.support import column, one, rows
from tests.yearbook.support import xlsx

SEEDS = Path(__file__).parents[2] / "seeds" / "yearbooks"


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
