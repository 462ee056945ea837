"""The worker's life, under a real shell that is fed through a pipe."""

import os
import signal

import pytest

from tests.hosts.support import (
    ENDLESS,
    QUICK,
    QUICK_RESULT,
    Host,
    busy_worker_of,
    is_running,
    stock_shell,
    wait_for,
    workers_of,
)


class WatchedHost(Host):
    def worker(self):
        (pid,) = wait_for(lambda: workers_of(self.process.pid))
        return pid

    def busy_worker(self):
        assert self.ask(QUICK) == QUICK_RESULT
        self.send(ENDLESS)
        return busy_worker_of(self.process.pid)


@pytest.fixture
def host(extension):
    with WatchedHost(stock_shell(extension)) as host:
        yield host


def test_one_worker_starts_on_first_use_and_ends_with_the_shell(host):
    assert host.ask("SELECT mape(4, 5)") == "25.0"
    assert workers_of(host.process.pid) == []
    assert host.ask(QUICK) == QUICK_RESULT
    worker = host.worker()
    assert host.ask(QUICK) == QUICK_RESULT
    assert host.worker() == worker
    assert host.process.communicate() == ("", "")
    wait_for(lambda: not is_running(worker))


def test_a_busy_worker_ends_with_a_killed_host(host):
    worker = host.busy_worker()
    host.process.kill()
    wait_for(lambda: not is_running(worker))


def test_a_killed_worker_fails_its_query_and_the_next_starts_another(host):
    os.kill(host.busy_worker(), signal.SIGKILL)
    error = next(line for line in host.process.stderr if "compiling" not in line)
    assert "Python worker ended on signal 9: it was killed, or ran out of memory" in error
    assert host.ask(QUICK) == QUICK_RESULT


def test_a_worker_that_died_idle_is_replaced_unnoticed(host):
    assert host.ask(QUICK) == QUICK_RESULT
    os.kill(worker := host.worker(), signal.SIGKILL)
    wait_for(lambda: not is_running(worker))
    assert host.ask(QUICK) == QUICK_RESULT


def test_an_interrupt_sent_to_the_shell_alone_stops_the_forecast(host):
    worker = host.busy_worker()
    host.process.send_signal(signal.SIGINT)
    wait_for(lambda: not is_running(worker))
    results, errors = host.process.communicate(timeout=60)
    assert results.strip() == ""
    assert "Traceback" not in errors
