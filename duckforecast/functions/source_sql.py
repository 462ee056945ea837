"""SQL with which DuckDB itself reads a CSV file that is large, compressed or one of many, as a sample says to."""

from __future__ import annotations

import re

from duckforecast.csv_tables.cells import CLOCK, NO_BREAK_SPACES, ZERO_WIDTH
from duckforecast.csv_tables.columns import MISSING, Column
from duckforecast.csv_tables.records import Records
from duckforecast.functions.declaration import identifier, literal

_PLAIN_NUMBER = r"(-?\d+(\.\d+)?([eE][+-]?\d+)?)?"
_ISO_TIME = r"(\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d(:\d\d)?)?)?)?"
_PLAIN = {"BIGINT": _PLAIN_NUMBER, "DOUBLE": _PLAIN_NUMBER, "BOOLEAN": "(?i)(true|false)?"}
_PLAIN |= dict.fromkeys(("DATE", "TIMESTAMP", "TIMESTAMPTZ"), _ISO_TIME)
_DATE_IN_DIGITS = re.compile(r"\d\d?([-/.])\d\d?[-/.](\d{4}|\d\d)\b")


def is_plainly_spelled(column: Column, cells: list[str]) -> bool:
    if column.sql_type == "VARCHAR":
        return True
    if column.setting == "," and any("." in cell for cell in cells):
        return False  # 1.234 is a thousand and more.
    return all(map(re.compile(_PLAIN[column.sql_type], re.A).fullmatch, set(cells)))


def failing_sql(message: str, column: Column) -> str:
    # A text column would fail the check of the value's type first, with a message that names no cell.
    return f"error({message})::{'BIGINT' if column.sql_type == 'VARCHAR' else column.sql_type}"


def duckdb_reader_sql(name: str, records: Records, columns: list[Column]) -> str:
    """Tells DuckDB what the sample showed. A column that it still cannot read stays text, which no function takes."""
    options: dict[str, str] = {"delim": literal(records.delimiter), "skip": str(records.first_row - 1)}
    options["names"] = literal(records.names)
    selected, types = [], {}
    for column, cells in zip(columns, records.columns, strict=True):
        quoted = identifier(column.name)
        source = quoted
        if column.ambiguity:
            advice = column.ambiguity[column.ambiguity.rindex(". Put ") :]
            message = f"{name}: the values in column '{column.name}' can be read in more than one way{advice}"
            source, types[column.name] = failing_sql(literal(message), column), "VARCHAR"
        elif column.sql_type in ("BIGINT", "DOUBLE") and not is_plainly_spelled(column, cells):
            source, types[column.name] = _number_sql(quoted, column.setting or "."), "VARCHAR"
        elif formats := _time_formats(column, cells):
            source = f"strptime({_tidy_sql(quoted)}, {literal(formats)})::{column.sql_type}"
            types[column.name] = "VARCHAR"
        elif column.sql_type == "VARCHAR" and any(cells):
            source, types[column.name] = _tidy_sql(quoted), "VARCHAR"
        selected.append(f"{source} AS {quoted}")
    if types:
        options["types"] = "{" + ", ".join(f"{literal(column)}: 'VARCHAR'" for column in types) + "}"
    arguments = ", ".join(f"{option} = {value}" for option, value in options.items())
    return f"SELECT * REPLACE ({', '.join(selected)}) FROM read_csv({literal(name)}, {arguments})"


def _tidy_sql(text: str) -> str:
    spaces = " " * len(NO_BREAK_SPACES)
    return f"nullif(trim(translate({text}, '{NO_BREAK_SPACES}{ZERO_WIDTH}', '{spaces}')), '')"


def _number_sql(text: str, decimal: str) -> str:
    grouping = "," if decimal == "." else "."
    without_groups = rf"regexp_replace({_tidy_sql(text)}, '[{grouping} ''’](\d{{3}})', '\1', 'g')"
    number = f"replace({without_groups}, ',', '.')" if decimal == "," else without_groups
    return f"CASE WHEN NOT list_contains({literal(sorted(MISSING))}, {_tidy_sql(text)}) THEN {number}::DOUBLE END"


def _time_formats(column: Column, cells: list[str]) -> list[str]:
    """The formats for strptime of dates that are written in digits, with the day or the month first."""
    if column.setting not in ("dmy", "mdy", "ymd"):
        return []
    formats = set()
    for cell in set(cells):
        if date := _DATE_IN_DIGITS.match(cell):
            codes = {"d": "%d", "m": "%m", "y": "%Y" if len(date[2]) == 4 else "%y"}
            formats.add(date[1].join(codes[letter] for letter in column.setting) + _clock_format(cell))
    return sorted(formats)


def _clock_format(cell: str) -> str:
    clock = CLOCK.search(cell)
    if clock is None:
        return ""
    _, _, seconds, half, zone = clock.groups("")
    parts = [" %I:%M" if half else " %H:%M", ":%S" if seconds else "", ".%f" if "." in seconds else ""]
    return "".join([*parts, " %p" if half else "", "%z" if zone else ""])
