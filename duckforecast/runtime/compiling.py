"""Knows when this process is compiling kernels, so that the wait is not mistaken for a slow series."""

from collections.abc import Callable

from numba.core import event


class _CompilerWatch(event.Listener):
    def __init__(self) -> None:
        self.on_change: Callable[[bool], None] = lambda is_compiling: None
        self._depth = 0  # A kernel compiles the kernels that it calls.

    @property
    def is_compiling(self) -> bool:
        return self._depth > 0

    def on_start(self, started: event.Event) -> None:
        self._depth += 1
        if self._depth == 1:
            self.on_change(True)

    def on_end(self, ended: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.on_change(False)


COMPILER = _CompilerWatch()
event.register("numba:compile", COMPILER)
