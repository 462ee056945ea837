"""The nightly build. It is one transaction, so a build that fails or is killed changes nothing."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from duckforecast.errors import DuckforecastError
from duckforecast.functions.declaration import identifier
from duckforecast.functions.stored_macros import store_macros
from duckforecast.project import ledger
from duckforecast.project.database import open_database, transaction
from duckforecast.project.files import Node, Project, load_project
from duckforecast.project.graph import Graph
from duckforecast.project.names import printable, relation
from duckforecast.project.progress import Reporter
from duckforecast.project.publish.base import Destination
from duckforecast.project.publish.database_file import DatabaseFile
from duckforecast.project.publish.postgres import postgres_schema
from duckforecast.project.references import with_absolute_paths
from duckforecast.project.seeds import read_seed
from duckforecast.project.statuses import StatusSummary, summarise_statuses
from duckforecast.wording import counted

_FAILING_ROWS_SHOWN = 5


def build(
    directory: Path,
    database: Path,
    select: Sequence[str] = (),
    publish: Path | None = None,
    publish_parquet: Path | None = None,
    publish_postgres: str | None = None,
    overwrite: Sequence[Path] = (),
) -> None:
    project = load_project(directory)
    graph = Graph(project, catalog=database.stem)
    nodes = graph.select(select)
    destinations: list[Destination] = []
    if publish:
        destinations.append(DatabaseFile(publish, database))
    if publish_parquet:
        from duckforecast.project.publish.parquet import ParquetFolder  # Only this needs pyarrow.parquet.

        destinations.append(ParquetFolder(publish_parquet, graph, overwrite))
    elif overwrite:
        raise DuckforecastError("--overwrite names a file in the folder of --publish-parquet. Add that flag too.")
    if publish_postgres is not None:
        destinations.append(postgres_schema(publish_postgres))
    # DuckDB looks in the working directory before its search path, where another project's seeds/ could be.
    with open_database(database) as con, contextlib.chdir(project.root):
        _Build(con, project, graph, nodes, destinations).run(database)


class _Build:
    def __init__(
        self,
        con: DuckDBPyConnection,
        project: Project,
        graph: Graph,
        nodes: list[Node],
        destinations: list[Destination],
    ) -> None:
        self._con, self._project, self._graph = con, project, graph
        self._nodes, self._destinations = nodes, destinations
        self._existing = ledger.main_relations(con)
        ours = ledger.built_keys(con)
        self._left_over = sorted(ours - project.relations.keys())
        self._available = [node for node in project.relations.values() if node in nodes or node.key in ours]
        self._tests, unreadable = graph.tests_of(set(nodes), set(self._available))
        steps = nodes + self._tests
        self._reporter = Reporter(len(steps) + len(destinations), max(len(node.name) for node in steps))
        self._notes = [f"a test was not run: {fault}" for fault in unreadable]
        self._statuses: list[StatusSummary] = []

    def run(self, database: Path) -> None:
        started = time.monotonic()
        self._reporter.say(f"Building {self._project.root} into {database} at {datetime.now():%Y-%m-%d %H:%M:%S}")
        try:
            self._refuse_to_replace_others_objects()
            for destination in self._destinations:
                destination.check(self._con, self._available)
            with transaction(self._con):
                store_macros(self._con)
                ledger.create(self._con)
                for node in self._nodes:
                    self._make(node)
                self._run_tests()
        except DuckforecastError as error:
            notes = "".join(f"\nNote: {printable(note)}" for note in self._notes)  # One of them may name the cause.
            raise DuckforecastError(f"{error}{notes}\nThe build failed, and changed nothing in {database}.") from None
        self._publish(database)
        self._print_summary(time.monotonic() - started)

    def _refuse_to_replace_others_objects(self) -> None:
        for node in self._nodes:
            found = self._existing.get(node.key)
            if found and not found.is_ours:
                raise DuckforecastError(
                    f"{node.path}: the database has a {found.kind} '{found.name}' that the build did not make, "
                    f"or whose comment was changed. Rename the file, or remove the {found.kind} yourself with: "
                    f"DROP {found.kind.upper()} {identifier(found.name)}"
                )

    def _make(self, node: Node) -> None:
        kind = "VIEW" if node.kind == "view" else "TABLE"
        with self._reporter.step(node.kind, node.name) as step, self._naming_file_in_errors(node):
            indexes = self._drop_last_version(node)
            absolute_sql = with_absolute_paths(node.sql, self._project.root) if node.sql else ""
            if node.kind == "seed":
                self._load_seed(node)
            else:
                sql = absolute_sql if node.kind == "view" else node.sql
                self._con.execute(f"CREATE {kind} {relation(node.name)} AS {sql}")
            ledger.record(self._con, node, kind, absolute_sql)
            self._restore_indexes(node, indexes)
            if kind == "TABLE":
                step.outcome = counted(self._count(relation(node.name)), "row")
            if node.sql and (summary := summarise_statuses(self._con, node)):
                self._statuses.append(summary)

    def _drop_last_version(self, node: Node) -> list[tuple[str, str]]:
        """Drop it, and return the name and SQL of each index that someone had put on it."""
        found = self._existing.get(node.key)
        if found is None:
            return []
        indexes = self._con.execute(
            """
            SELECT index_name, sql FROM duckdb_indexes()
            WHERE database_name = current_database() AND schema_name = 'main' AND table_name = ?
            """,
            [found.name],
        ).fetchall()
        self._con.execute(f"DROP {found.kind} {relation(found.name)}")
        return indexes

    def _restore_indexes(self, node: Node, indexes: list[tuple[str, str]]) -> None:
        for name, sql in indexes:
            try:
                self._con.execute(sql)
            except duckdb.Error as error:
                raise DuckforecastError(
                    f"{node.path}: the index '{name}' no longer fits this model. Change the model, or drop the index. "
                    f"{error}"
                ) from None

    def _load_seed(self, node: Node) -> None:
        seed = read_seed(self._project.root / node.path, str(node.path))
        self._con.register("_duckforecast_seed", seed.table)
        self._con.execute(f"CREATE TABLE {relation(node.name)} AS FROM _duckforecast_seed")
        self._con.unregister("_duckforecast_seed")
        self._notes += [f"{node.path}: {note}" for note in seed.notes]

    def _run_tests(self) -> None:
        failures = []
        for test in self._tests:
            with self._reporter.step("test", test.name) as step, self._naming_file_in_errors(test):
                self._con.execute(f"CREATE OR REPLACE TEMP TABLE _duckforecast_failures AS {test.sql}")
                count = self._count("_duckforecast_failures")
                step.failed = count > 0
                step.outcome = f"failed: {counted(count, 'row')}" if count else "passed"
                if count:
                    failures.append(f"{test.path}: the test returned {counted(count, 'row')}, and must return none:")
                    failures += self._failing_rows()
        if failures:
            raise DuckforecastError("\n".join(failures))

    def _failing_rows(self) -> list[str]:
        rows = self._con.sql(f"SELECT COLUMNS(*)::VARCHAR FROM _duckforecast_failures LIMIT {_FAILING_ROWS_SHOWN}")
        cells = (zip(rows.columns, row, strict=True) for row in rows.fetchall())
        pairs = (", ".join(f"{name}={'NULL' if value is None else value}" for name, value in row) for row in cells)
        return [f"  {printable(line)}" for line in pairs]

    def _count(self, table: str) -> int:
        return self._con.execute(f"SELECT count(*) FROM {table}").fetchall()[0][0]

    @contextlib.contextmanager
    def _naming_file_in_errors(self, node: Node) -> Iterator[None]:
        try:
            yield
        except duckdb.Error as error:
            message = f"{node.path}: {str(error).rstrip()}"
            # A view runs only when something reads it, so a bad value in its data shows up in the reader.
            views = self._views_behind(node)
            if views and not isinstance(error, duckdb.BinderException | duckdb.CatalogException):
                message += f"\nIt runs these views, where the cause may be: {', '.join(views)}"
            raise DuckforecastError(message) from None

    def _views_behind(self, node: Node) -> list[str]:
        views = [need for need in self._graph.needs(node) if need.kind == "view"]
        for view in views:  # The list grows as it is read.
            views += [need for need in self._graph.needs(view) if need.kind == "view" and need not in views]
        return [str(view.path) for view in views]

    def _publish(self, database: Path) -> None:
        for destination in self._destinations:
            try:
                with self._reporter.step("publish", Path(destination.label).name) as step:
                    self._notes += destination.write(self._con, self._available)
                    step.outcome = counted(len(self._available), "table")
            except (DuckforecastError, duckdb.Error, OSError) as error:
                raise DuckforecastError(
                    f"{database} was built, but it was not published to {destination.label}: {error}"
                ) from None

    def _print_summary(self, seconds: float) -> None:
        say = self._reporter.say
        if self._left_over:
            self._notes.append(f"left in the database, but no longer in the project: {', '.join(self._left_over)}")
        for note in self._notes:
            say(f"Note: {note}", "yellow")
        for summary in self._statuses:
            heading, *examples = summary.lines()
            say(heading, "red" if summary.errors else "yellow")
            for example in examples:
                say(example)
        kinds: list[str] = [node.kind for node in self._nodes]
        made = ", ".join(counted(kinds.count(kind), kind) for kind in ("seed", "table", "view"))
        say(f"Built {made} and passed {counted(len(self._tests), 'test')} in {seconds:.1f}s.", "bold green")
