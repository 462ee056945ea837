"""Runs one batch of jobs: in this process while the work is small, and in worker processes when that pays.

Feeder threads take the jobs in chunks. The thread that DuckDB called only watches, so it can always stop at once.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence

from duckforecast.errors import DuckforecastError
from duckforecast.runtime import blas, settings
from duckforecast.runtime.compiling import COMPILER
from duckforecast.runtime.jobs import Job, NeedsOneBlasThread, pretrained_options, run_jobs
from duckforecast.runtime.pool import POOL
from duckforecast.runtime.process import CannotStart, Worker, WorkerEnded
from duckforecast.runtime.progress import FULL_BATCH, METER

_WATCH_SECONDS = 0.05
# A chunk takes about this long: hundreds of times the cost of sending it, yet short enough to share the cores evenly.
_CHUNK_SECONDS, _PRETRAINED_CHUNK_SECONDS = 0.05, 2.0
_CHUNK_GROWTH = 4  # Series differ in cost, so a few quick ones are not trusted to speak for many.
_MOST_PRETRAINED_CHUNK = 32  # On a CPU, larger batches are no faster.
# Work that must remain for each worker that is started. It is less than a start costs, since later queries gain too.
WORK_PER_WORKER_SECONDS, _WORK_PER_PRETRAINED_WORKER_SECONDS = 0.25, 2.0
# The first series also loads kernels, or a model. Only a longer wait than this shows that the series itself is slow.
_LOADING_SECONDS, _PRETRAINED_LOADING_SECONDS = 1.5, 15.0
_BATCHES_EXPECTED_AFTER_FULL = 4
_MOST_PRETRAINED_WORKERS = 4  # Each holds its own copy of the model.
_MOST_PAYLOAD_BYTES_HERE = 500_000  # About 20,000 rows. A longer fit goes to a worker, which can be killed.


class Interrupted(DuckforecastError):
    def __init__(self) -> None:
        super().__init__("Interrupted.")


_RUNNING: set["Batch"] = set()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_RUNNING.clear)


class Batch:
    def __init__(self, jobs: Sequence[Job], threads: int, connection: str | None = None) -> None:
        self._jobs, self._connection = jobs, connection
        self._is_pretrained = any(map(pretrained_options, {call for call, _ in jobs}))
        self._most_workers = settings.most_workers(threads)
        self._threads = self._most_workers or max(threads, 1)
        if self._is_pretrained:
            self._most_workers = min(self._most_workers, _MOST_PRETRAINED_WORKERS)
        is_large = max(len(payload) for _, payload in jobs) > _MOST_PAYLOAD_BYTES_HERE
        self._may_run_here = not (self._most_workers and (self._is_pretrained or is_large))

        self._lock = threading.Lock()
        self._ended = threading.Event()
        self._failure: BaseException | None = None
        self._replies = [b""] * len(jobs)
        self._waiting = deque(range(len(jobs)))
        self._unanswered = len(jobs)
        self._feeders = 0
        self._workers: set[Worker] = set()  # Those that it is using now.
        self._is_running_here = self._has_used_worker = False
        self._seconds_per_job: float | None = None
        self._first_job: int | None = None  # The first to be answered.
        self._last_change = time.monotonic()

    def run(self, is_cancelled: Callable[[], bool]) -> list[bytes]:
        """The replies, in the order of the jobs. The first failure is raised, and the remaining jobs are skipped."""
        _RUNNING.add(self)
        try:
            with METER.batch(self._jobs[0][0], len(self._jobs)):
                while not self._ended.is_set():
                    if is_cancelled():
                        raise Interrupted
                    self._add_feeders()
                    METER.draw()
                    self._ended.wait(_WATCH_SECONDS)
                if self._failure:
                    raise self._failure
        except BaseException as failure:
            self._stop(is_interrupt=isinstance(failure, Interrupted | KeyboardInterrupt))
            raise
        finally:
            _RUNNING.discard(self)
        return self._replies

    def _fail(self, failure: BaseException) -> bool:
        """False if the batch had already ended."""
        with self._lock:
            if self._ended.is_set():
                return False
            self._failure = failure
            self._ended.set()
            return True

    def _fail_with_its_query(self, failure: BaseException) -> None:
        """DuckDB reports a failure only when the batches of its other threads are back, so they end too.

        The extension does not name a request's connection. The same call may then be another query's, which only a
        lost worker is reason to stop.
        """
        if self._fail(failure) and (self._connection is not None or isinstance(failure, WorkerEnded)):
            for other in _RUNNING.copy():
                if other._connection == self._connection and other._jobs[0][0] == self._jobs[0][0]:
                    other._fail(failure)

    def _stop(self, is_interrupt: bool) -> None:
        with self._lock:
            self._ended.set()
            busy = list(self._workers)
        for worker in busy:
            worker.kill()
        if is_interrupt:
            POOL.stop_idle()

    def _check(self) -> None:
        if self._ended.is_set():
            raise Interrupted

    def _add_feeders(self) -> None:
        with self._lock:
            if COMPILER.is_compiling or any(worker.is_compiling for worker in self._workers):
                self._last_change = time.monotonic()  # More workers would only compile the same kernels again.
            ready = len(self._workers) + self._is_running_here + POOL.idle_count(self._is_pretrained)
            wanted = max(min(max(ready, self._workers_worth_having()), self._most_workers), 1)
            added = max(min(wanted - self._feeders, len(self._waiting)), 0)
            self._feeders += added
        for _ in range(added):
            threading.Thread(target=self._feed, name="duckforecast", daemon=True).start()

    def _workers_worth_having(self) -> int:
        loading = _PRETRAINED_LOADING_SECONDS if self._is_pretrained else _LOADING_SECONDS
        seconds_per_job = self._seconds_per_job or 0.0
        if (stalled := time.monotonic() - self._last_change) > loading:
            seconds_per_job = max(seconds_per_job, stalled)
        remaining = seconds_per_job * self._unanswered
        if len(self._jobs) >= FULL_BATCH:
            remaining *= _BATCHES_EXPECTED_AFTER_FULL
        each = _WORK_PER_PRETRAINED_WORKER_SECONDS if self._is_pretrained else WORK_PER_WORKER_SECONDS
        return int(remaining / each)

    def _feed(self) -> None:
        try:
            size = 1
            while size:
                with POOL.slot(self._threads):
                    size = self._run_one_chunk(size)
        except BaseException as failure:
            self._fail_with_its_query(failure)
        finally:
            with self._lock:
                self._feeders -= 1

    def _run_one_chunk(self, size: int) -> int:
        """Gives the size of this feeder's next chunk, or 0 if the feeder is not needed."""
        try:
            with self._lock:
                if self._ended.is_set() or not self._waiting:
                    return 0
                worker = self._idle_worker()
                is_new = worker is None
                if worker is None and self._should_run_here():
                    self._is_running_here = True
                elif worker := worker or self._new_worker():
                    self._workers.add(worker)
                else:
                    return 0
            return self._run_in_worker(worker, is_new, size) if worker else self._run_here(size)
        except CannotStart as reason:
            self._check()
            METER.say_once(f"duckforecast: cannot start a worker process ({reason}), so only one core is used.")
            self._most_workers, self._may_run_here = 0, True
            return 1

    def _idle_worker(self) -> Worker | None:
        has_nothing_to_share = self._threads == 1 or len(self._jobs) == 1
        if not self._most_workers or (self._may_run_here and has_nothing_to_share):
            return None
        return POOL.take(self._is_pretrained)

    def _should_run_here(self) -> bool:
        """Not beside workers, if it can be helped: it would hold the GIL while their feeders need it."""
        if not self._may_run_here or self._is_running_here:
            return False
        return not (self._most_workers and self._has_used_worker and self._workers_worth_having() > len(self._workers))

    def _new_worker(self) -> Worker | None:
        running = len(self._workers) + self._is_running_here
        if not self._most_workers or running >= max(self._workers_worth_having(), 1):
            return None
        return POOL.take(with_model=False) or POOL.start()  # One that only lacks the model is ready sooner.

    def _run_here(self, size: int) -> int:
        only_short = bool(self._most_workers) and not blas.has_one_thread()
        chunk = self._take(size)
        try:
            return self._answer(chunk, lambda jobs: run_jobs(jobs, self._check, only_short))
        except NeedsOneBlasThread:
            with self._lock:
                self._may_run_here = False
                self._waiting.extendleft(reversed(chunk))
            return 1
        finally:
            self._is_running_here = False

    def _run_in_worker(self, worker: Worker, is_new: bool, size: int) -> int:
        try:
            if is_new:
                self._prepare(worker)
                size = 1
            chunk = self._take(size)
            return self._answer(chunk, worker.run)
        finally:
            with self._lock:
                self._workers.discard(worker)
            POOL.give_back(worker)

    def _prepare(self, worker: Worker) -> None:
        """A new worker first repeats a quick job, so that no waiting job is held up while it loads what it needs."""
        worker.wait_until_ready()
        quick = _PRETRAINED_CHUNK_SECONDS if self._is_pretrained else _CHUNK_SECONDS
        if self._first_job is not None and self._seconds_per_job is not None and self._seconds_per_job < quick:
            worker.run([self._jobs[self._first_job]])
        worker.has_model = worker.has_model or self._is_pretrained
        self._has_used_worker = True
        self._last_change = time.monotonic()

    def _take(self, size: int) -> list[int]:
        """Chunks shrink toward the end, so that all workers finish together."""
        with self._lock:
            share = len(self._waiting)
            if self._feeders > 1:
                share = -(-share // (2 * self._feeders))
            return [self._waiting.popleft() for _ in range(min(size, share))]

    def _answer(self, chunk: list[int], run: Callable[[Sequence[Job]], list[bytes]]) -> int:
        if not chunk:
            return 0
        started = time.monotonic()
        replies = run([self._jobs[at] for at in chunk])
        now = time.monotonic()
        seconds_per_job = max(now - started, 1e-6) / len(chunk)
        METER.advance(len(chunk))
        with self._lock:
            for at, reply in zip(chunk, replies, strict=True):
                self._replies[at] = reply
            if self._first_job is None:
                self._first_job = chunk[0]
            else:
                self._seconds_per_job = seconds_per_job
            self._last_change = now
            self._unanswered -= len(chunk)
            if not self._unanswered:
                self._ended.set()
        if self._is_pretrained:
            return max(1, min(int(_PRETRAINED_CHUNK_SECONDS / seconds_per_job), _MOST_PRETRAINED_CHUNK))
        return max(1, min(int(_CHUNK_SECONDS / seconds_per_job), _CHUNK_GROWTH * len(chunk)))
