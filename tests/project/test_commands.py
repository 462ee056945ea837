import json
import os
import re
import signal
import subprocess
import sys
import time

import openpyxl
import pytest

import duckforecast
from duckforecast.cli import main
from duckforecast.command_line import command_line
from tests.project.workspace import COMMAND, SALES
from tests.support import ROOT


@pytest.mark.parametrize("command", ["init", "build", "query", "report", "inspect", "install", "compile", "extension"])
def test_every_command_has_help(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: duckforecast {command}" in capsys.readouterr().out


def test_version():
    assert subprocess.check_output([*COMMAND, "--version"], text=True) == f"duckforecast {duckforecast.__version__}\n"


def test_init_copies_the_example_and_overwrites_nothing(work):
    assert work.run("init", work.root).status == 0
    for name in (
        "seeds/sales/simulated_sales.csv",
        "sql/sales/simulated_sales_forecast.sql",
        "profiles.yml",
        ".dbtignore",
    ):
        assert (work.root / name).read_bytes() == (ROOT / name).read_bytes()
    work.write({"profiles.yml": "mine"})
    assert "already exists" in work.run("init", work.root).err
    assert (work.root / "profiles.yml").read_text() == "mine"


@pytest.mark.parametrize("flags", [[], ["--empty"]])
def test_init_writes_nothing_through_a_link_or_when_a_file_is_in_a_folders_place(work, flags):
    work.write({"sql": "mine"})
    assert "sql already exists" in work.run("init", work.root, *flags).err
    (work.root / "sql").unlink()
    (work.root / "profiles.yml").symlink_to(work.folder / "elsewhere")
    assert "profiles.yml already exists" in work.run("init", work.root, *flags).err
    assert [file.name for file in work.root.iterdir()] == ["profiles.yml"]
    assert not (work.folder / "elsewhere").exists()


def test_the_empty_project_builds_as_it_is_and_on_the_users_own_table(work):
    assert "sql/history.sql" in work.run("init", "--empty", work.root).out
    work.build()
    made = ("", "_forecast", "_findings", "_forecast_log", "_actuals", "_accuracy")
    assert work.names() == {f"history{ending}" for ending in made}
    assert work.sql("SELECT series, status, count(*) FROM history_forecast GROUP BY ALL") == [("simulated", "ok", 12)]
    suggested = re.search(r"SELECT .* FROM sales", (work.root / "sql/history.sql").read_text())[0]
    work.build({"seeds/sales.csv": SALES, "sql/history.sql": suggested})
    assert work.sql("SELECT DISTINCT series FROM history_forecast ORDER BY 1") == [("a",), ("b",)]
    assert "every_series_has_a_forecast" in work.failed_build({"seeds/sales.csv": SALES + "c,2020-01-01,\n"})


def test_query_formats(work):
    sql = """SELECT 'a,"日' AS k, 'nan'::DOUBLE AS x, 'NaN' AS s, NULL AS n, DATE '2024-01-02' AS d"""
    assert work.run("query", sql, "--format", "csv").out == 'k,x,s,n,d\n"a,""日",nan,NaN,,2024-01-02\n'
    rows = json.loads(work.run("query", sql, "--format", "json").out, parse_constant=pytest.fail)
    assert rows == [{"k": 'a,"日', "x": "NaN", "s": "NaN", "n": None, "d": "2024-01-02"}]
    assert json.loads(work.run("query", f"{sql} LIMIT 0", "--format", "json").out) == []
    assert "\\n" not in work.run("query", "EXPLAIN FROM range(3)").out
    assert all(f" {n} " in work.run("query", "FROM range(200)").out for n in (0, 100, 199))


def test_output_writes_the_format_that_its_name_says(work):
    sql = "SELECT '臺北' AS k, 'nan'::DOUBLE AS x"
    for name, output_format in (("a.CSV", "csv"), ("new/a.json", "json"), ("a.txt", "table")):
        assert work.run("query", sql, "--output", work.folder / name) == (0, "", "")
        printed = work.run("query", sql, "--format", output_format).out
        assert "臺北" in printed
        assert (work.folder / name).read_text("utf-8").splitlines() == printed.splitlines()
    for query in ("SELECT 1", sql):
        work.run("query", query, "--output", work.folder / "a.xlsx")
    assert openpyxl.load_workbook(work.folder / "a.xlsx").active["A2"].value == "臺北"


@pytest.mark.parametrize(
    ("sql", "flags", "told"),
    [
        ("SELECT error('no')", ["a.csv"], "no"),
        ("FROM '*.csv'", ["a.csv"], "read by the query"),
        ("SELECT 1", ["a.parquet"], "add --format"),
        ("SELECT 1", ["w.duckdb", "--format", "csv"], "is a DuckDB database"),
        ("SELECT 1", [".", "--format", "csv"], "not a plain file"),
    ],
)
def test_a_refused_or_failed_output_changes_no_file(work, monkeypatch, sql, flags, told):
    monkeypatch.chdir(work.folder)
    work.sql("CREATE TABLE t AS SELECT 1")
    (work.folder / "a.csv").write_text("n\n1\n")
    before = {file: file.read_bytes() for file in work.folder.iterdir()}
    status, _, err = work.run("query", sql, "--output", *flags)
    assert status == 1
    assert told in err
    assert {file: file.read_bytes() for file in work.folder.iterdir()} == before


def test_a_piped_table_is_utf_8_whatever_the_systems_encoding():
    command = [*COMMAND, "query", "SELECT '臺北' AS k"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).decode()
    assert printed.startswith("┌─")
    assert "臺北" in printed


@pytest.mark.parametrize(
    ("words", "line"),
    [
        (["pip", r"C:\shop\a.duckdb", "psycopg[binary]>=3.2"], r'pip C:\shop\a.duckdb "psycopg[binary]>=3.2"'),
        ([r"C:\Program Files\python.exe", "it's", "a b\\"], r"""& "C:\Program Files\python.exe" "it's" "a b\\" """),
        (["x", "it's $(y)", r"\\host\c$\a"], r"""x 'it''s $(y)' "\\host\c$\a" """),
    ],
)
def test_advice_on_windows_has_its_quotes(monkeypatch, words, line):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(words) == line.strip()


def test_query_reads_standard_input_and_writes_when_asked(work):
    command = [*COMMAND, "query", "-", "--database", work.database, "--format", "csv"]
    assert subprocess.check_output(command, input=b"CREATE TABLE t AS SELECT 7 AS n; FROM t") == b"n\n7\n"
    assert work.sql("FROM t") == [(7,)]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["query", ""], "the query is empty"),
        (["query", "SELEC 1"], "syntax error"),
        (["query", "SELECT 1", "--database", "absent.duckdb"], "does not exist"),
        (["query", "FROM forecast('duckdb_tables', 'table_oid', 'column_count', method := 'naiv')"], "'naive'"),
        (["build", "absent", "--database", "w.duckdb"], "is not a folder"),
        (["build", "--database", "w.duckdb"], "duckforecast init"),
        (["install", "."], "is a folder"),
    ],
)
def test_a_mistake_gets_a_message_and_makes_no_file(work, monkeypatch, arguments, told):
    monkeypatch.chdir(work.folder)
    status, out, err = work.run(*arguments)
    assert (status, out) == (1, "")
    assert told in err
    assert list(work.folder.iterdir()) == []


def test_ctrl_c_ends_a_command_that_cannot_hear_it():
    deaf = """
from duckforecast.project.interrupts import prompt_interrupts
import hashlib
with prompt_interrupts():
    print(flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)  # Like a kernel: long, and deaf to signals.
"""
    with subprocess.Popen([sys.executable, "-c", deaf], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()


def test_install_stores_the_macros_any_number_of_times(work):
    assert [work.run("install", work.database).status for _ in range(2)] == [0, 0]
    assert work.sql("SELECT lewis_grade(5)") == [("excellent",)]
