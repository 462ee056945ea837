"""Reads the rows of one series out of a request."""

import json
import re
from collections.abc import Callable
from operator import lt
from typing import Any

import msgspec
import numpy as np

from duckforecast.errors import CallError, SeriesError
from duckforecast.findings import Finding
from duckforecast.quoting import identifier
from duckforecast.series.rows import Rows, SourceTimes
from duckforecast.series.timeindex import Clock
from duckforecast.verbs.arguments import Columns
from duckforecast.wording import counted

_NUMBER_TYPE = re.compile(r'U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?|BIGNUM|FLOAT|DOUBLE|DECIMAL\(.*\)|BOOLEAN|"NULL"')
_INTEGER_TYPE = re.compile(r"U?(TINY|SMALL|BIG|HUGE)?INT(EGER)?")
_TIMESTAMP_TYPE = re.compile(r"TIMESTAMP(_S|_MS|_NS| WITH TIME ZONE)?")
MAX_CATEGORIES = 100
_LARGEST_VALUE = 1e100  # Squares of anything larger could overflow, and those below its inverse vanish.


class SourcePayload(msgspec.Struct):
    """The first time of the whole source, then the first and last time of each of its latest days."""

    times: list[int]
    local_times: list[int] | None = None


class FamilyPayload(msgspec.Struct):
    first: int | None  # The time of the family's first positive value,
    first_local: int | None  # and that on the local clock, for a TIMESTAMPTZ.
    # A request for a summary has none of the following.
    pooled: bytes | None = None
    examples: list[bytes] | None = None
    is_null: bool = False
    changes: bool | None = None
    has_other_periods: bool | None = None


_NULL = msgspec.Raw(b"null")


class Payload(msgspec.Struct, gc=False):
    """The times stay as text, since most series repeat those of an earlier one and never need them read."""

    time_type: str
    value_type: str
    times: msgspec.Raw  # Microseconds since 1970 (UTC for a TIMESTAMPTZ), or the user's integers.
    values: list[float | None]
    local_times: msgspec.Raw = _NULL  # For a TIMESTAMPTZ.
    regressors: list[dict[str, float | None]] | None = None
    events: list[dict[str, str | None]] | None = None
    key: dict[str, str | None] | None = None
    # The macros of the first release send none of the following.
    regressor_types: dict[str, str] | None = None  # 'text' for VARCHAR and ENUM.
    categories: list[dict[str, str | None]] | None = None  # The text of the regressors that are text.
    time_zone: str | None = None
    source: msgspec.Raw = msgspec.Raw()
    overrides: list[dict[str, str | None]] | None = None
    family: FamilyPayload | None = None

    @property
    def name(self) -> str:
        return ", ".join(
            f"{name} = {value or 'NULL'}" for name, value in (self.key or {}).items() if name[:5] != "__df_"
        )


_decode = msgspec.json.Decoder(Payload).decode
_decode_times: Callable[[msgspec.Raw], Any] = msgspec.json.Decoder(list[int | None] | None).decode
_decode_source = msgspec.json.Decoder(SourcePayload | None).decode


def decode_payload(text: bytes) -> Payload:
    try:
        return _decode(text)
    except msgspec.DecodeError:  # DuckDB writes NaN and Infinity bare, which only the slower parser reads.
        fields = json.loads(text)
        raw = {
            name: msgspec.Raw(json.dumps(fields[name])) for name in ("times", "local_times", "source") if name in fields
        }
        return msgspec.convert(fields | raw, Payload)


def has_times_in_order(payload: Payload) -> bool:
    """On both clocks, with none repeated and none NULL."""
    lists = filter(None, map(_decode_times, (payload.times, payload.local_times)))
    return all(None not in times and all(map(lt, times, times[1:])) for times in lists)


def read_rows(payload: Payload, columns: Columns, regressor_names: tuple[str, ...], counts: bool = False) -> Rows:
    """With `counts`, every value that is not NULL is read as 1."""
    clock = _clock(payload.time_type, columns.time)
    # The macros of the first release cast the value to a number before it is counted, and they send no `source`.
    takes_any_type = counts and len(payload.source) > 0
    if not takes_any_type and not _NUMBER_TYPE.fullmatch(payload.value_type):
        raise CallError(
            f"value: the column '{columns.value}' is {payload.value_type}, but must hold numbers. The arguments are "
            f"(source, time, value); if they are right, select {identifier(columns.value)}::DOUBLE in a view or CTE. "
            "To count the rows, use duplicates := 'count'."
        )
    values = [None if value is None else 1.0 for value in payload.values] if counts else payload.values
    regressors, category_of = _regressors(payload, regressor_names) if payload.regressors else ({}, {})
    lists: list[list[Any]] = [values, *regressors.values()]
    times, local_times, warnings = _decode_times(payload.times), _decode_times(payload.local_times), []
    if None in times:
        kept = [row for row, time in enumerate(times) if time is not None]
        if not kept:
            raise SeriesError("Every time is NULL. Filter this series out, or supply its times.")
        warnings.append(f"Left out {counted(len(times) - len(kept), 'row')} whose time is NULL or infinite.")
        lists = [[each[row] for row in kept] for each in lists]
        times, local_times = [times[row] for row in kept], local_times and [local_times[row] for row in kept]
    rows = Rows(clock, np.array(times, np.int64), np.array(lists, float), tuple(regressors), category_of=category_of)
    rows.events, rows.warnings = payload.events or (), warnings
    if local_times:
        rows.utc_offsets, rows.time_zone = np.array(local_times, np.int64) - rows.times, payload.time_zone
    if len(payload.source) and (source := _decode_source(payload.source)):
        rows.source = SourceTimes.of(source.times, source.local_times)
    _require_usable_numbers(rows, lists)
    return rows


def _regressors(payload: Payload, names: tuple[str, ...]) -> tuple[dict[str, list[Any]], dict[str, str]]:
    """Each regressor's values, with a dummy for each category of a text column; and the column behind each dummy."""
    assert payload.regressors
    spelled = {name.lower(): name for name in payload.regressors[0]}
    regressors: dict[str, list[Any]] = {}
    category_of: dict[str, str] = {}
    for name in dict.fromkeys(spelled[name.lower()] for name in names):
        sql_type = payload.regressor_types[name] if payload.regressor_types else "DOUBLE"
        numbers = [row[name] for row in payload.regressors]
        if sql_type != "text" and not _NUMBER_TYPE.fullmatch(sql_type):
            raise CallError(
                f"regressors: the column '{name}' is {sql_type}, but must hold numbers or text. "
                "Convert it in a view or CTE."
            )
        texts = [row[name] for row in payload.categories or ()] if sql_type == "text" else []
        if not texts or texts.count(None) == numbers.count(None):  # Text that is all numbers is read as numbers.
            regressors[name] = numbers
            continue
        categories = sorted({text for text in texts if text is not None})
        if len(categories) > MAX_CATEGORIES:
            raise SeriesError(
                f"The regressor '{name}' has {len(categories):,} categories, and the limit is {MAX_CATEGORIES}. "
                "Group the rare ones together, or name the column in by := instead."
            )
        for category in categories:
            regressors[f"{name}={category}"] = [None if text is None else text == category for text in texts]
            category_of[f"{name}={category}"] = name
    return regressors, category_of


def _require_usable_numbers(rows: Rows, lists: list[list[Any]]) -> None:
    sizes = np.abs(rows.table)
    if 0 < np.fmax.reduce(sizes[0]) < 1 / _LARGEST_VALUE:
        raise SeriesError("Every value is below 1e-100 in size, too small to square. Use a smaller unit.")
    if sizes.max() < _LARGEST_VALUE:
        return
    # NULL is NaN in the table too, so only the lists tell the two apart.
    names = ("The value", *(f"The regressor '{name}'" for name in rows.regressor_names))
    for name, values, size in zip(names, lists, sizes, strict=True):
        if bad := [row for row in np.flatnonzero(~(size < _LARGEST_VALUE)) if values[row] is not None]:
            row = min(bad, key=rows.times.__getitem__)
            time = rows.clock.label(rows.times[row] + (0 if rows.utc_offsets is None else rows.utc_offsets[row]))
            text = f"{name} at {time} is {str(values[row]).replace('nan', 'NaN')}. Make it NULL."
            raise SeriesError(Finding("bad_value", text))


def _clock(time_type: str, column: str) -> Clock:
    if time_type == "DATE":
        return Clock("date")
    if _TIMESTAMP_TYPE.fullmatch(time_type):
        return Clock("local")
    if _INTEGER_TYPE.fullmatch(time_type):
        return Clock("integer")
    cast = "INTEGER" if _NUMBER_TYPE.fullmatch(time_type) else "DATE (or ::TIMESTAMP)"
    raise CallError(
        f"time: the column '{column}' is {time_type}, but must be DATE, TIMESTAMP, TIMESTAMPTZ or an integer. The "
        f"arguments are (source, time, value); if they are right, select {identifier(column)}::{cast} in a view or CTE."
    )
