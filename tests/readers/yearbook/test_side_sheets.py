"""Sheets of contents and notes neither add rows nor stop a workbook. Sheets of data are never taken for them."""

import pytest

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.support import summary, xlsx

TABLE = [["Year", "a"], [2020, 1], [2021, 2]]
READING = ["Table 1: a: 2020=1 2021=2"]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Contents", [["Yearbook 2021"], ["Table", "Page"], ["Sales", 2], ["Costs", 3]]),
        ("目次", [["表", "更新"], ["2021年6月", 1], ["2021年7月", 2]]),
        ("Sheet1", [["Yearbook 2021"], ["Name", "Rows"], ["Table 1", 2]]),
        ("Index", [["Item", "Series Start", "Series End", "No. Obs"], ["a", "2020-01-01", "2021-01-01", 2]]),
        ("Notes", [["Date", "Version"], ["01/02/2021", 1], ["01/03/2021", 2]]),
        ("Factors", [["From", "To tonnes"], ["Barrels", 0.136], ["Gallons", 0.003]]),
        ("Units", [["Fuel", "Year"], ["Coal", 0.5], ["Oil", 1.5]]),
    ],
)
def test_a_side_sheet_is_left_out(name, rows):
    assert summary(xlsx({name: rows, "Table 1": TABLE}), file="review_2022.xlsx") == READING


@pytest.mark.parametrize(
    ("name", "rows", "reading"),
    [
        ("Index", [["Year", "b"], [2020, 100], [2021, 103]], "Index: b: 2020=100 2021=103"),
        ("2021", [["Region", "b"], ["North", 5]], "2021: North | b: 2021=5"),
        ("March", [["Date", "b"], ["2021-03-02", 5]], "March: b: 2021-03-02=5"),
    ],
)
def test_a_sheet_of_data_is_kept(name, rows, reading):
    assert summary(xlsx({"Table 1": TABLE, name: rows})) == [*READING, reading]


def test_a_sheet_of_notes_is_read_when_it_is_named_or_alone():
    assert summary(xlsx({"Notes": TABLE, "Table 1": TABLE}), sheet="Notes") == ["Notes: a: 2020=1 2021=2"]
    assert summary(xlsx({"Notes": TABLE, "Sheet2": []})) == ["Notes: a: 2020=1 2021=2"]


def test_a_damaged_sheet_of_data_stops_the_workbook_and_the_advice_works():
    content = xlsx({"Table 1": TABLE, "Table 2": [["Year", "a"], [2020, 1], [2021, "1O"], [2022, 3]]})
    with pytest.raises(YearbookError, match=r"sheet 'Table 2': cell B3 .* sheet := \['Table 1'\]"):
        summary(content)
    assert summary(content, sheet=["Table 1"]) == READING
