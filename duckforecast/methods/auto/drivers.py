"""The effects of regressors: straight, curved, delayed, and differing by the hour and the weekday."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.patterns import smoothed
from duckforecast.methods.auto.calendar_terms import Columns, Term, harmonics
from duckforecast.modelling.base import Summary, tested
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series
from duckforecast.series.timeindex import weekdays_of

_POINTS_FOR_CURVES, _POINTS_FOR_INTERACTIONS = 60, 150
_MOST_ELABORATE = 12  # With more regressors than this, each gets a straight effect only.
_KNOTS = (0.15, 0.4, 0.6, 0.85)  # Quantiles of the regressor.


@dataclass(frozen=True)
class Shape:
    """How one regressor becomes columns."""

    floor: float | None  # Not None where its log is taken, which makes its effect an elasticity.
    centre: float
    scale: float
    knots: tuple[float, ...]

    @staticmethod
    def of(values: Floats, value_is_logged: bool) -> "Shape":
        is_continuous = len(np.unique(values)) > 4
        floor = (
            float(values.min()) / 2
            if value_is_logged and is_continuous and 0 < values.max() < 5 * values.min()
            else None
        )
        values = values if floor is None else np.log(values)
        centre, scale = float(values.mean()), float(values.std()) or 1.0
        knots = np.quantile(values, _KNOTS) if is_continuous and len(values) >= _POINTS_FOR_CURVES else np.zeros(0)
        inside = np.unique(knots[(knots > values.min()) & (knots < values.max())])
        return Shape(floor, centre, scale, tuple(((inside - centre) / scale).tolist()))

    def standardised(self, values: Floats) -> Floats:
        """An unknown value counts as the mean."""
        values = values if self.floor is None else np.log(np.maximum(values, self.floor))
        return np.nan_to_num((values - self.centre) / self.scale)


@dataclass(frozen=True)
class Basis:
    shapes: dict[str, Shape]
    points: int

    @staticmethod
    def of(series: Series, latest: int) -> "Basis":
        seen = np.flatnonzero(~np.isnan(series.values))[-latest:]
        rows = {name: values[seen] for name, values in series.regressors.items()}
        shapes = {name: Shape.of(row, series.transform == "log") for name, row in rows.items() if np.ptp(row) > 0}
        return Basis(shapes, len(seen))

    def columns(self, series: Series, start: int, stop: int) -> Columns:
        rows = dict(zip(series.regressors, series.regressor_rows(stop)[:, start:], strict=True))
        is_elaborate = len(self.shapes) <= _MOST_ELABORATE
        modifiers = _modifiers(series, start, stop) if is_elaborate and self.points >= _POINTS_FOR_INTERACTIONS else {}
        columns = {}
        for name, shape in self.shapes.items():
            values = shape.standardised(rows[name])
            columns[Term(f"{name} straight", "", name)] = values
            if is_elaborate and self.points >= _POINTS_FOR_CURVES:
                for group, key, column in _elaborations(series, values, shape.knots, modifiers):
                    columns[Term(f"{name} {group}", key, name)] = column
        return columns


def _elaborations(
    series: Series, values: Floats, knots: tuple[float, ...], modifiers: Columns
) -> Iterator[tuple[str, object, Floats]]:
    for knot in knots:
        yield "curved", knot, np.abs(values - knot) / 2
    bends = [values, np.abs(values) - 0.8] if knots else [values]
    if series.season >= 12 and series.index.is_subdaily:  # Buildings warm up, and rain keeps people in, for hours.
        for hours in (3, 24):
            delayed = smoothed(values, min(24 / (hours * series.season), 0.5), 1)
            yield "delayed", hours, delayed
            for knot in knots[::3] + knots[1:2]:
                yield "delayed and curved", (hours, knot), np.abs(delayed - knot) / 2
    else:
        for lag in (1, 2):
            yield f"delayed by {lag}", "", np.concatenate((np.full(lag, values[0]), values[:-lag]))
    for term, modifier in modifiers.items():
        for order, bend in enumerate(bends):
            yield f"by {term.name} {order}", term.key, bend * modifier


def _modifiers(series: Series, start: int, stop: int) -> Columns:
    """What a regressor's effect may depend on."""
    index, columns = series.index, {}
    if index.is_subdaily and series.season >= 6:
        for term, column in harmonics(np.arange(start, stop), 3, series.season):
            columns[Term("", term.key, "hour")] = column
        columns[Term("", "", "weekend")] = (weekdays_of(index.days(start, stop)) >= 5).astype(float) - 2 / 7
    elif index.is_daily:
        weekdays = weekdays_of(index.days(start, stop))
        columns = {Term("", day, "weekday"): (weekdays == day) - 1 / 7 for day in range(7)}
    return columns


@dataclass
class Drivers(Stage):
    basis: Basis
    terms: list[Term]
    beta: Floats
    covariance: Floats
    means: Floats  # Of the columns. The regressors' mean effect stays in the series, which keeps its level meaningful.
    unit: float = 1.0  # Turns an effect into the values' own unit.
    passes_on: bool = False  # Whether the inner model is given the summed effect, as its one regressor.
    _table: tuple[Series, Floats] | None = None

    @property
    def note(self) -> str:  # type: ignore[override]
        return ", regressors"

    def table(self, series: Series, horizon: int) -> Floats:
        """The centred columns, as far as the regressors go or the horizon does."""
        length = len(series) + horizon
        if self._table is None or self._table[0].regressors is not series.regressors or len(self._table[1][0]) < length:
            columns = self.basis.columns(series, 0, max(length, *map(len, series.regressors.values())))
            self._table = series, np.array([columns[term] for term in self.terms]) - self.means[:, None]
        return self._table[1][:, :length]

    def removed(self, series: Series) -> Series:
        effect = self.beta @ self.table(series, max(0, *(len(row) - len(series) for row in series.regressors.values())))
        passed = {"effect": effect} if self.passes_on else {}
        return replace(series, values=series.values - effect[: len(series)], regressors=passed)

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return np.asarray(figures + self.beta @ self.table(series, horizon)[:, -horizon:])

    def standard_error(self, series: Series, inner: Distribution) -> Floats:
        """An error in the coefficients matters as far as the future's regressors differ from the latest ones."""
        table = self.table(series, len(inner.point))
        latest = table[:, max(len(series) - max(2 * series.season, 8), 0) : len(series)].mean(axis=1, keepdims=True)
        changes = table[:, len(series) :] - latest
        return np.sqrt(np.maximum((changes * (self.covariance @ changes)).sum(axis=0), 0.0))

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        return {name: effect[-horizon:] for name, effect in self._by_regressor(self.table(series, horizon)).items()}

    def contributions(self, series: Series, inner: dict[str, Floats]) -> dict[str, Floats]:
        """A flag, such as a promotion, is measured from its being off. Other regressors are from their mean."""
        parts, table = super().contributions(series, inner), self.table(series, 0)
        for name, effect in self._by_regressor(table).items():
            values = series.regressors[name][: len(series)]
            if np.mean(values == 0) > 0.2 and not (values < 0).any():
                off = float(np.median(effect[values == 0]))
                parts[name], parts["trend"] = parts[name] - off, parts["trend"] + off
        return parts

    def summary(self, series: Series, inner: Summary) -> Summary:
        """Each regressor's effect per unit: the slope of a line through its effects, which may be curved."""
        is_seen, own = ~np.isnan(series.values), []
        table = self.table(series, 0)[:, is_seen]
        for name in self.basis.shapes:
            values = series.regressors[name][: len(series)][is_seen]
            centred = values - values.mean()
            weights = self.unit * (table @ centred) / (centred @ centred) * [term.name == name for term in self.terms]
            own.append(tested(name, weights @ self.beta, float(np.sqrt(weights @ self.covariance @ weights))))
        return Summary([*own, *inner.coefficients])

    def _by_regressor(self, table: Floats) -> dict[str, Floats]:
        return {name: (self.beta * [term.name == name for term in self.terms]) @ table for name in self.basis.shapes}
