"""`--publish FILE`: a DuckDB database of plain tables."""

from __future__ import annotations

import mmap
from collections.abc import Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.project.database import is_database, transaction
from duckforecast.project.file_sharing import Access, FileInUse, wait_for
from duckforecast.project.files import Node
from duckforecast.project.names import relation
from duckforecast.project.publish.base import MARK
from duckforecast.project.replacing import staging, swap
from duckforecast.quoting import literal
from duckforecast.sql.stored_macros import store_measures

# BI drivers lag behind DuckDB, and every release from 1.0 reads this version.
_OLDEST_STORAGE = "v1.0.0"
_ATTACHED_AS = "_duckforecast_published"


class DatabaseFile:
    def __init__(self, file: Path, built_database: Path) -> None:
        self._file = file.resolve()
        self._log = Path(f"{self._file}.wal")
        self.label = str(self._file)
        if self._file == built_database.resolve():
            raise DuckforecastError(f"--publish and --database both name {file}. Publish to another file.")

    def check(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> None:
        try:
            wait_for(self._file, Access.READ)
        except FileInUse as error:
            raise FileInUse(f"{error} A dashboard that connects read-only can stay open.") from None
        if self._file.exists() and not _was_published(self._file):
            raise DuckforecastError(
                f"{self._file} exists and was not written by --publish, so it will not be replaced. "
                "Remove it, or name another file."
            )
        if self._log.exists() and not self._file.exists():
            raise DuckforecastError(
                f"{self._log} exists, and DuckDB would read it as a part of {self._file.name}. "
                "Remove it, or give --publish another file."
            )

    def write(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> list[str]:
        with staging(self._file.parent) as folder:
            staged = folder / "published.duckdb"
            con.execute(f"ATTACH {literal(str(staged))} AS {_ATTACHED_AS} (STORAGE_VERSION '{_OLDEST_STORAGE}')")
            try:
                with transaction(con):
                    for node in nodes:
                        table = f"{_ATTACHED_AS}.{relation(node.name)}"
                        con.execute(f"CREATE TABLE {table} AS FROM {relation(node.name)}")
                        con.execute(f"COMMENT ON TABLE {table} IS {literal(MARK)}")
                    store_measures(con, _ATTACHED_AS, MARK)
            finally:
                con.execute(f"DETACH {_ATTACHED_AS}")
            self.check(con, nodes)  # Someone may have made the file while the build ran.
            # DuckDB would replay a log that a reader of the old file left behind on top of the new one.
            self._log.unlink(missing_ok=True)
            swap(staged, self._file)
        return []


def _was_published(file: Path) -> bool:
    """Looks for the mark in the bytes, since a dashboard may hold a lock that would refuse a connection.

    A block boundary can split one copy of the mark, but every table and macro has its own.
    """
    if not file.is_file() or not is_database(file):
        return False
    with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(MARK.encode()) >= 0
