"""Recognises the Parquet files that release 0.1.0 published. It put no mark in them.

That release wrote every seed and model in one run, with DuckDB's default options. So its folder holds a set of plain
DuckDB files that have the names and the columns of the project's results.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from duckforecast.project import ledger
from duckforecast.project.files import Node
from duckforecast.project.names import relation

_RELEASED_WRITER = r"DuckDB version v2\."  # That release needed DuckDB 2.


@dataclass(frozen=True)
class Unmarked:
    node: Node
    file: Path
    footer: pq.FileMetaData | None


@dataclass(frozen=True)
class LastBuild:
    """What the database held before this build changed it."""

    columns: dict[str, list[str]] = field(default_factory=dict)  # Of each seed and model, by key.
    by_first_release: bool = False

    @classmethod
    def read(cls, con: DuckDBPyConnection, nodes: Sequence[Node]) -> LastBuild:
        ours = ledger.built_keys(con)
        columns = {node.key: _columns(con, node) for node in nodes if node.key in ours}
        return cls(columns, ledger.was_created_by_first_release(con))


def published_by_first_release(
    unmarked: Sequence[Unmarked], nodes: Sequence[Node], last_build: LastBuild, built: DuckDBPyConnection | None
) -> list[Path]:
    """The files among `unmarked` that the release published.

    `built` is the database after the build. Before it the new columns are unknown, and any columns may be right.
    """
    matching = []
    for each in unmarked:
        is_new_model = last_build.by_first_release and each.node.key not in last_build.columns
        if each.footer is None or not _has_default_options(each.footer) or is_new_model:
            continue
        names = each.footer.schema.to_arrow_schema().names
        if built is None or names in (last_build.columns.get(each.node.key), _columns(built, each.node)):
            matching.append(each.file)
    # Not all of them: a model may have been added, or a file deleted, since the folder was last published.
    covers_most_results = len(matching) > len(last_build.columns or nodes) / 2
    # One file alone proves little, unless the release is known to have built this database.
    if covers_most_results and (len(matching) > 1 or last_build.by_first_release):
        return matching
    return []


def _has_default_options(footer: pq.FileMetaData) -> bool:
    is_snappy = footer.num_row_groups == 0 or footer.row_group(0).column(0).compression == "SNAPPY"
    has_own_metadata = bool(set(footer.metadata or {}) - {b"geo"})  # DuckDB adds "geo" for a GEOMETRY column.
    return re.match(_RELEASED_WRITER, footer.created_by or "") is not None and is_snappy and not has_own_metadata


def _columns(con: DuckDBPyConnection, node: Node) -> list[str]:
    with contextlib.suppress(duckdb.Error):  # Last night's view may read a file that has since gone.
        return con.sql(f"FROM {relation(node.name)}").columns
    return []
