"""Decides how to read a CSV file, a workbook or a pattern of them that is given as a source.

Our reader chooses the types in every case. It reads small files itself. For large ones it looks at every spelling in
each column, and writes SQL with which DuckDB gives the same values.

`plan` runs while the query is being bound, and opens the files itself. It gives back no values from them, only the
columns' names, types and formats. The values go through DuckDB's own readers, under its limits on file access.
"""

from __future__ import annotations

import base64
import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec

from duckforecast.errors import CallError, DuckforecastError
from duckforecast.quoting import identifier, literal
from duckforecast.readers.csv.roles import Roles
from duckforecast.readers.csv.settings import Settings, read_settings
from duckforecast.readers.limits import MAX_BYTES
from duckforecast.readers.source import locations
from duckforecast.readers.source.conversion import checked_sql, is_plain, value_sql
from duckforecast.readers.source.duckdb_reader import reader_sql, surveyed_sql
from duckforecast.readers.source.scan import find_scan
from duckforecast.readers.source.table import Table, failing_sql, read_table
from duckforecast.requests import blocks_sql, request_sql

SMALL_BYTES = 1 << 18  # Our reader takes about a tenth of a second over this much.
# Our reader takes some seconds for this much. That is worth waiting for, to be told the row of a cell that is wrong.
ROW_NAMED_BYTES = 10_000_000

Files = tuple[Path, ...]


def plan(call: Mapping[str, Any]) -> str:
    """The query that reads the files."""
    name = call["path"]
    try:
        files = tuple(locations.matching_files(name, call["search_path"], call["home"]))
        if not files:
            return f"FROM query_table({literal(name)})"  # A pipe, or a table with such a name.
        settings, roles = _settings(files), _roles(call)
        if contents := _contents(files, MAX_BYTES if locations.is_workbook(files[0]) else SMALL_BYTES):
            return _small_sql(name, files, contents, settings, roles)
        versions = tuple(
            (each.st_size, each.st_mtime_ns, each.st_ctime_ns, each.st_ino) for each in map(os.stat, files)
        )
        return _large_sql(name, files, versions, settings, roles, call.get("threads") or 1)
    except (OSError, DuckforecastError) as error:
        raise CallError(f"{name}: {error}") from None


def read(call: Mapping[str, Any], payload: bytes) -> dict[str, Any]:
    """The values and faults of each column, from the bytes that DuckDB has read."""
    settings = Settings(**call["settings"] | {"text": tuple(call["settings"]["text"] or ())})
    blobs = {Path(each["filename"]): base64.b64decode(each["content"]) for each in msgspec.json.decode(payload)}
    files = tuple(sorted(blobs, key=str))
    try:
        contents = tuple(locations.unpacked(file, blobs[file], MAX_BYTES) for file in files)
        _require_within_limit(contents if sum(map(len, contents)) <= MAX_BYTES else None)
        table = read_table(files, contents, settings, _roles(call))
    except DuckforecastError as error:
        raise CallError(f"{call['path']}: {error}") from None
    if _columns_of(table) != call["columns"]:
        raise CallError(f"{call['path']}: the file's columns have changed since the query was prepared. Run it again.")
    block: dict[str, Any] = {f"values_{at}": column.values for at, column in enumerate(table.columns)}
    return block | {f"fault_{at}": f"{call['path']}: {fault}" for at, fault in enumerate(table.faults) if fault}


def _roles(call: Mapping[str, Any]) -> Roles:
    time, value = (call[role] and str(call[role]).lower() for role in ("time", "value"))
    keys, regressors = (tuple(str(name).lower() for name in call.get(role) or ()) for role in ("keys", "regressors"))
    return Roles(time, value, keys, regressors)


def _settings(files: Files) -> Settings:
    """Those beside the first file hold for a whole pattern."""
    settings = read_settings(locations.settings_file(files[0]), may_be_unrelated=True)
    return replace(settings, text=tuple(settings.text))


def _contents(files: Files, most_bytes: int) -> tuple[bytes, ...] | None:
    """The files unpacked, or None if they are larger than that."""
    if sum(file.stat().st_size for file in files) > most_bytes:
        return None
    contents = []
    for file in files:
        contents.append(locations.unpacked(file, file.read_bytes(), most_bytes))
        most_bytes -= len(contents[-1])
        if most_bytes < 0:
            return None
    return tuple(contents)


def _require_within_limit(contents: tuple[bytes, ...] | None) -> tuple[bytes, ...]:
    if contents is None:
        raise DuckforecastError(
            f"over {MAX_BYTES // 10**6} MB, a source must be CSV in UTF-8, with one table, the same cells in every "
            "row, and dates in digits. Save it so, or make a view with read_csv and its options, and give that view."
        )
    return contents


def _small_sql(name: str, files: Files, contents: tuple[bytes, ...], settings: Settings, roles: Roles) -> str:
    """A plain file is scanned by DuckDB, which then needs no second call to Python."""
    table = read_table(files, contents, settings, roles)
    content, records = contents[0], table.records
    lines = [records.names, *zip(*records.columns, strict=True)]
    if (
        len(files) == 1
        and not any(table.faults)
        and content == "".join(records.delimiter.join(line) + "\n" for line in lines).encode()
        and all(is_plain(*each, roles.of(each[0].name)) for each in zip(table.columns, records.columns, strict=True))
        and b'"' not in content
        and (scan := find_scan(files, settings, roles))
    ):
        return reader_sql(name, scan, table, records.columns)
    return _our_reader_sql(name, files, table, settings, roles)


@lru_cache(maxsize=8)  # One query binds its source several times. `_versions` tell when a file has changed.
def _large_sql(name: str, files: Files, _versions: object, settings: Settings, roles: Roles, threads: int) -> str:
    try:
        scan = None if locations.is_workbook(files[0]) else find_scan(files, settings, roles)
    except DuckforecastError:
        scan = None  # The whole file gives the fault's true row, or shows that there is none.
    contents = None
    if surveyed := scan and surveyed_sql(name, scan, settings, threads):
        sql, table = surveyed
        has_odd_cell = any(fault and each.why_text for fault, each in zip(table.faults, table.columns, strict=True))
        if not has_odd_cell or not (contents := _contents(files, ROW_NAMED_BYTES)):
            return sql
    contents = _require_within_limit(contents or _contents(files, MAX_BYTES))
    return _our_reader_sql(name, files, read_table(files, contents, settings, roles), settings, roles)


def _columns_of(table: Table) -> list[list[Any]]:
    return [
        [column.name, column.sql_type, bool(fault)] for column, fault in zip(table.columns, table.faults, strict=True)
    ]


def _our_reader_sql(name: str, files: Sequence[Path], table: Table, settings: Settings, roles: Roles) -> str:
    block: dict[str, Any] = {}
    unnested, selected = [], []
    for at, (column, fault) in enumerate(zip(table.columns, table.faults, strict=True)):
        value, role = f"values_{at}", roles.of(column.name)
        block |= {value: ["VARCHAR" if column.is_cast else column.sql_type], f"fault_{at}": "VARCHAR"}
        unnested.append(f"unnest(b.{value}) AS {value}" + (f", b.fault_{at}" if fault else ""))
        if fault:
            value = failing_sql(f"fault_{at}", value, column, role)
        elif column.is_cast:
            value = checked_sql(value_sql(value, column, (), role), value, name, column)
        selected.append(f"{value} AS {identifier(column.name)}")
    call = {"verb": "read_csv", "path": name, "settings": asdict(settings), **asdict(roles)}
    request = literal(msgspec.json.encode(call | {"columns": _columns_of(table)}).decode())
    reply = blocks_sql(request_sql(f"{request}::JSON", "files"), block)
    paths = literal([glob.escape(str(file)) for file in files])
    contents = f"SELECT list({{filename: filename, content: to_base64(content)}}) AS files FROM read_blob({paths})"
    blocks = f"SELECT unnest({reply}) AS b FROM ({contents})"
    return f"SELECT {', '.join(selected)} FROM (SELECT {', '.join(unnested)} FROM ({blocks}))"
