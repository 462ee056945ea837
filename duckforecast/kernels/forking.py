"""Makes a fork wait while another thread compiles or imports. The child would inherit its lock, and wait for ever."""

import os
import sys
import threading
import time
from traceback import walk_stack

from numba.core.compiler_lock import global_compiler_lock

_PATIENCE_SECONDS = 30.0  # An import may itself be waiting for the thread that forks.
_POLL_SECONDS = 0.01


def guard_forks() -> None:
    if hasattr(os, "register_at_fork"):
        release = global_compiler_lock.release
        os.register_at_fork(before=_wait_for_other_threads, after_in_parent=release, after_in_child=release)


def _wait_for_other_threads() -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    global_compiler_lock.acquire()
    while _is_importing_for_us() and time.monotonic() < deadline:
        global_compiler_lock.release()
        time.sleep(_POLL_SECONDS)
        global_compiler_lock.acquire()


def _is_importing_for_us() -> bool:
    """Whether another thread is inside an import that this package's code started."""
    for thread, top in sys._current_frames().items():
        modules = [str(frame.f_globals.get("__name__")) for frame, _ in walk_stack(top)]
        is_ours = any(name.startswith("duckforecast.") for name in modules)
        if thread != threading.get_ident() and is_ours and "importlib._bootstrap" in modules:
            return True
    return False
