"""The process that answers the loadable extension. `native/worker.h` and `native/extension.c` describe the wire."""

import json
import os
import signal
import socket
import struct
import sys
import threading
import traceback
from contextlib import suppress
from io import BufferedIOBase
from typing import NoReturn

from duckforecast.functions.execution import blas

_CONTROL = 3
_NUMBER = struct.Struct("=I")


def main() -> NoReturn:
    """Only watches the control socket, so that the end of the host is noticed even in the middle of a forecast."""
    # Dying is the one way to stop a compiled loop at once. The extension reports it as an interrupt.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    for inherited in map(int, os.listdir("/dev/fd")):  # A host's open files and ports must close when it closes them.
        if inherited > _CONTROL:
            os.closerange(inherited, inherited + 1)
    os.set_inheritable(_CONTROL, False)
    sys.stdout = sys.stderr
    blas.use_one_thread()

    control = socket.socket(fileno=_CONTROL)
    with suppress(ConnectionError):
        while descriptors := socket.recv_fds(control, 1, 1)[1]:
            threading.Thread(target=_serve, args=[socket.socket(fileno=descriptors[0])], daemon=True).start()
    os._exit(0)


def _serve(call: socket.socket) -> None:
    with call, suppress(OSError, EOFError):  # The host gave up on the call.
        try:
            with call.makefile("rb") as incoming:
                requests = [_read(incoming, _read_number(incoming)) for _ in range(_read_number(incoming))]
            with call.makefile("wb", 1 << 16) as outgoing:
                for reply in _answer(requests):
                    outgoing.write(_NUMBER.pack(len(reply)))
                    outgoing.write(reply)
        finally:
            call.shutdown(socket.SHUT_RDWR)  # The host holds this end too, so closing it would tell the host nothing.


def _read(stream: BufferedIOBase, size: int) -> bytes:
    if len(data := stream.read(size)) < size:
        raise EOFError
    return data


def _read_number(stream: BufferedIOBase) -> int:
    return _NUMBER.unpack(_read(stream, _NUMBER.size))[0]


_importing = threading.Lock()


def _answer(requests: list[bytes]) -> list[bytes]:
    try:
        with _importing:  # Threads that import one package together can each see it half made.
            from duckforecast.functions.protocol import answer
        return answer(requests)
    except Exception as fault:
        traceback.print_exc()
        message = f"duckforecast's Python worker, {sys.executable}, failed ({type(fault).__name__}: {fault})."
        return [json.dumps({"error": message}).encode()] * len(requests)
