"""Reads a plain CSV seed: one header row, then one record a row."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from duckforecast.errors import DuckforecastError
from duckforecast.project.seed_types import Settings, convert_columns, looks_like_data
from duckforecast.yearbook.errors import YearbookError
from duckforecast.yearbook.files.delimited import read_delimited

_NOT_PLAIN = "A table with titles or footnotes belongs in seeds/yearbooks/, for read_yearbook."

Row = tuple[int, list[str]]  # A row's number in the file, and its cells.


@dataclass(frozen=True)
class Seed:
    table: pa.Table
    notes: list[str]


def read_seed(path: Path, label: str) -> Seed:
    """Read and type a seed. Messages call it `label`."""
    beside = path.with_suffix(".toml")
    try:
        settings = _read_settings(beside)
        text = read_delimited(path.read_bytes(), encoding=settings.encoding)
        rows = [(number, row) for number, row in enumerate(text.rows, 1) if any(map(str.strip, row))]
        if not rows:
            raise DuckforecastError("the file is empty. A seed needs at least a header row.")
        names = _column_names(rows[0])
        _require_records(rows, len(names), text.delimiter)
        columns = {name: [row[index].strip() for _, row in rows[1:]] for index, name in enumerate(names)}
        return Seed(*convert_columns(columns, [number for number, _ in rows[1:]], text.delimiter, settings))
    except (DuckforecastError, YearbookError) as error:
        # The decoder's advice is worded for read_yearbook's arguments.
        cause = re.sub(r"encoding := '(.+?)'", lambda given: f'encoding = "{given[1]}" in {beside.name}', str(error))
        raise DuckforecastError(f"{label}: {cause}") from None


def _read_settings(path: Path) -> Settings:
    if not path.exists():
        return Settings(path.name)
    try:
        given = tomllib.loads(path.read_text("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise DuckforecastError(f"{path.name} is not valid TOML: {error}") from None
    for key, value in given.items():
        valid = {
            "encoding": isinstance(value, str),
            "decimal": value in (".", ","),
            "date_order": value in ("dmy", "mdy"),
            "text": isinstance(value, list) and all(isinstance(name, str) for name in value),
        }
        if not valid.get(key):
            raise DuckforecastError(
                f'{path.name} has {key} = {value!r}. It can have encoding = "cp950", '
                'decimal = "." or ",", date_order = "dmy" or "mdy", and text = ["column", ...].'
            )
    return Settings(path.name, **given)


def _column_names(header: Row) -> list[str]:
    number, cells = header
    names = [cell.strip() for cell in cells]
    while not names[-1]:
        names.pop()
    if all(looks_like_data(name) for name in names):
        raise DuckforecastError(f"row {number} holds values, not column names. Add a header row.")
    names[0] = names[0] or "column0"  # pandas and R write their row index without a name.
    if "" in names:
        raise DuckforecastError(f"column {names.index('') + 1} has no name in row {number}. Name it. {_NOT_PLAIN}")
    name, count = Counter(name.lower() for name in names).most_common(1)[0]
    if count > 1:
        raise DuckforecastError(f"{count} columns are named '{name}' in row {number}. Give each its own name.")
    return names


def _require_records(rows: list[Row], width: int, delimiter: str) -> None:
    header_number, header = rows[0]
    for number, row in rows[1:]:
        if len(row) < width or (len(row) > width and any(map(str.strip, row[width:]))):
            raise DuckforecastError(
                f"the header in row {header_number} names {width} of the columns, but row {number} has {len(row)}. "
                f"Give every row the same cells, and quote a value that contains {delimiter!r}. {_NOT_PLAIN}"
            )
        if width > 1 and row == header:
            raise DuckforecastError(f"row {number} repeats the header. Remove it.")
