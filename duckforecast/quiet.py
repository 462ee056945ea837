"""Hides a library's warnings from the user, without hiding those of the user's other threads."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _OnThisThread:
    """Stands in a filter where a compiled pattern would, and matches every message of the thread that made it."""

    def __init__(self) -> None:
        self._thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread

    def end(self) -> None:
        self._thread = None


@contextmanager
def ignoring_warnings() -> Iterator[None]:
    """`warnings.catch_warnings` replaces the filters of the whole process, and undoes what other threads set."""
    pattern, filters = _OnThisThread(), warnings.filters
    entry: Any = ("ignore", pattern, Warning, None, 0)
    filters.insert(0, entry)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        pattern.end()  # Another thread may have copied the filters meanwhile.
        with suppress(ValueError):
            filters.remove(entry)  # type: ignore[attr-defined]
