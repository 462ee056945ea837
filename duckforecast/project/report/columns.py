"""The columns of a result table, and SQL that reads them in the form that the page takes."""

from collections.abc import Mapping, Sequence

from duckforecast.functions.declaration import identifier

RESULT_COLUMNS = {"ts", "step", "forecast", "lower", "upper", "model", "status", "message", "actual"}

Columns = Mapping[str, str]  # The type of each column, by its lower-case name.
Key = tuple[str | None, ...]


def leading_columns(columns: Columns) -> list[str]:
    """Those before ts, which is where a forecast puts its `by` columns."""
    names = list(columns)
    return [name for name in names[: names.index("ts")] if name not in RESULT_COLUMNS]


def key_sql(names: Sequence[str]) -> str:
    return f"[{', '.join(f'{identifier(name)}::VARCHAR' for name in names)}]::VARCHAR[]"


def position_sql(is_time: bool) -> str:
    """Seconds on the data's own clock, which the page shows as UTC, so that the reader's time zone moves nothing."""
    return "epoch(ts::TIMESTAMP)" if is_time else "ts::DOUBLE"


def figure_sql(name: str) -> str:
    return f"CASE WHEN isfinite({identifier(name)}::DOUBLE) THEN printf('%.9g', {identifier(name)}::DOUBLE)::DOUBLE END"
