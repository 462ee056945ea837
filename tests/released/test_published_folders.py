"""Release 0.1.0 put no mark in its Parquet files. Its folders go on working, and the user's files in them are safe."""

import pyarrow.parquet as pq
import pytest

from tests.project.publish.test_parquet import contents, export
from tests.project.workspace import TABLE
from tests.released.published_files import leave_scratch_folder, publish_parquet, remove_later_marks

LAST_NIGHT = {"seeds/a.csv": "n\n1\n", "sql/b.sql": "FROM a", "sql/c.sql": TABLE + "SELECT n, [{'x': n}] AS s FROM b"}
TONIGHT = {"seeds/a.csv": "n\n2\n"}


def published_by_the_release(work, files):
    work.build(files)
    remove_later_marks(work.database)
    publish_parquet(work.database, work.root / "out")
    return work.root / "out"


def numbers(folder):
    return {file.stem: pq.read_table(file)["n"].to_pylist() for file in folder.glob("**/*.parquet")}


@pytest.mark.parametrize("keeps_database", [True, False])
def test_the_folder_is_published_again_and_its_old_content_is_kept_once(work, keeps_database):
    out = published_by_the_release(work, LAST_NIGHT)
    before = contents(out)
    for name in ("a.parquet", "published.duckdb", "page"):
        leave_scratch_folder(out, name)
    if not keeps_database:
        work.database.unlink()
    assert "earlier version" in work.build(TONIGHT | {"sql/new.sql": "FROM a"}, "--publish-parquet", out)
    assert "earlier version" not in work.build({}, "--publish-parquet", out)
    assert numbers(out) == {"a": [2], "b": [2], "c": [2], "new": [2]}
    (kept,) = out.glob(".*")
    assert contents(kept) == {f"{name}.old": content for name, content in before.items()}


def test_a_project_of_one_model_that_has_gained_a_column(work):
    out = published_by_the_release(work, {"sql/a.sql": "SELECT 1 AS n"})
    work.build({"sql/a.sql": "SELECT 2 AS n, 0 AS extra"}, "--publish-parquet", out)
    assert numbers(out) == {"a": [2]}


def test_a_model_that_compares_with_last_nights_file(work):
    out = published_by_the_release(work, LAST_NIGHT)
    work.build(TONIGHT | {"sql/before.sql": TABLE + "FROM 'out/a.parquet'"}, "--publish-parquet", out)
    assert numbers(out) == {"a": [2], "b": [2], "c": [2], "before": [1]}


@pytest.mark.parametrize(("name", "query"), [("new", "SELECT 7 AS n"), ("b", "SELECT 7 AS mine")])
def test_a_file_that_the_user_put_there_is_not_replaced(work, name, query):
    out = published_by_the_release(work, LAST_NIGHT)
    export(query, out / f"{name}.parquet")
    before = contents(out)
    message = work.failed_build(TONIGHT | {"sql/new.sql": "FROM a"}, "--publish-parquet", out)
    assert f"will not replace {out / name}.parquet" in message
    assert contents(out) == before
