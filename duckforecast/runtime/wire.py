"""Messages between a process and its workers: a size in eight bytes, then a pickle."""

import pickle
import struct
from typing import IO, Any

_SIZE = struct.Struct("=Q")

# A worker sends a pair: one of these, and its content.
READY = "ready"  # The version of its code.
REPLIES = "replies"  # One for each job.
FAILURE = "failure"  # A message that fails the query.
NOTICE = "notice"  # A line for standard error.
COMPILING = "compiling"  # True when it starts to compile kernels, and false when it has finished.


def send(pipe: IO[bytes], message: Any) -> None:
    """Pipes have no buffer, so that a forked child can close its copies without writing to them."""
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    rest = memoryview(_SIZE.pack(len(body)) + body)
    while rest:
        rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes], most_bytes: int | None = None) -> Any:
    """Raises EOFError if the other process has ended, or has written something that is not a message."""
    (size,) = _SIZE.unpack(_read(pipe, _SIZE.size))
    if most_bytes is not None and size > most_bytes:
        raise EOFError
    return pickle.loads(_read(pipe, size))


def _read(pipe: IO[bytes], size: int) -> bytes:
    parts = []
    while size:
        if not (part := pipe.read(min(size, 1 << 20))):
            raise EOFError
        parts.append(part)
        size -= len(part)
    return b"".join(parts)
