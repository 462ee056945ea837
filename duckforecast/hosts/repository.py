"""Installs the signed extension in the user's DuckDB, through an extension repository on this machine."""

import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import duckdb

from duckforecast.errors import DuckforecastError
from duckforecast.hosts import native
from duckforecast.hosts.extension import FILE_NAME, extension_path, replace_file
from duckforecast.hosts.shell import shell_program
from duckforecast.hosts.signing import sign_with_new_key
from duckforecast.quoting import literal

_INSTALLED = Path("repositories", "duckforecast")  # Under the folder of a version and a platform.
_VERSION = re.compile(r"v?([2-9]|[1-9]\d+)\.\d+\.\d+")  # Repositories with their own keys came with DuckDB 2.


def install(other_versions: Iterable[str] = ()) -> Iterator[str]:
    """Gives a line for each thing done. Every copy is renewed, since the new key takes the place of the old one."""
    versions = _versions(other_versions)
    signed, public_key = sign_with_new_key(extension_path().read_bytes())
    platform = native.duckdb_platform()
    copies = {version: _duckdb_folder() / "extensions" / version / platform / _INSTALLED for version in versions}
    with _connect() as connection:
        _is_registered(connection)  # Refuses before anything is written.
        for version, folder in copies.items():
            replace_file(_repository() / version / platform / FILE_NAME, signed)
            replace_file(folder / FILE_NAME, signed)  # INSTALL cannot replace a file that Windows has loaded.
        [(_, _, [fingerprint])] = connection.execute(
            f"CREATE OR REPLACE EXTENSION REPOSITORY duckforecast WITH PREFIX {literal(str(_repository()))} "
            f"USING PUBLIC KEY {literal(public_key)}"
        ).fetchall()
        connection.execute("FORCE INSTALL duckforecast FROM duckforecast")
    # LOAD wants the record of where the file came from, which INSTALL writes only for its own version.
    record = (copies[f"v{duckdb.__version__}"] / f"{FILE_NAME}.info").read_bytes()
    for folder in copies.values():
        replace_file(folder / f"{FILE_NAME}.info", record)
    yield f"Signed the extension with a new key, {fingerprint}. The private key was not kept."
    yield f"Registered that key and the folder {_repository()} with DuckDB, as the repository 'duckforecast'."
    yield f"Installed the extension for DuckDB {', '.join(versions)}, in {_duckdb_folder() / 'extensions'}."
    yield "In DuckDB, run: LOAD duckforecast FROM duckforecast;"
    yield "Run this command again after you upgrade duckforecast or DuckDB. To undo it, use --uninstall."


def uninstall() -> Iterator[str]:
    """The key goes first, so that a copy which cannot be removed is no longer trusted."""
    with _connect() as connection:
        if was_registered := _is_registered(connection):
            connection.execute("DROP EXTENSION REPOSITORY duckforecast")
            yield "Removed the repository 'duckforecast' and its key from DuckDB."
    folders = [folder for folder in (*_installed_folders(), _repository()) if folder.exists()]
    for folder in folders:
        try:
            shutil.rmtree(folder)
        except PermissionError as error:
            raise DuckforecastError(
                f"Cannot remove {folder}: {error.strerror}. Close the programs that have loaded the extension, "
                "and run this command again."
            ) from None
        yield f"Removed {folder}."
    if not was_registered and not folders:
        yield "The signed extension is not installed. Nothing was changed."


def _duckdb_folder() -> Path:
    return Path.home() / ".duckdb"


def _repository() -> Path:
    return _duckdb_folder() / "duckforecast_repository"


def _installed_folders() -> list[Path]:
    return sorted(_duckdb_folder().glob(f"extensions/*/*/{_INSTALLED.as_posix()}"))


def _connect() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"allow_extension_repositories": "allowed"})  # For this connection only.


def _is_registered(connection: duckdb.DuckDBPyConnection) -> bool:
    found = connection.execute(
        "SELECT prefix FROM duckdb_extension_repositories() WHERE repository_name = 'duckforecast'"
    ).fetchone()
    if found and Path(found[0]).name != _repository().name:
        raise DuckforecastError(
            f"DuckDB has a repository named 'duckforecast' at {found[0]}, which this command did not make. "
            "Nothing was changed. To remove it, run in DuckDB: DROP EXTENSION REPOSITORY duckforecast"
        )
    return bool(found)


def _versions(asked_for: Iterable[str]) -> list[str]:
    """DuckDB keeps extensions by its own version. One file suits them all, since it uses only the stable C API."""
    asked_for = list(asked_for)
    for version in asked_for:
        if not _VERSION.fullmatch(version):
            raise DuckforecastError(
                f"--duckdb-version takes a version of DuckDB 2 or later, such as 2.0.1, but got {version!r}. "
                "`SELECT version()` shows it. An older DuckDB can load only the unsigned extension."
            )
    used_before = [folder.name for folder in _duckdb_folder().glob("extensions/*")]
    found = filter(_VERSION.fullmatch, [*asked_for, *used_before, *_shell_versions()])
    return sorted({f"v{version.removeprefix('v')}" for version in (duckdb.__version__, *found)})


def _shell_versions() -> Iterator[str]:
    programs = {shutil.which("duckdb")}
    with suppress(DuckforecastError):
        programs.add(shell_program())
    for program in filter(None, programs):
        with suppress(OSError, subprocess.TimeoutExpired):
            done = subprocess.run([program, "-version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=30)
            yield from done.stdout.decode(errors="replace").split()[:1]
