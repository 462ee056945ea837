"""Runs release 0.1.0 from the git history. The project, database and published files that it makes still work."""

import io
import os
import shutil
import subprocess
import sys
import zipfile

import duckdb
import pyarrow.parquet as pq
import pytest

import duckforecast
from duckforecast.project.build import build
from tests.project.publish.test_parquet import contents
from tests.project.workspace import COMMAND
from tests.released.published_files import publish_parquet
from tests.support import ROOT

RELEASE = "35a5ec1"
# A stored forecast view. Its method has no kernel, since a new copy of the package would compile them all again.
PLAN = "FROM naive_forecast('simulated_sales', 'month', 'units', by := 'store', horizon := 2)"
SELECTED = ["--select=plan", "--select=seeds", "--select=port/staging"]
KILLED_WHILE_PUBLISHING = """
import os, pathlib
from duckforecast.project.replacing import staging
with staging(pathlib.Path("parquet")) as folder:
    (folder / "plan.parquet").touch()
    os._exit(0)
"""


@pytest.fixture(scope="module")
def made_by_release(tmp_path_factory):
    command = ["git", "archive", "--format=zip", RELEASE]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True).stdout if shutil.which("git") else None
    if not archive:
        pytest.skip(f"needs a clone whose git history has the commit {RELEASE}")
    code, folder = tmp_path_factory.mktemp("release"), tmp_path_factory.mktemp("made_by_release")
    zipfile.ZipFile(io.BytesIO(archive)).extractall(code)

    def run(*command):
        return subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": str(code)}, text=True)

    assert run(sys.executable, "-c", "import duckforecast; print(duckforecast.__file__)").startswith(str(code))
    run(*COMMAND, "init", "project")
    (folder / "project/sql/plan.sql").write_text(PLAN)
    run(
        *COMMAND,
        "build",
        "project",
        *SELECTED,
        "--database=w.duckdb",
        "--publish=bi.duckdb",
        "--publish-parquet=parquet",
    )
    run(sys.executable, "-c", KILLED_WHILE_PUBLISHING)
    return folder


@pytest.fixture
def folder(made_by_release, tmp_path):
    return shutil.copytree(made_by_release, tmp_path / "copy")


def test_its_database_opens_whole_with_the_same_rows(folder):
    with duckforecast.connect(folder / "w.duckdb", read_only=True) as con:
        names = [name for (name,) in con.execute("SHOW TABLES").fetchall()]
        assert {"plan", "simulated_sales", "port_cargo"} <= set(names)
        for name in names:
            then = con.execute(
                "FROM read_parquet(?) ORDER BY ALL", [str(folder / f"parquet/{name}.parquet")]
            ).fetchall()
            assert con.execute(f"FROM {name} ORDER BY ALL").fetchall() == then, name


def test_the_imitation_of_its_parquet_files_is_exact(folder):
    publish_parquet(folder / "w.duckdb", folder / "imitation")
    assert contents(folder / "imitation") == contents(folder / "parquet")


def test_its_project_builds_whole_over_its_database_and_published_files(folder):
    assert len(list((folder / "parquet").glob(".duckforecast-*"))) == 1
    build(folder / "project", folder / "w.duckdb", publish=folder / "bi.duckdb", publish_parquet=folder / "parquet")
    project = folder / "project"
    files = [*project.glob("sql/**/*.sql"), *project.glob("seeds/**/*.csv")]
    expected = {file.stem for file in files if file.parent.name not in ("tests", "yearbooks")}
    with duckdb.connect(folder / "bi.duckdb", read_only=True) as published:
        assert {name for (name,) in published.execute("SHOW TABLES").fetchall()} == expected
        for name in expected:
            rows = published.sql(f"FROM {name}").to_arrow_table()
            assert pq.read_metadata(folder / f"parquet/{name}.parquet").num_rows == len(rows), name
            if "status" in rows.column_names:
                assert "error" not in rows["status"].to_pylist(), name
    assert list((folder / "parquet").glob(".duckforecast-*")) == []
