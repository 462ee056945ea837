"""Decides how to read a CSV file that is given as a source, and reads those that DuckDB would refuse or misread.

`plan` runs while the query is being bound, and opens the file itself. It gives back no values from the file, only the
columns' names and types. The values go through DuckDB's own readers, under its limits on file access.
"""

from __future__ import annotations

import base64
import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec

from duckforecast.csv_tables.cells import tidy
from duckforecast.csv_tables.columns import LONGEST_CELL_SHOWN, Column, type_columns
from duckforecast.csv_tables.records import Records, find_records, split_text
from duckforecast.csv_tables.settings import Settings, read_settings
from duckforecast.errors import CallError, DuckforecastError
from duckforecast.functions import source_samples
from duckforecast.functions.declaration import blocks_sql, identifier, literal, request_sql
from duckforecast.functions.source_sql import duckdb_reader_sql, failing_sql, is_plainly_spelled
from duckforecast.yearbook.limits import MAX_BYTES

# Our reader takes seconds and some hundreds of megabytes for this much. DuckDB reads a larger file if it can.
_MOST_BYTES_FOR_OUR_READER = 10_000_000

_OTHER_QUOTING = re.compile(rb"""\\"|[,;\t]'[^'\n]*[,;\t][^'\n]*'""")  # DuckDB reads these, and our reader does not.


@dataclass(frozen=True)
class _Request:
    settings: Settings
    time: str | None
    value: str | None


@dataclass(frozen=True)
class _Table:
    records: Records
    columns: list[Column]
    faults: list[str | None]  # For each column, why a query must not use it.
    is_utf8: bool
    is_clean: bool  # DuckDB's own guesses give the same table.


def plan(call: Mapping[str, Any]) -> str:
    """The query that reads the file."""
    name = call["path"]
    try:
        files = source_samples.matching_files(name, call["search_path"], call["home"])
        sql = _plan_for(files, name, call) if files else None
    except OSError:
        sql = None  # DuckDB meets the same fault, and reports it.
    except DuckforecastError as error:
        raise CallError(f"{name}: {error}") from None
    return sql or f"FROM query_table({literal(name)})"


def read(call: Mapping[str, Any], payload: bytes) -> dict[str, Any]:
    """The values and faults of each column, from the bytes that DuckDB has read."""
    settings = Settings(**call["settings"] | {"text": tuple(call["settings"]["text"] or ())})
    content = base64.b64decode(msgspec.json.decode(payload))
    try:
        table = _table(content, _Request(settings, call["time"], call["value"]))
    except DuckforecastError as error:
        raise CallError(f"{call['path']}: {error}") from None
    if _columns_of(table) != call["columns"]:
        raise CallError(f"{call['path']}: the file's columns have changed since the query was prepared. Run it again.")
    block: dict[str, Any] = {f"values_{at}": column.values for at, column in enumerate(table.columns)}
    return block | {f"fault_{at}": f"{call['path']}: {fault}" for at, fault in enumerate(table.faults) if fault}


def _plan_for(files: list[Path], name: str, call: Mapping[str, Any]) -> str | None:
    """None leaves the file to DuckDB."""
    first = files[0]
    beside = (first.with_suffix("") if source_samples.is_compressed(first) else first).with_suffix(".toml")
    settings = read_settings(beside, may_be_unrelated=True)
    request = _Request(replace(settings, text=tuple(settings.text)), call["time"], call["value"])
    size = first.stat().st_size
    # Only DuckDB unpacks files, joins them, and makes columns from folders named like year=2024.
    only_duckdb = len(files) > 1 or source_samples.is_compressed(first) or "=" in str(Path(name).parent)

    if only_duckdb or size > source_samples.SAMPLE_BYTES:
        sampled = _sampled_table(files, request)
        has_invisible = source_samples.has_invisible_characters(files)
        if sampled and sampled.is_clean and not has_invisible:
            return None
        if only_duckdb or size > _MOST_BYTES_FOR_OUR_READER:
            if sampled and sampled.is_utf8:
                return duckdb_reader_sql(name, sampled.records, sampled.columns)
            if only_duckdb or size > MAX_BYTES or _is_utf8(source_samples.start_of(first)):
                return None

    content = first.read_bytes()
    try:
        table = _table(content, request)
    except DuckforecastError:
        if _OTHER_QUOTING.search(content):
            return None
        raise
    return None if table.is_clean else _our_reader_sql(name, table, request)


def _sampled_table(files: list[Path], request: _Request) -> _Table | None:
    """A sample can cut through a quoted value, and files can have different titles. The start alone avoids both."""
    try:
        return _table(source_samples.sample(files), request)
    except DuckforecastError:
        try:
            return _table(source_samples.start_of(files[0]), request)
        except DuckforecastError:
            return None


@lru_cache(maxsize=2)  # One query binds and reads its source and its events, each more than once.
def _table(content: bytes, request: _Request) -> _Table:
    text = split_text(content, request.settings)
    records = find_records(text, make_up_names=True)
    columns = type_columns(records, request.settings, request.time)
    needed = {name.lower() for name in (request.time, request.value) if name}
    faults = [
        column.ambiguity or (_why_unusable(column, records) if column.name.lower() in needed else None)
        for column in columns
    ]
    is_utf8 = codecs.lookup(text.encoding).name in ("utf-8", "utf-8-sig", "ascii")
    is_clean = (
        is_utf8
        and text.text.encode() == content.removeprefix(codecs.BOM_UTF8)
        and content.count(b"\r") in (0, content.count(b"\n"))
        and request.settings == Settings(request.settings.file_name)
        and not any(faults)
        and _has_only_the_table(text.rows, records)
        and all(map(is_plainly_spelled, columns, records.columns))
    )
    return _Table(records, columns, faults, is_utf8, is_clean)


def _why_unusable(column: Column, records: Records) -> str | None:
    """For the time or the value. A column of plain words was named by mistake, and the call's own check says so."""
    if column.sql_type != "VARCHAR":
        return None
    cells = [(number, cell) for number, cell in zip(records.row_numbers, column.values, strict=True) if cell]
    if all(_is_known_to_duckdb(cell) for _, cell in cells):
        return None
    if column.why_text:
        return f"{column.why_text}. Correct the cell, empty it, or remove the row."
    number, cell = cells[0]
    if not any(map(str.isdigit, cell)):
        return None
    return (
        f"'{cell[:LONGEST_CELL_SHOWN]}' in row {number} of column '{column.name}' cannot be read. "
        "Write numbers like -1234.5, with no unit, and dates like 2024-01-31."
    )


def _is_known_to_duckdb(cell: str) -> bool:
    """DuckDB reads some spellings that our reader does not, such as inf, or a time with the name of its zone."""
    for parse, text in ((float, cell), (date.fromisoformat, cell[:10])):
        with suppress(ValueError):
            parse(text)
            return True
    return False


def _is_utf8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content


def _has_only_the_table(rows: list[list[str]], records: Records) -> bool:
    """Samples of several files repeat the header, which is the only row besides the records that is allowed."""
    if records.first_row > 1 or any(rows[number - 1] != rows[0] for number in records.left_out):
        return False
    width = len(records.names)
    return all(not row or (len(row) == width and any(row) and list(map(tidy, row)) == row) for row in rows)


def _columns_of(table: _Table) -> list[list[Any]]:
    return [
        [column.name, column.sql_type, bool(fault)] for column, fault in zip(table.columns, table.faults, strict=True)
    ]


def _our_reader_sql(name: str, table: _Table, request: _Request) -> str:
    """A column with a fault fails only a query that uses it, since DuckDB drops the columns that are not used."""
    block: dict[str, Any] = {}
    unnested, selected = [], []
    for at, (column, fault) in enumerate(zip(table.columns, table.faults, strict=True)):
        block |= {f"values_{at}": [column.sql_type], f"fault_{at}": "VARCHAR"}
        unnested.append(f"unnest(b.values_{at}) AS values_{at}" + (f", b.fault_{at}" if fault else ""))
        source = failing_sql(f"fault_{at}", column) if fault else f"values_{at}"
        selected.append(f"{source} AS {identifier(column.name)}")
    call = {"verb": "read_csv", "path": name, **asdict(request), "columns": _columns_of(table)}
    reply = blocks_sql(request_sql(f"{literal(msgspec.json.encode(call).decode())}::JSON", "to_base64(content)"), block)
    blocks = f"SELECT unnest({reply}) AS b FROM read_blob({literal(name)})"
    return f"SELECT {', '.join(selected)} FROM (SELECT {', '.join(unnested)} FROM ({blocks}))"
