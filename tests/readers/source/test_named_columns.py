"""Workbooks, and the readings that only the columns named in a call have."""

from datetime import date, datetime
from itertools import product

import duckdb
import pytest
import xlsxwriter
import xlwt

from duckforecast.project.files import load_project
from duckforecast.project.seeds import read_seed
from tests.readers.source.support import as_large, rows
from tests.readers.text.test_formats import ods, ods_cell

HEADER = "day,store,units\n"
TABLE = HEADER + "2024-01-01,a,1\n2024-01-02,a,2\n"
ROWS = [(date(2024, 1, 1), "a", 1), (date(2024, 1, 2), "a", 2)]


@pytest.mark.parametrize(
    "text",
    [
        f"# Summary\n{TABLE}\n# Sources\nsource,units,orders,refunds\nmail,410,31,2\nads,500,12,1\nweb,1,2,3\n",
        f"source,units,orders,refunds\nmail,410,31,2\nads,500,12,1\nweb,1,2,3\n\n{TABLE}",
        f"{TABLE}\nday,store,refunds\n2024-01-01,a,7\n",
        f"day,store,refunds\n2024-01-01,a,1\n\n{TABLE}",
        f"{HEADER}2024-01-01,a,1\nSubtotal,a,1\n\n{HEADER}2024-01-02,a,2\n合計,,3\n",
    ],
)
def test_only_the_records_of_the_named_table_are_read(con, tmp_path, text):
    (path := tmp_path / "s.csv").write_text(text)
    assert rows(con, path) == ROWS
    with as_large(may_fall_back=True):
        assert rows(con, path) == ROWS


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (f"{TABLE}\nday,units\n2024-01-01,7\n", "several tables .* row 1 and from row 5"),
        (f"{TABLE}\nclosed,for,works\n2024-01-09,a,3\n", "'closed' in row 5"),
    ],
)
def test_rows_that_may_belong_to_the_table_are_not_dropped(con, tmp_path, text, told):
    (path := tmp_path / "s.csv").write_text(text)
    with pytest.raises(duckdb.Error, match=told):
        rows(con, path)


def test_a_seed_keeps_its_types(con, tmp_path):
    (path := tmp_path / "s.csv").write_text(
        "day,store,units,off,open\n2024-01,1.10,2.5%,$5,yes\n2024-02,1.1,3%,$6,no\n"
    )
    assert rows(con, path, ["off", "open"])[0] == (date(2024, 1, 1), "1.10", 2.5, 5, True)
    assert list(read_seed(path, "s").table.to_pylist()[0].values()) == ["2024-01", 1.1, "2.5%", "$5", "yes"]


def test_a_workbook_among_the_seeds_is_not_loaded(tmp_path):
    (tmp_path / "seeds").mkdir()
    (tmp_path / "seeds/sales.csv").write_text(TABLE)
    write_workbook(tmp_path / "seeds/plan.xlsx", {"s": [["day", "units"], ["2024-01-01", 1]]})
    assert list(load_project(tmp_path).relations) == ["sales"]


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(cells):
                sheet.write_row(at + 1, 1, row)
    return path


def test_the_sheet_with_the_named_columns_is_read_unless_a_setting_names_one(con, tmp_path):
    header = ["Day", "Store", "Units", "Remark"]
    sales = [
        ["Sales"],
        header,
        [date(2024, 2, 1), 7, 1.234, "1,5"],
        [datetime(2024, 2, 1, 6), 7, 1050],
        ["Total", "", 9],
    ]
    sheets = {"Cover": [["Made up"]], "Sales": sales, "Plan": [header, [date(2025, 2, 1), "1.10", 0.1 + 0.2]]}
    path = write_workbook(tmp_path / "s.xlsx", sheets)
    assert rows(con, path) == [(datetime(2024, 2, 1), 7, 1.234), (datetime(2024, 2, 1, 6), 7, 1050)]
    (tmp_path / "s.toml").write_text('sheet = "plan"\ndecimal = ","')
    assert rows(con, path) == [(date(2025, 2, 1), "1.10", pytest.approx(0.3))]


def test_a_merged_key_belongs_to_each_of_its_rows_and_a_percentage_is_as_shown(con, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "s.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["day", "store", "units"])
        sheet.write_column(1, 0, ["2024-01-01", "2024-01-02"])
        sheet.merge_range(1, 1, 2, 1, "a")
        sheet.write_column(1, 2, [0.01, 0.02], book.add_format({"num_format": "0%"}))
    assert rows(con, path) == ROWS


def test_xls_and_ods(con, tmp_path):
    cells = [["day", "store", "units"], ["2024-01-01", "a", 1], ["2024-01-02", "a", 2]]
    book = xlwt.Workbook()
    sheet = book.add_sheet("s")
    for row, column in product(range(3), repeat=2):
        sheet.write(row, column, cells[row][column])
    book.save(tmp_path / "s.xls")
    (tmp_path / "s.ods").write_bytes(ods(*("".join(map(ods_cell, row)) for row in cells)))
    assert rows(con, tmp_path / "s.xls") == rows(con, tmp_path / "s.ods") == ROWS


def test_a_pattern_of_workbooks_skips_the_lock_file_of_an_open_one(con, tmp_path):
    for at, row in enumerate(ROWS):
        write_workbook(tmp_path / f"{at}.xlsx", {"s": [["day", "store", "units"], row]})
    (tmp_path / "~$0.xlsx").write_bytes(b"lock")
    assert rows(con, tmp_path / "*.xlsx") == ROWS


@pytest.mark.parametrize(("content", "told"), [(b"PK\x03\x04", "damaged"), (b"", "truncated")])
def test_a_broken_workbook_is_refused(con, tmp_path, content, told):
    (path := tmp_path / "s.xlsx").write_bytes(content)
    with pytest.raises(duckdb.Error, match=rf"s\.xlsx: .*{told}"):
        rows(con, path)
