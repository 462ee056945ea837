"""A PostgreSQL server of the tests' own, in a temporary folder. It listens only on a Unix socket there."""

import itertools
import os
import shutil
import subprocess
import tempfile
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

import pytest

from tests.hosts.conftest import require

PASSWORD = "s3cr@t/w0rd"
_database_numbers = itertools.count()


def server_programs():
    """Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).parent


@pytest.fixture(scope="session")
def socket_folder():
    require(find_spec("psycopg"), "the postgres extra")
    require(server_programs(), "the PostgreSQL server")
    user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
    # Not pytest's folder: that user cannot enter it, and its path is too long for a socket.
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [server_programs() / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, env={"LC_ALL": "C"}, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        if user:
            for place in (folder, Path(folder, "password")):
                shutil.chown(place, user)
        run("initdb", "--username=owner", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-sync")
        run("pg_ctl", "start", "-l", "log", "-o", f"-k {folder} -p 5432 -c listen_addresses= -c fsync=off")
        try:
            yield folder
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def url(socket_folder, monkeypatch):
    """The URL of a new, empty database."""
    import psycopg

    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)
    server = f"postgresql://owner:{quote(PASSWORD, safe='')}@{quote(socket_folder, safe='')}:5432"
    name = f"test_{next(_database_numbers)}"
    with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{server}/{name}"


@pytest.fixture
def postgres(url):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        yield connection
