"""What the worker and the shell do on Windows. `posix.py` has the same functions."""

import _winapi
import atexit
import ctypes
import msvcrt
import os
import shutil
import signal
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from io import BufferedIOBase

from duckforecast.runtime.job_object import end_with_this_process

assert sys.platform == "win32"  # Tells the type checker.

_CALL = struct.Struct("=QQ")  # The host's process, and its handle to the far end of the call's pipe.


def accept_calls() -> Iterator[AbstractContextManager[tuple[BufferedIOBase, BufferedIOBase]]]:
    """The worker's end of `native/windows.c`: a stream to read and one to write for each call, until the host ends."""
    # While one thread waits on standard input, another that loads a library such as NumPy can hang.
    with open(os.dup(0), "rb") as control:
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), 0)
        while len(message := control.read(_CALL.size)) == _CALL.size:
            yield _streams(_copy_handle(*_CALL.unpack(message)))


def _copy_handle(process_id: int, handle: int) -> int:
    worker, host = _winapi.GetCurrentProcess(), _winapi.OpenProcess(_winapi.PROCESS_DUP_HANDLE, False, process_id)
    try:
        own = _winapi.DuplicateHandle(host, handle, worker, 0, False, _winapi.DUPLICATE_SAME_ACCESS)
    finally:
        _winapi.CloseHandle(host)
    return msvcrt.open_osfhandle(own, os.O_NOINHERIT)


@contextmanager
def _streams(pipe: int) -> Iterator[tuple[BufferedIOBase, BufferedIOBase]]:
    with open(pipe, "rb") as incoming, open(pipe, "wb", 1 << 16, closefd=False) as outgoing:
        os.write(pipe, b"c")  # The host may now close its handle.
        yield incoming, outgoing


def scratch_file() -> tuple[str, str]:
    """Paths by which the shell writes and reads one file, which goes when this process ends."""
    folder = tempfile.mkdtemp(prefix="duckforecast-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = os.path.join(folder, "script.sql")
    return path, path


def script_path(path: str) -> str:
    """The shell's `.read` opens only ASCII paths, and a user's name is in most paths. A short (8.3) path is ASCII."""
    if path.isascii():
        return path
    folder, name = os.path.split(os.path.abspath(path))
    known, rest = (folder, [name]) if name.isascii() else (path, [])  # The file itself may not be written yet.
    short = ctypes.create_unicode_buffer(32_768)
    return (
        os.path.join(short.value, *rest) if ctypes.windll.kernel32.GetShortPathNameW(known, short, len(short)) else path
    )


def run_in_place(command: list[str]) -> int:
    """Windows cannot replace a process, so this one waits, and leaves Ctrl-C to the program."""
    sys.stdout.flush()
    for key in (signal.SIGINT, signal.SIGBREAK):
        signal.signal(key, signal.SIG_IGN)
    with subprocess.Popen(command) as program:
        end_with_this_process(program.pid)
        return program.wait()
