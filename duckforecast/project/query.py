"""Runs one query and writes its rows."""

from __future__ import annotations

import re
import shutil
import sys
import tempfile
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from duckforecast.errors import DuckforecastError
from duckforecast.functions.declaration import literal
from duckforecast.functions.macros import make_room_for
from duckforecast.project.database import open_database
from duckforecast.project.names import printable
from duckforecast.project.output.csv import first_formula
from duckforecast.project.output.json import quote_non_finite

_READING_STATEMENTS = {"SELECT", "EXPLAIN", "SET", "MULTI"}
_UNLIMITED = 2**31 - 1
_FORMULA_CHARACTERS_SHOWN = 40


def run_query(sql: str, database: Path | None, output_format: str) -> None:
    statements = duckdb.extract_statements(sql)
    if not statements:
        raise DuckforecastError("the query is empty. Try: duckforecast query 'FROM duckforecast_functions()'")
    if output_format == "xlsx" and sys.stdout.isatty():
        raise DuckforecastError("a workbook cannot be shown on a terminal. Send it to a file: add > result.xlsx")
    # Read-only where that will do, so that a query can share the file with other readers.
    with open_database(database, read_only=all(map(_only_reads, statements))) as con:
        make_room_for(con, sql)
        rows = con.sql(sql)
        if rows is None:
            return
        if output_format == "table" and statements[-1].type.name == "EXPLAIN":
            print(*(plan for _, plan in rows.fetchall()), sep="\n")
        elif output_format == "table":
            _print_table(rows)
        else:
            # Through a file, so that a query that fails half-way prints no rows.
            with tempfile.TemporaryDirectory() as folder:
                _PRINTERS[output_format](con, rows, Path(folder, "rows"))


def _only_reads(statement: duckdb.Statement) -> bool:
    may_hide_a_write = re.search(r"\b(create|insert|update|delete|merge)\s", statement.query, re.IGNORECASE)
    return statement.type.name in _READING_STATEMENTS and not may_hide_a_write


def _print_table(rows: DuckDBPyRelation) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _UNLIMITED
    rows.show(max_width=width, max_rows=_UNLIMITED, max_col_width=width)


def _print_csv(con: DuckDBPyConnection, rows: DuckDBPyRelation, scratch: Path) -> None:
    _copy(con, rows, scratch, "FORMAT csv, HEADER true")
    _print_bytes(scratch)
    if formula := first_formula(scratch, [kind.id for kind in rows.types]):
        print(
            f"duckforecast: a spreadsheet would run the text '{printable(formula[:_FORMULA_CHARACTERS_SHOWN])}' "
            "in this CSV as a formula. For a spreadsheet, use --format xlsx.",
            file=sys.stderr,
        )


def _print_json(con: DuckDBPyConnection, rows: DuckDBPyRelation, scratch: Path) -> None:
    _copy(con, rows, scratch, "FORMAT json, ARRAY true")
    with scratch.open("rb") as lines:
        sys.stdout.buffer.writelines(map(quote_non_finite, lines))


def _print_xlsx(con: DuckDBPyConnection, rows: DuckDBPyRelation, scratch: Path) -> None:
    from duckforecast.project.output.xlsx import write_workbook

    write_workbook(con, rows, scratch)
    _print_bytes(scratch)


def _copy(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path, options: str) -> None:
    con.register("_duckforecast_rows", rows)
    con.execute(f"COPY _duckforecast_rows TO {literal(str(path))} ({options})")


def _print_bytes(path: Path) -> None:
    with path.open("rb") as file:
        shutil.copyfileobj(file, sys.stdout.buffer)


_PRINTERS = {"csv": _print_csv, "json": _print_json, "xlsx": _print_xlsx}
