"""Finds the header and the records in a CSV file, and leaves out titles, empty rows and footnotes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from duckforecast.errors import DuckforecastError
from duckforecast.readers.csv.cells import is_number_or_date, tidy
from duckforecast.readers.csv.settings import Settings
from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.delimited import DelimitedText, read_delimited

_NOT_PLAIN = "For a table with several header rows, use read_yearbook (in a project, put it in seeds/yearbooks/)."
_ROWS_SAMPLED = 100  # Enough to see past any title to the table's width.
_NOTE = re.compile(r"\* |(sources?|notes?|資料來源|资料来源|說明|说明|註|注) ?[:：]", re.IGNORECASE)


class Row(NamedTuple):
    number: int
    cells: list[str]  # Tidied.


@dataclass(frozen=True)
class Records:
    names: list[str]
    columns: list[list[str]]
    row_numbers: Sequence[int | str]  # For messages. With the file's name if there are several; empty if not known.
    delimiter: str
    first_row: int  # The number of the header's row, or of the first record's where there is no header.
    left_out: list[int]  # The numbers of the rows that hold text but no record.


def split_text(content: bytes, settings: Settings) -> DelimitedText:
    try:
        return read_delimited(content, encoding=settings.encoding)
    except YearbookError as error:
        # The decoder's advice is worded for read_yearbook's arguments.
        cause = re.sub(r"encoding := '(.+?)'", lambda given: settings.advice("encoding", [given[1]]), str(error))
        raise DuckforecastError(cause) from None


def find_records(text: DelimitedText, make_up_names: bool = False) -> Records:
    """With `make_up_names`, a column with no name of its own gets the one that DuckDB would give it."""
    rows = [Row(number, list(map(tidy, cells))) for number, cells in enumerate(text.rows, 1)]
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise DuckforecastError("the file is empty. It needs at least a header row.")
    if margin := _empty_margin(rows):
        rows = [Row(number, cells[margin:]) for number, cells in rows]
    header, *body = rows[_header_position(rows, text) :]
    names = header.cells[: _extent(header.cells)]
    if make_up_names and _is_record(header, body):
        names, body = [""] * len(header.cells), [header, *body]
    elif all(map(is_number_or_date, names)):
        raise DuckforecastError(f"row {header.number} holds values, not column names. Add a header row.")
    elif len(names) > 1:
        body = [row for row in body if row.cells != header.cells]  # Files joined end to end repeat it.
    if make_up_names:
        names = _made_up(names + [""] * (min(len(header.cells), _usual_extent(body)) - len(names)))
    else:
        names = _checked(names, header.number)
    if len(names) > 1:
        body = _without_notes(body, len(names))
    _require_width(body, len(names), header.number, text.delimiter)
    numbers = [row.number for row in body]
    columns = [[row.cells[at] for row in body] for at in range(len(names))]
    left_out = sorted({row.number for row in rows} - {header.number, *numbers})
    return Records(names, columns, numbers, text.delimiter, header.number, left_out)


def _extent(cells: list[str]) -> int:
    """The number of cells up to the last one that is not empty."""
    extent = len(cells)
    while extent and not cells[extent - 1]:
        extent -= 1
    return extent


def _usual_extent(rows: list[Row]) -> int:
    counts = Counter(_extent(row.cells) for row in rows[:_ROWS_SAMPLED])
    # Lines of title can outnumber the records of a short table.
    wide = {extent: count for extent, count in counts.items() if extent > 1 and count > 1} or counts
    return max(wide, key=lambda extent: (wide[extent], extent), default=0)


def _empty_margin(rows: list[Row]) -> int:
    """The number of empty columns at the left, as when a spreadsheet's table starts in column B."""
    margin = 0
    while not any(row.cells[margin] for row in rows):
        margin += 1
    return margin


def _header_position(rows: list[Row], text: DelimitedText) -> int:
    """The header is the first row that is as wide as the table, unless that row is a title that has separators."""
    extent = _usual_extent(rows)
    wide = [at for at, row in enumerate(rows[:_ROWS_SAMPLED]) if _extent(row.cells) >= extent]
    position = wide[0]
    for following in wide[1:]:
        as_written = [text.rows[rows[at].number - 1] for at in (position, following)]
        if not _is_title(*as_written) or not _has_values(rows[following + 1 :]):
            break
        position = following
    # Below a header that is too short, the first wide row is a record. That fault is reported later.
    return 0 if _is_record(rows[position], rows[position + 1 :]) and _extent(rows[0].cells) > 1 else position


def _is_title(cells: list[str], next_cells: list[str]) -> bool:
    """A comment, a pair such as `Exported:,2024-01-05`, or a sentence that was split at its commas."""
    first = cells[0].strip()
    if (first.startswith("#") and len(first) > 1) or first.endswith((":", "：")):
        return any(map(str.strip, next_cells)) and not any(map(is_number_or_date, next_cells))
    filled = cells[1 : _extent(cells)]
    is_sentence = bool(filled) and all(cell.startswith(" ") for cell in filled)
    return is_sentence and not any(cell.startswith(" ") or is_number_or_date(cell) for cell in next_cells)


def _has_values(rows: list[Row]) -> bool:
    """In a table of text alone, a header cannot be told from a record, and so the first row stays the header."""
    return any(is_number_or_date(cell) for row in rows[:_ROWS_SAMPLED] for cell in row.cells)


def _is_record(row: Row, below: list[Row]) -> bool:
    """Whether the row has a number or date wherever the rows below it have one."""
    sample = below[:_ROWS_SAMPLED:10] + below[1:3]
    over_values = [
        cell
        for at, cell in enumerate(row.cells)
        if cell and any(at < len(other.cells) and is_number_or_date(other.cells[at]) for other in sample)
    ]
    return bool(over_values) and all(map(is_number_or_date, over_values))


def _checked(names: list[str], number: int) -> list[str]:
    names = [names[0] or "column0", *names[1:]]  # pandas and R write their row index without a name.
    if "" in names:
        raise DuckforecastError(f"column {names.index('') + 1} has no name in row {number}. Name it. {_NOT_PLAIN}")
    name, count = Counter(name.lower() for name in names).most_common(1)[0]
    if count > 1:
        raise DuckforecastError(f"{count} columns are named '{name}' in row {number}. Give each its own name.")
    return names


def _made_up(names: list[str]) -> list[str]:
    digits = len(str(len(names) - 1))
    unique: dict[str, str] = {}
    for at, given in enumerate(names):
        name = stem = given or f"column{at:0{digits}}"
        repeats = 0
        while name.lower() in unique:
            repeats += 1
            name = f"{stem}_{repeats}"
        unique[name.lower()] = name
    return list(unique.values())


def _without_notes(body: list[Row], width: int) -> list[Row]:
    """Leaves out comment lines, and lines of text under the table."""
    body = [row for row in body if len(row.cells) == width or not row.cells[0].startswith("#")]
    end = len(body)
    while end and _extent(body[end - 1].cells) == 1 and not is_number_or_date(body[end - 1].cells[0]):
        end -= 1
    if end == 0 or is_number_or_date(body[end - 1].cells[0]):
        return body[:end] or body
    # The first column holds text, so a row with only that cell can also be a record.
    for at in range(end, len(body)):
        cells = body[at].cells
        if _NOTE.match(cells[0]) or (len(cells) == 1 and " " in cells[0]):
            return body[:at]
    return body


def _require_width(body: list[Row], width: int, header_number: int, delimiter: str) -> None:
    for number, cells in body:
        if len(cells) < width or (len(cells) > width and any(cells[width:])):
            raise DuckforecastError(
                f"the header in row {header_number} has {width} cells, but row {number} has {len(cells)}. Give every "
                f"row the same cells, and put quotes around a value that contains {delimiter!r}. {_NOT_PLAIN}"
            )
