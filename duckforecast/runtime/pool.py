"""The workers of this process, and the limit on how many chunks run at once. All queries share both."""

import atexit
import os
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager

from duckforecast.runtime.process import Worker

IDLE_SECONDS = 300.0  # Long enough for someone to read a result and ask again.


class _Slots:
    """A semaphore that serves in order, so that a small query waits for one chunk of a large one and not for all."""

    def __init__(self) -> None:
        self.taken = 0
        self.waiting: deque[threading.Event] = deque()


class Pool:
    def __init__(self) -> None:
        self._reset()

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._all: set[Worker] = set()
        self._idle: list[Worker] = []  # The one that was used last is at the end.
        self._slots: defaultdict[int, _Slots] = defaultdict(_Slots)
        self._timer: threading.Timer | None = None

    @contextmanager
    def slot(self, threads: int) -> Iterator[None]:
        """At most `threads` are held at once, although DuckDB may call from that many threads, each with a batch."""
        turn = threading.Event()
        with self._lock:
            slots = self._slots[threads]
            if slots.taken < threads:
                slots.taken += 1
                turn.set()
            else:
                slots.waiting.append(turn)
        turn.wait()
        try:
            yield
        finally:
            with self._lock:
                if slots.waiting:
                    slots.waiting.popleft().set()
                else:
                    slots.taken -= 1

    def idle_count(self, with_model: bool) -> int:
        with self._lock:
            return sum(worker.has_model or not with_model for worker in self._idle)

    def take(self, with_model: bool) -> Worker | None:
        """An idle worker. One that died while idle is dropped."""
        while True:
            with self._lock:
                suitable = [worker for worker in self._idle if worker.has_model or not with_model]
                if not suitable:
                    return None
                worker = suitable[-1]
                self._idle.remove(worker)
            if worker.is_alive:
                return worker
            self._drop(worker)

    def start(self) -> Worker:
        """Only the holder of a slot starts a worker, and only if none is idle. So the slots limit their number."""
        with self._lock:
            worker = Worker()
            self._all.add(worker)
        return worker

    def give_back(self, worker: Worker) -> None:
        if not worker.is_alive:
            return self._drop(worker)
        with self._lock:
            worker.idle_since = time.monotonic()
            self._idle.append(worker)
            self._set_timer()

    def stop_idle(self, idle_for: float = 0.0) -> None:
        with self._lock:
            latest = time.monotonic() - idle_for
            leaving = [worker for worker in self._idle if worker.idle_since <= latest]
            self._idle = [worker for worker in self._idle if worker not in leaving]
            if self._timer:
                self._timer.cancel()
            self._timer = None
            self._set_timer()
        for worker in leaving:
            self._drop(worker)

    def _set_timer(self) -> None:
        if self._timer is None and self._idle:
            wait = self._idle[0].idle_since + IDLE_SECONDS - time.monotonic()
            self._timer = threading.Timer(wait, self.stop_idle, [IDLE_SECONDS])
            self._timer.daemon = True
            self._timer.start()

    def _drop(self, worker: Worker) -> None:
        worker.close()
        with self._lock:
            self._all.discard(worker)

    def stop_at_exit(self) -> None:
        for worker in list(self._all):
            worker.kill()
        self.stop_idle()

    def forget_after_fork(self) -> None:
        """The workers are still the parent's. The child starts its own."""
        for worker in self._all:
            worker.disown()
        self._reset()


POOL = Pool()
atexit.register(POOL.stop_at_exit)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.forget_after_fork)
