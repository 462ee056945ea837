"""The columns of the regression."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.series.series import Series


class Term(NamedTuple):
    group: str  # Terms whose effects are expected to be of a size. They are shrunk together.
    key: Any = ""
    name: str = ""  # What an explanation calls its effect. Empty for one that takes the name of the nearest holiday.
    is_rare: bool = False  # Few series have such a group, so it is kept only on clear evidence.
    marks_days: bool = False  # Its effect differs from one occasion to the next, which widens the interval.

    def __str__(self) -> str:
        return f"{self.group} {self.key}".strip()


class Columns(NamedTuple):
    terms: tuple[Term, ...]
    table: Floats  # A row for each period.

    @staticmethod
    def of(pairs: Iterable[tuple[Term, Any]], length: int) -> "Columns":
        columns = dict(pairs)
        return Columns(tuple(columns), np.array(list(columns.values()), float).reshape(-1, length).T)

    @staticmethod
    def joined(parts: list["Columns"]) -> "Columns":
        return (
            parts[0]
            if len(parts) == 1
            else Columns(sum((each.terms for each in parts), ()), np.hstack([each.table for each in parts]))
        )


Source = Callable[[Series, int], Columns]  # Gives the columns of so many periods, which may run on past the data.
