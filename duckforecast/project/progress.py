"""Tells how a build is going: a live line on a terminal, plain lines in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from duckforecast.project.names import printable
from duckforecast.runtime.progress import METER


@dataclass
class Step:
    outcome: str = ""
    failed: bool = False


class Reporter:
    def __init__(self, total: int, name_width: int) -> None:
        self._console = Console(highlight=False) if sys.stdout.isatty() else None
        self._total = total
        self._name_width = name_width
        self._done = 0

    def say(self, line: str, style: str = "") -> None:
        if self._console:
            self._console.print(Text(printable(line), style), soft_wrap=True)
        else:
            print(printable(line), flush=True)

    @contextmanager
    def step(self, kind: str, name: str) -> Iterator[Step]:
        """Show a step while it runs, and leave one line about it."""
        step, started = Step(), time.monotonic()
        try:
            with self._live(name):
                yield step
        except BaseException:
            step.outcome, step.failed = "failed", True
            raise
        finally:
            self._done += 1
            position = f"{self._done:>{len(str(self._total))}}/{self._total}"
            seconds = time.monotonic() - started
            line = f"{position} {kind:<7} {name:<{self._name_width}} {seconds:5.1f}s  {step.outcome}"
            self.say(line.rstrip(), "red" if step.failed else "")

    @contextmanager
    def _live(self, name: str) -> Iterator[None]:
        if self._console is None:
            yield
            return
        columns = SpinnerColumn(), BarColumn(20), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
        progress = Progress(*columns, console=self._console, transient=True)
        task = progress.add_task(printable(name), total=self._total, completed=self._done)

        def show_series(count: str) -> None:
            progress.update(task, description=f"{printable(name)}  {count}".rstrip())

        with progress, METER.shown_by(show_series):
            yield
