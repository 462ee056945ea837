"""`--publish-parquet DIR`: a file for each seed and model, marked as ours in its key-value metadata."""

from __future__ import annotations

import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from duckforecast.command_line import shell_word
from duckforecast.errors import DuckforecastError
from duckforecast.project import ledger
from duckforecast.project.file_sharing import Access, wait_for
from duckforecast.project.files import Node
from duckforecast.project.graph import Graph
from duckforecast.project.names import relation
from duckforecast.project.publish.base import named_mark
from duckforecast.project.publish.unmarked import LastBuild, Unmarked, published_by_first_release
from duckforecast.project.references import names_file
from duckforecast.project.replacing import new_folder, staging, swap
from duckforecast.quoting import literal
from duckforecast.wording import counted

_MARK_KEY = "duckforecast"


class ParquetFolder:
    def __init__(self, folder: Path, graph: Graph, overwrite: Sequence[Path] = ()) -> None:
        if folder.exists() and not folder.is_dir():
            raise DuckforecastError(f"{folder} is a file, and --publish-parquet takes a folder.")
        self._folder, self._graph = folder.resolve(), graph
        self._overwrite = {file.parent.resolve() / file.name for file in overwrite}
        self._last_build = LastBuild()
        self.label = str(self._folder)

    def check(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> None:
        for file in self._overwrite - {self._file(node) for node in nodes}:
            raise DuckforecastError(f"--overwrite names {file}, but this build does not publish that file.")
        if self._unmarked(con, nodes):
            self._last_build = LastBuild.read(con, nodes)
            self._files_to_adopt(con, nodes, built=False)

    def write(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> list[str]:
        with staging(self._folder) as scratch:
            staged = [scratch / self._file(node).name for node in nodes]
            for node, file in zip(nodes, staged, strict=True):
                options = f"FORMAT parquet, KV_METADATA {{{_MARK_KEY}: {literal(named_mark(node.key))}}}"
                con.execute(f"COPY (FROM {relation(node.name)}) TO {literal(str(file))} ({options})")
            for node in nodes:  # First, so that one open file does not leave the folder with files of two builds.
                wait_for(self._file(node), Access.RENAME)
            notes = self._keep_copies(self._files_to_adopt(con, nodes, built=True))
            for file in staged:
                swap(file, self._folder / file.name)
        return notes

    def _file(self, node: Node) -> Path:
        return self._folder / f"{node.name}.parquet"

    def _unmarked(self, con: DuckDBPyConnection, nodes: Sequence[Node]) -> list[Unmarked]:
        """The files in the way that do not carry our mark, apart from those that the user allowed us to replace."""
        found = []
        for node in nodes:
            file = self._file(node)
            if not os.path.lexists(file) or file in self._overwrite:
                continue
            footer = _read_footer(file)
            if footer and (footer.metadata or {}).get(_MARK_KEY.encode()) == named_mark(node.key).encode():
                continue
            if reader := self._reader_of(con, file, node):
                raise _refusal(file, f"{reader} reads it as input")
            found.append(Unmarked(node, file, footer))
        return found

    def _reader_of(self, con: DuckDBPyConnection, file: Path, node: Node) -> str | None:
        """The model, among those that `node` is made from, or the user's own view that names the file."""
        queries = {str(each.path): each.sql for each in self._graph.with_needs([node])}
        for found in ledger.list_relations(con):
            if found.kind == "view" and not found.is_ours:
                queries[f"the view '{found.name}'"] = found.definition
        return next((reader for reader, sql in queries.items() if names_file(sql, file, self._graph.root)), None)

    def _files_to_adopt(self, con: DuckDBPyConnection, nodes: Sequence[Node], built: bool) -> list[Path]:
        """The unmarked files, if release 0.1.0 published them all. Any other is the user's, and is an error."""
        unmarked = self._unmarked(con, nodes)
        adopted = published_by_first_release(unmarked, nodes, self._last_build, con if built else None)
        for each in unmarked:
            if each.file not in adopted:
                raise _refusal(each.file, "it does not have the mark of a file that duckforecast published")
        return adopted

    def _keep_copies(self, files: Sequence[Path]) -> list[str]:
        """An unmarked file is never certain to be ours, so its content is kept."""
        if not files:
            return []
        # The dot and the suffix hide the copies from readers of the folder and of **/*.parquet.
        kept = new_folder(self._folder, ".before-upgrade-")
        for file in files:
            _link_or_copy(file, kept / f"{file.name}.old")
        return [
            f"replaced {counted(len(files), 'Parquet file')} from an earlier version of duckforecast. "
            f"The old content is in {kept}, which you can delete."
        ]


def _read_footer(file: Path) -> pq.FileMetaData | None:
    """None for all that we cannot have written: a link, a folder, or a file that is not Parquet."""
    if file.is_symlink() or not file.is_file():
        return None
    wait_for(file, Access.READ)
    with file.open("rb") as opened:
        try:
            return pq.read_metadata(opened)
        except (pa.ArrowException, OSError):
            return None


def _link_or_copy(file: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(file)
    except OSError:
        shutil.copy2(file, copy)


def _refusal(file: Path, reason: str) -> DuckforecastError:
    return DuckforecastError(
        f"--publish-parquet will not replace {file}, because {reason}. Publish to another folder, or move the file. "
        f"To replace it all the same, add: --overwrite {shell_word(file)}"
    )
