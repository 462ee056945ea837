import io
import os
import pty
import sys

import pytest

from duckforecast.project.progress import Reporter
from duckforecast.runtime import progress, scheduler
from tests.runtime.support import QUICK
from tests.support import rows


@pytest.fixture(autouse=True)
def at_once(monkeypatch, in_process):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    progress.METER.reset()


def on_terminal(monkeypatch, stream, run):
    screen, line = pty.openpty()
    with open(line, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, stream, terminal)
        run()
        print("END", end="", file=terminal, flush=True)
        with io.FileIO(screen) as reader:
            shown = b""
            while not shown.endswith(b"END"):
                shown += reader.read(4096)
    return shown.decode().removesuffix("END")


def test_a_terminal_shows_the_count_and_is_left_clean(con, monkeypatch):
    shown = on_terminal(monkeypatch, "stderr", lambda: rows(con, QUICK))
    assert " of 3 series done" in shown
    assert shown.endswith("\r\x1b[K")
    assert "\n" not in shown


def test_a_pipe_gets_nothing(con, capfd):
    rows(con, QUICK)
    assert capfd.readouterr() == ("", "")


def test_it_can_be_turned_off(con, monkeypatch):
    monkeypatch.setitem(os.environ, "DUCKFORECAST_PROGRESS", "0")
    assert on_terminal(monkeypatch, "stderr", lambda: rows(con, QUICK)) == ""


def test_a_build_shows_the_count_in_its_own_line(monkeypatch):
    def step():
        with Reporter(1, 5).step("table", "sales"):
            batch = scheduler.METER.batch(b"call", 7)
            batch.__enter__()
            scheduler.METER.advance(2)
            scheduler.METER.draw()
        batch.__exit__(None, None, None)

    assert "sales  2 of 7 series done" in on_terminal(monkeypatch, "stdout", step)
