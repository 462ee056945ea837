import os
import subprocess
import sys

import pytest

from duckforecast.project import file_sharing
from tests.project.workspace import FORECAST, SALES, TABLE

PROJECT = {"seeds/sales.csv": SALES, "sql/plan.sql": FORECAST}
DASHBOARD = """
import duckdb, sys
con = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for query in sys.stdin:
    print(con.execute(query).fetchall()[0][0], flush=True)
"""
LOWEST = "SELECT min(forecast) FROM plan"


@pytest.fixture
def published(work):
    work.build(PROJECT, "--publish", work.folder / "bi/published.duckdb")
    return work.folder / "bi/published.duckdb"


def test_forecast_views_become_tables_in_the_oldest_storage_version(work, published):
    assert work.sql(LOWEST, published) == [(13,)]
    assert work.sql("SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal", published) == [
        ("v1.0.0+",)
    ]
    assert list(published.parent.iterdir()) == [published]


@pytest.mark.parametrize("which", ["published", "built"])
def test_duckdb_1_4_reads_it_with_no_plugin(work, published, which):
    folder = os.environ.get("DUCKFORECAST_OLD_DUCKDB")
    if not folder:
        pytest.skip("DUCKFORECAST_OLD_DUCKDB does not name a folder from: pip install --target FOLDER 'duckdb==1.4.*'")
    if which == "built":
        work.build({"sql/plan.sql": TABLE + FORECAST})
    answers = subprocess.check_output(
        [sys.executable, "-c", DASHBOARD, published if which == "published" else work.database, "True"],
        input=f"SELECT version()[:4]\n{LOWEST}\nSELECT mape(2 * forecast, forecast) FROM plan\n",
        env=os.environ | {"PYTHONPATH": folder},
        text=True,
    )
    assert answers.split() == ["v1.4", "13.0", "50.0"]


@pytest.mark.parametrize("read_only", [True] if sys.platform == "win32" else [True, False])
def test_an_open_dashboard_neither_blocks_the_build_nor_sees_half_of_it(work, published, read_only):
    command = [sys.executable, "-c", DASHBOARD, published, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as dashboard:
        print("SELECT 1", file=dashboard.stdin, flush=True)
        dashboard.stdout.readline()
        work.build({"seeds/sales.csv": SALES.replace(",13\n", ",3\n")}, "--publish", published)
        assert dashboard.communicate(LOWEST)[0] == "13.0\n"
    assert work.sql(LOWEST, published) == [(3,)]


@pytest.mark.parametrize("withheld", [file_sharing.Access.READ, file_sharing.Access.RENAME])
@pytest.mark.parametrize("held", ["published.duckdb", "sales.parquet"])
def test_a_file_that_windows_withholds_stops_only_its_own_destination(work, published, monkeypatch, held, withheld):
    flags = ["--publish", published, "--publish-parquet", work.folder]
    work.build({"sql/plan.sql": TABLE + FORECAST}, *flags)
    monkeypatch.setattr(file_sharing, "WAIT_SECONDS", 0)
    monkeypatch.setattr(file_sharing, "is_withheld", lambda file, access: (file.name, access) == (held, withheld))
    message = work.failed_build({"seeds/sales.csv": SALES.replace(",13\n", ",3\n")}, *flags)
    assert f"{held} is open in another program" in message
    assert work.sql(LOWEST) == [(3,)]
    lowest = work.sql(LOWEST, published) + work.sql(LOWEST.replace("plan", f"'{work.folder / 'plan.parquet'}'"))
    assert lowest == ([(13,), (3,)] if held == published.name else [(3,), (13,)])


def test_a_failure_leaves_last_nights_file(work, published):
    before = published.read_bytes()
    assert "was not published" in work.failed_build({"sql/z.sql": "SELECT error('no') AS n"}, "--publish", published)
    work.failed_build({"sql/z.sql": "SELECT 1", "sql/tests/t.sql": "SELECT 1"}, "--publish", published)
    assert published.read_bytes() == before
    assert list(published.parent.iterdir()) == [published]


def test_it_replaces_only_a_file_that_it_published(work):
    theirs = work.folder / "theirs.duckdb"
    work.sql("CREATE TABLE precious AS SELECT 7", theirs)
    assert "not written by --publish" in work.failed_build(PROJECT, "--publish", theirs)
    assert "both name" in work.failed_build(PROJECT, "--publish", work.database)
    assert work.sql("FROM precious", theirs) == [(7,)]


def test_it_does_not_delete_a_file_named_like_the_log_of_a_new_one(work):
    work.write({"bi.duckdb.wal": "mine"})
    assert "bi.duckdb.wal exists" in work.failed_build(PROJECT, "--publish", work.root / "bi.duckdb")
    assert (work.root / "bi.duckdb.wal").read_text() == "mine"
