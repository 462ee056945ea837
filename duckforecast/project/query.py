"""Runs one query and writes its rows."""

from __future__ import annotations

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection, DuckDBPyRelation

from duckforecast.errors import DuckforecastError
from duckforecast.project.database import is_database, open_database
from duckforecast.project.file_sharing import Access, wait_for
from duckforecast.project.names import printable
from duckforecast.project.output.csv import first_formula
from duckforecast.project.output.json import quote_non_finite
from duckforecast.project.replacing import staging, swap
from duckforecast.quoting import literal
from duckforecast.sql.macros import make_room_for

_READING_STATEMENTS = {"SELECT", "EXPLAIN", "SET", "MULTI"}
_UNLIMITED = 2**31 - 1
_FORMULA_CHARACTERS_SHOWN = 40
_FORMATS_BY_SUFFIX = {".csv": "csv", ".json": "json", ".xlsx": "xlsx", ".txt": "table"}


def run_query(sql: str, database: Path | None, output_format: str | None, output: Path | None = None) -> None:
    statements = duckdb.extract_statements(sql)
    if not statements:
        raise DuckforecastError("the query is empty. Try: duckforecast query 'FROM duckforecast_functions()'")
    output_format = output_format or (_format_named_by(output) if output else "table")
    if output:
        _require_replaceable(output, sql, database)
    elif output_format == "xlsx" and sys.stdout.isatty():
        raise DuckforecastError("a workbook cannot be shown on a terminal. Send it to a file: add --output result.xlsx")
    # Read-only where that will do, so that a query can share the file with other readers.
    with open_database(database, read_only=all(map(_only_reads, statements))) as con:
        make_room_for(con, sql)
        rows = con.sql(sql)
        if rows is None:
            if output:
                raise DuckforecastError(f"the SQL ran, but it has no result to write to {output}. End it with a query.")
            return
        is_plan = output_format == "table" and statements[-1].type.name == "EXPLAIN"
        write = _write_plan if is_plan else _WRITERS[output_format]
        if output:
            with staging(output.resolve().parent) as folder:
                write(con, rows, folder / "rows")
                swap(folder / "rows", output.resolve())
        elif output_format == "table" and not is_plan and sys.stdout.isatty():
            _show(rows, shutil.get_terminal_size().columns)
        else:
            # Through a file, so that a query that fails half-way prints no rows.
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                write(con, rows, Path(scratch, "rows"))
                with Path(scratch, "rows").open("rb") as file:
                    shutil.copyfileobj(file, sys.stdout.buffer)


def _format_named_by(output: Path) -> str:
    if output.suffix.lower() not in _FORMATS_BY_SUFFIX:
        raise DuckforecastError(
            f"the name {output} does not say which format to write. "
            f"End it with one of {', '.join(_FORMATS_BY_SUFFIX)}, or add --format."
        )
    return _FORMATS_BY_SUFFIX[output.suffix.lower()]


def _require_replaceable(output: Path, sql: str, database: Path | None) -> None:
    from duckforecast.project.references import names_file

    wait_for(output, Access.READ)
    if output.exists() and not output.is_file():
        reason = "is not a plain file"
    elif (database and database.resolve() == output.resolve()) or (output.exists() and is_database(output)):
        reason = "is a DuckDB database"
    elif output.exists() and names_file(sql, output, Path.cwd()):
        reason = "is read by the query"
    else:
        return
    raise DuckforecastError(f"--output will not replace {output}, because it {reason}. Name another file.")


def _only_reads(statement: duckdb.Statement) -> bool:
    may_hide_a_write = re.search(r"\b(create|insert|update|delete|merge)\s", statement.query, re.IGNORECASE)
    return statement.type.name in _READING_STATEMENTS and not may_hide_a_write


def _show(rows: DuckDBPyRelation, width: int) -> None:
    rows.show(max_width=width, max_rows=_UNLIMITED, max_col_width=width)


def _write_table(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path) -> None:
    """In UTF-8 like the other formats. A pipe's own encoding on Windows has no characters for the table's lines."""
    with path.open("w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        _show(rows, _UNLIMITED)


def _write_plan(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path) -> None:
    path.write_text("".join(f"{plan}\n" for _, plan in rows.fetchall()), "utf-8")


def _write_csv(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path) -> None:
    _copy(con, rows, path, "FORMAT csv, HEADER true")
    if formula := first_formula(path, [kind.id for kind in rows.types]):
        print(
            f"duckforecast: a spreadsheet would run the text '{printable(formula[:_FORMULA_CHARACTERS_SHOWN])}' "
            "in this CSV as a formula. For a spreadsheet, use --format xlsx.",
            file=sys.stderr,
        )


def _write_json(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path) -> None:
    raw = path.with_name("raw")
    _copy(con, rows, raw, "FORMAT json, ARRAY true")
    with raw.open("rb") as lines, path.open("wb") as file:
        file.writelines(map(quote_non_finite, lines))


def _write_xlsx(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path) -> None:
    from duckforecast.project.output.xlsx import write_workbook

    write_workbook(con, rows, path)


def _copy(con: DuckDBPyConnection, rows: DuckDBPyRelation, path: Path, options: str) -> None:
    con.register("_duckforecast_rows", rows)
    con.execute(f"COPY _duckforecast_rows TO {literal(str(path))} ({options})")


_WRITERS = {"table": _write_table, "csv": _write_csv, "json": _write_json, "xlsx": _write_xlsx}
