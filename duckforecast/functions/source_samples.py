"""Finds the files that a `source` names, and takes samples of those too large to look at whole."""

from __future__ import annotations

import glob
import gzip
import mmap
import os
import zlib
from pathlib import Path

from duckforecast.csv_tables.cells import NO_BREAK_SPACES, ZERO_WIDTH
from duckforecast.yearbook.limits import MAX_BYTES

# The reader takes about a tenth of a second over this much, as long as binding the rest of the query does.
SAMPLE_BYTES = 1 << 18
_PIECES = 16
_PIECE_BYTES = SAMPLE_BYTES // _PIECES


def matching_files(name: str, search_path: str, home: str) -> list[Path]:
    """As DuckDB looks for them: in the working directory, and then in the folders of `file_search_path`."""
    if name.startswith("~"):
        name = (home or os.path.expanduser("~")) + name[1:]
    for folder in ("", *filter(None, search_path.split(","))):
        pattern = os.path.join(folder, name)
        found = sorted(glob.glob(pattern, recursive=True, include_hidden=True)) or [pattern]
        # A pipe is not a file here: it can be read only once, and that is for DuckDB to do.
        if files := [Path(each) for each in found if os.path.isfile(each)]:
            return files
    return []


def sample(files: list[Path]) -> bytes:
    """Whole lines from the start of the first file, and from places spread over it or over the others."""
    first = files[0]
    if len(files) > 1:
        others = files[1 :: max(1, len(files) // _PIECES)]
        pieces = [_start(file, _PIECE_BYTES) for file in (first, *others)]
        return b"".join(piece if piece.endswith(b"\n") else piece + b"\n" for piece in pieces)
    size = first.stat().st_size
    if size <= SAMPLE_BYTES or is_compressed(first):
        return _start(first, SAMPLE_BYTES)
    pieces = [_start(first, _PIECE_BYTES)]
    with first.open("rb") as opened:
        for piece in range(1, _PIECES):
            opened.seek((size - _PIECE_BYTES) * piece // (_PIECES - 1))
            lines = opened.read(_PIECE_BYTES).partition(b"\n")[2]
            pieces.append(lines if piece == _PIECES - 1 else _whole_lines(lines))
    return b"".join(pieces)


def start_of(file: Path) -> bytes:
    return _start(file, SAMPLE_BYTES)


def is_compressed(file: Path) -> bool:
    return file.suffix.lower() == ".gz"


def has_invisible_characters(files: list[Path]) -> bool:
    """One such character in one key splits a series in two, so all the bytes are searched, up to the size limit."""
    remaining = MAX_BYTES
    for file in files:
        size = min(file.stat().st_size, remaining)
        remaining -= size
        if size == 0 or is_compressed(file):
            continue
        with file.open("rb") as opened, mmap.mmap(opened.fileno(), size, access=mmap.ACCESS_READ) as content:
            for encoded in map(str.encode, NO_BREAK_SPACES + ZERO_WIDTH):
                # One byte is much faster to look for. Byte 0 is skipped, since a byte-order mark belongs there.
                if content.find(encoded[:1], 1) >= 0 and content.find(encoded, 1) >= 0:
                    return True
    return False


def _start(file: Path, size: int) -> bytes:
    try:
        with gzip.open(file) if is_compressed(file) else file.open("rb") as opened:
            content = opened.read(size + 1)
    except (EOFError, zlib.error) as error:
        raise OSError(error) from None
    return content if len(content) <= size else _whole_lines(content)


def _whole_lines(content: bytes) -> bytes:
    return content[: content.rfind(b"\n") + 1]
