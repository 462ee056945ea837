"""A Python connection, in which the one scalar function is an Arrow UDF."""

import os
import threading
from typing import TYPE_CHECKING, Any

from duckforecast.hosts import cancellation

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_registering = threading.Lock()


def connect(database: str | os.PathLike[str] = ":memory:", **options: Any) -> "DuckDBPyConnection":
    """A DuckDB connection with every function registered. `options` go to `duckdb.connect`."""
    import duckdb

    connection = duckdb.connect(os.fspath(database), **options)
    register(connection)
    return connection


def register(con: "DuckDBPyConnection", persist: bool = False) -> None:
    """Registers every function on a connection or cursor, any number of times.

    Nothing is written to the database unless `persist` is true, which stores the macros in it.
    """
    from duckforecast.sql.macros import create_macros
    from duckforecast.sql.stored_macros import store_macros

    with _registering:
        register_function(con)
        if persist:
            store_macros(con)
        create_macros(con)


def register_function(connection: "DuckDBPyConnection") -> None:
    """The function belongs to the database instance, so another connection may have registered it already."""
    import duckdb
    import duckdb.func

    cancellation.listen_to(connection)
    # Both steps would abort a transaction that the caller has open, so they get a cursor of their own.
    with connection.cursor() as cursor:
        try:
            cursor.execute("EXPLAIN SELECT duckforecast_call(NULL)")
        except duckdb.CatalogException:
            arrow = duckdb.func.PythonUDFType.ARROW
            cursor.create_function("duckforecast_call", _call, ["VARCHAR"], "VARCHAR", type=arrow)


def _call(requests: Any) -> Any:
    is_cancelled = cancellation.watch(requests[0].as_py() if len(requests) else "{}")
    from duckforecast.runtime.protocol import answer

    return _strings(answer(requests.to_pylist(), is_cancelled))


def _strings(texts: list[bytes]) -> Any:
    """Built from buffers, since `pyarrow.array` imports pandas, which would double the time of a first query."""
    import numpy as np
    import pyarrow

    offsets = np.cumsum([0, *map(len, texts)], dtype=np.int64)
    return pyarrow.LargeStringArray.from_buffers(len(texts), *map(pyarrow.py_buffer, (offsets, b"".join(texts))))


def _renew_lock() -> None:
    """Another thread may have held it when the process forked."""
    global _registering
    _registering = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
