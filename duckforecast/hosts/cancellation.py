"""Tells a running call in Python that Ctrl-C was pressed, or that its connection's `interrupt()` was called.

DuckDB does not pass either on to a function. It only looks between batches, and one batch can take many minutes.
"""

import itertools
import signal
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_clock = itertools.count(1)  # Puts calls and interrupts in order.
_names: "weakref.WeakKeyDictionary[DuckDBPyConnection, str]" = weakref.WeakKeyDictionary()
_last_interrupts: dict[str | None, int] = {}  # For each connection's name.
_query_starts: dict[str | None, int] = {}


def watch(request: str) -> Callable[[str | None], bool]:
    """A function that says whether the connection with a given name has been interrupted since its query began.

    An interrupt may come while DuckDB builds the batch, so it is not enough to count from now. Before a query reads
    its source, it sends its call without a payload, to be checked. That marks its beginning.
    """
    import msgspec

    _SignalHandler.install()  # A notebook puts its own handler back before each cell.
    started = next(_clock)
    with suppress(msgspec.DecodeError):  # The reply will say what is wrong.
        fields = msgspec.json.decode(request, type=dict[str, msgspec.Raw])
        sender = msgspec.json.decode(fields.get("connection", b"null"), type=str | None)
        if sender in _last_interrupts:
            if memoryview(fields.get("payload", b"null")) == b"null":
                _query_starts[sender] = started
            started = _query_starts.get(sender, started)
    return lambda name: max(_SignalHandler.last_interrupt, _last_interrupts.get(name, 0)) > started


def listen_to(connection: "DuckDBPyConnection") -> None:
    """Gives the connection a name, in a SQL variable that each request carries."""
    from duckforecast.requests import CONNECTION_VARIABLE

    _SignalHandler.install()
    _wrap_interrupt(type(connection))
    if connection not in _names:
        _names[connection] = str(next(_clock))
        _last_interrupts[_names[connection]] = 0
        for times in (_last_interrupts, _query_starts):
            weakref.finalize(connection, times.pop, _names[connection], None)
    connection.execute(f"SET VARIABLE {CONNECTION_VARIABLE} = '{_names[connection]}'")


def _wrap_interrupt(connection_type: Any) -> None:
    """A connection takes no attributes, so the method is wrapped in its class. It still does all that it did."""
    original = connection_type.interrupt
    if getattr(original, "__module__", None) == __name__:
        return

    def interrupt(connection: "DuckDBPyConnection") -> None:
        original(connection)
        if name := _names.get(connection):
            _last_interrupts[name] = next(_clock)

    interrupt.__doc__ = original.__doc__
    connection_type.interrupt = interrupt


class _SignalHandler:
    """Passes Ctrl-C on to the earlier handler, and notes when that raised."""

    last_interrupt = 0

    def __init__(self, earlier: Callable[[int, FrameType | None], Any]) -> None:
        self._earlier = earlier

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self._earlier(number, frame)
        except BaseException:
            _SignalHandler.last_interrupt = next(_clock)
            raise

    @classmethod
    def install(cls) -> None:
        if threading.current_thread() is threading.main_thread():
            earlier = signal.getsignal(signal.SIGINT)
            if callable(earlier) and not isinstance(earlier, cls):
                signal.signal(signal.SIGINT, cls(earlier))
