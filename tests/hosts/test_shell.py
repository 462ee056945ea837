"""`duckforecast shell`."""

import re
import shlex
import shutil
import sys

import pytest

from duckforecast.errors import DuckforecastError
from duckforecast.hosts.shell import shell_command, shell_program
from tests.hosts.conftest import require
from tests.hosts.support import (
    DUCKFORECAST,
    ENDLESS,
    QUICK,
    QUICK_RESULT,
    busy_worker_of,
    is_running,
    output,
    run,
    wait_for,
)

pytestmark = pytest.mark.usefixtures("extension")

SHELL = (*DUCKFORECAST, "shell")
BARE = ("-csv", "-noheader")


def test_piped_output_holds_only_the_results_and_the_file_is_untouched(tmp_path):
    database = tmp_path / 'my "own" file\'s.duckdb'
    output(shell_program(), database, "-c", "CREATE TABLE mine AS SELECT 1")
    before = database.read_bytes()
    done = run(*SHELL, database, "-no-init", "-csv", input=f"{QUICK};")
    assert (done.returncode, done.stdout.split(), done.stderr) == (0, ["forecast", QUICK_RESULT], "")
    assert database.read_bytes() == before


def test_flags_and_the_exit_status_are_duckdbs(stored):
    done = run(*SHELL, "-readonly", stored, *BARE, "-c", "SELECT count(*) FROM ahead", "-c", "DROP TABLE sales")
    assert (done.returncode, done.stdout) == (1, "3\n")
    assert "read-only" in done.stderr


def test_a_database_in_memory_gets_only_temporary_macros():
    where = "SELECT DISTINCT database_name FROM duckdb_functions() WHERE function_name = 'forecast'"
    assert output(*SHELL, *BARE, "-c", where) == "temp"


def test_the_users_init_file_can_use_the_functions_and_does_not_echo_ours(tmp_path):
    (tmp_path / ".duckdbrc").write_text("SET VARIABLE grade = lewis_grade(5);\n.echo on\n")
    other = tmp_path / 'an "other\'s" \\ init.sql'
    other.write_text("SET VARIABLE grade = lewis_grade(15);")
    ask = (*BARE, "-nullvalue", "-no-init", "-c", "SELECT getvariable('grade')")
    assert output(*SHELL, *ask, HOME=tmp_path).splitlines() == [ask[-1], "excellent"]
    assert output(*SHELL, "--init", other, *ask, HOME=tmp_path) == "good"
    assert output(*SHELL, "-no-init", *ask, HOME=tmp_path) == "-no-init"


def test_the_users_macros_win_whether_stored_or_made_by_their_scripts(tmp_path):
    database = tmp_path / "mine.duckdb"
    stored = (
        "CREATE MACRO mape(a, f) AS 7; CREATE VIEW v AS SELECT mape(1, 2); CREATE MACRO fitted(n) AS TABLE SELECT n"
    )
    output(shell_program(), database, "-c", stored)
    (tmp_path / ".duckdbrc").write_text("CREATE TEMP MACRO wape(a, f) AS 8;")
    ours = """WITH t AS (SELECT i, i AS y FROM range(5) r(i))
        SELECT count(*) FROM duckforecast_fitted('t', 'i', 'y', method := 'naive')"""
    asked = f"""CREATE MACRO mae(a, f) AS 9;
        SELECT *, wape(1, 2), mae(1, 2), (SELECT duckforecast_mape(1, 2)), ({ours}) FROM v"""
    done = run(*SHELL, database, *BARE, "-c", asked, HOME=tmp_path)
    assert done.stdout == "7,8,9,100.0,5\n"
    assert sorted(re.findall(r"macro named (\w+)", done.stderr)) == ["fitted", "mae", "mape", "wape"]


class Terminal:
    """A shell under tmux."""

    def __init__(self, folder):
        self._folder = folder

    def tmux(self, *words):
        return output("tmux", "-u", "-S", "socket", "-f", "/dev/null", *words, cwd=self._folder)

    def start(self, width, *args):
        command = shlex.join([*SHELL, "-no-init", "-dark-mode", *args])
        self.tmux("new-session", "-d", "-x", str(width), "-y", "50", f"exec {command}")

    def type(self, *keys):
        self.tmux("send-keys", *keys)

    def screen(self):
        return self.tmux("capture-pane", "-p")

    def wait_for_text(self, text):
        wait_for(lambda: text in self.screen())


@pytest.fixture
def terminal(tmp_path):
    require(shutil.which("tmux"), "tmux")
    yield Terminal(tmp_path)
    run("tmux", "-S", "socket", "kill-server", cwd=tmp_path)


def test_ctrl_c_stops_a_long_forecast_and_the_shell_goes_on(terminal):
    terminal.start(250)
    terminal.wait_for_text("memory D")
    terminal.type(rf"SELECT forecast + 1000 FROM ({QUICK})\;", "Enter")
    terminal.wait_for_text("1521.0")
    wait_for(lambda: terminal.screen().endswith("memory D"))
    terminal.type(ENDLESS + r"\;", "Enter")
    worker = busy_worker_of(terminal.tmux("display-message", "-p", "#{pane_pid}"))
    terminal.type("C-c")
    wait_for(lambda: not is_running(worker) and terminal.screen().endswith("memory D"))
    terminal.type(rf"SELECT forecast + 2000 FROM ({QUICK})\;", "Enter")
    terminal.wait_for_text("2521.0")
    assert "Traceback" not in terminal.screen()


@pytest.mark.parametrize(("width", "by"), [(80, "['store', 'product']"), (120, "'store'")])
def test_a_narrow_terminal_shows_the_forecast_and_scrolls_to_the_other_columns(terminal, width, by):
    require(shutil.which("less"), "less")
    sales = """CREATE TABLE sales AS SELECT 'Downtown' AS store, 'Beverages' AS product,
        DATE '2024-01-01' + i::INTEGER AS day, 1000 / 7 + i % 2 AS units FROM range(9) r(i)"""
    terminal.start(width, "-cmd", sales)
    terminal.wait_for_text("memory D")
    terminal.type(rf"FROM naive_forecast('sales', 'day', 'units', by := {by}, horizon := 2)\;", "Enter")
    terminal.wait_for_text("q goes on")
    assert f"│ {1000 / 7} │" in terminal.screen()
    terminal.type("Right", "Right")
    terminal.wait_for_text("message")
    terminal.type("q")
    wait_for(lambda: terminal.screen().endswith("memory D"))


def test_piped_tables_are_as_the_stock_shell_prints_them():
    wide = "SELECT repeat('a', 90) AS a, repeat('b', 90) AS b, repeat('c', 90) AS c"
    assert output(*SHELL, "-no-init", "-c", wide) == output(shell_program(), "-no-init", "-c", wide)


def test_a_missing_shell_gets_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "duckdb_cli", None)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(DuckforecastError, match=r"Install it with: .*pip install .*'duckdb-cli>="):
        shell_command([])


def test_safe_mode_is_refused_with_the_reason():
    with pytest.raises(DuckforecastError, match="-safe forbids loading extensions"):
        shell_command(["-safe"])
