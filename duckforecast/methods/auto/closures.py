"""Zeros that follow a rule: closed days, an off season, a schedule, a holiday, or a regressor such as `open`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.findings import Finding
from duckforecast.kernels.rules import closure_evidence
from duckforecast.methods.auto.calendar_terms import nearest_holidays
from duckforecast.methods.auto.cycles import cycles_of
from duckforecast.methods.auto.rules import Catalogue, Rule, catalogue
from duckforecast.modelling.stages import Stage
from duckforecast.series.calendar import day_calendar
from duckforecast.series.series import Series

_LATEST, _MOST_CLOSURES = 1_500, 4
_EVIDENCE = 3.0  # In log-likelihood, beyond the cost of naming the rule and its closed kinds.
_NEARLY_ALL = 0.9
_HOLIDAYS = "holidays"


class Closure(NamedTuple):
    name: str
    rule: Rule
    is_closed: Bools  # For each kind.

    def closed(self, series: Series, horizon: int) -> Bools:
        return np.asarray(self.is_closed.take(self.rule.kinds(series, len(series) + horizon)[-horizon:], mode="clip"))


@dataclass
class Closures(Stage):
    """The closed periods are hidden from what follows, and are forecast as zeros."""

    closures: list[Closure]
    note: str = ", closures"

    def removed(self, series: Series) -> Series:
        """A season may open a day late, so a run of zeros that is nearly all closed is hidden whole."""
        is_closed, is_zero = self._closed(series, 0), series.values == 0
        runs = np.cumsum(~is_zero) * 2 + is_zero
        is_closed |= (np.bincount(runs, is_closed) > _NEARLY_ALL * np.bincount(runs))[runs]
        return series.with_values(np.where(is_closed, np.nan, series.values))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return np.where(self._closed(series, horizon), 0.0, figures)

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        named: dict[str, Floats] = {}
        for each in self.closures:
            is_closed = each.closed(series, horizon)
            names = np.full(len(is_closed), each.name, object)
            if each.name == _HOLIDAYS and series.country:
                names = nearest_holidays(series.country, series.index.days(0, len(series) + horizon)[-horizon:])
            for name in sorted(set(names[is_closed])):
                named[name] = named.get(name, 0.0) + is_closed * (names == name)
        return named

    def _closed(self, series: Series, horizon: int) -> Bools:
        return np.asarray(np.any([each.closed(series, horizon) for each in self.closures], axis=0))


def find_closures(series: Series) -> Closures | None:
    """Each closure explains zeros that the earlier ones left."""
    stage, rest = Closures([]), series
    while len(stage.closures) < _MOST_CLOSURES and (closure := _best(rest)):
        stage.closures.append(closure)
        text = f"Zeros that follow a rule ({closure.name}) were taken for closures, and are forecast as zeros."
        stage.warnings += (Finding("calendar_rule", text, warns=False),)
        rest = stage.removed(series)
    return stage if stage.closures else None


def _best(series: Series) -> Closure | None:
    first = max(len(series) - _LATEST, 0)
    values = series.values[first:]
    if np.fmin.reduce(values) != 0 or len(sold := np.flatnonzero(values > 0)) < 2:
        return None
    cycles = tuple(each for each in cycles_of(series)[:2] if 1 < each < 52 or each % 24 == 0)
    best, found = _EVIDENCE, None
    for rules, kinds, sizes, fewest, costs in (
        Catalogue.of(list(_given(series)), series, first),
        catalogue(series, first, cycles),
    ):
        # Zeros at either end may be a closure coming round. If they are not, they must not hide the real ones.
        for start, stop in (
            dict.fromkeys(((sold[0], sold[-1] + 1), (sold[0], len(values)), (0, len(values)))) if rules else ()
        ):
            closed, evidence = np.zeros((len(rules), sizes.max()), bool), np.zeros(len(rules))
            shown = np.concatenate((np.full(start, np.nan), values[start:stop]))
            closure_evidence(shown, kinds, sizes, fewest, closed, evidence)
            if evidence[at := int((evidence - costs).argmax())] - costs[at] > best:
                best, found = evidence[at] - costs[at], Closure(rules[at].name_in(series), rules[at], closed[at])
    return found


def _given(series: Series) -> Iterator[Rule]:
    """What the user has named needs little evidence."""
    for name, row in series.regressors.items():
        # It is off at the lower of two values, or at zero, as opening hours and stock are.
        if len(levels := np.unique(row[~np.isnan(row)])) == 2 or (len(levels) > 2 and levels[0] == 0):
            yield Rule(name, 2, partial(_regressor_is_on, name=name, off=levels[0]), 1, 0.0)
    for event in series.events:
        yield Rule(event.name, 2, partial(_during_event, name=event.name), 1, 0.0)
    if series.index.has_days and series.country:
        names = tuple(sorted(set(day_calendar(series.country, series.index.days(0, len(series))).holiday_names) - {""}))
        yield Rule(_HOLIDAYS, 2, partial(_on_holiday, names=()), 1, 0.0)
        yield Rule(_HOLIDAYS, 2 * len(names) + 2, partial(_on_holiday, names=names), 1, 1.0)


def _regressor_is_on(series: Series, length: int, name: str, off: float) -> Ints:
    known = series.regressors[name][:length]
    return np.pad(known > off, (0, length - len(known))).astype(np.int64)


def _during_event(series: Series, length: int, name: str) -> Ints:
    marks = [each.input(length) > 0 for each in series.events if each.name == name]
    return np.asarray(np.sum([np.zeros(length, np.int64), *marks], axis=0))


def _on_holiday(series: Series, length: int, names: tuple[str, ...]) -> Ints:
    """0 on an ordinary day. Without `names`, all holidays are one kind."""
    assert series.country
    calendar = day_calendar(series.country, series.index.days(0, length))
    kinds = calendar.is_holiday.astype(np.int64)
    for at, name in enumerate(names, 1):
        is_there = calendar.holiday_names == name
        kinds[is_there] = 2 * at + calendar.is_observed[is_there]
    return kinds
