"""Rows as an Excel workbook. Each cell has a type, so text is never run as a formula or taken for a number."""

from __future__ import annotations

import io
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import xlsxwriter
from duckdb import DuckDBPyConnection, DuckDBPyRelation
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from duckforecast.errors import DuckforecastError

# Excel's limits.
_MAX_ROWS = 1_048_576
_MAX_COLUMNS = 16_384
_MAX_CHARACTERS = 32_767  # In UTF-16, where an emoji takes two.
_MAX_DIGITS = 15
_SMALLEST_NUMBER, _LARGEST_NUMBER = 2.2251e-308, 9.99999999999999e307
_FIRST_DATE = datetime(1900, 3, 1)  # Spreadsheets disagree on earlier dates: Excel counts a 29 February 1900.
_LAST_TIME = datetime(9999, 12, 31, 23, 59, 59)  # A later one would be rounded into the year 10000.

_ROWS_PER_FETCH = 10_000
_COLUMN_WIDTH = 20  # In characters. It fits a timestamp, which a narrower column would show as ####.
_FLOAT_TYPES = {"float", "double"}
_EXACT_TYPES = {"decimal", "bignum"} | {
    sign + size for sign in ("", "u") for size in ("tinyint", "smallint", "integer", "bigint", "hugeint")
}
_NUMBER_TYPES = _FLOAT_TYPES | _EXACT_TYPES


@dataclass(frozen=True)
class _Formats:
    text: Format  # It keeps a cell as text even after someone edits it.
    date: Format
    timestamp: Format


def write_workbook(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path) -> None:
    content = io.BytesIO()  # XlsxWriter leaves a file of its own open after a failed write.
    try:
        _fill_workbook(con, rows, content, scratch=path.parent)
        path.write_bytes(content.getbuffer())
    except (OSError, FileCreateError) as error:
        raise DuckforecastError(f"the workbook could not be written in {path.parent.parent}: {error}") from None


def _fill_workbook(con: DuckDBPyConnection, rows: DuckDBPyRelation, content: io.BytesIO, scratch: Path) -> None:
    names, types = rows.columns, [kind.id for kind in rows.types]
    if len(names) > _MAX_COLUMNS:
        raise DuckforecastError(f"a sheet holds {_MAX_COLUMNS:,} columns, and the result has more. Use --format csv.")
    # As text, values keep what Python's own types would lose, such as infinite dates.
    con.register("_duckforecast_rows", rows)
    result = con.execute("SELECT COLUMNS(*)::VARCHAR FROM _duckforecast_rows")
    with xlsxwriter.Workbook(content, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}) as workbook:
        sheet = workbook.add_worksheet()
        formats = _Formats(
            *(workbook.add_format({"num_format": code}) for code in ("@", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"))
        )
        sheet.set_column(0, len(names) - 1, _COLUMN_WIDTH)
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(names):
            _write_text(sheet, 0, column, name, formats.text)
        row = 0
        while batch := result.fetchmany(_ROWS_PER_FETCH):
            for values in batch:
                row += 1
                if row >= _MAX_ROWS:
                    raise DuckforecastError(
                        f"a sheet holds {_MAX_ROWS:,} rows, and the result has more. Filter it, or use --format csv."
                    )
                for column, value in enumerate(values):
                    if value is not None:
                        _write_cell(sheet, row, column, value, types[column], formats)


def _write_cell(sheet: Worksheet, row: int, column: int, value: str, kind: str, formats: _Formats) -> None:
    """A value that a spreadsheet cannot hold as a number or a date is written as text, and so is not changed."""
    if kind == "boolean":
        sheet.write_boolean(row, column, value == "true")
    elif kind in _NUMBER_TYPES and _fits_a_number_cell(value, kind):
        sheet.write_number(row, column, float(value))
    elif (kind == "date" or kind.startswith("timestamp")) and (time := _clock_time(value)):
        sheet.write_datetime(row, column, time, formats.date if kind == "date" else formats.timestamp)
    else:
        _write_text(sheet, row, column, value, formats.text)


def _fits_a_number_cell(value: str, kind: str) -> bool:
    if kind in _FLOAT_TYPES:
        return float(value) == 0 or _SMALLEST_NUMBER <= abs(float(value)) <= _LARGEST_NUMBER
    # A whole number's last zeros count, because a long one is usually an identifier.
    whole, _, fraction = value.partition(".")
    return len((whole + fraction.rstrip("0")).lstrip("-0")) <= _MAX_DIGITS


def _clock_time(value: str) -> datetime | None:
    """Spreadsheets have no time zones, so a TIMESTAMPTZ becomes the time on the clock in DuckDB's TimeZone."""
    try:
        time = datetime.fromisoformat(value).replace(tzinfo=None)
    except ValueError:
        return None
    return time if _FIRST_DATE <= time <= _LAST_TIME else None


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format) -> None:
    length = len(text.encode("utf-16-le")) // 2
    if length > _MAX_CHARACTERS:
        raise DuckforecastError(
            f"a cell holds {_MAX_CHARACTERS:,} characters, and row {row + 1}, column {column + 1} has {length:,} "
            "(an emoji counts as two). Shorten it, or use --format csv."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and copy it into the file's XML. In pieces, it is escaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)
