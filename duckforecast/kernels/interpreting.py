"""Runs a kernel that is slow to compile as plain Python, for as long as that is the quicker way to an answer."""

import time
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

_MOST_SECONDS = 2.0  # A larger job is compiled after all, and has then lost this much.
_MOST_VALUES = 4_000  # In any one array, since a call cannot be broken off.


def interpreted(kernel: Any) -> Callable[..., Any]:
    """The kernel's own source, calling the source of the other kernels in its file."""
    names = dict(kernel.py_func.__globals__)
    for name, each in names.items():
        if hasattr(each, "py_func"):
            names[name] = FunctionType(each.py_func.__code__, names)
    function: Callable[..., Any] = names[kernel.__name__]
    return function


def _needs_compiling(kernel: Any) -> bool:
    if not hasattr(kernel, "py_func"):  # NUMBA_DISABLE_JIT is set.
        return False
    folder = kernel.stats.cache_path
    return not (folder and any(Path(folder).glob(f"*.{kernel.__name__}-*.nbi")))


class InterpretedAtFirst:
    """For a kernel that gives the same digits both ways, and that may be run again on the same arguments."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self.seconds_left = _MOST_SECONDS if _needs_compiling(kernel) else 0.0

    def __call__(self, *arrays: Any) -> Any:
        if self.seconds_left > 0 and max(map(len, arrays)) <= _MOST_VALUES:
            started = time.monotonic()
            try:
                return interpreted(self._kernel)(*arrays)
            except (ArithmeticError, ValueError):  # Where compiled code goes on with NaN.
                pass
            finally:
                self.seconds_left -= time.monotonic() - started
        self.seconds_left = 0.0
        return self._kernel(*arrays)
