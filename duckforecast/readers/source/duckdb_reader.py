"""The query with which DuckDB reads CSV files in the types that our reader chose."""

from __future__ import annotations

import json

import duckdb

from duckforecast.quoting import identifier, literal
from duckforecast.readers.csv.cells import tidy
from duckforecast.readers.csv.columns import LONGEST_CELL_SHOWN, Column
from duckforecast.readers.csv.records import Records
from duckforecast.readers.csv.roles import Roles
from duckforecast.readers.csv.settings import Settings
from duckforecast.readers.source.conversion import checked_sql, text_sql, value_sql
from duckforecast.readers.source.scan import Scan, fingerprint
from duckforecast.readers.source.survey import stand_in_sql, survey
from duckforecast.readers.source.table import Table, failing_sql, typed_table


def surveyed_sql(name: str, scan: Scan, settings: Settings, threads: int) -> tuple[str, Table] | None:
    """None if DuckDB cannot give what our reader would."""
    config = {"threads": threads, "autoinstall_known_extensions": False, "temp_directory": ""}
    with duckdb.connect(config=config) as con:  # type: ignore[arg-type]
        con.execute("SET enable_progress_bar = false")
        surveyed = survey(con, scan)
        if surveyed is None:
            return None
        scan, cells = surveyed
        records = Records(scan.names, [list(map(tidy, each)) for each in cells], [], scan.delimiter, 1, [])
        table = typed_table(records, settings, scan.roles, scan.headers)
        is_all_used = not scan.roles.header
        for at, column in enumerate(table.columns):
            is_used = is_all_used or scan.roles.of(column.name)
            if is_used and not table.faults[at] and not _converts_alike(con, scan, column, cells[at]):
                return None
    return reader_sql(name, scan, table, cells), table


def reader_sql(name: str, scan: Scan, table: Table, cells: list[list[str]]) -> str:
    """`cells` are each column's spellings, as in the file."""
    texts, values = [], []
    for at, (column, fault) in enumerate(zip(table.columns, table.faults, strict=True)):
        role, text = scan.roles.of(column.name), f"text_{at}"
        texts.append(f"{text_sql(f'cell_{at}', column, cells[at], role)} AS {text}")
        if fault:
            value = failing_sql(_message_sql(name, column, fault, text, scan.roles), text, column, role)
        elif column.sql_type == "VARCHAR":
            value = text
        else:
            value = checked_sql(value_sql(text, column, table.records.columns[at], role), text, name, column)
        values.append(f"{value} AS {identifier(column.name)}")
    rows = f"SELECT {', '.join(texts)} FROM ({scan.sql()})"
    return f"WITH __df_texts AS NOT MATERIALIZED ({rows}) SELECT {', '.join(values)} FROM __df_texts"


def _message_sql(name: str, column: Column, fault: str, text: str, roles: Roles) -> str:
    """The query finds the cell for itself, so that the SQL holds no value from the file."""
    if fault == column.ambiguity:
        advice = fault[fault.rindex(". Put ") :]
        return literal(f"{name}: the values in column '{column.name}' can be read in more than one way{advice}")
    before, cell, after = fault.partition(f"'{(column.odd_cell or '')[:LONGEST_CELL_SHOWN]}' in ")
    if not cell or column.odd_cell is None:
        return literal(f"{name}: {fault}")
    is_odd = f"'{fingerprint(column.odd_cell)}' IN (md5({text}), md5({stand_in_sql(text, column.name, roles)}))"
    found = f"SELECT min({text})[:{LONGEST_CELL_SHOWN}] FROM __df_texts WHERE {is_odd}"
    return f"concat({literal(f'{name}: {before}')}, '''', ({found}), ''' in ', {literal(after)})"


def _converts_alike(con: duckdb.DuckDBPyConnection, scan: Scan, column: Column, cells: list[str]) -> bool:
    """Runs the column's SQL on its spellings, and compares the values with our reader's."""
    if column.is_cast or column.sql_type == "VARCHAR":
        return True
    role = scan.roles.of(column.name)
    value = value_sql("text", column, list(map(tidy, cells)), role)
    # As one text, since DuckDB takes a long Python list slowly.
    rows = """SELECT unnest(from_json($1, '["VARCHAR"]')) AS cell"""
    sql = f"SELECT {value} FROM (SELECT {text_sql('cell', column, cells, role)} AS text FROM ({rows}))"
    return [each for (each,) in con.execute(sql, [json.dumps(cells)]).fetchall()] == column.values
