import gc
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest

import duckforecast

QUERY = """WITH t AS (SELECT i, i * 2 AS y FROM range(9) r(i))
    SELECT forecast FROM naive_forecast('t', 'i', 'y', horizon := 1)"""


def works(con):
    return con.execute(QUERY).fetchall() == [(16,)]


def test_register_twice_and_inside_a_transaction():
    con = duckdb.connect()
    con.execute("BEGIN; CREATE TABLE kept AS SELECT 1")
    duckforecast.register(con)
    duckforecast.register(con)
    assert works(con)
    assert con.execute("COMMIT; FROM kept").fetchall() == [(1,)]


def test_the_function_outlives_the_cursor_that_registered_it():
    con = duckdb.connect()
    first, second = con.cursor(), con.cursor()
    duckforecast.register(first)
    duckforecast.register(second)
    first.close()
    del first
    gc.collect()
    assert works(second)


def test_four_threads_at_once():
    con = duckdb.connect()

    def use(_):
        cursor = con.cursor()
        duckforecast.register(cursor)
        return all(works(cursor) for _ in range(3))

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(use, range(8)))


def test_nothing_is_written_unless_asked_and_a_read_only_file_works(tmp_path):
    path = tmp_path / "w.duckdb"
    stored = "SELECT count(*) FROM duckdb_functions() WHERE database_name = 'w'"
    with duckforecast.connect(path) as con:
        con.execute(f"CREATE VIEW v AS {QUERY}")
        assert con.execute(stored).fetchall() == [(0,)]
    with duckforecast.connect(path, read_only=True) as con:
        assert con.execute("FROM v").fetchall() == [(16,)]
    with duckdb.connect(path) as con:
        duckforecast.register(con, persist=True)
    with duckdb.connect(path) as con:
        assert con.execute("SELECT mape(10, 11)").fetchall() == [(pytest.approx(10),)]


def test_a_closed_connection_lets_go_of_its_file(tmp_path):
    path = tmp_path / "w.duckdb"
    with duckforecast.connect(path) as con:
        assert works(con)
    subprocess.run([sys.executable, "-c", f"import duckdb; duckdb.connect({str(path)!r})"], check=True)


@pytest.mark.parametrize("series", [1, 400, 20_000])
def test_ctrl_c_stops_a_query_that_would_run_for_minutes(series):
    table = f"SELECT k, i, hash(k, i) % 99 AS y FROM range({series}) a(k), range({20_000 // series + 150}) b(i)"
    query = "FROM backtest('t', 'i', 'y', by := 'k', method := 'arima', season := 12, horizon := 1, folds := 10000)"
    script = f"""
import duckforecast
con = duckforecast.connect()
con.execute("SET enable_progress_bar = false")
con.execute("CREATE TABLE t AS {table}")
con.execute("WITH one AS (FROM t WHERE k = 0) FROM arima_forecast('one', 'i', 'y')").fetchall()
print("started", flush=True)
try:
    con.execute({query!r}).fetchall()
except BaseException:
    print(con.execute({QUERY!r}).fetchall())
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(2)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=30)[0].endswith("[(16.0,)]\n")
        finally:
            child.kill()
