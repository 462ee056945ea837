"""Makes one seed or model in the database, and never at the cost of rows that cannot be made again."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.project import ledger
from duckforecast.project.files import Node
from duckforecast.project.incremental import NEW_ROWS, IncrementalTable
from duckforecast.project.names import relation
from duckforecast.project.references import with_absolute_paths
from duckforecast.project.seeds import read_seed
from duckforecast.project.statuses import Summary, summarise
from duckforecast.quoting import identifier, literal
from duckforecast.wording import counted

_OF_TABLE = "database_name = current_database() AND schema_name = 'main' AND lower(table_name) = lower(?)"


class Maker:
    def __init__(self, con: DuckDBPyConnection, root: Path, full_refresh: bool, notes: list[str]) -> None:
        self._con, self._root, self._full_refresh, self._notes = con, root, full_refresh, notes
        self._existing = ledger.main_relations(con)
        self.summaries: list[Summary] = []

    def require_replaceable(self, node: Node) -> None:
        found = self._existing.get(node.key)
        if found is None:
            return
        if not found.is_ours:
            advice = f"remove the {found.kind} yourself with: DROP {found.kind.upper()} {identifier(found.name)}"
            if node.incremental and found.kind == "table":
                mark = literal(ledger.incremental_mark(found.name))
                advice = f"let the build add rows to it with: COMMENT ON TABLE {identifier(found.name)} IS {mark}"
            raise DuckforecastError(
                f"{node.path}: the database has a {found.kind} '{found.name}' that the build did not make, "
                f"or whose comment was changed. Rename the file, or {advice}"
            )
        if found.is_incremental and not node.incremental:
            raise DuckforecastError(
                f"{node.path}: the table '{found.name}' holds the rows of earlier builds, and this file would replace "
                "them, because it is not an incremental model. Set materialized='incremental' again, rename the file, "
                f"or delete those rows yourself with: DROP TABLE {identifier(found.name)}"
            )

    def make(self, node: Node) -> str:
        """Returns what the node now holds, in words."""
        found = self._existing.get(node.key)
        kind, rows, change = "VIEW" if node.kind == "view" else "TABLE", relation(node.name), ""
        if node.incremental and found and found.kind == "table" and node.incremental.keeps_rows(self._full_refresh):
            node, rows = replace(node, sql=node.later_sql), NEW_ROWS
            change = f" ({self._add_rows(node)})"
        else:
            with self._keeping_indexes(node):
                self._create(node, kind)
        ledger.record(self._con, node, kind, with_absolute_paths(node.sql, self._root) if node.sql else "")
        if node.sql and (summary := summarise(self._con, node, rows)):
            self.summaries.append(summary)
        if kind == "VIEW":
            return ""
        count = self._con.execute(f"SELECT count(*) FROM {relation(node.name)}").fetchall()[0][0]
        return counted(count, "row") + change

    def _create(self, node: Node, kind: str) -> None:
        if found := self._existing.get(node.key):
            self._con.execute(f"DROP {found.kind} {relation(found.name)}")
        if node.kind == "seed":
            self._load_seed(node)
            return
        sql = with_absolute_paths(node.sql, self._root) if node.kind == "view" else node.sql
        self._con.execute(f"CREATE {kind} {relation(node.name)} AS {sql}")
        if node.incremental:
            with self._incremental_table(node) as table:
                table.check_keys(relation(node.name))

    def _add_rows(self, node: Node) -> str:
        self._con.execute(f"CREATE OR REPLACE TEMP TABLE {NEW_ROWS} AS {node.sql}")
        with self._incremental_table(node) as table:
            table.check_keys(NEW_ROWS)
            alterations = table.alterations()
        if alterations:
            with self._keeping_indexes(node) as indexed:
                if indexed:
                    self._replace_by_copy(node)
                for statement in alterations:
                    self._con.execute(statement)
        return table.add_rows()

    def _replace_by_copy(self, node: Node) -> None:
        """A dropped index forbids a change of type until the transaction ends. A copy of the table has none."""
        table = relation(node.name)
        [(definition,)] = self._con.execute(
            f"SELECT sql FROM duckdb_tables() WHERE {_OF_TABLE}", [node.name]
        ).fetchall()
        self._con.execute(f"CREATE TEMP TABLE _duckforecast_kept AS FROM {table}; DROP TABLE {table}")
        self._con.execute(definition)
        self._con.execute(f"INSERT INTO {table} FROM temp._duckforecast_kept; DROP TABLE temp._duckforecast_kept")

    @contextlib.contextmanager
    def _incremental_table(self, node: Node) -> Iterator[IncrementalTable]:
        assert node.incremental
        try:
            yield IncrementalTable(
                self._con, node.name, node.incremental, lambda note: self._notes.append(f"{node.path}: {note}")
            )
        except DuckforecastError as error:
            raise DuckforecastError(f"{node.path}: {error}") from None

    @contextlib.contextmanager
    def _keeping_indexes(self, node: Node) -> Iterator[bool]:
        """Take off the indexes that someone put on the node's table, say if there were any, and put them on again."""
        query = f"SELECT index_name, sql FROM duckdb_indexes() WHERE {_OF_TABLE}"
        indexes = self._con.execute(query, [node.name]).fetchall()
        for name, _ in indexes:
            self._con.execute(f"DROP INDEX {relation(name)}")
        yield bool(indexes)
        for name, sql in indexes:
            try:
                self._con.execute(sql)
            except duckdb.Error as error:
                raise DuckforecastError(
                    f"{node.path}: the index '{name}' no longer fits this model. Change the model, or drop the index. "
                    f"{error}"
                ) from None

    def _load_seed(self, node: Node) -> None:
        seed = read_seed(self._root / node.path, str(node.path))
        self._con.register("_duckforecast_seed", seed.table)
        self._con.execute(f"CREATE TABLE {relation(node.name)} AS FROM _duckforecast_seed")
        self._con.unregister("_duckforecast_seed")
        self._notes += [f"{node.path}: {note}" for note in seed.notes]
