"""Finds a project's seeds, models and tests."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Literal

import duckdb

from duckforecast.errors import DuckforecastError
from duckforecast.project.incremental import Incremental
from duckforecast.project.templates import Run, render
from duckforecast.project.variables import Variables

Kind = Literal["seed", "view", "table", "test"]

_DBT_TEST_BLOCK = re.compile(rb"\{%-?\s*test\s")


@dataclass(frozen=True)
class Node:
    """One file of a project."""

    path: PurePosixPath  # Relative to the project, as messages show it.
    kind: Kind
    sql: str = ""
    refs: frozenset[str] = frozenset()
    fault: str | None = None  # Why the file cannot be built. It stops only a build that needs the file.
    incremental: Incremental | None = None
    later_sql: str = ""  # An incremental model's query once its table exists.

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def key(self) -> str:
        """The name as DuckDB compares it."""
        return self.name.lower()


@dataclass(frozen=True)
class Project:
    root: Path
    relations: dict[str, Node]  # Seeds and models, by key.
    tests: list[Node]


def load_project(directory: Path, variables: str | None = None) -> Project:
    root = directory.resolve()
    seeds = [Node(path, "seed") for path in _files(root, "seeds", {".csv", ".tsv"}, skip="seeds/yearbooks")]
    paths = [path for path in _files(root, "sql", {".sql"}) if not _defines_dbt_test(root / path)]
    run = Run(Variables(root, variables))
    queries = [_load_query(root, path, run) for path in paths]
    if not seeds and not queries:
        cause = "has no .sql file in sql/ and no .csv file in seeds/" if root.is_dir() else "is not a folder"
        raise DuckforecastError(f"{root} {cause}. Name a project's folder, or start one with: duckforecast init DIR")
    models = [node for node in queries if node.kind != "test"]
    return Project(root, _by_key(seeds + models), [node for node in queries if node.kind == "test"])


def decode_sql(data: bytes, origin: object) -> str:
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise DuckforecastError(f"{origin}: line {line} is not UTF-8 text. Save it as UTF-8.") from None


def _files(root: Path, folder: str, suffixes: set[str], skip: str | None = None) -> Iterator[PurePosixPath]:
    def fail(error: OSError) -> None:
        raise error

    if not (root / folder).is_dir():
        return
    for parent, folders, names in os.walk(root / folder, onerror=fail, followlinks=True):
        here = PurePosixPath(Path(parent).relative_to(root).as_posix())
        folders[:] = sorted(name for name in folders if not name.startswith(".") and str(here / name) != skip)
        for name in sorted(names):
            # Editors and spreadsheets leave lock files that start with these characters.
            if not name.startswith((".", "~$")) and Path(name).suffix.lower() in suffixes:
                yield here / name


def _defines_dbt_test(file: Path) -> bool:
    """dbt also looks for generic tests in tests/generic/. Such a file holds a definition, and no query to run."""
    return file.parent.match("sql/tests/generic") and _DBT_TEST_BLOCK.search(file.read_bytes()) is not None


def _load_query(root: Path, path: PurePosixPath, run: Run) -> Node:
    is_test = path.is_relative_to("sql/tests")
    try:
        rendered = render(decode_sql((root / path).read_bytes(), path), path, run)
        _require_one_select(rendered.sql, path)
        if rendered.incremental:
            _require_one_select(rendered.later_sql, path)
    except DuckforecastError as error:
        return Node(path, "test" if is_test else "view", fault=str(error))
    if is_test:
        return Node(path, "test", rendered.sql, frozenset(rendered.refs))
    kind: Kind = "view" if rendered.materialized == "view" else "table"
    return Node(path, kind, rendered.sql, frozenset(rendered.refs), None, rendered.incremental, rendered.later_sql)


def _require_one_select(sql: str, path: PurePosixPath) -> None:
    try:
        statements = duckdb.extract_statements(sql)
    except duckdb.Error as error:
        raise DuckforecastError(f"{path}: {error}") from None
    kinds = [statement.type.name for statement in statements]
    if kinds not in (["SELECT"], ["MULTI"]):  # A PIVOT that finds its own columns is MULTI.
        found = " and ".join(kinds) or "no statement"
        raise DuckforecastError(
            f"{path}: a file must hold exactly one SELECT, and this one holds {found}. "
            "The build makes the table or view, and names it after the file."
        )


def _by_key(nodes: list[Node]) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for node in nodes:
        if "'" in node.name or '"' in node.name:
            raise DuckforecastError(f"{node.path}: ref() cannot put a name with quotes in a string. Rename the file.")
        if node.key in found:
            raise DuckforecastError(
                f"{found[node.key].path} and {node.path} would both make '{node.name}'. Rename one of them."
            )
        found[node.key] = node
    return found
