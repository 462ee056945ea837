"""Makes Ctrl-C end a command within seconds, whatever it is running."""

from __future__ import annotations

import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

INTERRUPTED = 130  # What a shell reports for SIGINT.
MESSAGE = "duckforecast: interrupted"
_GRACE_SECONDS = 2
_SHOW_CURSOR = "\x1b[?25h\n"


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """After Ctrl-C, raises KeyboardInterrupt in place of the errors that DuckDB wraps it in.

    Python runs signal handlers only on the main thread, which may be waiting inside DuckDB or a kernel. So another
    thread hears of the signal, and ends the process if it lingers. That is safe: DuckDB discards an open transaction.
    """
    heard, told = socket.socketpair()
    told.setblocking(False)
    interrupted, finished = threading.Event(), threading.Event()

    def watch() -> None:
        while number := heard.recv(1):
            if number[0] == signal.SIGINT:
                interrupted.set()
                if not finished.wait(_GRACE_SECONDS):
                    print(_SHOW_CURSOR + MESSAGE if sys.stderr.isatty() else MESSAGE, file=sys.stderr, flush=True)
                    os._exit(INTERRUPTED)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    previous = signal.set_wakeup_fd(told.fileno())
    failed = True
    try:
        yield
        failed = False
    finally:
        signal.set_wakeup_fd(previous)
        finished.set()
        told.close()
        watcher.join()
        heard.close()
        if failed and interrupted.is_set():
            raise KeyboardInterrupt
