"""What the worker and the shell do on Linux and macOS. `windows.py` has the same functions."""

import os
import signal
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from io import BufferedIOBase, BufferedWriter, FileIO

_CONTROL = 3


def accept_calls() -> Iterator[AbstractContextManager[tuple[BufferedIOBase, BufferedIOBase]]]:
    """The worker's end of `native/posix.c`: a stream to read and one to write for each call, until the host ends."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    for inherited in map(int, os.listdir("/dev/fd")):  # A host's open files and ports must close when it closes them.
        if inherited > _CONTROL:
            os.closerange(inherited, inherited + 1)
    os.set_inheritable(_CONTROL, False)
    control = socket.socket(fileno=_CONTROL)
    with suppress(ConnectionError):
        while descriptors := socket.recv_fds(control, 1, 1)[1]:
            yield _streams(socket.socket(fileno=descriptors[0]))


@contextmanager
def _streams(call: socket.socket) -> Iterator[tuple[BufferedIOBase, BufferedIOBase]]:
    with call:
        try:
            with (
                open(call.fileno(), "rb", closefd=False) as incoming,
                BufferedWriter(FileIO(call.fileno(), "wb", closefd=False), 1 << 16) as outgoing,
            ):
                yield incoming, outgoing
        finally:
            call.shutdown(socket.SHUT_RDWR)  # The host holds this end too, so closing it would tell the host nothing.


def scratch_file() -> tuple[str, str]:
    """Paths by which the shell writes and reads one file. It is open but has no name, so nothing is left to remove."""
    with tempfile.NamedTemporaryFile() as file:
        writing, reading = os.open(file.name, os.O_WRONLY), os.open(file.name, os.O_RDONLY)
    os.set_inheritable(writing, True)
    os.set_inheritable(reading, True)
    return f"/dev/fd/{writing}", f"/dev/fd/{reading}"


def script_path(path: str) -> str:
    """As the shell's `.read` can open it."""
    return path


def run_in_place(command: list[str]) -> int:
    """Becomes the program, so that signals, the terminal and the exit status are its own. Returns only by raising."""
    sys.stdout.flush()
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    os.execv(command[0], command)
