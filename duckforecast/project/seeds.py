"""Reads a seed: a CSV file with one header row, then one record a row."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from duckforecast.errors import DuckforecastError
from duckforecast.readers.csv.columns import type_columns
from duckforecast.readers.csv.records import find_records, split_text
from duckforecast.readers.csv.settings import read_settings

_ARROW_TYPES = {"VARCHAR": pa.string(), "TIMESTAMPTZ": pa.timestamp("us", "UTC")}  # Arrow infers the others.
_ROWS_NAMED = 10


@dataclass(frozen=True)
class Seed:
    table: pa.Table
    notes: list[str]


def read_seed(path: Path, label: str) -> Seed:
    """Read and type a seed. Messages call it `label`."""
    try:
        settings = read_settings(path.with_suffix(".toml"))
        records = find_records(split_text(path.read_bytes(), settings))
        columns = type_columns(records, settings)
    except DuckforecastError as error:
        raise DuckforecastError(f"{label}: {error}") from None
    notes = []
    if records.left_out:
        rows = ", ".join(map(str, records.left_out[:_ROWS_NAMED]))
        more = " and more" if len(records.left_out) > _ROWS_NAMED else ""
        notes.append(f"titles, notes and repeated headers were left out: row {rows}{more}.")
    for column in columns:
        if column.ambiguity:
            raise DuckforecastError(f"{label}: {column.ambiguity}")
        if column.why_text:
            notes.append(f"{column.why_text}, so the column is kept as text.")
        if column.note:
            notes.append(column.note)
    arrays = {column.name: pa.array(column.values, _ARROW_TYPES.get(column.sql_type)) for column in columns}
    return Seed(pa.table(arrays), notes)
