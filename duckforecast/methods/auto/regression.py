"""Measures the calendar and the regressors together, by a shrunk regression with ARIMA errors."""

from dataclasses import replace

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.kernels import arima as kernels
from duckforecast.methods.arima.inputs import NO_MEMORIES
from duckforecast.methods.arima.orders import Orders
from duckforecast.methods.auto.breaks import one_off_steps
from duckforecast.methods.auto.calendar_effects import Calendar, calendar_columns
from duckforecast.methods.auto.calendar_terms import YEAR, Columns
from duckforecast.methods.auto.drivers import Basis, Drivers
from duckforecast.methods.auto.recurring_dates import recurring_column, recurring_dates
from duckforecast.methods.auto.shrinkage import Shrunk, shrunk
from duckforecast.methods.auto.spikes import despiked, expected
from duckforecast.methods.auto.yearly_support import yearly_support
from duckforecast.modelling.stages import Stage
from duckforecast.series.calendar import day_calendar
from duckforecast.series.series import Series, fill_gaps, running_mean
from duckforecast.series.timeindex import DAY, Frequency, StepIndex

_MOST_PERIODS = 3_660
_HALF_LIFE = 1_500  # In periods. Habits change, so old days count for less.
_FEWEST_PERIODS = 28
_POINTS_A_REGRESSOR = 6  # With fewer, beyond a season, they are left to `arima`.
_YEARS_FOR_QUARTERS = 0.75
_TRUSTED_YEARS = 3.0  # With fewer, the yearly cycle is kept only as far as it has been seen to repeat.
# Each group's variance at the start, in units of the noise's. A recurring date is known to be far out already.
_FIRST_PRIOR, _FIRST_PRIOR_OF_DATES = 3.0, 1e3
# Few series have these. Each is dropped unless its squared t values exceed its degrees of freedom by enough.
_RARE_GROUPS, _LEAST_EVIDENCE = (
    ("day of month", "weekday of month", "fortnight", "turn of the year", "end of quarter"),
    3.0,
)
_LARGEST_RELATIVE_ERROR = 0.4


def fit_effects(series: Series, with_holidays: bool = True) -> list[Stage]:
    """The calendar and the regressors, as far as the frequency has a calendar and the history is long enough."""
    if series.index.is_subdaily:
        by_day = _by_day(series)
        return fit_effects(by_day if with_holidays else replace(by_day, country=None), with_holidays)
    season = series.season if series.season <= 12 else 1
    multiplies = series.swings_with_level and series.transform is None and not series.regressors
    values = (np.log(series.values) if multiplies else series.values)[-_MOST_PERIODS:]
    calendar = _calendar_rows(series, values, season, with_holidays)
    has_drivers = series.observed_count >= 2 * season + 8 + _POINTS_A_REGRESSOR * len(series.regressors)
    basis = Basis.of(series, _MOST_PERIODS)
    drivers = basis.columns(series, 0, len(series)) if has_drivers else {}
    drivers = {term: row[-_MOST_PERIODS:] for term, row in drivers.items()}
    if not calendar and not drivers:
        return []
    terms, others = [*calendar, *drivers], _other_rows(series, values, bool(drivers))
    design = np.array([*calendar.values(), *drivers.values(), *others])
    labels = [term.group for term in terms] + [f" {at}" for at in range(len(others))]
    names, groups = np.unique(labels, return_inverse=True)
    prior = np.where(names == "recurring date", _FIRST_PRIOR_OF_DATES, _FIRST_PRIOR)
    marked = np.flatnonzero([term.marks_days for term in calendar])
    scale = float(np.nanstd(values)) or 1.0
    standardised = (values - np.nanmean(values)) / scale
    fit, errors = _regress(standardised, design, groups, prior, np.asarray(design[marked].any(axis=0)), season)

    beta, stages = fit.beta, list[Stage]()
    if calendar:
        is_yearly = np.arange(len(beta)) < 0
        is_yearly[: len(calendar)] = [term.is_yearly for term in calendar]
        if is_yearly.any() and _years(series) < _TRUSTED_YEARS:
            support = yearly_support(series, standardised - (beta * ~is_yearly) @ design)
            beta = beta * np.where(is_yearly, support, 1.0)
        gains = np.bincount(groups, fit.beta**2 / np.diag(fit.covariance)) / fit.noise - np.bincount(groups, fit.spent)
        beta = beta * ~(np.isin(names, _RARE_GROUPS) & (gains < _LEAST_EVIDENCE))[groups]
        kept = {term: scale * size for term, size in zip(calendar, beta.tolist(), strict=False) if size}
        note = f", {series.country} calendar" if series.country else ""
        stages.append(Calendar(kept, multiplies, _relative_error(beta[marked] @ design[marked], errors), note))
    if drivers:
        own = slice(len(calendar), len(terms))
        covariance = scale**2 * fit.noise * fit.covariance[own, own]
        stages.append(Drivers(basis, list(drivers), scale * beta[own], covariance, design[own].mean(axis=1)))
    return stages


def _years(series: Series) -> float:
    return float(np.ptp(series.index.days(0, len(series))) / YEAR)


def _calendar_rows(series: Series, values: Floats, season: int, with_holidays: bool) -> Columns:
    index = series.index
    if not (index.is_daily or index.frequency == ("week", 1) or (index.frequency.months in (1, 3) and series.country)):
        return {}
    if series.observed_count < max(_FEWEST_PERIODS // 2 if season == 4 else _FEWEST_PERIODS, 2 * season + 4):
        return {}
    columns, at = calendar_columns(series, len(series))
    at, is_seen, unwanted = at[-len(values) :], ~np.isnan(values), set()
    if len(values) < 100:
        unwanted |= {"day of month", "weekday of month"}
    if _years(series) < _YEARS_FOR_QUARTERS:
        unwanted.add("end of quarter")
    if index.season != 5:  # Only without weekends do the month's ends move.
        unwanted.add("weekday of month")
    has_year = series.season in (5, 6, 7, 52) and _years(series) > (1.05 if index.is_daily else 1.5)
    wanted = [
        term for term in columns if (has_year if term.is_yearly else with_holidays and term.group not in unwanted)
    ]
    table = (
        np.array([columns[term] for term in wanted]).reshape(len(wanted), -1)[:, at]
        if wanted
        else np.zeros((0, len(at)))
    )
    varies = np.ptp(table[:, is_seen], axis=1) > 0
    rows = {term: row for term, row, kept in zip(wanted, table, varies, strict=True) if kept}
    if index.is_daily and with_holidays:
        days = index.days(len(series) - len(values), len(series))
        is_named = day_calendar(series.country, days).is_holiday if series.country else np.zeros(len(days), bool)
        for term in recurring_dates(values, days, season):
            if not is_named[(column := recurring_column(term, days)) > 0].all():
                rows[term] = column
    return rows


def _by_day(series: Series) -> Series:
    """The means of the days that are nearly whole."""
    days, is_seen = series.index.days(0, len(series)), ~np.isnan(series.values)
    counts = np.bincount(days - days[0], is_seen)
    means = np.bincount(days - days[0], np.where(is_seen, series.values, 0.0)) / np.maximum(counts, 1)
    means[counts < 0.6 * np.median(counts[counts > 0])] = np.nan
    index = StepIndex(replace(series.index.clock, kind="date"), Frequency("day"), int(days[0]) * DAY)
    return Series(means, index, 7, {}, (), series.country, series.transform or "none")


def _other_rows(series: Series, values: Floats, has_drivers: bool) -> list[Floats]:
    """Events and one-off steps take part, so that the calendar is not credited with them. Their effects are unused."""
    rows = [event.input(len(series)) for event in series.events]
    rows += [] if has_drivers else list(series.regressor_rows(len(series)))
    rows = [row[-len(values) :] for row in rows]
    is_young_weekly = series.index.frequency == ("week", 1) and _years(series) < _TRUSTED_YEARS
    if (series.index.is_daily or is_young_weekly) and not has_drivers:
        days = series.index.days(len(series) - len(values), len(series))
        rows += [(np.arange(len(values)) >= at).astype(float) for at in one_off_steps(values, series.season, days)]
    return [np.nan_to_num((row - np.nanmean(row)) / np.nanstd(row)) for row in rows if np.nanstd(row) > 0]


def _regress(
    values: Floats, design: Floats, groups: Ints, prior: Floats, is_marked: Bools, season: int
) -> tuple[Shrunk, Floats]:
    """The fit, and what is left of each period beside its neighbours.

    The first round finds the noise model, the groups that matter, and the turbulent stretches, which then count for
    less. Spikes are pulled in after each round. More rounds fit the history better, and the real panels' future worse.
    """
    orders = Orders(1, 1, 1, 0, int(season > 1), int(season > 1), season)
    free = np.array([0.5, -0.9, -0.9])[: orders.arma_terms]
    target, beta = values, np.zeros(len(design))

    def whitened(rows: Floats) -> Floats:
        return kernels.whiten(rows, free, orders.array, np.zeros(len(rows) - 1, np.int64))[0]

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
        fit = shrunk(gram, rows @ innovations, innovations @ innovations, ages.sum(), groups, prior)
        beta, prior = fit.beta, fit.prior
        effect = beta @ design
        clean = despiked(values - effect, season, is_marked)
        target = clean + effect
        if round_ == 0:
            latest = fill_gaps(clean, season)[None, -1000:].copy()
            free = kernels.maximise(latest, free, orders.array, NO_MEMORIES, 0.1)[1]
    return fit, np.nan_to_num(values - effect - expected(clean, season))


def _relative_error(effects: Floats, errors: Floats) -> float:
    """Marked days err more than others, the more so the larger their effect."""
    is_plain = effects == 0
    if is_plain.all() or not is_plain.any():
        return 0.0
    plain_variance = (1.4826 * np.median(np.abs(errors[is_plain]))) ** 2
    excess = (errors[~is_plain] ** 2).sum() - plain_variance * (~is_plain).sum()
    return float(np.sqrt(np.clip(excess / (effects @ effects), 0.0, _LARGEST_RELATIVE_ERROR**2)))
