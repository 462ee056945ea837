"""On Windows, a program that opens a file decides what others may do with it meanwhile. Other systems allow all."""

from __future__ import annotations

import enum
import sys
import time
from pathlib import Path

from duckforecast.errors import DuckforecastError

WAIT_SECONDS = 5  # A virus scanner, or a dashboard that loads a file, holds it only for a moment.
_POLL_SECONDS = 0.1
_SHARE_EVERYTHING = 7
_OPEN_EXISTING = 3
_SHARING_VIOLATION = 32


class Access(enum.IntFlag):
    READ = 0x80000000
    WRITE = 0x40000000
    RENAME = 0x00010000


class FileInUse(DuckforecastError):
    """The file may be free later, so this does not stop a build from starting."""


def wait_for(file: Path, access: Access) -> None:
    deadline = time.monotonic() + WAIT_SECONDS
    while is_withheld(file, access):
        if time.monotonic() > deadline:
            raise FileInUse(
                f"{file} is open in another program, and Windows does not let it be replaced. "
                "Close it there, and run the command again."
            )
        time.sleep(_POLL_SECONDS)


def is_withheld(file: Path, access: Access) -> bool:
    """Whether another program prevents this access. Python's own open() reports that as a lack of permission."""
    if sys.platform != "win32":
        return False
    import ctypes
    from ctypes.wintypes import DWORD, HANDLE, LPCWSTR, LPVOID

    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateFileW.argtypes = (LPCWSTR, DWORD, DWORD, LPVOID, DWORD, DWORD, HANDLE)
    kernel.CreateFileW.restype = HANDLE
    handle = kernel.CreateFileW(str(file), int(access), _SHARE_EVERYTHING, None, _OPEN_EXISTING, 0, None)
    if handle == HANDLE(-1).value:
        return ctypes.get_last_error() == _SHARING_VIOLATION
    kernel.CloseHandle(HANDLE(handle))
    return False
