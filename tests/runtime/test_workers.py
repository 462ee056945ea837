"""Where series are fitted, and the life of the worker processes."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import duckforecast
from duckforecast.runtime import pool, process, scheduler
from duckforecast.runtime.progress import METER
from tests.hosts.support import PATIENCE, is_running, output, wait_for
from tests.runtime.support import ENDLESS, QUICK, workers
from tests.support import put_many, rows, simulated_seasonal


@pytest.fixture
def jobs_in_workers(monkeypatch):
    sent, real = [], process.Worker.run
    monkeypatch.setattr(process.Worker, "run", lambda worker, jobs: sent.extend(jobs) or real(worker, jobs))
    return sent


def cursor_of(con):
    duckforecast.register(cursor := con.cursor())
    return cursor


def test_a_small_query_starts_no_worker(con, no_workers_yet):
    put_many(con, [simulated_seasonal(120)])
    assert rows(con, "FROM forecast('t', 'day', 'y', country := 'TW')")[0]["status"] == "ok"
    assert workers() == []


@pytest.mark.parametrize(
    ("freq", "length", "arguments"), [("MS", 200, ", country := 'TW'"), ("D", 390, ""), ("D", 800, ", country := 'TW'")]
)
def test_a_worker_gives_the_same_bits_as_this_process(con, request, jobs_in_workers, freq, length, arguments):
    put_many(con, [simulated_seasonal(length, 7, seed) for seed in range(3)], freq=freq)
    query = f"FROM forecast('t', 'day', 'y', by := 'k'{arguments})"
    blas_before = [each["num_threads"] for each in threadpool_info()]
    one_at_a_time = [row for k in range(3) for row in rows(con, f"{query} WHERE k = {k}")]
    assert [each["num_threads"] for each in threadpool_info()][: len(blas_before)] == blas_before
    request.getfixturevalue("eager_workers")
    jobs_in_workers.clear()
    assert rows(con, query) == one_at_a_time
    assert len(jobs_in_workers) >= 3


def test_workers_take_over_when_the_work_is_large(con, no_workers_yet, monkeypatch, jobs_in_workers):
    """The series that are fitted here wait for a worker's first answer, so no clock decides the outcome."""
    real, calls = scheduler.run_jobs, []

    def run_here(*arguments):
        calls.append(1)
        if len(calls) == 3:  # DuckDB may send two batches at once. If both waited, no core would be free for a worker.
            wait_for(lambda: len(jobs_in_workers) > 1)
        return real(*arguments)

    monkeypatch.setattr(scheduler, "run_jobs", run_here)
    monkeypatch.setattr(scheduler, "WORK_PER_WORKER_SECONDS", 1e-6)
    con.execute("SET threads = 2; CREATE TABLE t AS SELECT k, i, k + i AS y FROM range(300) a(k), range(4) b(i)")
    result = con.execute("SELECT k, forecast FROM naive_forecast('t', 'i', 'y', by := 'k', horizon := 1)").fetchall()
    assert result == [(k, k + 3) for k in range(300)]
    assert 1 <= len(workers()) <= 2


@pytest.mark.parametrize("threads", [1, 3])
def test_set_threads_limits_all_calls_together(con, eager_workers, monkeypatch, threads):
    running, most = [], []

    class CountingWorker:
        has_model = is_compiling = False
        is_alive = True

        def run(self, jobs):
            running.append(1)
            most.append(len(running))
            time.sleep(0.01)
            running.pop()
            return [b'{"blocks":[]}'] * len(jobs)

        def wait_until_ready(self):
            pass

    # An earlier query may still be starting a real worker, which would be given back to this test's pool.
    wait_for(lambda: all(thread.name != "duckforecast" for thread in threading.enumerate()))
    monkeypatch.setattr(pool, "Worker", CountingWorker)
    monkeypatch.setattr(pool.Pool, "_set_timer", lambda self: None)
    monkeypatch.setattr(scheduler, "POOL", pool.Pool())
    con.execute(f"SET threads = {threads}")
    put_many(con, np.ones((200, 4)))
    with ThreadPoolExecutor(5) as callers:
        cursors = [cursor_of(con) for _ in range(5)]
        list(callers.map(lambda cursor: rows(cursor, "FROM naive_forecast('t', 'day', 'y', by := 'k')"), cursors))
    assert max(most) == threads


def test_a_mistake_found_in_a_worker_fails_the_query(con, eager_workers):
    put_many(con, [np.ones(9), np.full(9, np.nan)])
    with pytest.raises(duckdb.Error, match="Series k = 1: Every value is NULL"):
        rows(con, "FROM naive_forecast('t', 'day', 'y', by := 'k', on_error := 'raise')")


def test_a_killed_worker_fails_its_query_and_the_next_one_works(con, eager_workers, jobs_in_workers):
    with ThreadPoolExecutor(1) as caller:
        endless = caller.submit(rows, con, ENDLESS)
        wait_for(lambda: jobs_in_workers)
        for pid in workers():
            os.kill(pid, signal.SIGKILL)
        with pytest.raises(duckdb.Error, match="ended on signal 9: it was killed, or ran out of memory"):
            endless.result()
    assert con.execute(QUICK).fetchall() == [(16,)]


def test_a_worker_that_died_idle_is_replaced_and_an_idle_one_leaves(con, eager_workers, monkeypatch):
    assert con.execute(QUICK).fetchall() == [(16,)]
    wait_for(lambda: len(workers()) == pool.POOL.idle_count(with_model=False))
    for pid in workers():
        os.kill(pid, signal.SIGKILL)
        os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
    monkeypatch.setattr(pool, "IDLE_SECONDS", 0.2)
    assert con.execute(QUICK).fetchall() == [(16,)]
    pool.POOL.stop_idle(idle_for=PATIENCE)  # Stops none, but sets the timer anew.
    wait_for(lambda: not workers())


def test_interrupt_stops_only_its_own_connection_and_leaves_no_process(con, no_workers_yet, jobs_in_workers):
    other = cursor_of(con)
    with ThreadPoolExecutor(1) as caller:
        endless = caller.submit(rows, con, ENDLESS)
        wait_for(lambda: jobs_in_workers)
        other.interrupt()
        with pytest.raises(TimeoutError):
            endless.result(0.3)
        con.interrupt()
        with pytest.raises(duckdb.Error, match="Interrupted"):
            endless.result(PATIENCE)
    assert workers() == []
    assert con.execute(QUICK).fetchall() == [(16,)]


def test_interrupt_stops_a_fit_in_this_process(con, in_process, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(scheduler, "run_jobs", lambda *arguments: con.interrupt() or release.wait(PATIENCE))
    with pytest.raises(duckdb.Error, match="Interrupted"):
        rows(con, QUICK)
    release.set()


def test_without_a_python_to_start_the_work_is_done_here(con, eager_workers, no_workers_yet, monkeypatch, capsys):
    monkeypatch.setattr(process, "_PROGRAM", "raise SystemExit(3)")
    METER.reset()
    assert con.execute(QUICK).fetchall() == [(16,)]
    assert "cannot start a worker process" in capsys.readouterr().err


def test_a_worker_with_other_versions_is_refused(con, eager_workers, no_workers_yet, monkeypatch):
    monkeypatch.setattr(process, "CODE_VERSION", b"earlier")
    with pytest.raises(duckdb.Error, match="upgraded after this program started"):
        rows(con, QUICK)


def test_a_busy_worker_ends_with_a_killed_parent():
    script = f"""
import duckforecast
from duckforecast.runtime import wire
send = wire.send
wire.send = lambda *arguments: (send(*arguments), print("sent", flush=True))
duckforecast.connect().execute({ENDLESS!r}).fetchall()"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        try:
            assert parent.stdout.readline() == b"sent\n"
            started = workers(parent.pid)
        finally:
            parent.kill()
    assert started
    wait_for(lambda: not any(map(is_running, started)))


def test_a_script_without_a_main_guard_forks_a_daemon_that_has_its_own_workers(tmp_path):
    (script := tmp_path / "nightly.py").write_text(f"""
import multiprocessing, duckforecast
from duckforecast.runtime import scheduler
scheduler._MOST_PAYLOAD_BYTES_HERE = 0
def forecast():
    print(duckforecast.connect().execute({QUICK!r}).fetchall(), flush=True)
forecast()
child = multiprocessing.get_context("fork").Process(target=forecast, daemon=True)
child.start()
child.join()
forecast()""")
    assert output(sys.executable, script, DUCKFORECAST_WORKERS=1).split() == ["[(16.0,)]"] * 3


@pytest.mark.parametrize("connection", ["1", None])
def test_a_lost_worker_ends_the_other_batches_of_its_query(in_process, monkeypatch, connection):
    call, started, release = b'{"verb": "forecast", "time": "t", "value": "y"}', threading.Event(), threading.Event()

    def run(jobs, *_):
        if jobs[0][1] == b"lost":
            raise process.WorkerEnded("It was killed.")
        started.set()
        release.wait(PATIENCE)

    monkeypatch.setattr(scheduler, "run_jobs", run)
    with ThreadPoolExecutor(1) as caller:
        slow = caller.submit(scheduler.Batch([(call, b"slow")], 2, connection).run, lambda: False)
        started.wait(PATIENCE)
        with pytest.raises(process.WorkerEnded):
            scheduler.Batch([(call, b"lost")], 2, connection).run(lambda: False)
        assert isinstance(slow.exception(PATIENCE / 2), process.WorkerEnded)
        release.set()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("busy", ["with lock: pause()", "import slow"])
def test_a_child_that_is_forked_while_a_thread_compiles_or_imports_can_do_the_same(tmp_path, busy):
    (tmp_path / "slow.py").write_text("import __main__; __main__.pause()")
    (script := tmp_path / "forks.py").write_text(f"""
import os, signal, threading, time
import duckforecast.kernels.compiler
from numba.core.compiler_lock import global_compiler_lock as lock
inside = threading.Event()
def pause():
    inside.set()
    time.sleep(0.3)
def work():
    exec({busy!r}, {{"__name__": "duckforecast.test", "lock": lock, "pause": pause}})
threading.Thread(target=work).start()
inside.wait()
if not os.fork():
    signal.alarm({int(PATIENCE) // 2})
    work()
    os._exit(0)
print(os.wait()[1])""")
    assert output(sys.executable, script).strip() == "0"
