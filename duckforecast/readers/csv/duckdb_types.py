"""Spellings that stay text in a seed, but have a type in a `source`, as they have in DuckDB's own reader."""

from __future__ import annotations

import re
from collections.abc import Collection
from datetime import date

from duckforecast.readers.csv.roles import Role

_FLAGS = ({"yes", "no"}, {"t", "f"})
_TIME_OF_DAY = re.compile(r"([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?", re.A)
_TIMESTAMP = re.compile(
    r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(?P<zone>Z|[+-]\d\d(:?\d\d)?| [A-Z][A-Za-z_/]{2,})?)?", re.A
)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|(?P<infinite>inf|infinity))", re.A | re.I)


def cast_type(cells: Collection[str], role: Role | None, has_decimal_points: bool) -> str | None:
    """The type to which DuckDB can cast all of a column's cells. `cells` has none that is missing."""
    if not cells:
        return None
    if {cell.lower() for cell in cells} in _FLAGS:
        return "BOOLEAN"
    if all(map(_TIME_OF_DAY.fullmatch, cells)):
        return "TIME"
    if all(_TIMESTAMP.fullmatch(cell) and _is_date(cell[:10]) for cell in cells):
        has_zone = any(match and match["zone"] for match in map(_TIMESTAMP.fullmatch, cells))
        return "TIMESTAMPTZ" if has_zone else "TIMESTAMP"
    if role not in ("key", "time") and all(map(_NUMBER.fullmatch, cells)):
        is_clear = has_decimal_points or not any(re.search(r"\.\d{3}$", cell) for cell in cells)
        if is_clear and (role == "value" or any("inf" in cell.lower() for cell in cells)):  # Elsewhere 007 is a code.
            return "DOUBLE"
    return None


def _is_date(text: str) -> bool:
    try:
        date.fromisoformat(text)
    except ValueError:
        return False
    return True
