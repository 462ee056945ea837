"""LOAD in the stock shell."""

import shutil

from duckforecast.hosts.shell import shell_program
from duckforecast.quoting import literal
from tests.hosts.support import DUCKFORECAST, QUICK, QUICK_RESULT, extension_with, output, run, stock_shell

VIEW = "SELECT forecast FROM ahead WHERE store = 'market'"


def test_the_command_prints_only_the_path(extension):
    done = run(*DUCKFORECAST, "extension")
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{extension}\n", "")


def test_a_copy_works_from_any_folder_with_no_environment(extension, tmp_path):
    folder = tmp_path / 'it\'s a "copy" 副本'
    folder.mkdir()
    copy = shutil.copy(extension, folder)
    for stray in ("numpy.py", "socket.py", "duckforecast.py"):
        (folder / stray).write_text("raise SystemExit('a stray file was imported')")
    hostile = (f"PYTHONPATH={folder}", "PYTHONHOME=/nowhere")
    assert output("env", "-i", *hostile, *stock_shell(copy), "-c", QUICK, cwd=folder) == QUICK_RESULT


def test_an_installed_copy_loads_by_name(extension, tmp_path):
    script = f"INSTALL {literal(str(extension))}; LOAD duckforecast; {QUICK}"
    command = ("env", f"HOME={tmp_path}", shell_program(), "-unsigned", "-csv", "-noheader", "-c", script)
    assert output(*command) == QUICK_RESULT


def test_stored_views_work_in_a_read_only_file(extension, stored):
    assert output(*stock_shell(extension, "-readonly", stored), "-c", VIEW) == QUICK_RESULT


def test_loading_writes_nothing_to_a_file(extension, tmp_path):
    database = tmp_path / "mine.duckdb"
    output(shell_program(), database, "-c", "CREATE TABLE mine AS SELECT 1")
    before = database.read_bytes()
    macros = "SELECT count(*) FROM duckdb_functions() WHERE database_name = 'mine'"
    assert output(*stock_shell(extension, database), "-c", macros) == "0"
    assert database.read_bytes() == before


def test_loading_in_memory_keeps_the_users_own_macro(extension):
    command = stock_shell(extension, "-cmd", "CREATE MACRO mape(a, f) AS 'mine'")
    assert output(*command, "-c", "SELECT mape(1, 2), duckforecast_mape(1, 2)") == "mine,100.0"


def test_what_the_worker_prints_stays_out_of_the_results(library, stored, tmp_path):
    setup = """
answer = worker._answer
def noisy(requests):
    print("from Python"), os.write(1, b"from C"), os.read(0, 100)
    return answer(requests)
worker._answer = noisy"""
    command = stock_shell(extension_with(tmp_path, library, setup), "-readonly", stored)
    done = run(*command, input=f"{VIEW};\n{' ' * 100_000}\n{VIEW};\n")
    assert done.stdout.split() == [QUICK_RESULT] * 2
    assert "from Python" in done.stderr
    assert "from C" in done.stderr


def test_a_broken_installation_names_the_python_and_the_fault(library, stored, tmp_path):
    broken = extension_with(tmp_path, library, "sys.modules['msgspec'] = None")
    done = run(*stock_shell(broken, "-readonly", stored), "-c", VIEW)
    assert done.returncode == 1
    assert "failed (ModuleNotFoundError: import of msgspec" in done.stderr
