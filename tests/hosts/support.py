"""Ways to run the real shell and Node, and to watch the worker."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from duckforecast.hosts.extension import assemble
from duckforecast.hosts.shell import shell_program
from duckforecast.quoting import literal

HERE = Path(__file__).parent
SALES = HERE.parents[1] / "seeds/sales/simulated_sales.csv"
SERIES = f"{literal(str(SALES))}, 'month', 'units', by := 'store'"
# The seasonal naive forecast is the same month's value a year before: 521 in the seed.
QUICK = f"SELECT forecast FROM naive_forecast({SERIES}, horizon := 1) WHERE store = 'market'"
QUICK_RESULT = "521.0"
# Many minutes of work.
ENDLESS = (
    "WITH t AS (SELECT k, i, sin(i * k) + i / 99 AS y FROM range(2000) a(k), range(300) b(i)) "
    "FROM backtest('t', 'i', 'y', by := 'k', method := 'arima', season := 12, folds := 99, stride := 1)"
)
DUCKFORECAST = (sys.executable, "-P", "-m", "duckforecast")
PATIENCE = 900 if sys.platform == "win32" else 180  # Seconds after which a program counts as hung. Wine is slow.


def environment(**variables):
    """The shell changes its output where it detects a coding agent."""
    return os.environ | {"DUCKDB_AGENT_MODE": "0"} | {name: str(value) for name, value in variables.items()}


def home_at(folder):
    return {"HOME": folder, "USERPROFILE": folder}


def run(*command, cwd=None, input="", **variables):
    return subprocess.run(
        command,
        cwd=cwd,
        input=input,
        env=environment(**variables),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=PATIENCE,
    )


def output(*command, **settings):
    done = run(*command, **settings)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout.strip()


def stock_shell(extension, *flags):
    """The command that a user types, with bare CSV for output."""
    load = f"LOAD {literal(str(extension))}"
    return (shell_program(), "-unsigned", "-no-init", "-csv", "-noheader", *flags, "-cmd", load)


def node_rows(database, extension, *queries):
    return json.loads(output("node", HERE / "query.mjs", database, extension, *queries))


def extension_with(folder, library, setup="", **settings):
    """An extension whose worker first runs `setup`, in which `worker` is its module."""
    path = folder / "duckforecast.duckdb_extension"
    code = f"import os, sys\nfrom duckforecast.hosts import worker\n{setup}\nworker.main()"
    path.write_bytes(assemble(library, start_worker=code, **settings))
    return path


class Host:
    """A real shell that is fed through a pipe."""

    def __init__(self, command, **variables):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=pipe, encoding="utf-8", env=environment(**variables)
        )
        self._watchdog = threading.Timer(PATIENCE, self.process.kill)

    def __enter__(self):
        self._watchdog.start()
        return self

    def __exit__(self, *failure):
        self._watchdog.cancel()
        with self.process:
            self.process.kill()

    def send(self, sql):
        print(f"{sql};", file=self.process.stdin, flush=True)

    def ask(self, sql):
        self.send(sql)
        return self.process.stdout.readline().strip()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def is_running(pid):
    state = run("ps", "-o", "stat=", "-p", str(pid)).stdout.strip()
    return bool(state) and not state.startswith("Z")


def workers_of(host):
    children = run("pgrep", "-P", str(host), "-f", "hosts.worker").stdout.split()
    return [int(pid) for pid in children if is_running(pid)]


def busy_worker_of(host):
    """For a worker that has answered before, so that the seconds it burns are a forecast's and not its start-up."""
    (worker,) = workers_of(host)
    seconds = set()
    wait_for(lambda: seconds.add(output("ps", "-o", "time=", "-p", str(worker)).split(".")[0]) or len(seconds) > 2)
    return worker
