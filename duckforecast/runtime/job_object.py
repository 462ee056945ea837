"""On Windows a process keeps its parent's number after the parent has died, so it cannot watch for that itself."""

import ctypes
import struct
import sys
from functools import cache

_EXTENDED_LIMITS, _EXTENDED_LIMITS_LAYOUT = 9, struct.Struct("=16xI124x")  # Only the flags are set.
_KILL_ON_JOB_CLOSE, _SILENT_BREAKAWAY_OK = 0x2000, 0x1000
_TERMINATE_AND_SET_QUOTA = 0x0101


def end_with_this_process(child: int) -> None:
    """Has Windows end the child when this process ends, however that happens. What the child starts is left alone."""
    if sys.platform == "win32":
        kernel, job = _job()
        if process := kernel.OpenProcess(_TERMINATE_AND_SET_QUOTA, False, child):  # It may have ended already.
            kernel.AssignProcessToJobObject(job, ctypes.c_void_p(process))
            kernel.CloseHandle(ctypes.c_void_p(process))


if sys.platform == "win32":

    @cache
    def _job() -> tuple[ctypes.WinDLL, ctypes.c_void_p]:
        """Its handle stays open until Windows closes it."""
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = _EXTENDED_LIMITS_LAYOUT.pack(_KILL_ON_JOB_CLOSE | _SILENT_BREAKAWAY_OK)
        kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, len(limits))
        return kernel, job
