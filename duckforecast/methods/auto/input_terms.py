"""Regressors and events as columns of the regression. An effect may be curved, delayed, or differ by season."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.findings import Finding
from duckforecast.kernels.patterns import smoothed
from duckforecast.methods.auto.calendar_terms import Pairs, harmonics
from duckforecast.methods.auto.cycles import YEAR
from duckforecast.methods.auto.terms import Columns, Term
from duckforecast.series.series import Series
from duckforecast.series.timeindex import weekdays_of

_POINTS_FOR_CURVES, _POINTS_FOR_INTERACTIONS = 50, 150
_MOST_ELABORATE = 12  # With more regressors than this, each gets a straight effect only.
_KNOTS = (0.15, 0.4, 0.6, 0.85)  # Quantiles of the regressor.
_DECAYS = {"decay": (0.4, 0.7, 0.9), "peak": (0.4, 0.7, 0.9)}
_REMEMBERED = 20  # Days, after which a delayed effect has faded to a billionth.
_LAGS = {"lagged": 1, "peak": 2}


def event_columns(series: Series, length: int, pattern: Floats) -> Columns:
    """`pattern` is the series' own cycle, which an event may cancel: a fair is as large on any weekday."""

    def pairs() -> Pairs:
        for event in series.events:
            marks, term = event.input(length), Term(f"event {event.name}", "", event.name, marks_days=True)
            yield term, marks.cumsum() / 4 if event.response == "ramp" else marks
            for lag in range(1, _LAGS.get(event.response, 0) + 1):
                yield term._replace(key=lag), _lagged(marks, lag)
            for decay in _DECAYS.get(event.response, ()):
                yield term._replace(key=decay), smoothed(np.append(0.0, marks), 1 - decay, 1)[1:] / (1 - decay) ** 0.5
            if len(pattern) > 1:
                yield Term(f"{event.name} by season", "", event.name, True), marks * np.resize(pattern, length)

    return Columns.of(pairs(), length)


class Regressor(NamedTuple):
    """It counts from its baseline in standard deviations: from 0 if it is often off, and else from its mean."""

    name: str
    floor: float | None  # Not None where its log is taken, which makes its effect an elasticity.
    baseline: float
    scale: float
    lowest: float  # Of the past values themselves.
    highest: float
    knots: tuple[float, ...]
    is_held: bool  # Whether its effect stops growing far beyond that range.

    @staticmethod
    def of(name: str, past: Floats, multiplies: bool, is_held: bool) -> "Regressor":
        lowest, highest, is_continuous = float(past.min()), float(past.max()), len(np.unique(past)) > 4
        floor = lowest / 2 if multiplies and is_continuous and 0 < highest < 5 * lowest else None
        is_often_off = lowest == 0 and np.mean(past == 0) > 0.2
        past = past if floor is None else np.log(past)
        baseline, scale = 0.0 if is_often_off else float(past.mean()), float(past.std()) or 1.0
        knots = np.quantile(past, _KNOTS) if is_continuous and len(past) >= _POINTS_FOR_CURVES else np.zeros(0)
        knots = (np.unique(knots[(knots > past.min()) & (knots < past.max())]) - baseline) / scale
        return Regressor(name, floor, baseline, scale, lowest, highest, tuple(knots.tolist()), is_held)

    def standardised(self, values: Floats) -> Floats:
        """An unknown value counts as the baseline."""
        values = values if self.floor is None else np.log(np.maximum(values, self.floor))
        return np.nan_to_num((values - self.baseline) / self.scale)

    def held(self, values: Floats, fitted_length: int) -> Floats:
        """The effect stops growing one range's width beyond the past range, or as far as a steady trend goes."""
        ahead = np.maximum(np.arange(len(values)) - fitted_length, 0)
        margin = (self.highest - self.lowest) * (1 + 3 * ahead / fitted_length) if self.is_held else np.inf
        return np.clip(values, self.lowest - margin, self.highest + margin)

    def curve(self, inside: Floats) -> Pairs:
        yield Term(f"{self.name} straight", "", self.name), inside
        for knot in self.knots:
            yield Term(f"{self.name} curved", knot, self.name, True), _bent(inside, knot)


@dataclass(frozen=True, eq=False)
class Regressors:
    each: tuple[Regressor, ...]
    seen: Ints
    fitted_length: int

    @staticmethod
    def of(series: Series, seen: Ints, multiplies: bool) -> "Regressors":
        """`seen` are the periods that the regression learns from."""
        borrowed = series.family.effects if series.family else {}
        each = (
            Regressor.of(name, row[seen], multiplies, name not in borrowed) for name, row in series.regressors.items()
        )
        return Regressors(tuple(one for one in each if one.highest > one.lowest or not one.is_held), seen, len(series))

    def __call__(self, series: Series, length: int) -> Columns:
        return Columns.of(self._pairs(series, length), length)

    def ahead(self, series: Series, length: int) -> Columns:
        """Only the rows after the history. What lies before its last weeks has no part in a delayed effect."""
        first = max(len(series) - _REMEMBERED * max(series.season, 24), 0)
        terms, table = Columns.of(self._pairs(series, length, first), length - first)
        return Columns(terms, table[len(series) - first :])

    def _pairs(self, series: Series, length: int, first: int = 0) -> Pairs:
        is_elaborate = len(self.each) <= _MOST_ELABORATE and len(self.seen) >= _POINTS_FOR_CURVES
        modifiers = list(_modifiers(series, first, length, len(self.seen))) if is_elaborate else []
        rows = dict(zip(series.regressors, series.regressor_rows(length), strict=True))
        for one in self.each:
            name, whole = one.name, one.standardised(one.held(rows[one.name], self.fitted_length)[first:])
            inside = one.standardised(rows[name][first:].clip(one.lowest, one.highest))
            yield from one.curve(inside) if is_elaborate else [next(one.curve(inside))]
            # These are 0 in the history. Their slopes are set after the fit.
            yield Term(f"{name} beyond", 0, name), np.minimum(whole - inside, 0)
            yield Term(f"{name} beyond", 1, name), np.maximum(whole - inside, 0)
            if not is_elaborate:
                continue
            if series.index.is_subdaily:  # Buildings warm up, and rain keeps people in, for hours.
                for hours in (3, 24):
                    delayed = smoothed(inside, min(24 / (hours * series.season), 0.5), 1)
                    yield Term(f"{name} delayed", hours, name, True), delayed
                    for knot in one.knots[::3] + one.knots[1:2]:
                        yield Term(f"{name} delayed and curved", (hours, knot), name, True), _bent(delayed, knot)
            else:
                for lag in range(1, 7):
                    yield Term(f"{name} delayed by {min(lag, 4)}", lag, name, True), _lagged(inside, lag)
            for term, modifier in modifiers:
                yield Term(f"{name} by {term.name}", term.key, name, True), inside * modifier
                if one.knots:
                    yield Term(f"{name} curved by {term.name}", term.key, name, True), np.abs(inside) * modifier

    def findings(self, series: Series, horizon: int) -> tuple[Finding, ...]:
        found = []
        for one in self.each:
            given = series.regressors[one.name][: len(series) + horizon]
            held = one.held(given, self.fitted_length)
            if len(far := len(series) + np.flatnonzero(np.abs(given - held)[len(series) :] > 0)):
                text = (
                    f"The regressor '{one.name}' is {given[far[0]]:g} at {series.index.label(far[0])}, far outside its "
                    f"past range of {one.lowest:g} to {one.highest:g}, and was taken as {held[far[0]]:g}. To follow it "
                    "all the way, use method := 'arima'."
                )
                found.append(Finding("beyond_range", text, int(far[0]), int(far[-1])))
        return tuple(found)


def _bent(values: Floats, knot: float) -> Floats:
    """A bend with about no overall slope, which would otherwise take the place of the straight term."""
    return (np.abs(values - knot) - abs(knot) + math.tanh(0.8 * knot) * values) / 2


def _lagged(values: Floats, lag: int) -> Floats:
    return np.concatenate((np.full(lag, values[0]), values))[: len(values)]


def _modifiers(series: Series, first: int, length: int, points: int) -> Pairs:
    """What a regressor's effect may depend on."""
    index = series.index
    if points < _POINTS_FOR_INTERACTIONS or index.clock.kind == "integer":
        return
    days = index.days(first, length)
    if index.is_subdaily:
        yield from harmonics("", np.arange(first, length) / series.season, min(series.season // 2, 3), "hour")
        yield Term("", "", "weekend"), (weekdays_of(days) >= 5) - 2 / 7
    elif index.is_daily:
        yield from ((Term("", day, "weekday"), (weekdays_of(days) == day) - 1 / 7) for day in range(7))
    if not index.is_subdaily and np.ptp(index.days(0, min(points, length))) > 2 * YEAR:
        yield from harmonics("", days / YEAR, 1, "time of year")
