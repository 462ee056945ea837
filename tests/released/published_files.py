"""Writes what release 0.1.0 wrote, for tests that run without the git history.

test_first_release.py checks these functions against that release itself.
"""

import tempfile
from pathlib import Path

import duckdb

import duckforecast
from duckforecast.quoting import identifier, literal


def publish_parquet(database, folder):
    folder.mkdir(parents=True, exist_ok=True)
    with duckforecast.connect(database) as con:
        for (name,) in con.execute("SELECT name FROM _duckforecast.models_v1").fetchall():
            file = literal(str(folder / f"{name}.parquet"))
            con.execute(f"COPY (FROM main.{identifier(name)}) TO {file} (FORMAT parquet)")


def remove_later_marks(database):
    with duckdb.connect(database) as con:
        con.execute("COMMENT ON TABLE _duckforecast.models_v1 IS NULL")


def leave_scratch_folder(parent, name):
    """As a build did that was killed while it wrote the file `name`."""
    folder = Path(tempfile.mkdtemp(prefix=".duckforecast-", dir=parent))
    (folder / name).write_bytes(b"PAR1")
    return folder
