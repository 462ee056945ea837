"""What the page is given. Its script reads these fields under their names in camel case."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from msgspec import Struct, field

from duckforecast.project.report.columns import Key

Lines = list[Any]  # A list of times, and then lists of figures that are as long.


class Record(Struct, rename="camel", omit_defaults=True):
    pass


class Notice(Record):
    severity: str  # 'error', 'review', 'warning' or 'note'.
    code: str
    text: str


class Change(Record):
    """The sums of two forecasts, over the periods that both have."""

    made_on: str
    periods: int
    before: float
    now: float


class Accuracy(Record):
    table: str
    is_backtest: bool
    scored: int
    wape: float | None
    bias: float | None  # As a percentage of the actuals.


class Series(Record):
    key: Key
    name: str
    status: str
    message: str | None
    model: str | None
    forecast: Lines  # The forecast, its lower and upper bound, and then each quantile.
    history: Lines
    notices: list[Notice]
    made_on: str | None = None
    volume: float | None = None
    logged: Lines | None = None
    change: Change | None = None
    accuracy: Accuracy | None = None
    checked: tuple[float, float] | None = None  # The first and last period in which anomalies were looked for.
    anomalies: list[list[float]] = field(default_factory=list)  # Each one's time, actual and expected value.
    has_new_anomaly: bool = False
    explanation: list[tuple[str, list[float]]] | None = None

    @property
    def period(self) -> float:
        return shortest_step([*self.history[0][-3:], *self.forecast[0][:3]])

    @property
    def attention(self) -> int:
        """An error, then what needs review, a new anomaly, a warning, and nothing."""
        severities = {notice.severity for notice in self.notices}
        reasons = ("error" in severities, "review" in severities, self.has_new_anomaly, "warning" in severities, True)
        return reasons.index(True)

    @property
    def priority(self) -> tuple[int, float]:
        size = math.fsum(filter(None, self.forecast[1])) if self.volume is None else self.volume
        return self.attention, -abs(size)


class Table(Record):
    name: str
    keys: list[str]
    is_time: bool
    series: list[Series]
    notes: list[str]
    value: str = ""
    level: float | None = None
    quantiles: list[float] = field(default_factory=list)
    log: str | None = None

    def grouped(self, by: Sequence[str]) -> dict[Key, list[Series]]:
        """By some of the keys, with those that most need attention first."""
        places = [self.keys.index(name) for name in by]
        groups: dict[Key, list[Series]] = {}
        for each in sorted(self.series, key=lambda each: each.priority):
            groups.setdefault(tuple(each.key[place] for place in places), []).append(each)
        return groups


def shortest_step(times: Sequence[float]) -> float:
    """0 if there are too few times to tell."""
    return min((later - earlier for earlier, later in pairwise(sorted(set(times)))), default=0)


def series_name(key: Key) -> str:
    return " / ".join("NULL" if part is None else part for part in key)
