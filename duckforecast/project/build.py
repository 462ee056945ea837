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
from duckforecast.project import ledger
from duckforecast.project.database import open_database, transaction
from duckforecast.project.file_sharing import FileInUse
from duckforecast.project.files import Node, Project, load_project
from duckforecast.project.graph import Graph
from duckforecast.project.making import Maker
from duckforecast.project.names import printable
from duckforecast.project.progress import Reporter
from duckforecast.project.publish.base import Destination
from duckforecast.project.publish.database_file import DatabaseFile
from duckforecast.project.publish.postgres import postgres_schema
from duckforecast.project.statuses import FindingsSummary
from duckforecast.sql.stored_macros import store_macros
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
    schema: str | None = None,
    variables: str | None = None,
    full_refresh: bool = False,
) -> None:
    project = load_project(directory, variables)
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
        destinations.append(postgres_schema(publish_postgres, schema))
    elif schema is not None:
        raise DuckforecastError("--postgres-schema names the schema for --publish-postgres. Add that flag too.")
    # DuckDB looks in the working directory before its search path, where another project's seeds/ could be.
    with open_database(database) as con, contextlib.chdir(project.root):
        _Build(con, project, graph, nodes, destinations, full_refresh).run(database)


class _Build:
    def __init__(
        self,
        con: DuckDBPyConnection,
        project: Project,
        graph: Graph,
        nodes: list[Node],
        destinations: list[Destination],
        full_refresh: bool,
    ) -> None:
        self._con, self._project, self._graph = con, project, graph
        self._nodes, self._destinations = nodes, destinations
        ours = ledger.built_keys(con)
        self._left_over = sorted(ours - project.relations.keys())
        self._available = [node for node in project.relations.values() if node in nodes or node.key in ours]
        self._tests, unreadable = graph.tests_of(set(nodes), set(self._available))
        steps = nodes + self._tests
        self._reporter = Reporter(len(steps) + len(destinations), max(len(node.name) for node in steps))
        self._notes = [f"a test was not run: {fault}" for fault in unreadable]
        self._maker = Maker(con, project.root, full_refresh, self._notes)

    def run(self, database: Path) -> None:
        started = time.monotonic()
        self._reporter.say(f"Building {self._project.root} into {database} at {datetime.now():%Y-%m-%d %H:%M:%S}")
        try:
            for node in self._nodes:
                self._maker.require_replaceable(node)
            for destination in self._destinations:
                with contextlib.suppress(FileInUse):  # Publishing checks again.
                    destination.check(self._con, self._available)
            with transaction(self._con):
                store_macros(self._con)
                ledger.create(self._con)
                for node in self._nodes:
                    with self._reporter.step(node.kind, node.name) as step, self._naming_file_in_errors(node):
                        step.outcome = self._maker.make(node)
                self._run_tests()
        except DuckforecastError as error:
            notes = "".join(f"\nNote: {printable(note)}" for note in self._notes)  # One of them may name the cause.
            raise DuckforecastError(f"{error}{notes}\nThe build failed, and changed nothing in {database}.") from None
        failures = self._publish(database)
        self._print_summary(time.monotonic() - started)
        if failures:
            raise DuckforecastError("\n".join(failures))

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

    def _publish(self, database: Path) -> list[str]:
        """Try every destination, and return a message for each that failed."""
        failures = []
        for destination in self._destinations:
            try:
                with self._reporter.step("publish", Path(destination.label).name) as step:
                    self._notes += destination.write(self._con, self._available)
                    step.outcome = counted(len(self._available), "table")
            except (DuckforecastError, duckdb.Error, OSError) as error:
                failures.append(f"{database} was built, but it was not published to {destination.label}: {error}")
        return failures

    def _print_summary(self, seconds: float) -> None:
        say = self._reporter.say
        if self._left_over:
            self._notes.append(f"left in the database, but no longer in the project: {', '.join(self._left_over)}")
        for note in self._notes:
            say(f"Note: {note}", "yellow")
        for summary in sorted(self._maker.summaries, key=lambda each: isinstance(each, FindingsSummary)):
            heading, *examples = summary.lines()
            say(heading, summary.colour)
            for example in examples:
                say(example)
        kinds: list[str] = [node.kind for node in self._nodes]
        made = ", ".join(counted(kinds.count(kind), kind) for kind in ("seed", "table", "view"))
        say(f"Built {made} and passed {counted(len(self._tests), 'test')} in {seconds:.1f}s.", "bold green")
