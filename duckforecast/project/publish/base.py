"""What every destination of a build has in common."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from duckdb import DuckDBPyConnection

from duckforecast.project.files import Node

# Users' files and databases hold this text, so a change to it needs a new version beside the old one.
MARK = "published by duckforecast (mark 1)"


def named_mark(name: str) -> str:
    """A mark that stops matching when someone renames the object, or copies it to another name."""
    return f"{name}: {MARK}"


class Destination(Protocol):
    label: str  # How messages name it. It never holds a password.

    def check(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> None:
        """Runs before the build, so that a mistake is not reported only at the end of a long one."""

    def write(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> list[str]:
        """Publish the seeds and models, and return notes for the user."""
