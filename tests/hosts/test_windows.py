"""The code that only Windows runs. `.ci/windows` runs these under Wine."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

from duckforecast.project import file_sharing
from tests.hosts.support import DUCKFORECAST, PATIENCE, Host, extension_with, home_at, output, run, stock_shell
from tests.project.workspace import Workspace

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

# Gives each request back, unless it names something else to do.
ECHO = """
import ctypes, time
def echo(requests):
    if requests == [b"exit"]: os._exit(7)
    if requests == [b"drop"]: raise EOFError
    if requests == [b"cut"]: return [Short(b"half")]
    if requests == [b"interrupt"]: ctypes.windll.kernel32.ExitProcess(0xC000013A)
    if requests == [b"pid"]: return [b"%d" % os.getpid()]
    if requests == [b"wait"]: print("waiting", flush=True), time.sleep(999)
    if requests == [b"noise"]: print("from Python"), os.write(1, b"from C"), os.read(0, 100)
    return requests
class Short(bytes):
    def __len__(self): return 1000
worker._answer = echo"""


def call(request):
    return f"SELECT duckforecast_call(s) FROM (VALUES ('{request}')) t(s)"


@pytest.fixture
def echo(library, tmp_path):
    (folder := tmp_path / "it's a copy 副本").mkdir()
    return stock_shell(extension_with(folder, library, ECHO))


@contextmanager
def ending(pid):
    """The process runs when the block starts, and ends after it."""
    import _winapi

    process = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, int(pid))
    assert _winapi.WaitForSingleObject(process, 0) == _winapi.WAIT_TIMEOUT
    yield
    assert _winapi.WaitForSingleObject(process, PATIENCE * 1000) == _winapi.WAIT_OBJECT_0
    _winapi.CloseHandle(process)


def test_strings_of_every_size_come_back_to_their_rows_on_eight_threads(echo):
    script = """
        SET threads = 8;
        CREATE TABLE t AS SELECT CASE WHEN i % 7 > 0 THEN left(repeat(i || '字', 9), i % 40) END AS s
        FROM range(130000) r(i);
        INSERT INTO t VALUES (repeat('long', 3000000)), (chr(26) || chr(13) || chr(10));
        SELECT count(*) FILTER (duckforecast_call(s) IS NOT DISTINCT FROM s) FROM t;
    """
    assert output(*echo, input=script) == "130002"


def test_each_failure_of_the_worker_is_an_error_and_the_shell_goes_on(echo):
    failures = {"exit": "with status 7", "drop": "dropped the query", "cut": "dropped the query", "interrupt": "Interr"}
    done = run(*echo, input="".join(f"{call(name)};\n{call('fine')};\n" for name in failures))
    assert done.stdout.split() == ["fine"] * len(failures)
    errors = [line for line in done.stderr.splitlines() if "Error" in line]
    assert [wanted in error for wanted, error in zip(failures.values(), errors, strict=True)] == [True] * len(failures)


def test_what_the_worker_prints_stays_out_of_the_results(echo):
    done = run(*echo, input=f"{call('noise')};\n{' ' * 100_000}\n{call('fine')};\n")
    assert done.stdout.split() == ["noise", "fine"]
    assert "from Python" in done.stderr
    assert "from C" in done.stderr


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"python": r"C:\gone\python.exe"}, r"C:\gone\python.exe: No such file"), ({"setup": "os._exit(3)"}, "status 3")],
)
def test_a_failure_to_start(library, tmp_path, settings, message):
    assert message in run(*stock_shell(extension_with(tmp_path, library, **settings)), "-c", call("x")).stderr


def test_one_worker_answers_every_call_and_ends_with_the_shell(echo):
    with Host(echo) as host, ending(worker := host.ask(call("pid"))):
        assert host.ask(call("pid")) == worker
        assert host.process.communicate() == ("", "")


def test_a_busy_worker_ends_with_a_killed_shell(echo):
    with Host(echo) as host, ending(host.ask(call("pid"))):
        host.send(call("wait"))
        assert host.process.stderr.readline().strip() == "waiting"
        host.process.kill()


def test_a_worker_of_the_pool_ends_with_its_killed_parent():
    program = """
import os, time
from duckforecast.runtime import process
process._PROGRAM = "import os, sys, time; print(os.getpid(), file=sys.stderr, flush=True); time.sleep(999)"
worker = process.Worker()
print(os.getpid(), flush=True)
time.sleep(999)"""
    with Host([sys.executable, "-P", "-c", program]) as parent, ending(parent.process.stderr.readline()):
        os.kill(int(parent.process.stdout.readline()), 9)


@pytest.mark.usefixtures("extension")
def test_the_shell_command_gives_duckdbs_status_and_leaves_no_file(tmp_path):
    (scratch := tmp_path / "it's temporary 暫").mkdir()
    (tmp_path / ".duckdbrc").write_text("CREATE TEMP MACRO wape(a, f) AS 8; -- 字", "utf-8")
    asked = ("-c", "SELECT wape(1, 2), mape(4, 5), 'a \"b\" 字'", "-c", "FROM nothing")
    done = run(*DUCKFORECAST, "shell", "-list", "-noheader", *asked, TMP=scratch, TEMP=scratch, **home_at(tmp_path))
    assert (done.returncode, done.stdout.strip()) == (1, '8|25.0|a "b" 字')
    assert "macro named wape" in done.stderr
    assert list(scratch.iterdir()) == []


@pytest.mark.usefixtures("extension")
def test_the_shell_ends_with_its_killed_command():
    with Host([*DUCKFORECAST, "shell", "-no-init", "-csv", "-noheader"]) as host:
        assert host.ask("SELECT mape(4, 5)") == "25.0"
        host.process.kill()
        assert host.process.stdout.read() == ""  # DuckDB's input is still open, so it had no other reason to end.


def test_ctrl_c_stops_a_call_and_the_shell_goes_on(echo):
    """From a console of its own, since Ctrl-C goes to every process that shares one."""
    program = f"""
import ctypes, signal, sys
from tests.hosts.support import Host
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
signal.signal(signal.SIGINT, lambda *_: None)
with Host({[*echo, "-interactive"]!a}) as host:
    host.send({call("wait")!a})
    while "waiting" not in host.process.stderr.readline(): pass
    assert ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
    print(host.process.communicate({call("fine") + ";"!a}))"""
    done = subprocess.run(
        [sys.executable, "-c", program],
        input="",
        capture_output=True,
        text=True,
        creationflags=subprocess.CREATE_NO_WINDOW,
    )
    assert "fine" in done.stdout, done.stderr
    assert "Traceback" not in done.stdout


@contextmanager
def held_open(statement, file):
    program = f"import duckdb, sys; held = {statement}; print('open', flush=True); input()"
    with Host([sys.executable, "-c", program, file]) as holder:
        assert holder.process.stdout.readline() == "open\n"
        yield
        holder.process.communicate("\n")


@pytest.mark.parametrize("holder", ["duckdb.connect(sys.argv[1])", "open(sys.argv[1], 'rb')"])
def test_a_published_file_that_cannot_be_replaced_stops_no_other_destination(tmp_path, capfd, monkeypatch, holder):
    monkeypatch.setattr(file_sharing, "WAIT_SECONDS", 0)
    work = Workspace(tmp_path, capfd)
    flags = ("--publish", published := tmp_path / "bi.duckdb", "--publish-parquet", tmp_path / "files")
    work.build({"sql/n.sql": "SELECT 1"}, *flags)
    with held_open(holder, published):
        assert "bi.duckdb is open in another program" in work.failed_build({"sql/n.sql": "SELECT 2"}, *flags)
    assert work.sql("FROM n", published) + work.sql(f"FROM '{tmp_path / 'files/n.parquet'}'") == [(1,), (2,)]


def test_a_locked_database_is_reported_as_locked(tmp_path, capfd):
    work = Workspace(tmp_path, capfd)
    with held_open("duckdb.connect(sys.argv[1])", work.database):
        assert "is locked by" in work.failed_build({"sql/n.sql": "SELECT 1"})
