"""Remembers replies, so that a series whose rows and arguments have not changed is not fitted again."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Iterable, Sequence

from duckforecast.runtime.jobs import Job, pretrained_options
from duckforecast.runtime.versions import CODE_VERSION

_ENTRY_BYTES = 200  # What CPython needs for a key, a dictionary slot and the header of a reply.
_INTERNAL_ERROR = b'"message":"Internal error'  # It may be a lack of memory, so the series gets another try.


def keys_of(jobs: Sequence[Job]) -> list[bytes | None]:
    """None for a job whose checkpoint is not on this machine yet, and so has no version."""
    of_call = {call: _call_digest(call) for call in {call for call, _ in jobs}}
    return [of_call[call] and hashlib.sha256((of_call[call] or b"") + payload).digest() for call, payload in jobs]


def _call_digest(call: bytes) -> bytes | None:
    checkpoints = [options.checkpoint_version() for options in pretrained_options(call)]
    if None in checkpoints:
        return None
    return hashlib.sha256(ascii((CODE_VERSION, checkpoints, call)).encode()).digest()


class Cache:
    """Drops the replies that were used longest ago."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._lock = threading.Lock()
        self._replies: OrderedDict[bytes, bytes] = OrderedDict()
        self.size = 0  # In bytes.

    def look_up(self, keys: Iterable[bytes | None]) -> list[bytes | None]:
        found: list[bytes | None] = []
        with self._lock:
            for key in keys:
                if key is not None and key in self._replies:
                    self._replies.move_to_end(key)
                    found.append(self._replies[key])
                else:
                    found.append(None)
        return found

    def store(self, entries: Iterable[tuple[bytes | None, bytes]], most_bytes: int) -> None:
        with self._lock:
            for key, reply in entries:
                size = len(reply) + _ENTRY_BYTES
                if key is not None and key not in self._replies and size <= most_bytes and _INTERNAL_ERROR not in reply:
                    self._replies[key] = reply
                    self.size += size
            while self.size > most_bytes:
                self.size -= len(self._replies.popitem(last=False)[1]) + _ENTRY_BYTES


CACHE = Cache()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CACHE.clear)  # Another thread may have been changing it.
