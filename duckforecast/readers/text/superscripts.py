"""Finds the superscripts in a workbook's text. The library that reads the values runs them into the text before."""

import re
from collections.abc import Iterable, Iterator
from html import unescape
from typing import Any

from duckforecast.readers.text.sheet import column_index

Superscripts = dict[tuple[int, int], str]  # By row and column, the cell's text with Unicode superscripts.

_RAISE = str.maketrans("0123456789()abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ", "[]/")
_ORDINAL_ENDINGS = ("st", "nd", "rd", "th", "er", "o")
_XLSX_RUN = re.compile(rb"<(?:\w+:)?r>(.*?)<(?:\w+:)?t(?:\s[^>]*)?>([^<]*)", re.S)
_XLSX_STRING = re.compile(rb"<(?:\w+:)?si(?:/>|>(.*?)</(?:\w+:)?si>)", re.S)
_XLSX_TEXT_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=[^>]*\st=["'](s|inlineStr)["'])[^>]*\sr=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>(.*?)</(?:\w+:)?c>""",
    re.S,
)
_ODS_STYLE = re.compile(
    rb"""<style:style\s[^>]*?style:name=["']([^"']+)[^>]*>\s*<[^>]*text-position=["'](?:super|[1-9])"""
)
_ODS_RUN = re.compile(rb"""(?:<text:span\s[^>]*?style-name=["']([^"']+)[^>]*>|<[^>]*>|^)([^<]*)""")


def _joined(runs: Iterable[tuple[str, bool]]) -> str:
    """Takes each run of text, and whether it is a superscript.

    >>> _joined([("2021", False), ("1, 2", True)])
    '2021¹ ²'
    """
    return "".join(
        " ".join(text.lower().replace(",", " ").split()).translate(_RAISE)
        if is_raised and text.strip() not in _ORDINAL_ENDINGS
        else text
        for text, is_raised in runs
    )


def _xlsx_text(xml: bytes) -> str:
    return _joined((unescape(text.decode()), b"superscript" in style) for style, text in _XLSX_RUN.findall(xml))


def xlsx_shared_superscripts(xml: bytes) -> dict[bytes, str]:
    """By their number, the shared strings that have a superscript."""
    strings = _XLSX_STRING.findall(xml) if b"superscript" in xml else []
    return {b"%d" % at: _xlsx_text(each) for at, each in enumerate(strings) if b"superscript" in each}


def xlsx_superscripts(xml: bytes, shared: dict[bytes, str]) -> Superscripts:
    found: Superscripts = {}
    if not shared and b"superscript" not in xml:
        return found
    for kind, letters, row, content in _XLSX_TEXT_CELL.findall(xml):
        if kind == b"s":
            text = shared.get(re.sub(rb"<[^>]*>|\s", b"", content))
        else:
            text = _xlsx_text(content) if b"superscript" in content else None
        if text:
            found[int(row) - 1, column_index(letters.decode())] = text
    return found


def ods_superscript_styles(xml: bytes) -> set[bytes]:
    return set(_ODS_STYLE.findall(xml)) if b"text-position" in xml else set()


def ods_superscript(content: bytes, styles: set[bytes]) -> str | None:
    """The text of one cell, if part of it is a superscript."""
    runs = [(unescape(text.decode()), style in styles) for style, text in _ODS_RUN.findall(content)]
    return _joined(runs) if any(is_raised for _, is_raised in runs) else None


def xls_superscripts(book: Any, sheet: Any) -> Superscripts:
    """Takes a workbook and a sheet of xlrd."""
    raised_fonts = {font.font_index for font in book.font_list if font.escapement == 1}

    def runs(text: str, starts: list[tuple[int, int]]) -> Iterator[tuple[str, bool]]:
        yield text[: starts[0][0]], False
        for (start, font), (stop, _) in zip(starts, [*starts[1:], (len(text), 0)], strict=True):
            yield text[start:stop], font in raised_fonts

    return {
        place: _joined(runs(str(sheet.cell_value(*place)), starts))
        for place, starts in sheet.rich_text_runlist_map.items()
        if any(font in raised_fonts for _, font in starts)
    }
