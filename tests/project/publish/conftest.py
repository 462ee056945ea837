"""A PostgreSQL server of the tests' own, in a temporary folder. It listens only on a Unix socket there."""

import itertools
import os
import shutil
import subprocess
import tempfile
import time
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


@pytest.fixture
def publish(work, url):
    return lambda files, *flags: work.build(files, "--publish-postgres", url, *flags)


@pytest.fixture
def refused(work, url):
    return lambda files, *flags: work.failed_build(files, "--publish-postgres", url, *flags)


@pytest.fixture(params=["", "ignore_startup_parameters = options"], ids=["refuses options", "ignores options"])
def pooled_url(request, url, socket_folder):
    """The same database through a PgBouncer, on another socket in the server's folder."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    require(program, "PgBouncer")
    Path(socket_folder, "users").write_text(f'"owner" "{PASSWORD}"\n')
    Path(socket_folder, "pool.ini").write_text(
        f"[databases]\n* = host={socket_folder} port=5432\n[pgbouncer]\nunix_socket_dir = {socket_folder}\n"
        "listen_port = 6432\nauth_type = scram-sha-256\nauth_file = users\n"
        f"pool_mode = transaction\ndefault_pool_size = 1\n{request.param}\n"
    )
    socket, user = Path(socket_folder, ".s.PGSQL.6432"), "postgres" if os.geteuid() == 0 else None
    with subprocess.Popen([program, "-q", "pool.ini"], cwd=socket_folder, user=user) as pooler:
        try:
            while not socket.exists():
                assert pooler.poll() is None
                time.sleep(0.02)
            yield url.replace(":5432/", ":6432/")
        finally:
            pooler.kill()
    socket.unlink()
