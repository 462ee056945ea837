"""What the planner knows: the rows of the user's overrides table, placed on one series' periods."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from duckforecast.errors import CallError
from duckforecast.series.moments import span_of
from duckforecast.series.timeindex import TimeIndex
from duckforecast.wording import quoted

UNNAMED = "override"
_LARGEST = 1e100


class Override(NamedTuple):
    name: str
    first: int  # Its steps are first to stop, counted from 0.
    stop: int
    value: float | None  # One of these two is None.
    factor: float | None
    key: dict[str, str]  # The `by` columns that it names.


def place_overrides(
    rows: Sequence[Mapping[str, str | None]], by: Sequence[str], index: TimeIndex, start: int, stop: int
) -> list[Override]:
    """Those that touch the positions from `start` to `stop`, as steps from `start`. Every row is checked."""
    placed = []
    for row in rows:
        if absent := [column for column in ("starts", "ends") if column not in row]:
            raise CallError(f"overrides: the table needs the columns starts and ends, but lacks {quoted(absent)}.")
        if "value" not in row and "factor" not in row:
            raise CallError("overrides: the table needs a column named value or factor.")
        value, factor = _number(row, "value"), _number(row, "factor")
        if (value is None) == (factor is None):
            raise CallError(
                f"overrides: {_described(row)} has {'neither a value nor' if value is None else 'both a value and'} "
                "a factor. Give one of them, and make the other NULL."
            )
        if factor is not None and factor < 0:
            raise CallError(f"overrides: {_described(row)} has the factor {factor:g}. For 10% less, give 0.9.")
        first, last = _positions(row, index)
        first, after = max(first, start), stop if last is None else min(last + 1, stop)
        if first < after:
            key = {column: text for column in by if (text := row.get(column)) is not None}
            placed.append(Override(row.get("name") or UNNAMED, first - start, after - start, value, factor, key))
    # The order of a table's rows must not decide the last digit of a product.
    return sorted(placed, key=lambda each: (each.first, each.name, each.stop, each.factor or 0.0))


def require_whole_keys(rows: Sequence[Mapping[str, str | None]], by: Sequence[str]) -> None:
    for row in rows:
        if row.get("value") is not None and (absent := [column for column in by if row.get(column) is None]):
            raise CallError(
                f"overrides: {_described(row)} has a value, so it must name one series, but it has no "
                f"{quoted(absent)}. Fill that column in, use a factor, or set the sum in forecast_hierarchy."
            )


def _described(row: Mapping[str, str | None]) -> str:
    return f"the row '{row['name']}'" if row.get("name") else f"the row that starts at {row.get('starts') or 'NULL'}"


def _number(row: Mapping[str, str | None], column: str) -> float | None:
    if (text := row.get(column)) is None:
        return None
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not abs(number) < _LARGEST:
        raise CallError(f"overrides: {_described(row)} has the {column} '{text}'. It must be a finite number.")
    return number


def _positions(row: Mapping[str, str | None], index: TimeIndex) -> tuple[int, int | None]:
    starts, ends = row["starts"], None if row["ends"] == "infinity" else row["ends"]
    if starts is None:
        raise CallError("overrides: starts must not be NULL. For an override that holds from now on, give a past time.")
    try:
        opens, closes = span_of(starts, index.clock)[0], None if ends is None else span_of(ends, index.clock)[1]
    except ValueError:
        raise CallError(
            f"overrides: a row runs from '{starts}' to '{ends or 'NULL'}'. Cast starts and ends to DATE or TIMESTAMP."
        ) from None
    if closes is not None and closes < opens:
        raise CallError(
            f"overrides: {_described(row)} ends ({ends}) before it starts. Swap the two, or correct the dates."
        )
    return index.position(opens) + index.is_closed_at(opens), None if closes is None else index.position(closes)
