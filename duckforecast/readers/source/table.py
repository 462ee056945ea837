"""The typed table of a source, and our own reader, which makes it from the whole of its files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from duckforecast.errors import DuckforecastError
from duckforecast.readers.csv.cells import tidy
from duckforecast.readers.csv.columns import Column, type_columns
from duckforecast.readers.csv.records import Records
from duckforecast.readers.csv.roles import Role, Roles
from duckforecast.readers.csv.settings import Settings
from duckforecast.readers.source import locations
from duckforecast.readers.source.grids import csv_grid, named_records, workbook_grid


@dataclass(frozen=True)
class Table:
    records: Records
    columns: list[Column]
    faults: list[str | None]  # For each column, why a query must not use it.


@lru_cache(maxsize=2)  # One query binds and reads its source and its events, each more than once.
def read_table(files: tuple[Path, ...], contents: tuple[bytes, ...], settings: Settings, roles: Roles) -> Table:
    """`contents` are unpacked."""
    parts, has_fractions = [], False
    for file, content, folders in zip(files, contents, locations.partitions(files), strict=True):
        with naming(file, files):
            if locations.is_workbook(file):
                text, fractions = workbook_grid(content, settings, roles)
                has_fractions |= fractions
            else:
                text = csv_grid(content, settings)
            part = named_records(text, roles)
        added = folder_columns(part.names, folders)
        cells = [[tidy(folders[name])] * len(part.row_numbers) for name in added]
        parts.append(replace(part, names=part.names + added, columns=part.columns + cells))
    if has_fractions:  # Those were numbers in the workbook, so their mark is the one that we wrote.
        settings = replace(settings, decimal=settings.decimal or ".")
    records = parts[0] if len(parts) == 1 else _joined(files, parts)
    return typed_table(records, settings, roles, {file: part.names for file, part in zip(files, parts, strict=True)})


@contextmanager
def naming(file: Path, files: Sequence[Path]) -> Iterator[None]:
    """Says which of a pattern's files an error is about."""
    try:
        yield
    except DuckforecastError as error:
        raise DuckforecastError(f"in {file}, {error}" if len(files) > 1 else str(error)) from None


def folder_columns(names: list[str], folders: dict[str, str]) -> list[str]:
    return [name for name in folders if name and name.lower() not in map(str.lower, names)]


def all_names(headers: Sequence[list[str]]) -> list[str]:
    """The columns of several files, matched by name, and spelled as in the first file that has each."""
    names: dict[str, str] = {}
    for header in headers:
        for name in header:
            names.setdefault(name.lower(), name)
    return list(names.values())


def shared_delimiter(delimiters: set[str]) -> str:
    """A comma shows that numbers have decimal points only if every file has it."""
    return min(delimiters - {","}, default=",")


def typed_table(records: Records, settings: Settings, roles: Roles, headers: dict[Path, list[str]]) -> Table:
    columns = type_columns(records, settings, roles)
    known = {file: set(map(str.lower, names)) for file, names in headers.items()}
    return Table(records, columns, [_fault(column, roles, known) for column in columns])


def _fault(column: Column, roles: Roles, headers: dict[Path, set[str]]) -> str | None:
    if lacking := next((file for file, names in headers.items() if column.name.lower() not in names), None):
        return f"{lacking} has no column '{column.name}'. Add it, or leave that file out of the pattern."
    if column.why_text and roles.of(column.name) in ("time", "value"):
        return f"{column.why_text}." + (" Correct the cell, empty it, or remove the row." if column.odd_cell else "")
    return column.ambiguity


def failing_sql(message: str, cell: str, column: Column, role: Role | None) -> str:
    """In place of a column with a fault. It fails only a query that uses it, since DuckDB drops the other columns."""
    # A text column would fail the check of the value's type first, with a message that names no cell.
    sql_type = "BIGINT" if column.sql_type == "VARCHAR" else column.sql_type
    if role == "value" and column.why_text:  # `sql/sources.py` defines __df_is_counted.
        counted = f"CASE WHEN {cell} IS NOT NULL THEN 1 END"
        return f"CASE WHEN (FROM __df_is_counted) THEN {counted} ELSE error({message})::BIGINT END"
    return f"error({message})::{sql_type}"


def _joined(files: Sequence[Path], parts: list[Records]) -> Records:
    names = all_names([part.names for part in parts])
    columns: list[list[str]] = [[] for _ in names]
    rows: list[str] = []
    for file, part in zip(files, parts, strict=True):
        by_name = dict(zip(map(str.lower, part.names), part.columns, strict=True))
        for name, cells in zip(names, columns, strict=True):
            cells += by_name.get(name.lower()) or [""] * len(part.row_numbers)
        rows += (f"{number} ({file})" for number in part.row_numbers)
    return Records(names, columns, rows, shared_delimiter({part.delimiter for part in parts}), 1, [])
