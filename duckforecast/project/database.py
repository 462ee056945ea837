"""Opens a database file for a command, and says in plain words why when it cannot."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

import duckforecast
from duckforecast.command_line import command_line
from duckforecast.errors import DuckforecastError
from duckforecast.project.file_sharing import Access, is_withheld
from duckforecast.sql.stored_macros import store_macros

_DUCKDB_MAGIC = slice(8, 12)
_NEW_FILES_STORAGE = "v1.4.0"  # BI drivers lag behind DuckDB, and cannot open a file in its newest format.


def open_database(path: Path | None, read_only: bool = False) -> DuckDBPyConnection:
    """A connection with every function. With no path, the database is in memory."""
    con = duckforecast.connect() if path is None else _open_file(path, read_only)
    con.execute("SET enable_progress_bar = false")  # It would be printed among the rows.
    return con


def is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(_DUCKDB_MAGIC.stop)[_DUCKDB_MAGIC] == b"DUCK"


def _open_file(path: Path, read_only: bool) -> DuckDBPyConnection:
    if path.is_dir():
        raise DuckforecastError(f"{path} is a folder. Name a database file, such as {path / 'forecasts.duckdb'}.")
    config = {}
    if not path.exists():
        if read_only:
            command = command_line(["duckforecast", "build", "--database", path])
            raise DuckforecastError(f"{path} does not exist. Make it with: {command}")
        path.parent.mkdir(parents=True, exist_ok=True)
        config["storage_compatibility_version"] = _NEW_FILES_STORAGE
    elif is_withheld(path, Access.READ):
        raise _locked(path)
    elif not is_database(path):  # DuckDB would open a CSV file as a view in memory, and the build would vanish.
        raise DuckforecastError(f"{path} is not a DuckDB database, and was left as it is. Name another file.")
    try:
        return duckforecast.connect(path.absolute(), read_only=read_only, config=config)
    except duckdb.IOException as error:
        mentions_lock = "lock" in str(error).replace(str(path.absolute()), "").lower()
        if not mentions_lock and (read_only or not is_withheld(path, Access.WRITE)):
            raise
        holder = re.search(r"(?:held|open) in\s+(.+?\(PID \d+\))", str(error))
        raise (_locked(path, holder[1]) if holder else _locked(path)) from None


def _locked(path: Path, holder: str = "another program") -> DuckforecastError:
    return DuckforecastError(
        f"{path} is locked by {holder}. Close it there, or wait for it to end. "
        "Dashboards can read a copy that never blocks the build: duckforecast build --publish FILE"
    )


@contextlib.contextmanager
def transaction(con: DuckDBPyConnection) -> Iterator[None]:
    con.begin()
    try:
        yield
    except BaseException:
        con.rollback()
        raise
    con.commit()


def install_macros(path: Path) -> None:
    with open_database(path) as con, transaction(con):
        store_macros(con)
