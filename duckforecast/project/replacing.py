"""Replaces a file so that a reader, or a crash, finds the old one or the new one and never a part."""

import contextlib
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from duckforecast.project.file_sharing import Access, wait_for

_PREFIX = ".duckforecast-staging-"
_RANDOM_PART = "[a-z0-9_]{8}"  # As new_folder writes it, and as tempfile.mkdtemp did in earlier releases.
_LOCK = ".lock"
# Release 0.1.0 used a shorter name and no lock. These are all the files that it put in a staging folder.
_RELEASED_PREFIX = ".duckforecast-"
_RELEASED_FILES = r"published\.duckdb(\.wal|\.tmp)?|page|.+\.parquet"


@contextlib.contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """A scratch folder beside the destination: only a rename within one file system is atomic.

    Scratch folders that a killed process left there are removed first.
    """
    parent.mkdir(parents=True, exist_ok=True)
    for leftover in parent.glob(f"{_RELEASED_PREFIX}*"):
        with contextlib.suppress(OSError):  # It belongs to another user, or another build has just removed it.
            _remove_if_abandoned(leftover)
    folder, lock = _new_locked_folder(parent)
    try:
        with lock:
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def swap(staged: Path, destination: Path) -> None:
    with staged.open("rb+") as file:
        os.fsync(file.fileno())
    if destination.exists():
        shutil.copymode(destination, staged)
    wait_for(destination, Access.RENAME)
    try:
        staged.replace(destination)
    except PermissionError:
        if sys.platform != "win32" or not destination.is_file():
            raise
        _swap_in_two_steps(staged, destination)


def new_folder(parent: Path, prefix: str) -> Path:
    """Not mkdtemp: on Windows, files made in its folder stay private to their owner after they are moved out."""
    while True:
        folder = parent / f"{prefix}{secrets.token_hex(4)}"
        with contextlib.suppress(FileExistsError):
            folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
            return folder


def _swap_in_two_steps(staged: Path, destination: Path) -> None:
    """Windows replaces no open file, but it renames one if its reader allows that, as DuckDB does."""
    old = destination.rename(staged.with_name(f"{staged.name}.old"))
    try:
        staged.rename(destination)
    except BaseException:
        old.rename(destination)
        raise


def _new_locked_folder(parent: Path) -> tuple[Path, BinaryIO]:
    """The lock tells other builds that the folder is in use. The system releases it if this process dies."""
    while True:  # Another build can remove the folder in the moment before it is locked.
        folder = new_folder(parent, _PREFIX)
        with contextlib.suppress(FileNotFoundError):
            lock = (folder / _LOCK).open("ab")
            _take_lock(lock, wait=True)
            if (folder / _LOCK).exists():
                return folder, lock
            lock.close()


def _remove_if_abandoned(folder: Path) -> None:
    if folder.is_symlink() or not folder.is_dir():
        return
    if re.fullmatch(re.escape(_PREFIX) + _RANDOM_PART, folder.name):
        if sys.platform == "win32":
            (folder / _LOCK).unlink(missing_ok=True)  # This fails while a build has it open.
            shutil.rmtree(folder)
        else:
            with (folder / _LOCK).open("ab") as lock:
                if _take_lock(lock, wait=False):
                    shutil.rmtree(folder)
    elif _was_left_by_first_release(folder):
        shutil.rmtree(folder)


def _was_left_by_first_release(folder: Path) -> bool:
    """It has the name and the private mode that mkdtemp gives, and holds only what that release wrote."""
    return (
        re.fullmatch(re.escape(_RELEASED_PREFIX) + _RANDOM_PART, folder.name) is not None
        and folder.stat().st_mode & 0o777 == stat.S_IRWXU
        and all(re.fullmatch(_RELEASED_FILES, file.name) for file in folder.iterdir())
    )


def _take_lock(file: BinaryIO, wait: bool) -> bool:
    """False if another process holds the lock, and also where there are no locks, so that nothing is removed there."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
