"""What multiplies intermittent demand: a Poisson regression around a moving level, shrunk group by group."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.calendar_terms import YEAR, Term, harmonics
from duckforecast.methods.auto.shrinkage import shrunk
from duckforecast.methods.auto.yearly_support import yearly_support
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.calendar import day_calendar
from duckforecast.series.series import Series, running_mean
from duckforecast.series.timeindex import WEEK

_LATEST = 3_000
_LONGEST_SLOTTED = 7  # A longer cycle is smooth, and is described by harmonics.
_LARGEST_LOG = 4.0  # Of all factors together.
_LEAST_EVIDENCE = 8.0  # A group's gain in deviance, less its degrees of freedom. Noise seldom gives more.


@dataclass
class Factors:
    effects: dict[Term, float]
    scales: dict[str, tuple[float, float, float]]  # Each regressor's lowest value, mean and highest value.
    centre: float = 0.0
    note: str = ""

    def logs(self, series: Series, length: int) -> dict[str, Floats]:
        """Each named factor's log."""
        logs: dict[str, Floats] = {}
        for term, column in _columns(series, length, self.scales) if self.effects else ():
            if term in self.effects:
                logs[term.name] = logs.get(term.name, 0.0) + self.effects[term] * column
        return logs

    def product(self, series: Series, length: int) -> Floats:
        total = np.zeros(length) + sum(self.logs(series, length).values())
        return np.asarray(np.exp((total - self.centre).clip(-_LARGEST_LOG, _LARGEST_LOG)))


def fit_factors(series: Series) -> Factors:
    is_seen = ~np.isnan(series.values)
    scales = {
        name: (seen.min(), seen.mean(), seen.max())
        for name, values in series.regressors.items()
        if np.ptp(seen := values[: len(series)][is_seen]) > 0
    }
    used = np.flatnonzero(is_seen)[-_LATEST:]
    has_year = _has_year(series)
    columns = {
        term: row[used]
        for term, row in _columns(series, len(series), scales)
        if (has_year if term.name == "yearly" else _is_learnable(series, term))
    }
    if not columns or np.count_nonzero(series.values[used]) < 8:
        return Factors({}, {})
    values, design = series.values[used] / series.values[used].mean(), np.array(list(columns.values()))
    groups = np.unique([term.group for term in columns], return_inverse=True)[1]
    is_yearly = any(term.name == "yearly" for term in columns)
    window = min(periods_a_year(series) if is_yearly else max(8 * series.season, 24), len(values))
    beta, prior, is_kept = np.zeros(len(design)), np.ones(groups.max() + 1), np.ones(len(design), bool)
    for _ in range(5):
        factors = np.exp((beta @ design).clip(-_LARGEST_LOG, _LARGEST_LOG))
        mean = factors * (running_mean(values, window) + 0.02) / running_mean(factors, window)
        centred = design - (design @ mean / mean.sum())[:, None]
        working = (beta @ centred + ((values - mean) / mean).clip(None, 50)) * np.sqrt(mean)
        rows = centred * np.sqrt(mean)
        gram = rows @ rows.T
        fit = shrunk(gram, rows @ working, working @ working, len(values), groups, prior)
        gains = np.bincount(groups, fit.beta * (gram @ fit.beta)) / fit.noise - np.bincount(groups, fit.spent)
        beta, prior, is_kept = beta + (fit.beta - beta).clip(-1, 1), fit.prior, gains[groups] > _LEAST_EVIDENCE
    effects = {term: effect for term, effect, kept in zip(columns, beta.tolist(), is_kept, strict=True) if kept}
    centre = float(np.log(np.exp(((beta * is_kept) @ design).clip(-_LARGEST_LOG, _LARGEST_LOG)).mean()))
    names = list(dict.fromkeys(series.category_of.get(term.name, term.name) for term in effects))
    return Factors(effects, scales, centre, f", {', '.join(names[:3])}" if names else "")


def periods_a_year(series: Series) -> int:
    if series.index.has_days or series.index.frequency.length == WEEK:
        return round(len(series) * YEAR / (np.ptp(series.index.days(0, len(series))) + 1))
    return series.season


def _has_year(series: Series) -> bool:
    years = len(series) / periods_a_year(series)
    has_weeks = series.index.is_daily or series.index.frequency == ("week", 1)
    return years >= 1.9 or (years > 1 and has_weeks and yearly_support(series, series.values) == 1)


def _is_learnable(series: Series, term: Term) -> bool:
    return not term.group.startswith("cycle") or len(series) >= 2 * term.key[0]


def _columns(
    series: Series, length: int, scales: dict[str, tuple[float, float, float]]
) -> Iterator[tuple[Term, Floats]]:
    index, positions = series.index, np.arange(length)
    for cycle in dict.fromkeys((series.season, *index.cycles)):
        name = cycle_name(series, cycle)
        if 1 < cycle <= _LONGEST_SLOTTED:
            for slot in range(cycle):
                yield Term(f"cycle {cycle}", (cycle, slot), name), 1.0 * (positions % cycle == slot)
        elif cycle > 1:
            for term, column in harmonics(positions, min(cycle // 2, 6), cycle):
                yield Term(f"cycle {cycle} {term.group}", (cycle, term.key), name), column
    if index.has_days:
        yield from harmonics(index.days(0, length), 7, YEAR)
        if series.country:
            yield (
                Term("holiday", "", "holidays"),
                day_calendar(series.country, index.days(0, length)).is_holiday.astype(float),
            )
    for name, values in zip(series.regressors, series.regressor_rows(length), strict=True):
        if name in scales:
            low, mean, high = scales[name]
            yield Term(f"regressor {name}", "", name), np.nan_to_num(values.clip(low, high) - mean) / (high - low)
    for event in series.events:
        yield Term(f"event {event.name}", "", event.name), event.input(length)
