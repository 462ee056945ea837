"""Opens a file as sheets of cells. Its content tells its format, since offices often misname them."""

import re
from dataclasses import dataclass, field
from typing import cast

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.delimited import read_delimited
from duckforecast.readers.text.sheet import Cell, Sheet, check_extent
from duckforecast.readers.yearbook.settings import Settings

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {
    "a PDF document": re.compile(rb"%PDF-"),
    "a web page or XML": re.compile(rb"(?:\xef\xbb\xbf)?\s*<(?:[!?]|html|table|meta|head|body|div|style)", re.I),
    "JSON": re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"'),
    "a compressed archive": re.compile(rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a"),
}


@dataclass
class Opened:
    format: str
    sheets: list[Sheet]
    hidden: list[str] = field(default_factory=list)


def open_file(data: bytes, settings: Settings) -> Opened:
    for name, start in _OTHER_FORMATS.items():
        if start.match(data[:1000]):
            raise YearbookError(f"the file is {name}, whatever its name says; save its table as CSV, XLSX, XLS or ODS")
    if data.startswith(_WORKBOOKS):
        from duckforecast.readers.text.workbook import read_workbook

        opened = Opened(*read_workbook(data, settings.sheet))
    else:
        opened = _open_text(data, settings)
    for sheet in opened.sheets if settings.range else ():
        _keep_range(sheet, settings)
    for sheet in opened.sheets if settings.skip_rows or settings.skip_columns else ():
        _skip(sheet, set(settings.skip_rows or ()), set(settings.skip_columns or ()))
    return opened


def _open_text(data: bytes, settings: Settings) -> Opened:
    if settings.sheet:
        raise YearbookError("the file is text and has no sheets; leave out sheet")
    text = read_delimited(data, encoding=settings.encoding, delimiter=settings.delimiter)
    rows = cast(list[list[Cell]], text.rows)
    width = max(map(len, rows))
    check_extent(width * len(rows))
    sheet = Sheet(None, rows, delimiter=text.delimiter, encoding=text.encoding)
    lengths = {len(row) for row in rows[-4:-1]}
    if not text.text.endswith(("\n", "\r")) and len(lengths) == 1 and len(rows[-1]) < min(lengths):
        sheet.cut_short = len(rows) - 1
    for row in rows:
        row += [""] * (width - len(row))
    return Opened(f"text in {text.encoding}, separated by {text.delimiter!r}", [sheet])


def _keep_range(sheet: Sheet, settings: Settings) -> None:
    """Blanks the other cells, so that every cell keeps its address."""
    top, left, bottom, right = settings.range or (0, 0, None, 0)
    for at, row in enumerate(sheet.rows[:bottom]):
        sheet.rows[at] = [cell if at >= top and left <= column < right else "" for column, cell in enumerate(row)]
    del sheet.rows[bottom or len(sheet.rows) :]
    _drop_blanked_superscripts(sheet)


def _skip(sheet: Sheet, rows: set[int], columns: set[int]) -> None:
    for at, row in enumerate(sheet.rows):
        if at in rows or columns:
            row[:] = ["" if at in rows or column in columns else cell for column, cell in enumerate(row)]
    if sheet.cut_short in rows:
        sheet.cut_short = None
    _drop_blanked_superscripts(sheet)


def _drop_blanked_superscripts(sheet: Sheet) -> None:
    sheet.superscripts = {
        (row, column): text
        for (row, column), text in sheet.superscripts.items()
        if row < len(sheet.rows) and sheet.rows[row][column]
    }
