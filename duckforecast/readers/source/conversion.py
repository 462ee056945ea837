"""SQL that turns a column's text into the values that our reader gives for it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from duckforecast.quoting import literal
from duckforecast.readers.csv.cells import (
    NO_BREAK_SPACES,
    PARSERS,
    ZERO_WIDTH,
    TimeParser,
    in_ascii,
    parse_period,
    tidy,
)
from duckforecast.readers.csv.columns import NULLS, Column, missing_cells
from duckforecast.readers.csv.roles import UNIT, Role, interval_end, start_of_interval
from duckforecast.readers.source.scan import SPACES

_PLAIN_NUMBER = r"-?\d+(\.\d+)?([eE][+-]?\d+)?"
_ISO_TIME = r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d(:\d\d)?)?)?"
_PLAIN = {"BIGINT": _PLAIN_NUMBER, "DOUBLE": _PLAIN_NUMBER, "BOOLEAN": "(?i)true|false"}
_PLAIN |= dict.fromkeys(("DATE", "TIMESTAMP", "TIMESTAMPTZ"), _ISO_TIME)
_WIDE = (
    "".join(map(chr, range(ord("！"), ord("～") + 1))) + "−" + "".join(each for each in SPACES if not each.isascii())
)


def is_plain(column: Column, cells: Sequence[str], role: Role | None) -> bool:
    """Whether a cast reads the tidied `cells` rightly."""
    if column.sql_type == "VARCHAR" or column.is_cast:
        return True
    written = set(cells) - missing_cells(role)
    if column.setting == "," and any("." in cell for cell in written):
        return False  # 1.234 is a thousand and more.
    return all(map(re.compile(_PLAIN[column.sql_type], re.A).fullmatch, written))


def tidy_sql(cell: str) -> str:
    """As `cells.tidy`. Most cells start and end with a printed character, and hold only ASCII."""
    visible = f"translate({cell}, '{NO_BREAK_SPACES}{ZERO_WIDTH}', '{' ' * len(NO_BREAK_SPACES)}')"
    trimmed = f"trim({visible}, {literal(SPACES)})"
    composed = rf"CASE WHEN regexp_matches({cell}, '[\x{{300}}-\x{{36f}}]') THEN nfc_normalize({trimmed})"
    return (
        f"CASE WHEN regexp_full_match({cell}, '[!-~]([ -~]*[!-~])?') THEN {cell} ELSE {composed} ELSE {trimmed} END END"
    )


def text_sql(cell: str, column: Column, cells: Sequence[str], role: Role | None) -> str:
    """The tidied cell, or NULL. `cells` are as in the file; they stand for all of a column but one of free text."""
    is_free_text = column.sql_type == "VARCHAR" and role != "key"
    nulls = NULLS if column.sql_type == "VARCHAR" else missing_cells(role)
    if not is_free_text:
        nulls = nulls & {"", *map(tidy, cells)}
    if is_free_text or any(tidy(each) != each for each in cells):
        cell = tidy_sql(cell)
    if len(nulls) == 1:
        return f"nullif({cell}, '')"
    is_null = f"list_contains({literal(sorted(nulls))}, __df_c)"
    return f"list_transform([{cell}], lambda __df_c: CASE WHEN NOT {is_null} THEN __df_c END)[1]"


def value_sql(text: str, column: Column, cells: Sequence[str], role: Role | None) -> str:
    """The value of a `text_sql`, or NULL if it has none. `cells` are tidied."""
    if not is_plain(column, cells, role):
        if not all(map(str.isascii, cells)):
            text = f"translate({text}, {literal(_WIDE)}, {literal(in_ascii(_WIDE))})"
        if column.sql_type in ("BIGINT", "DOUBLE"):
            text = _number_sql(text, column.setting or ".", cells)
        elif column.sql_type != "BOOLEAN":
            text = _time_sql(text, column, [in_ascii(cell) for cell in cells])
    return f"TRY_CAST({text} AS {column.sql_type})"


def checked_sql(value: str, text: str, file: str, column: Column) -> str:
    """Fails where there is text but no value, as when the file has changed since the types were chosen."""
    after = f"' in column '{column.name}' cannot be read as {column.sql_type}. Correct the cell, or empty it."
    message = f"concat({literal(file + ': ' + chr(39))}, {text}, {literal(after)})"
    return f"coalesce({value}, CASE WHEN {text} IS NOT NULL THEN error({message}) END)"


def _number_sql(text: str, decimal: str, cells: Sequence[str]) -> str:
    if any(re.search(UNIT, in_ascii(cell)) for cell in cells):
        text = f"regexp_replace({text}, {literal(UNIT)}, '', 'g')"
    changes = {
        "," if decimal == "." else ".": "",
        " ": "",
        "'": "",
        "’": "",
        ")": "",
        "(": "-",
        ",": "" if decimal == "." else ".",
    }
    used = set(in_ascii("".join(cells)))
    for old, new in changes.items():
        if old in used:
            text = f"replace({text}, {literal(old)}, {literal(new)})"
    return text


def _time_sql(text: str, column: Column, cells: Sequence[str]) -> str:
    end = interval_end(cells)
    starts = [start_of_interval(cell, end) for cell in cells]
    if starts != cells:
        text = f"regexp_replace({text}, {literal(end)}, '')"
    if column.sql_type == "TIMESTAMPTZ":
        text = f"regexp_replace({text}, '(Z|UTC)$', '+00')"
    parser = PARSERS["date_order"].get(column.setting or "", parse_period)
    assert isinstance(parser, TimeParser)
    formats = set(filter(None, (_format(cell, parser) for cell in set(starts))))
    # %Y would take 24 as the year 24.
    return f"try_strptime({text}, {literal(sorted(formats, key=lambda each: ('%Y' in each, each)) or ['%Y-%m-%d'])})"


def _format(cell: str, parser: TimeParser) -> str | None:
    """The format in which strptime reads the cell."""
    day, clock = parser.parts(cell)
    if day is None:
        return None
    parts = day.groupdict()
    month = parts.get("month", "")
    codes = {"year": "%Y" if len(parts["year"]) == 4 else "%y", "day": "%d"}
    codes["month"] = "%m" if month.isdigit() else "%b" if len(month) == 3 else "%B"
    spans = {day.span(name): code for name, code in codes.items() if name in parts}
    if clock:
        _, _, seconds, half, _ = clock.groups("")
        hour = "%I" if half else "%H"
        clock_codes = hour, "%M", ":%S.%f" if "." in seconds else ":%S", "%p", "%z"
        spans |= {clock.span(group): code for group, code in enumerate(clock_codes, 1) if clock[group]}
    for (start, end), code in sorted(spans.items(), reverse=True):
        cell = cell[:start] + code + cell[end:]
    return cell
