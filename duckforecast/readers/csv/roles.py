"""The columns that a call names, and the further spellings that each of those may have."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

from duckforecast.readers.csv.cells import CLOCK, PARSERS, parse_period

Role = Literal["time", "key", "value", "regressor"]

# These three patterns are also given to DuckDB.
UNIT = (
    r"%|[A-Z]{0,3}\$|[€£¥￥₹₩₽₺฿₪₫₱₦₴元円원]|kr\.?|zł|Kč|Ft|Rs\.?|Rp|RM|"
    r"USD|EUR|GBP|CHF|JPY|CNY|RMB|TWD|NTD|AUD|CAD|NZD|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|AED"
)
_INTERVAL_END = r"(?: (?:-|to) | ?[–—~〜]|/\d{4}-\d\d-\d\d|-\d{1,4}[./]\d\d?[./]\d).*$"
_CLOCK_END = r"-\d\d?:\d\d$"
SPREADSHEET_ERRORS = {"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"}
SPREADSHEET_ERRORS |= {"#WERT!", "#NV", "#BEZUG!", "#VALEUR!", "#¡DIV/0!", "#¡VALOR!", "#VALOR!", "#N/D", "Err:502"}

_TWO_CLOCKS = re.compile(r"[T ](\d\d?):(\d\d)-(\d\d?):(\d\d)$")
_LARGEST_OFFSET = 12 * 60  # In minutes west of Greenwich.
_SIGNED_UNIT = re.compile(rf"^([+-]?)(?:({UNIT}) ?)?(.*?)(?: ?({UNIT}))?$", re.S)


@dataclass(frozen=True)
class Roles:
    """Names are in lower case."""

    time: str | None = None
    value: str | None = None
    keys: tuple[str, ...] = ()
    regressors: tuple[str, ...] = ()

    def of(self, name: str) -> Role | None:
        name = name.lower()
        if name == self.time:
            return "time"
        if name in self.keys:
            return "key"
        if name == self.value:
            return "value"
        return "regressor" if name in self.regressors else None

    @property
    def header(self) -> set[str]:
        """The names by which the table's header is known."""
        return {self.time, self.value} if self.time and self.value else set()


def without_units(texts: Mapping[str, str]) -> Mapping[str, str]:
    """Amounts as bare numbers, if they all have one unit. 2.5% beside 0.025, or $5 beside €5, stay as they are.

    >>> list(without_units({"a": "-$1,200", "b": "($3.50)", "c": "7"}).values())
    ['-1,200', '-3.50', '7']
    """
    bare, units, unmarked = {}, set(), set()
    for cell, text in texts.items():
        match = _SIGNED_UNIT.match(text[1:-1] if _is_bracketed(text) else text)
        assert match
        sign, before, number, after = match.groups()
        bare[cell] = ("-" if _is_bracketed(text) else "") + sign + number
        if before or after:
            units |= {before, after} - {None}
        else:
            unmarked.add(number)
    if len(units) > 1 or (units == {"%"} and unmarked - {"0"}):
        return texts
    return bare if units or not all(map(_is_bracketed, texts.values())) else texts  # (1), (2) are labels.


def _is_bracketed(text: str) -> bool:
    """As accounts print a negative amount."""
    return text.startswith("(") and text.endswith(")")


def interval_end(texts: Collection[str]) -> str:
    """The pattern of what follows the start in a column of intervals. Only the column tells an end from an offset.

    >>> interval_end(["2024-01-01 00:00-01:00", "2024-01-01 01:00-02:00"]) == _CLOCK_END
    True
    >>> interval_end(["2024-03-09 00:00-05:00", "2024-03-11 00:00-04:00"]) == _CLOCK_END
    False
    """
    minutes = set()
    for text in texts:
        if match := _TWO_CLOCKS.search(text):
            minutes.add((60 * int(match[1]) + int(match[2]), 60 * int(match[3]) + int(match[4])))
        elif text[:1].isdigit():
            return _INTERVAL_END
    ends, lengths = {end for _, end in minutes}, {(end - start) % (24 * 60) for start, end in minutes}
    return _CLOCK_END if max(ends, default=0) > _LARGEST_OFFSET or len(ends) > 1 == len(lengths) else _INTERVAL_END


def start_of_interval(text: str, end_pattern: str = _INTERVAL_END) -> str:
    """
    >>> start_of_interval("13.02.2024 00:00 - 13.02.2024 01:00"), start_of_interval("2024-02-13 - 10:30")
    ('13.02.2024 00:00', '2024-02-13 - 10:30')
    """
    end = re.search(end_pattern, text)
    if end is None:
        return text
    start = text[: end.start()]
    is_time = parse_period(start) or any(parse(start) for parse in PARSERS["date_order"].values())
    return start if is_time and (CLOCK.search(start) or not CLOCK.search(end[0])) else text


def keeps_keys_apart(reading: Mapping[str, object]) -> bool:
    """Whether numbers show each key as the file does. 1.10 and 12E3 would become other keys, 1.1 and 12000."""
    values: Collection[object] = reading.values()
    return len(set(values)) == len(values) and all(cell == str(value) for cell, value in reading.items())
