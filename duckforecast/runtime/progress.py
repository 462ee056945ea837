"""One line on the terminal that counts the series of a long query. Nothing is written to a pipe or a file."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from duckforecast.runtime.settings import shows_progress

FULL_BATCH = 2048  # DuckDB's vector size. A batch this large is probably not the last.
QUIET_SECONDS = 2.0  # As for DuckDB's own progress bar.
_REDRAW_SECONDS = 0.2
_LONGEST_PAUSE_SECONDS = 1.0  # Between two batches of one query.
_ERASE_LINE = "\r\x1b[K"


class Meter:
    """DuckDB sends a query in batches and does not say how many, so the total is known only for a small query."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._show: Callable[[str], None] = self._show_with_time
        self._said: set[str] = set()
        self._call = b""
        self._batches = self._done = self._total = 0
        self._started = self._ended = self._drawn = 0.0
        self._is_visible = False

    @contextmanager
    def batch(self, call: bytes, size: int) -> Iterator[None]:
        with self._lock:
            now = time.monotonic()
            is_same_query = call == self._call and now - self._ended < _LONGEST_PAUSE_SECONDS
            if not self._batches and not is_same_query:
                self._call, self._started, self._done, self._total = call, now, 0, 0
            self._batches += 1
            self._total += size
        try:
            yield
        except BaseException:
            self._call = b""
            raise
        finally:
            with self._lock:
                self._batches -= 1
                self._ended = time.monotonic()
                if not self._batches:
                    self._erase()

    def advance(self, count: int) -> None:
        with self._lock:
            self._done += count

    def draw(self) -> None:
        with self._lock:
            now = time.monotonic()
            if now - self._started < QUIET_SECONDS or now - self._drawn < _REDRAW_SECONDS or not shows_progress():
                return
            total = f" of {self._total:,}" if self._total < FULL_BATCH else ""
            self._show(f"{self._done:,}{total} series done")
            self._drawn, self._is_visible = now, True

    def say_once(self, line: str) -> None:
        with self._lock:
            if line not in self._said and sys.stderr:
                self._said.add(line)
                self._erase()
                print(line, file=sys.stderr, flush=True)

    @contextmanager
    def shown_by(self, show: Callable[[str], None]) -> Iterator[None]:
        """For a command that draws its own line. `show` gets an empty text when the work ends."""
        earlier, self._show = self._show, show
        try:
            yield
        finally:
            self._show = earlier

    def _show_with_time(self, count: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self._started), 60)
        _show_on_terminal(f"duckforecast: {count} in {minutes}:{seconds:02}" if count else "")

    def _erase(self) -> None:
        if self._is_visible:
            self._show("")
            self._is_visible = False


def _show_on_terminal(text: str) -> None:
    with suppress(AttributeError, OSError, ValueError):  # Standard error may be missing, closed or not a file.
        descriptor = sys.stderr.fileno()
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb" and not _is_in_background(descriptor):
            width = os.get_terminal_size(descriptor).columns or 80
            print(_ERASE_LINE + text[: width - 1], end="", file=sys.stderr, flush=True)


def _is_in_background(descriptor: int) -> bool:
    with suppress(AttributeError, OSError):  # Windows has no process groups, and the terminal may be another's.
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    return False


METER = Meter()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=METER.reset)
