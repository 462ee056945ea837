"""Finds the files that a `source` names, and gets their bytes."""

from __future__ import annotations

import glob
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from duckforecast.errors import DuckforecastError

_COMPRESSIONS = {".gz": "gzip", ".zst": "zstd"}
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_END_BYTES = 1 << 18
_END_LINES = 200  # More than the search for the header looks at.


def matching_files(name: str, search_path: str, home: str) -> list[Path]:
    """As DuckDB looks for them: in the working directory, and then in the folders of `file_search_path`."""
    if name.startswith("~"):
        name = (home or os.path.expanduser("~")) + name[1:]
    for folder in ("", *filter(None, search_path.split(","))):
        pattern = os.path.join(folder, name)
        found = sorted(glob.glob(pattern, recursive=True, include_hidden=True)) or [pattern]
        # A pipe is not a file here: it can be read only once, and that is for DuckDB to do.
        if files := [Path(each) for each in found if os.path.isfile(each)]:
            # Excel keeps a lock file beside each open workbook. An empty file among others has no rows to give.
            return [file for file in files if file.stat().st_size and not file.name.startswith("~$")] or files
    return []


def compression(file: Path) -> str | None:
    return _COMPRESSIONS.get(file.suffix.lower())


def is_workbook(file: Path) -> bool:
    return file.suffix.lower() in _WORKBOOKS


def settings_file(file: Path) -> Path:
    return (file.with_suffix("") if compression(file) else file).with_suffix(".toml")


def partitions(files: Sequence[Path]) -> list[dict[str, str]]:
    """For each file, the columns that folders named like year=2024 give it, if all files have the same."""
    found = [dict(map(_partition, (part for part in file.parent.parts if part.count("=") == 1))) for file in files]
    return found if all(each.keys() == found[0].keys() for each in found) else [{} for _ in files]


def _partition(folder: str) -> tuple[str, str]:
    name, _, value = folder.partition("=")
    return name, "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)


def unpacked(file: Path, content: bytes, most_bytes: int) -> bytes:
    """At most `most_bytes` and one more, so that the caller can tell that there was more."""
    if not compression(file):
        return content
    import pyarrow as pa

    return b"".join(_chunks(pa.BufferReader(content), file, most_bytes + 1))


def ends(file: Path) -> bytes:
    """The first and the last rows of a file, where its titles, header and footnotes are."""
    if compression(file):
        chunks = _chunks(str(file), file)
        start, end = next(chunks, b""), b""
        size = len(start)
        for chunk in chunks:
            end, size = end[-_END_BYTES:] + chunk, size + len(chunk)
    else:
        size = file.stat().st_size
        with file.open("rb") as opened:
            start = opened.read(_END_BYTES)
            opened.seek(max(_END_BYTES, size - _END_BYTES))
            end = opened.read()
    is_whole = len(start) + len(end) == size
    first = (start + end if is_whole else start).splitlines(keepends=True)
    if is_whole and len(first) <= 2 * _END_LINES:
        return start + end
    last = (first if is_whole else end.splitlines(keepends=True))[1:][-_END_LINES:]
    return b"".join(_closed(first[:-1][:_END_LINES]) + _closed(last[::-1])[::-1])


def _closed(lines: list[bytes]) -> list[bytes]:
    """Less the last lines, if those are part of a quoted value."""
    quotes, end = 0, 0
    for at, line in enumerate(lines, 1):
        quotes += line.count(b'"') - line.count(b'\\"')
        end = end if quotes % 2 else at
    return lines[:end] if end > len(lines) // 2 else lines  # Else the odd one is a mark for inches.


def _chunks(source: Any, file: Path, most_bytes: float = float("inf")) -> Any:
    import pyarrow as pa

    try:
        with pa.input_stream(source, compression=compression(file)) as stream:
            while most_bytes > 0 and (chunk := stream.read(int(min(_END_BYTES, most_bytes)))):
                most_bytes -= len(chunk)
                yield chunk
    except (OSError, pa.ArrowInvalid):
        raise DuckforecastError(
            f"{file.name} is damaged, cut short, or not compressed as its name says. Download or save it again."
        ) from None
