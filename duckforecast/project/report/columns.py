"""The columns of a result table, and SQL that reads them in the form that the page takes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

from duckdb import DuckDBPyConnection

from duckforecast.project.report.origins import Origin
from duckforecast.quoting import identifier

RESULT_COLUMNS = {"ts", "step", "forecast", "lower", "upper", "model", "status", "message", "actual"}
_RUN_NAME = re.compile(r"(made|logged|run|built)_(on|at)|(run|forecast|snapshot)_date|run_started_at")
_copies = count()

Columns = Mapping[str, str]  # The type of each column, by its lower-case name.
Key = tuple[str | None, ...]


@dataclass(frozen=True)
class Relation:
    """A table or view of the database."""

    name: str
    sql: str  # What follows FROM.
    columns: Columns
    origin: Origin | None

    @property
    def is_time(self) -> bool:
        return "INT" not in self.columns["ts"]

    @property
    def named_run(self) -> str | None:
        """The column whose name says that it tells when a row was made, unless it tells series apart."""
        by = self.origin.by if self.origin else ()
        return next((name for name in self.columns if _RUN_NAME.fullmatch(name) and name not in by), None)

    def leading(self, first_result: str = "ts") -> list[str]:
        """The columns before the function's own, which is where it puts its `by` columns."""
        names = list(self.columns)
        return [name for name in names[: names.index(first_result)] if name not in {*RESULT_COLUMNS, self.named_run}]

    def copied(self, con: DuckDBPyConnection) -> Relation:
        """A view fits its models each time it is read, so it is read once."""
        return replace(self, sql=temporary(con, f"FROM {self.sql}"))

    def latest_run(self) -> Relation:
        if not self.named_run:
            return self
        run = identifier(self.named_run)
        return replace(
            self, sql=f"(FROM {self.sql} WHERE {run} IS NOT DISTINCT FROM (SELECT max({run}) FROM {self.sql}))"
        )


def temporary(con: DuckDBPyConnection, query: str) -> str:
    name = f"_duckforecast_report_{next(_copies)}"
    con.execute(f"CREATE TEMP TABLE {name} AS {query}")
    return name


def key_sql(names: Sequence[str]) -> str:
    return f"[{', '.join(f'{identifier(name)}::VARCHAR' for name in names)}]::VARCHAR[]"


def position_sql(is_time: bool, column: str = "ts") -> str:
    """Seconds on the data's own clock, which the page shows as UTC, so that the reader's time zone moves nothing."""
    return f"epoch({column}::TIMESTAMP)" if is_time else f"{column}::DOUBLE"


def figure_sql(name: str) -> str:
    value = f"{identifier(name)}::DOUBLE"
    return f"CASE WHEN isfinite({value}) THEN printf('%.12g', {value})::DOUBLE END"


def is_rounding_of(shown: float, exact: float, size: float) -> bool:
    """To the digits that `shown` has, since a table may hold it rounded. `size` is that of the terms of `exact`."""
    rounding = next((0.5 / 10**digits for digits in range(7) if round(shown, digits) == shown), 0)
    return abs(shown - exact) <= rounding + 1e-7 * size


def plain_reason(error: Exception) -> str:
    """The first line, without the class of error that DuckDB puts before it."""
    return re.sub(r"^[A-Za-z ]+ Error: ", "", str(error).partition("\n")[0])
