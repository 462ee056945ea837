"""How a function becomes a kernel: compiled on first use, cached on disk, and as a rule free of the GIL."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from duckforecast.kernels.forking import guard_forks

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Numba's cache watches only the kernel's own file, so a kernel calls kernels of its own file alone."""
    return _compiled(function, nogil=True)


def brief_kernel(function: _Function) -> _Function:
    """Keeps the GIL, since handing it to another thread and back takes longer than a pass over one series."""
    return _compiled(function, nogil=False)


def inner_kernel(function: _Function) -> _Function:
    """Only other kernels call it. Without a way in from Python it compiles in half the time."""
    options: dict[str, Any] = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(**options)(function))


def _compiled(function: _Function, nogil: bool) -> _Function:
    # No fastmath. Each caller holds its own optimised copy of a kernel, and a process runs the copy it loaded first,
    # so any freedom in rounding would make the last digits depend on the cache and on earlier queries.
    options: dict[str, Any] = {"nogil": nogil, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the package nor the user's cache folder is writable.
        return cast(_Function, numba.njit(**options)(function))


class _CompileNotice(event.Listener):
    """Tells the user, once, why the first query is slow."""

    told = False

    def on_start(self, started: event.Event) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("duckforecast."):
            self.told = True
            print("duckforecast: compiling on first use; later runs start at once.", file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
guard_forks()
