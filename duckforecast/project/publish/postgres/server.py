"""Connects to PostgreSQL. No message here repeats the URL, which may hold a password."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from duckforecast.errors import DuckforecastError

_CONNECT_SECONDS = 30  # So that a nightly build reports a server that does not answer, and ends.
# In libpq's `options`, a space ends a word unless a backslash comes before it.
_SEARCH_PATH_OPTION = re.compile(r"(?<!\S)(?:-c\s*|--)search[_-]path=((?:\\.|[^\s\\])*)", re.IGNORECASE)
_BAD_URL = (
    "--publish-postgres takes a URL such as postgresql://user@host:5432/database. Yours could not be read, and is not "
    "shown because it may hold a password. In a password, write @ as %40, / as %2F, % as %25 and a space as %20, "
    "or put the password in PGPASSWORD or ~/.pgpass."
)


class Server:
    def __init__(self, url: str) -> None:
        self._settings = _parse(url)
        # A pooler refuses or ignores a search_path that comes with the connection, so each transaction sets it.
        options = self._settings.get("options", os.environ.get("PGOPTIONS", ""))
        self._search_paths = [re.sub(r"\\(.)", r"\1", path) for path in _SEARCH_PATH_OPTION.findall(options)]
        if self._search_paths:
            self._settings["options"] = _SEARCH_PATH_OPTION.sub("", options).strip()
        self._directory = Path.cwd()  # The build changes it, and settings may name files such as a certificate.

    @contextlib.contextmanager
    def transaction(self) -> Iterator[psycopg.Connection]:
        """One transaction, which is committed only if the block ends without an error."""
        try:
            with contextlib.chdir(self._directory):
                connection = psycopg.connect(**self._settings)
        except psycopg.Error as error:
            raise DuckforecastError(
                f"cannot connect to PostgreSQL. Check the URL and the PG* variables. {str(error).strip()}"
            ) from None
        try:
            with connection:
                # Whatever the server's default is, we must see what another build committed while we waited for it.
                connection.isolation_level = psycopg.IsolationLevel.READ_COMMITTED
                # As pg_dump does. A limit meant for a dashboard's queries would stop the load of a large table.
                connection.execute("SET LOCAL statement_timeout = 0")
                for path in self._search_paths:
                    connection.execute("SELECT set_config('search_path', %s, true)", [path])
                yield connection
        except psycopg.Error as error:
            raise DuckforecastError(f"PostgreSQL reports: {str(error).strip()}") from None


def _parse(url: str) -> dict[str, Any]:
    try:
        given = {key: str(value) for key, value in conninfo_to_dict(url).items()}
    except (psycopg.Error, UnicodeError):
        raise DuckforecastError(_BAD_URL) from None
    # An unescaped @ or / in a password moves a part of it into these settings, which error messages show.
    hosts = given.get("host", "").split(",")
    if (
        any("@" in host and not host.startswith("/") for host in hosts)
        or not re.fullmatch(r"[\d,]*", given.get("port", ""))
        or re.search("@|password=", given.get("dbname", ""))
    ):
        raise DuckforecastError(_BAD_URL)
    defaults = {"fallback_application_name": "duckforecast"}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        defaults["connect_timeout"] = str(_CONNECT_SECONDS)
    # Prepared statements would fail behind a connection pooler such as PgBouncer.
    return {**defaults, **given, "client_encoding": "UTF8", "prepare_threshold": None}
