"""What one cell can mean: a number with either decimal mark, or a date in any order of day, month and year."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Any

Parser = Callable[[str], Any]  # Returns None for text that it cannot read.

NO_BREAK_SPACES = "\xa0\u2007\u202f"
ZERO_WIDTH = "\u200b\u2060\ufeff"
_INVISIBLE = dict.fromkeys(map(ord, NO_BREAK_SPACES), " ") | dict.fromkeys(map(ord, ZERO_WIDTH), "")
_COMBINING_ACCENT = re.compile("[\u0300-\u036f]")

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name: n for n, month in enumerate(_MONTHS.split(), 1) for name in (month, month[:3])} | {"sept": 9}
_FIRST_YEAR_OF_TWO_DIGITS = 1969  # As POSIX strptime and DuckDB read them: 69 is 1969, and 68 is 2068.
_SPREADSHEET_EPOCH = date(1899, 12, 30)

CLOCK = re.compile(r"[T ] ?(\d\d?):(\d\d)(:\d\d(?:\.\d{1,6}0*)?)? ?([AaPp][Mm])? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?$")
_WEEKDAY = r"(?:(?i:mon|tue|wed|thu|fri|sat|sun)[A-Za-z]*\.?,? )?"
_DAY, _MONTH, _NAME = r"(?P<day>\d\d?)", r"(?P<month>\d\d?)", r"(?P<month>[A-Za-z]+)\.?"
_YEAR, _SHORT_YEAR, _ORDINAL = r"(?P<year>\d{4})", r"(?P<year>\d\d)", "(?:st|nd|rd|th)?"
_IN_ANY_ORDER = (
    rf"{_YEAR}[-/.年] ?{_MONTH}[-/.月] ?{_DAY}日?",
    rf"{_YEAR}[- ]{_NAME}[- ]{_DAY}",
    rf"{_WEEKDAY}{_DAY}{_ORDINAL}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
    rf"{_WEEKDAY}{_NAME}[- ]{_DAY}{_ORDINAL},?[- ]{_YEAR}",
    rf"{_DAY}[- ]{_NAME}[- ]{_SHORT_YEAR}",
)
# With a short year, dots need two digits in every part, or a version such as 1.2.10 would be a date.
_SHORT = r"(?=\d\d\.\d\d\.|[^.]*$)"
_IN_ONE_ORDER = {
    "dmy": (rf"{_DAY}[-/.] ?{_MONTH}[-/.] ?{_YEAR}", rf"{_SHORT}{_DAY}[-/.]{_MONTH}[-/.]{_SHORT_YEAR}"),
    "mdy": (rf"{_MONTH}[-/.] ?{_DAY}[-/.] ?{_YEAR}", rf"{_SHORT}{_MONTH}[-/.]{_DAY}[-/.]{_SHORT_YEAR}"),
    "ymd": (rf"{_SHORT_YEAR}[-/.](?P<month>\d\d)[-/.](?P<day>\d\d)",),
}
_PERIODS = (
    rf"{_YEAR}(?:[-/年]|M){_MONTH}月?",
    rf"{_MONTH}[-/]{_YEAR}",
    rf"{_NAME}[-/ ]{_YEAR}",
    rf"{_YEAR}[- ]{_NAME}",
    rf"{_YEAR}[- ]?[Qq](?P<quarter>[1-4])",
    rf"[Qq](?P<quarter>[1-4])[-/ ]{_YEAR}",
    r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)",
)


def tidy(cell: str) -> str:
    r"""The cell less what cannot be seen, so that cells that look the same are the same.

    >>> tidy(" North\xa0Road\u200b")
    'North Road'
    """
    if cell.isascii():
        return cell.strip()
    cell = cell.translate(_INVISIBLE).strip()
    return unicodedata.normalize("NFC", cell) if _COMBINING_ACCENT.search(cell) else cell


def in_ascii(cell: str) -> str:
    """The cell with full-width digits, wide spaces and the minus sign in their ASCII forms."""
    if cell.isascii():
        return cell
    # Not NFKC on the whole cell, which would turn the footnote in 12² into a digit.
    wide = (unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c for c in cell)
    return "".join(wide).replace("−", "-")


def _number_parser(decimal: str, grouping: str) -> Parser:
    # No leading zeros: 007 and 08901 are codes, which a number would change.
    whole = rf"0|[1-9]\d*|[1-9]\d{{0,2}}(?P<mark>[{grouping} '’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    exponent = r"[eE](?:[+-]?[0-2]?\d\d?|-30\d)"  # Within a DOUBLE's range.
    pattern = re.compile(rf"[+-]?(?=[{decimal}]?\d)(?:{whole})?(?P<rest>(?:[{decimal}]\d+)?(?:{exponent})?)", re.A)

    def parse(text: str) -> int | float | None:
        match = pattern.fullmatch(text)
        if match is None:
            return None
        plain = text.replace(match["mark"], "") if match["mark"] else text
        if match["rest"]:
            return float(plain.replace(decimal, "."))
        return int(plain) if len(plain) <= 20 and abs(int(plain)) < 2**63 else None

    return parse


class TimeParser:
    def __init__(self, *spellings: str) -> None:
        self._patterns = [re.compile(spelling, re.A) for spelling in spellings]

    def parts(self, text: str) -> tuple[re.Match[str] | None, re.Match[str] | None]:
        """The date and the time of day."""
        clock = CLOCK.search(text)
        day_text = text[: clock.start()].removesuffix(",") if clock else text
        return next(filter(None, (pattern.fullmatch(day_text) for pattern in self._patterns)), None), clock

    def __call__(self, text: str) -> date | None:
        match, clock = self.parts(text)
        if match is None:
            return None
        try:
            day = _date(match.groupdict())
            return _at_time(day, clock) if clock else day
        except ValueError:
            return None


def _date(parts: dict[str, str]) -> date:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year = _FIRST_YEAR_OF_TWO_DIGITS + (year - _FIRST_YEAR_OF_TWO_DIGITS) % 100
    if "quarter" in parts:
        return date(year, 3 * int(parts["quarter"]) - 2, 1)
    month = _MONTH_NUMBERS.get(parts["month"].lower()) or int(parts["month"])
    return date(year, month, int(parts.get("day", 1)))


def _at_time(day: date, clock: re.Match[str]) -> datetime:
    hours, minutes, seconds, half, zone = clock.groups("")
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    return datetime.fromisoformat(f"{day}T{hour:02}:{minutes}{seconds}{zone.replace('UTC', 'Z')}")


# For each setting, the parser of each of its values.
PARSERS: dict[str, dict[str, Parser]] = {
    "decimal": {".": _number_parser(".", ","), ",": _number_parser(",", ".")},
    "date_order": {order: TimeParser(*_IN_ANY_ORDER, *spellings) for order, spellings in _IN_ONE_ORDER.items()},
}
# 2024-01, 2024Q1 and 20240105 can be labels or codes too, so they are dates only in a column known to hold times.
parse_period = TimeParser(*_PERIODS)


def parse_serial_month(text: str) -> date | None:
    """A spreadsheet's count of days, if it is the first or last day of a month.

    >>> parse_serial_month("44562"), parse_serial_month("44563")
    (datetime.date(2022, 1, 1), None)
    """
    if not re.fullmatch(r"[1-7]\d{4}", text, re.A):
        return None
    day = _SPREADSHEET_EPOCH + timedelta(int(text))
    return day if 1 in (day.day, (day + timedelta(1)).day) else None


def is_number_or_date(text: str) -> bool:
    return any(parse(in_ascii(text)) is not None for parsers in PARSERS.values() for parse in parsers.values())
