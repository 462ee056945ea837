"""The program of a worker process. It answers chunks of jobs until its parent closes the pipe or ends."""

import gc
import io
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import IO, NoReturn

from duckforecast.errors import DuckforecastError
from duckforecast.runtime import wire

_WATCH_SECONDS = 0.25


def main(replies_descriptor: int) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C stops.
    threading.Thread(target=_end_with_parent, args=[os.getppid()], daemon=True).start()
    incoming, outgoing = io.FileIO(0, "r"), io.FileIO(replies_descriptor, "w")

    from duckforecast.runtime.compiling import COMPILER
    from duckforecast.runtime.jobs import run_jobs
    from duckforecast.runtime.versions import CODE_VERSION
    from duckforecast.verbs.registry import verbs

    verbs()
    gc.freeze()  # The modules are never freed, so the collector need not look through them.
    sys.stdout = sys.stderr = _Notices(outgoing)
    COMPILER.on_change = lambda is_compiling: wire.send(outgoing, (wire.COMPILING, is_compiling))
    with suppress(EOFError, BrokenPipeError):
        wire.send(outgoing, (wire.READY, CODE_VERSION))
        while True:
            folder, jobs = wire.receive(incoming)
            with suppress(OSError):
                os.chdir(folder)  # A checkpoint may be a relative path.
            try:
                wire.send(outgoing, (wire.REPLIES, run_jobs(jobs, lambda: None)))
            except DuckforecastError as error:
                wire.send(outgoing, (wire.FAILURE, str(error)))
            except Exception as fault:
                wire.send(outgoing, (wire.FAILURE, f"Internal error ({type(fault).__name__}: {fault}). Report this."))
    os._exit(0)


def _end_with_parent(parent: int) -> NoReturn:
    """A worker in the middle of a long fit does not read its pipe, so it would not see it close."""
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(0)


class _Notices(io.TextIOBase):
    """Sends what a worker prints to the parent, which shows each line once, however many workers print it."""

    def __init__(self, outgoing: IO[bytes]) -> None:
        self._outgoing = outgoing
        self._unfinished = ""

    def write(self, text: str) -> int:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            wire.send(self._outgoing, (wire.NOTICE, line))
        return len(text)
