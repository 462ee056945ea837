"""One worker process, as its parent sees it.

It is a plain subprocess. `multiprocessing` would import the user's script again, and refuses to run in a daemon.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast

import duckforecast
from duckforecast.errors import CallError, DuckforecastError
from duckforecast.runtime import blas, wire
from duckforecast.runtime.job_object import end_with_this_process
from duckforecast.runtime.jobs import Job
from duckforecast.runtime.progress import METER
from duckforecast.runtime.versions import CODE_VERSION

# The pipe for replies is moved off standard output first, so that nothing a library prints can get into it.
_PROGRAM = """import os, sys
replies = os.dup(1)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from duckforecast.runtime.serve import main
main(replies)"""
_GREETING_BYTES = 10_000  # More than a worker's first message, and less than any text that is read as a size.


class CannotStart(Exception):
    """This program cannot start a Python that has the package."""


class WorkerEnded(DuckforecastError):
    """In the middle of its jobs."""


class Worker:
    def __init__(self) -> None:
        self.has_model = False  # Whether it has loaded a pretrained model.
        self.is_compiling = False
        self.idle_since = 0.0
        self._is_ready = False
        flag = "-I" if sys.flags.isolated else "-P"
        try:
            self._process = subprocess.Popen(
                [_python(), flag, "-c", _PROGRAM, *_import_path()],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if sys.__stderr__ else subprocess.DEVNULL,
                env=os.environ | blas.ONE_THREAD,
                start_new_session=True,  # Ctrl-C on the terminal reaches only the parent.
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # The same, on Windows.
            )
        except OSError as error:
            raise CannotStart(error.strerror) from None
        end_with_this_process(self._process.pid)
        self._to, self._from = cast(IO[bytes], self._process.stdin), cast(IO[bytes], self._process.stdout)

    def wait_until_ready(self) -> None:
        if self._is_ready:
            return
        try:
            _, version = wire.receive(self._from, _GREETING_BYTES)
        except (EOFError, OSError):
            self.kill()
            raise CannotStart(f"it ended {self._ending()}") from None
        if version != CODE_VERSION:
            self.kill()
            raise CallError(
                "duckforecast, or a package that it uses, was upgraded after this program started. Restart the program."
            )
        self._is_ready = True

    def run(self, jobs: Sequence[Job]) -> list[bytes]:
        try:
            wire.send(self._to, (_working_folder(), jobs))
            kind, content = self._next_result()
        except (EOFError, OSError):
            raise WorkerEnded(
                f"A worker process of duckforecast ended {self._ending()}. The next query starts another. "
                "If memory is short, lower `SET threads`."
            ) from None
        if kind == wire.FAILURE:
            raise CallError(content)
        return cast(list[bytes], content)

    def _next_result(self) -> tuple[str, Any]:
        while True:
            kind, content = wire.receive(self._from)
            if kind == wire.NOTICE:
                METER.say_once(content)
            elif kind == wire.COMPILING:
                self.is_compiling = content
            else:
                return kind, content

    def _ending(self) -> str:
        status = self._process.wait()
        if status >= 0:
            return f"with status {status}; standard error may say why"
        if -status == signal.SIGKILL:
            return f"on signal {-status}: it was killed, or ran out of memory"
        return f"on signal {-status}"

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        """Any thread may call this. The thread that uses the worker then sees the pipe close."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        self.disown()

    def disown(self) -> None:
        """Lets go of the process without ending it, as a forked child must."""
        self._to.close()
        self._from.close()
        if self._process.returncode is None:
            self._process.returncode = 0


def _python() -> str:
    """Where Python is embedded, as in uWSGI, `sys.executable` is the host program."""
    if not getattr(sys, "frozen", False):
        usual = ("Scripts/python.exe", "python.exe") if sys.platform == "win32" else ("bin/python3",)
        for path in (Path(sys.executable or ""), *(Path(sys.exec_prefix, name) for name in usual)):
            if path.name.lower().startswith("python") and path.is_file():
                return str(path)
    raise CannotStart("no Python program was found")


def _import_path() -> list[str]:
    """The parent's own, but without the working directory unless the package came from there."""
    home = str(Path(duckforecast.__file__).parents[1])
    entries = [os.path.abspath(entry) for entry in sys.path if entry]
    if home in entries:
        return entries
    return [home, *entries] if "" in sys.path else [*entries, home]


def _working_folder() -> str:
    with suppress(OSError):  # It may have been deleted.
        return os.getcwd()
    return os.curdir
