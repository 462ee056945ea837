import shutil

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from duckforecast.quoting import literal
from tests.project.workspace import FORECAST, SALES

PROJECT = {"seeds/sales.csv": SALES, "sql/plan.sql": FORECAST}


@pytest.fixture
def out(work):
    (work.root / "out").mkdir(parents=True)
    return work.root / "out"


def export(query, file):
    """As a user would write a file with DuckDB."""
    duckdb.connect().execute(f"COPY ({query}) TO {literal(str(file))}")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


def test_it_writes_each_result_and_replaces_its_own_files_from_any_database(work, out):
    work.build(PROJECT, "--publish-parquet", out)
    assert pq.read_table(out / "plan.parquet")["forecast"].to_pylist() == [13, 14, 130, 140]
    work.database.unlink()
    work.build({"sql/plan.sql": "SELECT 7 AS n"}, "--publish-parquet", out)
    assert pq.read_table(out / "plan.parquet").to_pylist() == [{"n": 7}]
    assert sorted(file.name for file in out.iterdir()) == ["plan.parquet", "sales.parquet"]


@pytest.mark.parametrize(
    "reads",
    [
        "FROM 'out/orders.parquet'",
        'FROM "./out/../out/orders.parquet"',
        "FROM read_parquet(['o*/ord*.parquet'])",
        "FROM 'link.parquet'",
        "FROM staged",
    ],
)
def test_a_models_own_input_is_never_replaced(work, out, reads):
    # Both files have the names and columns of the results, as in a folder that the first release published.
    export("FROM range(3)", out / "orders.parquet")
    export("FROM range(3)", out / "other.parquet")
    (work.root / "link.parquet").symlink_to(out / "orders.parquet")
    before = contents(out)
    files = {"sql/orders.sql": f"{reads} LIMIT 1", "sql/other.sql": "FROM range(1)"}
    message = work.failed_build(files | {"sql/staged.sql": "FROM 'out/orders.parquet'"}, "--publish-parquet", out)
    assert "orders.parquet, because sql/" in message
    assert "reads it as input" in message
    assert contents(out) == before
    assert work.names() == set()


USERS_FILES = {
    "the same columns": lambda file: export("SELECT 1 AS n", file),
    "pyarrow": lambda file: pq.write_table(pa.table({"n": [1]}), file),
    "not Parquet": lambda file: file.write_text("mine"),
    "empty": lambda file: file.touch(),
    "a renamed result": lambda file: shutil.copy(file.with_name("sales.parquet"), file),
    "a link to nothing": lambda file: file.symlink_to("nothing"),
    "a folder": lambda file: file.mkdir(),
}


@pytest.mark.parametrize("make", USERS_FILES.values(), ids=USERS_FILES)
def test_a_file_that_it_did_not_write_stops_all_publishing(work, out, make):
    work.build({"seeds/sales.csv": SALES, "sql/mine.sql": "SELECT 2 AS n"}, "--publish-parquet", out)
    (out / "mine.parquet").unlink()
    make(out / "mine.parquet")
    before = contents(out)
    message = work.failed_build({"seeds/sales.csv": SALES + "c,2020-01-01,1\n"}, "--publish-parquet", out)
    assert f"will not replace {out / 'mine.parquet'}" in message
    assert contents(out) == before


def test_files_that_only_have_the_results_names_are_the_users(work, out):
    for name in ("sales", "plan"):
        export("SELECT 'mine' AS note", out / f"{name}.parquet")
    before = contents(out)
    assert "will not replace" in work.failed_build(PROJECT, "--publish-parquet", out)
    assert contents(out) == before


def test_a_file_is_replaced_when_the_user_names_it(work, out):
    export("SELECT 1 AS n", out / "mine.parquet")
    work.build({"sql/mine.sql": "SELECT 2 AS n"})
    assert "--overwrite" in work.failed_build({}, "--publish-parquet", out)
    assert "does not publish" in work.failed_build({}, "--publish-parquet", out, "--overwrite", out / "mien.parquet")
    work.build({}, "--publish-parquet", out, "--overwrite", out / "mine.parquet")
    assert pq.read_table(out / "mine.parquet").to_pylist() == [{"n": 2}]


def test_a_model_can_add_to_the_file_that_it_published(work, out):
    work.build({"sql/log.sql": "SELECT 1 AS n"}, "--publish-parquet", out)
    work.build({"sql/log.sql": "FROM 'out/log.parquet' UNION ALL SELECT 2"}, "--publish-parquet", out)
    assert pq.read_table(out / "log.parquet")["n"].to_pylist() == [1, 2]
