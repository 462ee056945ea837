"""Decides what a build runs, and in which order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath

from duckforecast.errors import DuckforecastError
from duckforecast.project.files import Node, Project
from duckforecast.project.references import tables_read
from duckforecast.wording import suggestion


class Graph:
    """Which seeds and models each file reads. It is found on demand, so a broken file stops only what needs it."""

    def __init__(self, project: Project, catalog: str) -> None:
        self._project, self._catalog = project, catalog
        self.root = project.root
        self._needs: dict[Node, list[Node]] = {}

    def needs(self, node: Node) -> list[Node]:
        if node not in self._needs:
            self._needs[node] = self._find_needs(node)
        return self._needs[node]

    def select(self, selectors: Sequence[str]) -> list[Node]:
        """The seeds and models to build, in order: all of them when nothing is selected."""
        if selectors:
            return self.with_needs(node for selector in selectors for node in self._matching(selector))
        for test in self._project.tests:
            self.needs(test)
        return self.with_needs(self._project.relations.values())

    def tests_of(self, built: set[Node], available: set[Node]) -> tuple[list[Node], list[str]]:
        """The tests that read something just built and nothing absent, and the faults of those that are unreadable."""
        everything = len(built) == len(self._project.relations)
        tests, faults = [], []
        for test in self._project.tests:
            try:
                needs = self.needs(test)
            except DuckforecastError as error:
                faults.append(str(error))
                continue
            if everything or (built.intersection(needs) and available.issuperset(needs)):
                tests.append(test)
        return tests, faults

    def with_needs(self, nodes: Iterable[Node]) -> list[Node]:
        """The nodes and all that they read, each after what it reads and otherwise in the order given."""
        ordered: dict[Node, None] = {}
        for node in nodes:
            chain = [node]
            while chain:
                waiting = next((need for need in self.needs(chain[-1]) if need not in ordered), None)
                if waiting is None:
                    ordered[chain.pop()] = None
                elif waiting in chain:
                    cycle = " reads ".join(str(each.path) for each in (*chain[chain.index(waiting) :], waiting))
                    raise DuckforecastError(
                        f"the models form a cycle: {cycle}. Remove one of these references, "
                        "or rename a file that is named like a table it reads."
                    )
                else:
                    chain.append(waiting)
        return list(ordered)

    def _matching(self, selector: str) -> list[Node]:
        """The model or seed of that name, and everything in the folder of that name."""
        relations = self._project.relations
        places = (PurePosixPath(selector), PurePosixPath("sql", selector))
        nodes = [
            node
            for node in relations.values()
            if node.key == selector.lower() or any(map(node.path.is_relative_to, places))
        ]
        if not nodes or not selector:
            known = {*relations, *(node.path.parent.name for node in relations.values())}
            raise DuckforecastError(
                f"--select '{selector}' is not a model, a seed or a folder of sql/.{suggestion(selector, known)}"
            )
        return nodes

    def _find_needs(self, node: Node) -> list[Node]:
        if node.fault:
            raise DuckforecastError(node.fault)
        relations = self._project.relations
        for name in sorted(node.refs):
            if name.lower() not in relations:
                hint = suggestion(name, relations) or " Name a table that the build does not make without ref()."
                raise DuckforecastError(f"{node.path}: ref('{name}') names no model in sql/ or seed in seeds/.{hint}")
        keys = {name.lower() for name in node.refs} | (tables_read(node.sql, self._catalog) if node.sql else set())
        if node.incremental:  # It may read its own earlier rows.
            keys |= tables_read(node.later_sql, self._catalog)
            keys -= {node.key}
        return [relations[key] for key in sorted(keys) if key in relations]
