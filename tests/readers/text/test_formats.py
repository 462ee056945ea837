"""Workbooks, and files that cannot be read."""

import io
import zipfile
from datetime import date

import pytest
import xlwt
from openpyxl.styles import Alignment

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.support import read, summary, xlsx

TABLE = [["Year", "a"], [2020, 1], [2021, 2]]
FORMATTED = [
    "S: All | Sales: 2021-01=10 2021-02=20",
    "S: All | Share [%]: 2021-01=100",
    "S: All | Food | Sales: 2021-01=7 2021-02=8",
    "S: All | Food | Share [%]: 2021-01=7.1",
]


def archive(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as opened:
        for name, text in members.items():
            opened.writestr(name, text)
    return file.getvalue()


def ods(*rows, manifest="", styles=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    table = "".join(
        row if row.startswith("<table:table-row") else f"<table:table-row>{row}</table:table-row>" for row in rows
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive(
        {
            "mimetype": kind,
            "META-INF/manifest.xml": f'<manifest:manifest><manifest:file-entry manifest:media-type="{kind}">{manifest}'
            "</manifest:file-entry></manifest:manifest>",
            "content.xml": f"<office:document-content {spaces}>{styles}<office:body><office:spreadsheet>"
            f'<table:table table:name="S">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def ods_cell(value, kind="float", more=""):
    if isinstance(value, str):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{value}</text:p></table:table-cell>'
    return f'<table:table-cell office:value-type="{kind}" office:value="{value}" {more}/>'


def test_xlsx_dates_merges_indents_and_percent_formats():
    def adjust(workbook):
        sheet = workbook["S"]
        sheet.merge_cells("B1:C1")
        sheet["A4"].alignment = Alignment(indent=1)
        sheet["D3"].number_format, sheet["D4"].number_format = "0%", "0.0%"
        sheet["B4"].number_format = '0"%"'

    january, february = date(2021, 1, 1), date(2021, 2, 1)
    rows = [["", "Sales", "", "Share"], ["", january, february, january], ["All", 10, 20, 1], ["Food", 7, 8, 0.071]]
    assert summary(xlsx({"S": rows}, adjust)) == FORMATTED


def test_xls_dates_merges_indents_and_percent_formats():
    workbook = xlwt.Workbook()
    sheet, percent = workbook.add_sheet("S"), xlwt.easyxf(num_format_str="0.0%")
    sheet.write_merge(0, 0, 1, 2, "Sales")
    sheet.write(0, 3, "Share")
    for column, month in enumerate((1, 2, 1), 1):
        sheet.write(1, column, date(2021, month, 1), xlwt.easyxf(num_format_str="mmm-yy"))
    for row, (label, indent, *values, share) in enumerate([("All", 0, 10, 20, 1), ("Food", 1, 7, 8, 0.071)], 2):
        sheet.write(row, 0, label, xlwt.easyxf(f"align: horiz left, indent {indent}"))
        for column, value in enumerate(values, 1):
            sheet.write(row, column, value)
        sheet.write(row, 3, share, percent)
    workbook.save(file := io.BytesIO())
    assert summary(file.getvalue()) == FORMATTED


def test_ods_merges_and_percentages():
    blank, covered = "<table:table-cell/>", "<table:covered-table-cell/>"
    content = ods(
        ods_cell("Year") + ods_cell("Men", more='table:number-columns-spanned="2"') + covered,
        blank + ods_cell("Count") + ods_cell("Share") + ods_cell("Ratio"),
        ods_cell(2021) + ods_cell(5) + ods_cell(0.25, "percentage", 'table:number-columns-repeated="2"'),
        f'<table:table-row table:number-rows-repeated="1000000">{blank}</table:table-row>',
    )
    assert summary(content) == ["S: Men | Count: 2021=5", "S: Men | Share [%]: 2021=25", "S: Ratio [%]: 2021=25"]


MARKED_YEAR = ["S: Area2: 2020=1 2021=25(³; ²)"]


def test_xlsx_superscripts_in_shared_strings():
    def rich(text, mark):
        return f'<si><r><t>{text}</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>{mark}</t></r></si>'

    with zipfile.ZipFile(io.BytesIO(xlsx({"S": TABLE}))) as source:
        members = {name: source.read(name).decode() for name in source.namelist()}
    members["xl/sharedStrings.xml"] = f"<sst><si><t>Year</t></si>{rich('Area', 2)}{rich(2021, 2)}{rich(25, 3)}</sst>"
    members["xl/worksheets/sheet1.xml"] = (
        '<worksheet><sheetData><row r="1"><c r="A1" t="s"><v>0</v></c><c r="B1" t="s"><v>1</v></c></row>'
        '<row r="2"><c r="A2"><v>2020</v></c><c r="B2"><v>1</v></c></row>'
        '<row r="3"><c r="A3" t="s"><v>2</v></c><c r="B3" t="s"><v>3</v></c></row></sheetData></worksheet>'
    )
    assert summary(archive(members)) == MARKED_YEAR


def test_xls_superscripts():
    workbook, raised = xlwt.Workbook(), xlwt.easyfont("escapement superscript")
    sheet = workbook.add_sheet("S")
    for row, column, value in [(0, 0, "Year"), (1, 0, 2020), (1, 1, 1)]:
        sheet.write(row, column, value)
    for row, column, text, mark in [(0, 1, "Area", "2"), (2, 0, "2021", "2"), (2, 1, "25", "3")]:
        sheet.write_rich_text(row, column, [text, (mark, raised)])
    workbook.save(file := io.BytesIO())
    assert summary(file.getvalue()) == MARKED_YEAR


def test_ods_superscripts():
    def marked(text, mark):
        return ods_cell(f'{text}<text:span text:style-name="T1">{mark}</text:span>')

    style = '<style:style style:name="T1"><style:text-properties style:text-position="super 58%"/></style:style>'
    rows = [ods_cell("Year") + marked("Area", 2), ods_cell(2020) + ods_cell(1), marked(2021, 2) + marked(25, 3)]
    assert summary(ods(*rows, styles=style)) == MARKED_YEAR


def test_sheets_without_a_table_and_hidden_sheets_are_passed_over_unless_named():
    sheets = {"Contents": [["Table 1", "Sales", 2], ["Table 2", "Costs", 3]], "Empty": [], "Data": TABLE, "Old": TABLE}
    content = xlsx(sheets, lambda workbook: setattr(workbook["Old"], "sheet_state", "hidden"))
    assert summary(content) == ["Data: a: 2020=1 2021=2"]
    assert summary(content, sheet="old") == ["Old: a: 2020=1 2021=2"]
    with pytest.raises(YearbookError, match="sheet 'Contents': no table over time"):
        read(content, sheet="Contents")
    with pytest.raises(YearbookError, match=r"no sheet 'Dta', only 'Contents', 'Empty', 'Data', 'Old'"):
        read(content, sheet="Dta")


def test_a_sheet_may_be_named_for_its_year():
    rows = [["月別", "甲"], ["1月", 1]]
    assert summary(xlsx({"109": rows, "110年": rows})) == ["109: 甲: 2020-01=1", "110年: 甲: 2021-01=1"]


def far_cell(workbook):
    workbook["S"]["XFD1048576"] = 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Year,a,b\n2019,1,2\n2020,3,4\n2021,5", "truncated: it ends in the middle of row 4"),
        (xlsx({"S": TABLE})[:-200], "truncated or damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "truncated or damaged"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
        (ods(ods_cell(1), manifest="<manifest:encryption-data/>"), "encrypted"),
        (archive({"a.csv": "Year,a"}), "ZIP archive but no XLSX"),
        (b"%PDF-1.7", "a PDF document"),
        (b"<html><table><tr><td>2020</td></tr></table>", "a web page"),
        (b'[{"year": 2020}]', "JSON"),
        (xlsx({"S": TABLE}, far_cell), "span 17,179,869,184 cells"),
        (ods(ods_cell(1, more='table:number-columns-repeated="999999999"')), "past the limit of 20,000,000"),
        (b"," * 9999 + b"\n1" * 9999, "past the limit of 20,000,000"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, cause):
    with pytest.raises(YearbookError, match=f"^table.csv: .*{cause}"):
        read(content)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("duckforecast.readers.text.workbook.MAX_UNPACKED_BYTES", 10**6)
    with pytest.raises(YearbookError, match="unpacks to 2 MB, past the limit of 1 MB"):
        read(archive({"xl/workbook.xml": " " * 2 * 10**6}))
