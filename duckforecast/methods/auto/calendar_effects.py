"""The effects of holidays and of the yearly cycle: a regression with ARIMA errors, shrunk group by group.

Each group of terms has a prior variance that the data chooses (MacKay, 1992), so a group that explains nothing
vanishes. That lets one set of some 250 columns serve every daily series.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.inputs import NO_MEMORIES
from duckforecast.methods.arima.orders import Orders
from duckforecast.methods.auto.calendar_terms import YEAR, Columns, Term, daily_columns, period_columns
from duckforecast.methods.auto.spikes import calmed, expected
from duckforecast.modelling.base import Coefficient, Prediction, Summary, quantile
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series, fill_gaps, running_mean
from duckforecast.series.timeindex import DAY, WEEK, Frequency, MonthIndex, StepIndex, first_days

_MOST_PERIODS = 3_660
_HALF_LIFE = 1_500  # In periods. Habits change, so old days count for less.
_FEWEST_PERIODS = 28


@dataclass
class Calendar(Stage):
    effects: dict[Term, float]
    multiplies: bool  # Whether the effects are on the log of the series that it is given.
    unsureness: float  # The error of a marked day's effect, as a share of it.
    note: str = ""
    _known: Floats = field(default_factory=lambda: np.zeros((3, 0)), repr=False)

    def parts(self, series: Series, horizon: int) -> Floats:
        """Rows: the yearly cycle, the other effects, and those of them that mark days."""
        columns, at = _columns(series, len(series) + horizon)
        if self._known.shape[1] <= at[-1]:
            self._known = np.zeros((3, len(next(iter(columns.values())))))
            for term, effect in self.effects.items():
                if term in columns:
                    self._known[0 if term.is_yearly else 2 if term.marks_days else 1] += effect * columns[term]
            self._known[1] += self._known[2]
        return self._known[:, at]

    def removed(self, series: Series) -> Series:
        effect = self.parts(series, 0)[:2].sum(axis=0)
        return series.with_values(series.values * np.exp(-effect) if self.multiplies else series.values - effect)

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        effect = self.parts(series, horizon)[:2, -horizon:].sum(axis=0)
        return np.asarray(figures * np.exp(effect) if self.multiplies else figures + effect)

    def doubt(self, series: Series, inner: Prediction, level: float) -> Floats:
        marked = self.parts(series, len(inner.point))[2, -len(inner.point) :]
        return np.asarray(quantile(level) * self.unsureness * np.abs(marked) * (inner.point if self.multiplies else 1))

    def summary(self, series: Series, inner: Summary) -> Summary:
        named = ("holiday", "lunar new year", "day off", "working days")
        own = [Coefficient(str(term), effect) for term, effect in self.effects.items() if term.group in named]
        return Summary([*own, *inner.coefficients])


def fit_calendar(series: Series) -> Calendar | None:
    """None where the frequency has no calendar, or the history is too short to learn it from."""
    frequency = series.index.frequency
    if series.index.is_subdaily:
        series = _by_day(series)
    elif not (series.index.is_daily or frequency == ("week", 1) or (frequency.months in (1, 3) and series.country)):
        return None
    season = series.season if series.season <= 12 else 1
    if series.observed_count < max(_FEWEST_PERIODS // (1 + (season == 4)), 2 * season + 4):
        return None
    columns, at = _columns(series, len(series))
    values, at = series.values[-_MOST_PERIODS:], at[-_MOST_PERIODS:]
    years = np.ptp(series.index.days(0, len(series))) / YEAR
    has_cycle = series.season in (5, 6, 7, 52) and years > (1.05 if series.index.is_daily else 1.5)
    rows = {term: column[at] for term, column in columns.items() if has_cycle or not term.is_yearly}
    rows = {term: row for term, row in rows.items() if np.ptp(row[~np.isnan(values)]) > 0}
    if len(values) < 100:
        rows = {term: row for term, row in rows.items() if term.group != "day of month"}
    if len(values) < 100 or series.index.season != 5:  # Only without weekends do the month's ends move.
        rows = {term: row for term, row in rows.items() if term.group != "weekday of month"}
    if not rows:
        return None
    multiplies = series.swings_with_level and series.transform is None and not series.regressors
    values = np.log(values) if multiplies else values
    scale = float(np.nanstd(values)) or 1.0
    design = np.array(list(rows.values()))
    marked = np.array([term.marks_days for term in rows])
    groups = np.unique([term.group for term in rows], return_inverse=True)[1]
    inputs = _inputs(series)[:, -_MOST_PERIODS:]
    beta, errors = _regress(
        (values - np.nanmean(values)) / scale, design, groups, inputs, design[marked].any(0), season
    )
    unsureness = _unsureness(beta[marked] @ design[marked], errors)
    note = f", {series.country} calendar" if series.country else ", yearly cycle" if has_cycle else ""
    return Calendar(dict(zip(rows, (scale * beta).tolist(), strict=True)), multiplies, unsureness, note)


def _columns(series: Series, length: int) -> tuple[Columns, Ints]:
    """The columns, and where in them each period is."""
    index = series.index
    if index.has_days:
        days = index.days(0, length)
        # Rounded up, so that the fit, the forecast and a backtest's next folds all find one table in the cache.
        return daily_columns(series.country, int(days[0]), int(days[-1] - days[0]) // 512 * 512 + 512), days - days[0]
    if isinstance(index, MonthIndex):
        bounds = first_days(index.opening_month + (index.first + np.arange(length + 1)) * index.frequency.months)
    else:
        bounds = index.days(0, 1)[0] + WEEK // DAY * np.arange(length + 1)
    return period_columns(series.country, bounds), np.arange(length)


def _by_day(series: Series) -> Series:
    """The means of the days that are nearly whole."""
    days, is_seen = series.index.days(0, len(series)), ~np.isnan(series.values)
    counts = np.bincount(days - days[0], is_seen)
    means = np.bincount(days - days[0], np.where(is_seen, series.values, 0.0)) / np.maximum(counts, 1)
    means[counts < 0.9 * np.median(counts[counts > 0])] = np.nan
    index = StepIndex(replace(series.index.clock, kind="date"), Frequency("day"), int(days[0]) * DAY)
    regressors = dict.fromkeys(series.regressors, np.zeros(len(means)))
    return Series(means, index, 7, regressors, (), series.country, series.transform)


def _inputs(series: Series) -> Floats:
    """Regressors and events take part, lest a holiday be credited with a promotion. Their effects are not kept."""
    rows = [*series.regressor_rows(len(series)), *(event.input(len(series)) for event in series.events)]
    varying = [np.nan_to_num((row - np.nanmean(row)) / np.nanstd(row)) for row in rows if np.nanstd(row) > 0]
    return np.array(varying).reshape(len(varying), len(series))


def _regress(
    values: Floats, design: Floats, groups: Ints, inputs: Floats, is_marked: Bools, season: int
) -> tuple[Floats, Floats]:
    """The coefficients of `design`, and what is left of each period beside its neighbours.

    The first round finds the noise model and the turbulent stretches, which then count for less. Spikes are pulled in
    after each round.
    """
    orders = Orders(1, 1, 1, 0, int(season > 1), int(season > 1), season)
    free = np.array([0.5, -0.9, -0.9])[: orders.arma_terms]
    kept = len(design)
    design, groups = np.vstack((design, inputs)), np.concatenate((groups, groups.max() + 1 + np.arange(len(inputs))))
    prior, target = np.ones(groups.max() + 1), values

    def whitened(rows: Floats) -> Floats:
        return kernels.whiten(rows, free, orders.array, np.zeros(len(rows) - 1, np.int64))[0]

    beta = np.zeros(len(design))
    for round_ in range(3):
        table = whitened(np.vstack((target, design)) if round_ < 2 else target[None].copy())
        if round_ < 2:
            ages = weights = 0.5 ** (np.arange(table.shape[1])[::-1] / _HALF_LIFE)
            if round_:
                turbulence = running_mean(np.abs(table[0] - beta @ table[1:]), min(15, len(ages))) + 1e-12
                weights = ages * np.minimum(1.2 * np.median(turbulence) / turbulence, 1.0) ** 2
            rows = table[1:] * np.sqrt(weights)
            gram = rows @ rows.T
        innovations = table[0] * np.sqrt(weights)
        for _ in range(2 if round_ == 1 else 1):
            beta, prior = _shrunk(gram, rows @ innovations, innovations @ innovations, ages.sum(), groups, prior)
        effect = beta @ design
        calm = calmed(values - effect, season, is_marked)
        target = calm + effect
        if round_ == 0:
            latest = fill_gaps(calm, season)[None, -1000:].copy()
            free = kernels.maximise(latest, free, orders.array, NO_MEMORIES, 0.1)[1]
    return beta[:kept], np.nan_to_num(values - effect - expected(calm, season))


def _shrunk(
    gram: Floats, products: Floats, squares: float, count: float, groups: Ints, prior: Floats
) -> tuple[Floats, Floats]:
    """Ridge coefficients under the groups' `prior` variances (in units of the noise's), and better variances."""
    precision = 1 / prior[groups]
    covariance = np.linalg.inv(gram + np.diag(precision))
    beta = covariance @ products
    spent = 1 - np.diag(covariance) * precision
    noise = max((squares - beta @ products - beta**2 @ precision) / max(count - spent.sum(), 1.0), 1e-20)
    return beta, (np.bincount(groups, beta**2) / noise / np.maximum(np.bincount(groups, spent), 1e-9)).clip(1e-6, 1e8)


def _unsureness(effects: Floats, errors: Floats) -> float:
    """Marked days err more than others, the more so the larger their effect."""
    is_plain = effects == 0
    if is_plain.all() or not is_plain.any():
        return 0.0
    excess = (errors[~is_plain] ** 2).sum() - np.median(np.abs(errors[is_plain])) ** 2 * 2.2 * (~is_plain).sum()
    return float(np.sqrt(np.clip(excess / (effects @ effects), 0.0, 0.16)))
