"""Turns one file's bytes into rows of text, and finds among them the table that a call names."""

from __future__ import annotations

import re
from dataclasses import replace

from duckforecast.errors import DuckforecastError
from duckforecast.readers.csv.cells import is_number_or_date, parse_period, tidy
from duckforecast.readers.csv.records import Records, find_records, split_text
from duckforecast.readers.csv.roles import Roles
from duckforecast.readers.csv.settings import Settings
from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.delimited import DelimitedText
from duckforecast.readers.text.sheet import Cell, Sheet

# A row with one of these in place of its time. The pattern is also given to DuckDB.
TOTAL = (
    r"(?i)\s*((grand |sub-?)?total[se]?([ :(].*)?|sum|summe|(ins)?gesamt(ergebnis|summe)?|totaal|average|mean|"
    r"[合總总総小][計计]|平均|합계):?\s*"
)
_TOTAL = re.compile(TOTAL)
_BACKSLASH_QUOTE = re.compile(rb'\\"[^,;\t|\r\n]')
_SINGLE_QUOTED = re.compile(rb"(?<![^,;\t|\n])'((?:[^'\n]|'')*)'(?![^,;\t|\r\n])")


def quoting(content: bytes) -> tuple[str, str]:
    """The quote, and what is put before a quote inside a value."""
    if b'"' not in content:
        return ("'", "'") if b"'" in content and _SINGLE_QUOTED.search(content) else ('"', '"')
    # In East Asian encodings, the byte of the backslash is also half of many characters.
    is_escaped = _BACKSLASH_QUOTE.search(content) and content.decode(errors="ignore").encode() == content
    return '"', "\\" if is_escaped else '"'


def csv_grid(content: bytes, settings: Settings) -> DelimitedText:
    quote, escape = quoting(content)
    if quote == "'":
        content = _SINGLE_QUOTED.sub(lambda match: b'"' + match[1].replace(b"''", b"'") + b'"', content)
    elif escape == "\\":
        content = re.sub(rb'\\(["\\])', lambda match: b'""' if match[1] == b'"' else b"\\", content)
    return split_text(content, settings)


def workbook_grid(content: bytes, settings: Settings, roles: Roles) -> tuple[DelimitedText, bool]:
    """The first visible sheet that has the named columns, and whether it holds numbers with a fraction."""
    from duckforecast.readers.text.workbook import read_workbook

    try:
        _, sheets, _ = read_workbook(content, [settings.sheet] if settings.sheet else None)
    except YearbookError as error:
        raise DuckforecastError(str(error)) from None
    sheets = [sheet for sheet in sheets if sheet.rows] or sheets
    grids = ((sheet, _texts(sheet, settings.decimal or ".")) for sheet in sheets)
    first = next(grids)
    if roles.header and not _headers(first[1], roles):
        first = next((each for each in grids if _headers(each[1], roles)), first)
    sheet, rows = first
    has_fractions = any(isinstance(cell, float) and not cell.is_integer() for row in sheet.rows for cell in row)
    return DelimitedText(rows, "", "utf-8", "\t"), has_fractions


def _texts(sheet: Sheet, decimal: str) -> list[list[str]]:
    rows = [[_text(cell, decimal) for cell in row] for row in sheet.rows]
    for (top, left), (bottom, right) in sheet.merges.items():
        # A store's name over several rows belongs to each. A number is not repeated, or it would count several times.
        if left == right and isinstance(sheet.rows[top][left], str) and top and any(map(is_number_or_date, rows[top])):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _text(cell: Cell, decimal: str) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() and abs(cell) < 2**63 else float.__repr__(cell).replace(".", decimal)


def named_records(text: DelimitedText, roles: Roles) -> Records:
    """The records of the table that has the named columns, less its rows of totals."""
    if headers := _headers(text.rows, roles):
        text = replace(text, rows=_only_named_table(text.rows, headers, roles))
    return find_records(text, make_up_names=True)


def _names(row: list[str]) -> list[str]:
    names = [tidy(cell).lower() for cell in row]
    while names and not names[-1]:
        names.pop()
    return names


def _headers(rows: list[list[str]], roles: Roles) -> list[int]:
    time, wanted = roles.time, roles.header
    if not wanted or not time:
        return []
    likely = (at for at, row in enumerate(rows) if time in "".join(row).lower() or not "".join(row).isascii())
    return [at for at in likely if wanted <= set(_names(rows[at]))]


def _only_named_table(rows: list[list[str]], headers: list[int], roles: Roles) -> list[list[str]]:
    """Empties the other rows, so that each row keeps its number."""
    header = _names(rows[headers[0]])
    if other := next((at for at in headers if _names(rows[at]) != header), None):
        raise DuckforecastError(
            f"the file holds several tables with these columns, from row {headers[0] + 1} and from row {other + 1}. "
            "Save each table as a file of its own."
        )
    time_at, starts = header.index(roles.time or ""), set(headers)
    kept: list[list[str]] = [[] for _ in rows]
    is_inside = is_after_break = False
    for at, row in enumerate(rows):
        if at in starts:
            is_inside = True
        elif is_inside and is_after_break and _starts_another_table(rows, at, time_at, roles):
            is_inside = False
        if is_inside and not (time_at < len(row) and _TOTAL.fullmatch(row[time_at])):
            kept[at] = rows[headers[0]] if at in starts else row
        is_after_break = sum(map(bool, row)) < 2 or row[0].startswith("#")
    return kept


def _starts_another_table(rows: list[list[str]], at: int, time_at: int, roles: Roles) -> bool:
    """A row of names over values. If our times go on below it, it may be a remark, and so must not end the table."""
    names, below = _names(rows[at]), _names(rows[at + 1]) if at + 1 < len(rows) else []
    if len(names) < 2 or names[0].startswith("#") or any(map(_is_figure, names)) or not any(map(_is_figure, below)):
        return False
    if roles.time in names:
        return True
    times = (tidy(row[time_at]) for row in rows[at + 1 :] if time_at < len(row))
    return len(below) == len(names) and not any(map(_is_figure, times))


def _is_figure(cell: str) -> bool:
    return bool(cell) and (cell[0].isdigit() or is_number_or_date(cell) or parse_period(cell) is not None)
