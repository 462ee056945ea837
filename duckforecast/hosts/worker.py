"""The process that answers the loadable extension. `native/platform.h` and `native/extension.c` describe the wire."""

import json
import os
import signal
import struct
import sys
import threading
import traceback
from contextlib import AbstractContextManager, suppress
from io import BufferedIOBase
from typing import NoReturn

from duckforecast.runtime import blas

if sys.platform == "win32":
    from duckforecast.hosts.windows import accept_calls
else:
    from duckforecast.hosts.posix import accept_calls

_NUMBER = struct.Struct("=I")


def main() -> NoReturn:
    """Only watches the control channel, so that the end of the host is noticed even in the middle of a forecast."""
    # Dying is the one way to stop a compiled loop at once. The extension reports it as an interrupt.
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stdout = sys.stderr
    blas.use_one_thread()
    for call in accept_calls():
        threading.Thread(target=_serve, args=[call], daemon=True).start()
    os._exit(0)


def _serve(call: AbstractContextManager[tuple[BufferedIOBase, BufferedIOBase]]) -> None:
    with suppress(OSError, EOFError), call as (incoming, outgoing):  # The host may give up on the call.
        requests = [_read(incoming, _read_number(incoming)) for _ in range(_read_number(incoming))]
        for reply in _answer(requests):
            outgoing.write(_NUMBER.pack(len(reply)))
            outgoing.write(reply)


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
            from duckforecast.runtime.protocol import answer
        return answer(requests)
    except Exception as fault:
        traceback.print_exc()
        message = f"duckforecast's Python worker, {sys.executable}, failed ({type(fault).__name__}: {fault})."
        return [json.dumps({"error": message}).encode()] * len(requests)
