"""The effects of holidays, recurring dates and the yearly cycle, as a stage."""

from dataclasses import dataclass, field

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.calendar_terms import Columns, Term, daily_columns, nearest_holidays, period_columns
from duckforecast.methods.auto.recurring_dates import recurring_column
from duckforecast.modelling.base import Coefficient, Summary
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series

_REPORTED_GROUPS = ("holiday", "lunar new year", "day off", "working days")


@dataclass
class Calendar(Stage):
    coefficients: dict[Term, float]
    multiplies: bool  # Whether the effects are on the log of the series that it is given.
    relative_error: float  # Of a marked day's effect.
    note: str = ""
    _known: Floats = field(default_factory=lambda: np.zeros((3, 0)), repr=False)

    def only(self, yearly: bool) -> "Calendar":
        """The yearly cycle alone, or all the rest."""
        kept = {term: size for term, size in self.coefficients.items() if term.is_yearly == yearly}
        return Calendar(kept, self.multiplies, self.relative_error, self.note)

    def parts(self, series: Series, horizon: int) -> Floats:
        """Rows: the yearly cycle, the other effects, and those of them that mark days."""
        length = len(series) + horizon
        if self._known.shape[1] < length:
            terms, at = self._term_effects(series, length)
            table = np.zeros((3, max((len(effect) for effect in terms.values()), default=at[-1] + 1)))
            for term, effect in terms.items():
                table[0 if term.is_yearly else 2 if term.marks_days else 1] += effect
            table[1] += table[2]
            self._known = table[:, at]
        return self._known[:, :length]

    def removed(self, series: Series) -> Series:
        effect = self.parts(series, 0)[:2].sum(axis=0)
        return series.with_values(series.values * np.exp(-effect) if self.multiplies else series.values - effect)

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        effect = self.parts(series, horizon)[:2, -horizon:].sum(axis=0)
        return np.asarray(figures * np.exp(effect) if self.multiplies else figures + effect)

    def standard_error(self, series: Series, inner: Distribution) -> Floats:
        marked = self.parts(series, len(inner.point))[2, -len(inner.point) :]
        return np.asarray(self.relative_error * np.abs(marked * (inner.point if self.multiplies else 1)))

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        terms, at = self._term_effects(series, len(series) + horizon)
        named: dict[str, Floats] = {}
        for term, effect in terms.items():
            named[term.name] = named.get(term.name, 0.0) + effect[at[-horizon:]]
        if series.country and (unnamed := named.pop("", None)) is not None:
            names = nearest_holidays(series.country, series.index.days(len(series), len(series) + horizon))
            for name in sorted(set(names)):
                named[name] = named.get(name, 0.0) + unnamed * (names == name)
        return {name: effect for name, effect in named.items() if effect.any()}

    def summary(self, series: Series, inner: Summary) -> Summary:
        own = [
            Coefficient(str(term), size) for term, size in self.coefficients.items() if term.group in _REPORTED_GROUPS
        ]
        return Summary([*own, *inner.coefficients])

    def _term_effects(self, series: Series, length: int) -> tuple[Columns, Ints]:
        columns, at = calendar_columns(series, length)
        effects = {term: size * columns[term] for term, size in self.coefficients.items() if term in columns}
        for term in self.coefficients.keys() - columns.keys():
            if term.group == "recurring date":
                days = series.index.days(0, 1)[0] + np.arange(len(next(iter(columns.values()))))
                effects[term] = self.coefficients[term] * recurring_column(term, days)
        return {term: effects[term] for term in self.coefficients if term in effects}, at


def calendar_columns(series: Series, length: int) -> tuple[Columns, Ints]:
    """The columns, and where in them each period is."""
    index = series.index
    if index.has_days:
        days = index.days(0, length)
        # Rounded up, so that the fit, the forecast and a backtest's next folds all find one table in the cache.
        return daily_columns(series.country, int(days[0]), int(days[-1] - days[0]) // 512 * 512 + 512), days - days[0]
    return period_columns(series.country, tuple(index.day_bounds(0, length).tolist())), np.arange(length)
