"""Answers the request of `read_yearbook`: the files' bytes in, a block of rows for each series out."""

import base64
import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import msgspec

from duckforecast.errors import CallError
from duckforecast.readers.errors import YearbookError
from duckforecast.readers.yearbook.reader import Series, read_files
from duckforecast.readers.yearbook.settings import parse_settings


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Millions of small tuples, none in a cycle, would have the garbage collector take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def handle(call: Mapping[str, Any], payload: bytes) -> list[dict[str, Any]]:
    files = ((file["name"], base64.b64decode(file["content"])) for file in msgspec.json.decode(payload) or ())
    try:
        found = read_files(files, parse_settings(call))
    except YearbookError as error:
        raise CallError(f"read_yearbook: {error}") from None
    return [_block(series) for series in found if series.observations]


def _block(series: Series) -> dict[str, Any]:
    periods, values, units, notes, _, _ = zip(*series.observations, strict=True)
    starts, names, _ = zip(*periods, strict=True)
    block: dict[str, Any] = {
        "sheet": series.sheet,
        "series": "/".join(series.labels),
        "labels": series.labels,
        "ts": starts,
    }
    for name, column in (("period", names), ("value", values), ("unit", units), ("note", notes)):
        block |= {f"same_{name}": column[0]} if len(set(column)) == 1 else {name: column}
    return block
