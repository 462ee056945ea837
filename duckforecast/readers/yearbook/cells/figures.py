"""Reads a cell as a number, with its marks."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.vocabulary import IDEOGRAPH

# Normalizing would turn these into digits of the number.
RAISED = re.compile(r"[⁽]?[⁰¹²³⁴-⁹①-⑳⑴-⒇❶-❿ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ]+[⁾)]?")
# By decimal mark, the numbers that need no closer look.
PLAIN = {
    ".": re.compile(r" *-?(?:[1-9]\d{0,2}(?:,\d{3})+|\d{1,99})(?:\.\d+)? *", re.ASCII),
    ",": re.compile(r" *-?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d{1,99})(?:,\d+)? *", re.ASCII),
}
_EITHER_WAY = re.compile(r" *-?[1-9]\d{0,2}[.,]\d{3} *")

_NIL = re.compile(r"[-‐‑‒–—―−─]")
_UNKNOWN = re.compile(
    r"[-–—―─]{2,}|[.…‧·⋯]+|[x×/?*_]+|:(?: ?[a-z]{1,3})?|n\.?/?[ad]\.?|"
    r"nan|null|none|#[a-z/0]+[!?]?|[(\[][a-z.…]{1,3}[)\]]|[<>≤≥] ?[\d.,]+%?",
    re.I,
)
_FLAG = r"[*†‡#※]+|[(\[](?:[a-zA-Z]{1,4}\.?|[註注] ?\d*|修正?|初步?|估計?|暫定?)[)\]]|[a-fprsuPREF][)/]?"
_FIGURE = re.compile(
    rf"(?P<before>(?:{_FLAG}) ?)?(?P<open>\( ?)?(?P<sign>[-+−–—‐‑△▲] ?)?"
    r"(?P<currency>(?:NT|US)?[$€£¥] ?)?(?P<late_sign>-)?"
    r"(?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+)*\.?|[.,]\d+)(?P<exponent>[eE][-+]?\d{1,3})?"
    r"(?P<minus>-)? ?(?P<unit>[%‰€$£])?(?P<close> ?\))? ?(?P<late_unit>%)?"
    rf"(?P<after>(?: ?(?:{_FLAG}|\(\d\)|\[\d\]| \d\))){{1,3}})?",
    re.ASCII,
)
_FITS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?"),
}


class Figure(NamedTuple):
    value: float | None
    unit: str | None = None
    note: str | None = None


class Printed(NamedTuple):
    """A number whose decimal mark is still to be settled."""

    digits: str
    exponent: str
    negative: bool
    unit: str | None
    note: str | None


@lru_cache(maxsize=1 << 14)
def split_figure(text: str) -> Printed | Figure | None:
    """A Figure for a mark that stands in a number's place; None for any other text."""
    raised = RAISED.findall(text)
    plain = " ".join(unicodedata.normalize("NFKC", RAISED.sub("", text)).replace("\u200b", "").split())
    plain = plain.removeprefix("'")  # as typed to keep a number as text
    if _NIL.fullmatch(plain):
        return Figure(0.0, note="nil")
    if _UNKNOWN.fullmatch(plain):
        return Figure(None, note=text)
    match = _FIGURE.fullmatch(plain) if len(plain) < 60 else None
    if not match or bool(match["open"]) != bool(match["close"]):
        return None
    digits = re.sub("[ '’]", "", match["digits"])
    if not any(fits.fullmatch(digits) for fits in _FITS.values()):
        return None
    sign = (match["sign"] or "").strip()
    negative = sign != "+" and any((sign, match["open"], match["late_sign"], match["minus"]))
    marks = [mark.strip(" ()[]") for mark in (match["before"], match["after"], *raised) if mark]
    unit = match["unit"] or match["late_unit"] or (match["currency"] or "").strip()
    return Printed(digits, match["exponent"] or "", negative, unit or None, " ".join(marks) or None)


def read_figure(text: str, decimal: str) -> Figure | None:
    """None if the text has digits but is no number. Words in a number's place are an unknown value's note.

    >>> read_figure("(1,234.5) p", ".")
    Figure(value=-1234.5, unit=None, note='p')
    >>> read_figure("5,2 %", ",")
    Figure(value=5.2, unit='%', note=None)
    """
    printed = split_figure(text)
    if printed is None:
        return None if any(map(str.isdigit, text)) else Figure(None, note=" ".join(text.split()))
    if isinstance(printed, Figure):
        return printed
    if not _FITS[decimal].fullmatch(printed.digits):
        return None
    value = float(printed.digits.replace("," if decimal == "." else ".", "").replace(",", ".") + printed.exponent)
    return (
        Figure(-value + 0.0 if printed.negative else value, printed.unit, printed.note)
        if math.isfinite(value)
        else None
    )


def find_decimal(sheet: Sheet, rows: Sequence[int], columns: Sequence[int], headings: str) -> str:
    """The first number that only one mark fits settles it; any that disagrees is an error when it is read."""
    ambiguous = None
    for row in rows:
        cells = sheet.rows[row]
        for column in columns if str in map(type, cells[columns[0] : columns[-1] + 1]) else ():
            cell = cells[column]
            if not isinstance(cell, str) or cell.isdigit() or (ambiguous and _EITHER_WAY.fullmatch(cell)):
                continue
            printed = split_figure(cell.strip())
            if isinstance(printed, Printed) and not printed.digits.isdigit():
                fitting = [mark for mark, fits in _FITS.items() if fits.fullmatch(printed.digits)]
                if len(fitting) == 1:
                    return fitting[0]
                ambiguous = ambiguous or (row, column)
    # Writers of decimal commas do not separate fields with commas, and Chinese tables have none.
    if not ambiguous or sheet.delimiter == "," or (sheet.delimiter != ";" and IDEOGRAPH.search(headings)):
        return "."
    point, comma = (read_figure(sheet.text(*ambiguous), mark) or Figure(None) for mark in ".,")
    raise YearbookError(
        f"{sheet.cite(*ambiguous)} is {point.value:g} with decimal_separator := '.' "
        f"and {comma.value:g} with decimal_separator := ','; give one of them"
    )
