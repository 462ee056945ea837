"""The arguments that settle what the reader would otherwise infer."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import islice
from typing import Any

from duckforecast.quoting import literal
from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.sheet import column_index, letters
from duckforecast.wording import quoted

_MOST_ROWS, _MOST_CHARACTERS = 50, 500  # That one piece of advice lists.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_RANGE = re.compile(r"([A-Z]{1,3})([1-9]\d*):([A-Z]{1,3})([1-9]\d*)?")


def _text(value: Any) -> str:
    if isinstance(value, list | dict | bool):
        raise ValueError("text")
    return str(value)


def _choice(*allowed: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        if str(value).lower() not in allowed:
            raise ValueError(f"one of {quoted(allowed)}")
        return str(value).lower()

    return parse


def _several(parse: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def parse_each(value: Any) -> tuple[Any, ...]:
        values = value if isinstance(value, list | tuple) else [value]
        if parse is _column and list(values) == [""]:  # How the command line gives an empty list.
            return ()
        return tuple(map(parse, values))

    return parse_each


def _row(value: Any) -> int:
    if not re.fullmatch(r"[1-9]\d{0,8}", str(value)):
        raise ValueError("a row's number, counted from 1, or a list of them, such as [3, 4]")
    return int(value) - 1


def _column(value: Any) -> int:
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z]{1,3}", value):
        raise ValueError("a column's letter or a list of them, such as ['A', 'B']")
    return column_index(value.upper())


def _range(value: Any) -> tuple[int, int, int | None, int]:
    if not (match := _RANGE.fullmatch(str(value).upper())):
        raise ValueError("a range of cells such as 'A3:F40', or 'A3:F' to the last row")
    return int(match[2]) - 1, column_index(match[1]), int(match[4]) if match[4] else None, column_index(match[3]) + 1


def _year(value: Any) -> int:
    if not re.fullmatch(r"[12]\d{3}", str(value)):
        raise ValueError("a Gregorian year, such as 2021")
    return int(value)


def _month(value: Any) -> int:
    if not re.fullmatch(r"[1-9]|1[0-2]", str(value)):
        raise ValueError("a month's number, from 1 to 12")
    return int(value)


def _setting(parse: Callable[[Any], Any], help: str, *, several: bool = False) -> Any:
    return field(
        default=None, metadata={"parse": _several(parse) if several else parse, "help": help, "several": several}
    )


@dataclass(frozen=True)
class Settings:
    """None means that it is inferred. Rows and columns count from 0."""

    sheet: tuple[str, ...] | None = _setting(_text, "The sheets to read. Default: every visible one.", several=True)
    range: tuple[int, int, int | None, int] | None = _setting(_range, "The cells to read, such as 'A3:F40' or 'A3:F'.")
    encoding: str | None = _setting(_text, "A text file's encoding, such as 'cp950'.")
    delimiter: str | None = _setting(_text, "A text file's separator, such as ';'.")
    decimal_separator: str | None = _setting(_choice(".", ","), "The decimal mark: '.' or ','.")
    calendar: str | None = _setting(
        _choice("roc", "gregorian", "japanese", "meiji", "taisho", "showa", "heisei", "reiwa"),
        "What a year such as 85 is: 'roc', 'gregorian', or an era such as 'heisei'. 'japanese' reads H29 as a year.",
    )
    date_order: str | None = _setting(_choice("ymd", "dmy", "mdy"), "How to read 01/02/03: 'ymd', 'dmy' or 'mdy'.")
    period: str | None = _setting(
        _choice("year", "half_year", "quarter", "month", "day"),
        "What dates and numbered periods stand for: 'year', 'half_year', 'quarter', 'month' or 'day'.",
    )
    year: int | None = _setting(_year, "The Gregorian year of a table whose rows and columns name none.")
    fiscal_year: str | None = _setting(
        _choice("start", "end", "none"),
        "Whether a year whose months pass December is named for its 'start' or its 'end', or 'none' if neither.",
    )
    header_rows: tuple[int, ...] | None = _setting(_row, "The header's rows, such as [3, 4].", several=True)
    time_rows: tuple[int, ...] | None = _setting(_row, "The header rows that hold the time.", several=True)
    time_columns: tuple[int, ...] | None = _setting(_column, "The columns that hold the time.", several=True)
    label_columns: tuple[int, ...] | None = _setting(
        _column, "The columns that hold labels, such as ['A', 'B'].", several=True
    )
    unit: str | None = _setting(_text, "The unit of every value.")
    missing: tuple[str, ...] | None = _setting(_text, "More marks of an unknown value, such as '-999'.", several=True)
    duplicates: str | None = _setting(
        _choice("error", "first", "last"),
        "Which of two different values for one series and period to keep: 'first', 'last' or 'error' (the default).",
    )
    year_end: int | None = _setting(_month, "The last month of a fiscal year, such as 3 for March.")
    skip_rows: tuple[int, ...] | None = _setting(_row, "Rows to leave out, such as [5, 6].", several=True)
    skip_columns: tuple[int, ...] | None = _setting(_column, "Columns to leave out, such as ['D'].", several=True)


def parse_settings(given: Mapping[str, Any]) -> Settings:
    parsed = {}
    for setting in fields(Settings):
        if (value := given.get(setting.name)) is not None:
            try:
                parsed[setting.name] = setting.metadata["parse"](value)
            except ValueError as allowed:
                raise YearbookError(f"{setting.name} must be {allowed}, not {value!r}") from None
    return Settings(**parsed)


def also_missing(settings: Settings, texts: Iterable[str]) -> str:
    """The argument that adds `texts` to the marks already given, as SQL."""
    marks, room = list(settings.missing or ()), _MOST_CHARACTERS
    for text in dict.fromkeys(texts):
        marks.append(_CONTROL.sub("?", text[:_MOST_CHARACTERS]))  # A file's text must not steer the terminal.
        if (room := room - len(text) - 4) <= 0:
            break
    return f"missing := [{', '.join(map(literal, marks))}]"


def also_skipping(settings: Settings, *, rows: Iterable[int] = (), columns: Iterable[int] = ()) -> str:
    """The argument that leaves out more rows, or else more columns, as SQL."""
    if more := list(islice(rows, _MOST_ROWS)):
        return f"skip_rows := {sorted({row + 1 for row in (*(settings.skip_rows or ()), *more)})}"
    return f"skip_columns := {[letters(at) for at in sorted({*(settings.skip_columns or ()), *columns})]}"
