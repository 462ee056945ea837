"""The effects of the calendar, its rules, events and regressors, as a stage around the network."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.calendar_terms import nearest_holidays
from duckforecast.methods.auto.input_terms import Regressor, Regressors
from duckforecast.methods.auto.links import Link
from duckforecast.methods.auto.terms import Columns, Source, Term
from duckforecast.modelling.base import Coefficient, Summary, tested
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.events import Event
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY, HOUR, Clock, Frequency, StepIndex, TimeIndex

_SPARE = 64  # Periods that are worked out beyond those asked for, since a later call often wants a few more.
_DRIFT = 0.15  # The share by which the regressors' effect may differ from what it has been.
_CLEAR_TURN = 3.0  # In standard errors.
_REPORTED = ("holiday", "lunar new year", "day off", "working days")


class ByDay(NamedTuple):
    """Data finer than days as a table, with a row for each day and a column for each hour."""

    days: Series  # It has no values.
    rows: Ints
    hours: Ints

    @staticmethod
    def of(series: Series, length: int) -> "ByDay":
        days, times = np.divmod(series.index.local_times(0, length), DAY)
        index = StepIndex(Clock("date"), Frequency("day"), 0, first=int(days[0]))
        count = int(days[len(series) - 1] - days[0]) + 1
        return ByDay(Series(np.zeros(count), index, 7, country=series.country), days - days[0], times // HOUR)


def family_series(series: Series) -> Series:
    """The family's index as a series of its own, with the same events."""
    assert series.family
    start = series.family.start
    events = tuple(
        replace(
            each, windows=tuple((first - start, last if last is None else last - start) for first, last in each.windows)
        )
        for each in series.events
    )
    return series_of_levels(series.family.index, series.index.shifted(start), series.season, events, series.country)


def series_of_levels(
    levels: Floats, index: TimeIndex, season: int, events: tuple[Event, ...], country: str | None
) -> Series:
    return Series(levels, index, season, {}, events, country, "log")


@dataclass
class Effects(Stage):
    link: Link
    sources: tuple[Source, ...]
    terms: tuple[Term, ...]
    beta: Floats  # A row for each term. One column, or one for each hour where the columns are those of days.
    covariance: Floats
    relative_error: float = 0.0  # Of a marked day's effect.
    of_family: "Effects | None" = None
    note: str = ""
    _known: tuple[Series, Floats, Ints, Ints] | None = field(default=None, repr=False)

    def design(self, series: Series, horizon: int) -> tuple[Floats, Ints, Ints]:
        """The terms' columns; then the row and the column of `beta` for the history's periods, or those ahead."""
        length, known = len(series) + horizon, self._known
        is_same = known and known[0].regressors is series.regressors and known[0].events == series.events
        is_same = known and known[0].index is series.index and (is_same or series.has_past_of(known[0]))
        if not (known and is_same and len(known[2]) >= length):
            of_rows, rows, hours = series, np.arange(length + _SPARE), np.zeros(length + _SPARE, np.int64)
            if self.beta.shape[1] > 1:
                of_rows, rows, hours = ByDay.of(series, length + _SPARE)
            known = series, np.zeros((rows[-1] + 1, len(self.terms))), rows, hours
            for source in self.sources:
                self._fill(known[1], source(of_rows, len(known[1])))
        elif series.regressors is not known[0].regressors:
            for source in (each for each in self.sources if isinstance(each, Regressors)):
                self._fill(known[1][len(series) :], source.ahead(series, len(known[1])))
        self._known, span = (series, *known[1:]), slice(len(series), length) if horizon else slice(length)
        return known[1], known[2][span], known[3][span]

    def _fill(self, table: Floats, columns: Columns) -> None:
        places = {term: at for at, term in enumerate(self.terms)}
        wanted = {places[term]: at for at, term in enumerate(columns.terms) if term in places}
        table[:, list(wanted)] = columns.table[:, list(wanted.values())]
        for at in wanted if self.link.kind == "log" else ():
            # Beyond its past range, an effect grows by amounts and not by factors.
            if self.terms[at].group.endswith(" beyond") and (slope := 2 * abs(self.beta[at, 0])):
                table[:, at] = np.copysign(np.log1p(slope * np.abs(table[:, at])), table[:, at]) / slope

    def effect(self, series: Series, horizon: int, is_counted: list[bool] | bool = True) -> Floats:
        table, rows, hours = self.design(series, horizon)
        effects = np.einsum("ij,jk->ik", table[rows[0] : rows[-1] + 1], self.beta * np.reshape(is_counted, (-1, 1)))
        return np.asarray(effects[rows - rows[0], hours])

    def removed(self, series: Series) -> Series:
        rest = series.with_values(self.link.applied(series.values, self.effect(series, 0), -1))
        if self.of_family and series.family and len(series.family.index):
            index = self.of_family.removed(family_series(series)).values
            return replace(rest, family=replace(series.family, index=index))
        return rest

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return self.link.applied(figures, self.effect(series, horizon))

    def standard_error(self, series: Series, inner: Distribution) -> Floats:
        """An error in the coefficients matters as far as the future's columns differ from the latest ones."""
        table, rows, _ = self.design(series, len(inner.point))
        week = series.season if series.index.is_daily and 2 * series.season <= min(rows[0], 14) else 1
        latest = table[max(rows[0] - (2 * week if week > 1 else max(2 * series.season, 8)), 0) : rows[0] or 1]
        usual = latest.reshape(len(latest) // week, week, -1).mean(axis=0)  # Of each weekday, as the network sees it.
        changes = table[rows[0] : rows[-1] + 1] - usual[np.arange(rows[-1] + 1 - rows[0]) % week]
        drifts = _DRIFT * self.beta[:, 0] * [term.name in series.regressors for term in self.terms]
        covariance = self.covariance + np.outer(drifts, drifts)
        variances = np.maximum(np.einsum("ij,ij->i", changes @ covariance, changes), 0.0)[rows - rows[0]]
        marked = self.effect(series, len(rows), [term.marks_days for term in self.terms])
        error = np.sqrt(variances + (self.relative_error * marked) ** 2)
        return np.asarray(error if self.link.kind == "add" else np.minimum(error, 1.0) * np.abs(inner.point))

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        horizon = len(inner.point)
        effect, widened = self.effect(series, horizon), inner.widened(self.standard_error(series, inner))
        restored = widened.mapped(lambda figures: self.link.applied(figures, effect), keeps_mean=True)
        far = (each.findings(series, horizon) for each in self.sources if isinstance(each, Regressors))
        return replace(restored, warnings=sum(far, restored.warnings))

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        names = [term.name for term in self.terms]
        named = {name: self.effect(series, horizon, [each == name for each in names]) for name in dict.fromkeys(names)}
        if series.country and (unnamed := named.pop("", None)) is not None:
            nearest = nearest_holidays(series.country, series.index.days(0, len(series) + horizon)[-horizon:])
            for name in sorted(set(nearest)):
                named[name] = named.get(name, 0.0) + unnamed * (nearest == name)
        unused = {name: np.zeros(horizon or len(series)) for name in series.regressors}
        return unused | {name: effect for name, effect in named.items() if effect.any()}

    def slope(self, name: str, design: Floats, values: Floats) -> tuple[float, float]:
        """Of a line through an input's effects against its `values`, and its standard error."""
        centred = values - values.mean()
        weights = centred @ design / (centred @ centred) * [term.name == name for term in self.terms]
        return float(weights @ self.beta[:, 0]), float(np.sqrt(max(weights @ self.covariance @ weights, 0.0)))

    def continue_beyond_range(self, series: Series) -> None:
        """An effect goes on with the slope near that end, or stays level if that slope may have turned by chance."""
        for source in (each for each in self.sources if isinstance(each, Regressors)):
            design = self.design(series, 0)[0][source.seen]
            for one in source.each:
                values = one.standardised(series.regressors[one.name][source.seen])
                for side, slope in enumerate(self._slopes_at_ends(one, design, values)):
                    self.beta[self.terms.index(Term(f"{one.name} beyond", side, one.name))] = slope
        self._known = None  # Its columns beyond the range depend on those slopes.

    def _slopes_at_ends(self, one: Regressor, design: Floats, values: Floats) -> Iterator[float]:
        straight = Term(f"{one.name} straight", "", one.name)
        overall = self.beta[self.terms.index(straight), 0] if straight in self.terms else 0.0
        overall = self.slope(one.name, design, values)[0] if np.ptp(values) else overall
        for side in (0, 1):
            if one.knots and np.ptp(values[is_near := values >= one.knots[-1] if side else values <= one.knots[0]]):
                slope, error = self.slope(one.name, design[is_near], values[is_near])
                yield slope if slope * overall > 0 or abs(slope) > _CLEAR_TURN * error else 0.0
            else:
                yield overall

    def summary(self, series: Series, inner: Summary) -> Summary:
        """An input's term is its mean effect per unit. A further term says how large each shape beyond that line is."""
        from scipy.special import chdtrc

        own = [
            Coefficient(str(term), size)
            for term, size in zip(self.terms, self.beta.mean(axis=1).tolist(), strict=True)
            if term.group in _REPORTED
        ]
        seen, beta = np.flatnonzero(~np.isnan(series.values)), self.beta[:, 0]
        inputs = {**series.regressors, **{event.name: event.input(len(series)) for event in series.events}}
        for name, row in inputs.items() if self.beta.shape[1] == 1 else ():
            design, values, unit = self.design(series, 0)[0][seen], row[seen], 1.0
            if self.link.kind != "add" and series.transform != "log":  # The level half way to the effect.
                halfway = self.link.applied(
                    series.values, self.effects(series, 0).get(name, 0 * row[: len(series)]) / 2, -1
                )[seen]
                unit = float(np.average(halfway + self.link.shift, weights=(values - values.mean()) ** 2 + 1e-300))
            if np.ptp(values):
                own.append(tested(name, *(unit * each for each in self.slope(name, design, values))))
            for group in dict.fromkeys(term.group for term in self.terms if term.name == name and term.is_rare):
                at = np.flatnonzero([term.group == group for term in self.terms])
                wald = beta[at] @ np.linalg.pinv(self.covariance[np.ix_(at, at)]) @ beta[at]
                own.append(
                    Coefficient(
                        group, unit * float(np.std(design[:, at] @ beta[at])), p_value=float(chdtrc(len(at), wald))
                    )
                )
        return Summary([*own, *inner.coefficients])


def all_columns(sources: tuple[Source, ...], series: Series, length: int) -> Columns:
    return Columns.joined([source(series, length) for source in sources] or [Columns.of((), length)])
