"""Finds the formatting that changes what a workbook's cells say, which the library that reads their values omits."""

import io
import posixpath
import re
from dataclasses import dataclass, field
from html import unescape
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

from duckforecast.readers.limits import MAX_CELLS
from duckforecast.readers.text.sheet import Merges, check_extent, column_index
from duckforecast.readers.text.superscripts import (
    Superscripts,
    ods_superscript,
    ods_superscript_styles,
    xls_superscripts,
    xlsx_shared_superscripts,
    xlsx_superscripts,
)

_BUILT_IN_PERCENTS = ("9", "10")
_XLSX_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
_XLSX_STYLED_CELL = rb"""<(?:\w+:)?c(?=[^>]*\ss=["'](%b)["'])[^>]*\sr=["']([A-Z]+)(\d+)["']"""
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)((?:\s[^>]*)?)>")
_ODS_COUNT = re.compile(rb"""number-(\w+-\w+)=["'](\d+)""")


@dataclass
class Formatting:
    extent: int = 0  # The cells from A1 to the last filled row and column.
    percents: list[tuple[int, int]] = field(default_factory=list)
    indents: dict[tuple[int, int], int] = field(default_factory=dict)
    merges: Merges = field(default_factory=dict)
    superscripts: Superscripts = field(default_factory=dict)


def _is_percent(number_format: str) -> bool:
    """A quoted or escaped percent sign is only printed, and does not scale."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def xlsx_formatting(archive: ZipFile) -> dict[str, Formatting]:
    percents, indents = _xlsx_styles(archive)
    styled = re.compile(_XLSX_STYLED_CELL % b"|".join(b"%d" % style for style in {*percents, *indents}))
    targets = {
        each.get("Id"): each.get("Target", "") for each in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    has_strings = "xl/sharedStrings.xml" in archive.namelist()
    shared = xlsx_shared_superscripts(archive.read("xl/sharedStrings.xml") if has_strings else b"")
    found = {}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None))
        if not target:
            continue
        xml = archive.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        formatting = Formatting(_xlsx_extent(xml), superscripts=xlsx_superscripts(xml, shared))
        for style, letters, row in styled.findall(xml) if percents or indents else ():
            place = (int(row) - 1, column_index(letters.decode()))
            if int(style) in percents:
                formatting.percents.append(place)
            if int(style) in indents:
                formatting.indents[place] = indents[int(style)]
        found[sheet.get("name", "")] = formatting
    return found


def _xlsx_extent(xml: bytes) -> int:
    columns = set(re.findall(rb"r=[\"']([A-Z]+)\d", xml))
    rows = set(re.findall(rb"r=[\"'][A-Z]+(\d+)", xml))
    if _extent(columns, rows) > MAX_CELLS // 10:  # Worth the slower look that leaves out cells with only a format.
        filled = _XLSX_FILLED_CELL.findall(xml)
        columns, rows = {cell[0] for cell in filled}, {cell[1] for cell in filled}
    return _extent(columns, rows)


def _extent(columns: set[bytes], rows: set[bytes]) -> int:
    return max(map(int, rows), default=0) * max((column_index(each.decode()) + 1 for each in columns), default=0)


def _xlsx_styles(archive: ZipFile) -> tuple[set[int], dict[int, int]]:
    if "xl/styles.xml" not in archive.namelist():
        return set(), {}
    styles = fromstring(archive.read("xl/styles.xml"))
    custom = (
        each.get("numFmtId") for each in styles.iterfind("{*}numFmts/*") if _is_percent(each.get("formatCode", ""))
    )
    formats = {*_BUILT_IN_PERCENTS, *custom}
    percents, indents = set(), {}
    for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
        if style.get("numFmtId") in formats:
            percents.add(index)
        for alignment in style.iterfind("{*}alignment"):
            if alignment.get("horizontal") in (None, "left") and (indent := int(alignment.get("indent", 0))):
                indents[index] = min(indent, 250)
    return percents, indents


def ods_formatting(xml: bytes) -> dict[str, Formatting]:
    found: dict[str, Formatting] = {}
    formatting = Formatting()
    row = rows = column = width = 0
    raised_styles = ods_superscript_styles(xml)
    for tag in _ODS_TAG.finditer(xml):
        name, attributes = tag.groups()
        counts = {key: int(count) for key, count in _ODS_COUNT.findall(attributes)} if b"number-" in attributes else {}
        if name == b"table":
            title = re.search(rb"""table:name=(["'])(.*?)\1""", attributes)
            formatting = found[unescape(title[2].decode()) if title else ""] = Formatting()
            row = rows = width = 0
        elif name == b"table-row":
            row, rows, column = row + rows, counts.get(b"rows-repeated", 1), 0
        else:
            columns = counts.get(b"columns-repeated", 1)
            if b"value-type" in attributes:
                width = max(width, column + columns)
                formatting.extent = (row + rows) * width
                check_extent(formatting.extent)
            if b'value-type="percentage"' in attributes:
                formatting.percents += [(row + down, column + on) for down in range(rows) for on in range(columns)]
            if raised_styles and b'value-type="string"' in attributes and not attributes.endswith(b"/"):
                content = xml[tag.end() : max(tag.end(), xml.find(b"</table:", tag.end()))]
                if text := ods_superscript(content, raised_styles):
                    formatting.superscripts[row, column] = text
            if (spans := (counts.get(b"rows-spanned", 1), counts.get(b"columns-spanned", 1))) != (1, 1):
                formatting.merges[row, column] = (row + spans[0] - 1, column + spans[1] - 1)
            column += columns
    return found


def xls_formatting(data: bytes) -> dict[str, Formatting]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except Exception:  # Whatever is wrong with the file, the library that reads its values reports it next.
        return {}
    formats = book.format_map
    percents = {
        at
        for at, style in enumerate(book.xf_list)
        if style.format_key in formats and _is_percent(formats[style.format_key].format_str or "")
    }
    indents = {
        at: style.alignment.indent_level for at, style in enumerate(book.xf_list) if style.alignment.hor_align <= 1
    }
    found = {}
    for sheet in book.sheets():
        formatting = found[sheet.name] = Formatting(
            sheet.nrows * sheet.ncols, superscripts=xls_superscripts(book, sheet)
        )
        for row in range(sheet.nrows if percents or any(indents.values()) else 0):
            for column in range(sheet.row_len(row)):
                if (style := sheet.cell_xf_index(row, column)) in percents:
                    formatting.percents.append((row, column))
                if indents.get(style):
                    formatting.indents[row, column] = indents[style]
    return found
