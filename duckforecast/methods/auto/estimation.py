"""Chooses the columns, the link and the priors of the regression, and fits it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.calendar_terms import (
    DAY_OFF,
    calendar_columns,
    december_column,
    has_calendar,
    yearly_columns,
)
from duckforecast.methods.auto.cycles import YEAR, cycles_of
from duckforecast.methods.auto.effect_notices import describe, unknown_events
from duckforecast.methods.auto.effects import ByDay, Effects, all_columns, family_series, series_of_levels
from duckforecast.methods.auto.input_terms import Regressors, event_columns
from duckforecast.methods.auto.links import Link, possible_links
from duckforecast.methods.auto.regression import Errors, regress
from duckforecast.methods.auto.rules import Peaks, find_peaks
from duckforecast.methods.auto.terms import Source, Term
from duckforecast.series.calendar import day_calendar
from duckforecast.series.events import Event
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import TimeIndex

_LATEST, _HALF_LIFE = 2_200, 1_500  # In periods.
_LATEST_DAYS, _HALF_LIFE_DAYS = 200, 90  # For data finer than days.
_WITHIN_DAYS = 0.002, 0.8
_FEWEST_FOR_CALENDAR, _MOST_RULES = 24, 4
_EVIDENCE_AGAINST_LOG = 3.0  # In log-likelihood.
_LIKE_THE_WEEKEND = 0.7  # How far a day off is expected to follow the weekend's pattern.
_FOLLOWS_FAMILY = 0.35  # The standard deviation, around 1, of a member's share of its family's effects.
_LARGEST_RELATIVE_ERROR = 0.4
_CLEAR_INPUT = 4.0  # In standard errors.
_BORROWED = Term("family")


def find_effects(series: Series) -> Effects | None:
    """Of regressors, events and rules; and of the calendar, where periods are days or longer."""
    short, long, _ = cycles_of(series)
    if series.index.is_subdaily and short > 1:
        first, half_life = max(len(series) - max(_LATEST_DAYS * 24, 8 * long), 0), _HALF_LIFE_DAYS * max(short, 24)
        errors = Errors(long if len(series) >= 3 * long else short, half_life, *_WITHIN_DAYS, True)
    else:
        first, errors = max(len(series) - _LATEST, 0), Errors(short if short > 1 or long > 31 else long, _HALF_LIFE)
    errors = errors if len(series) >= 2 * errors.season else errors._replace(season=1)
    values, has_inputs = series.values[first:], bool(series.regressors or series.events)
    of_family = None
    if series.family and len(series.family.index) >= _FEWEST_FOR_CALENDAR:
        whole = family_series(series)
        shared = _effects_of_family(whole.values.tobytes(), whole.index, whole.season, whole.events, whole.country)
        of_family = shared and replace(shared)  # Each keeps the columns of its own latest call.
    best, found = -np.inf, None
    for link in possible_links(series, values)[: 1 + has_inputs]:
        targets, sources = link.target(values)[:, np.newaxis], list(_calendar_sources(series, link))
        if series.regressors:
            sources.append(Regressors.of(series, first + np.flatnonzero(~np.isnan(targets[:, 0])), link.kind != "add"))
        if series.events:
            sources.append(partial(event_columns, pattern=_pattern(targets[:, 0], first, errors.season)))
        effects, misses = _estimate(series, targets, link, tuple(sources), errors, of_family)
        if not has_inputs:
            return effects
        known = values[~np.isnan(targets[:, 0])]
        likelihood = -len(known) * np.log(np.abs(misses).mean() / (known.mean() if link.kind == "add" else 1) + 1e-9)
        if link.kind == "log":
            likelihood += _EVIDENCE_AGAINST_LOG - np.log((known + link.shift) / known.mean()).sum()
        if found is None or likelihood > best:
            best, found = likelihood, effects
        if not _has_clear_input(series, effects):  # Else an input with no effect could change the link.
            break
    assert found
    found.continue_beyond_range(series)
    found.warnings += unknown_events(series, found)
    return found


@lru_cache(maxsize=256)
def _effects_of_family(
    levels: bytes, index: TimeIndex, season: int, events: tuple[Event, ...], country: str | None
) -> Effects | None:
    """Many members see the same index, so it is fitted once."""
    found = find_effects(series_of_levels(np.frombuffer(levels).copy(), index, season, events, country))
    return found and replace(found, _known=None)


def _has_clear_input(series: Series, effects: Effects | None) -> bool:
    assert effects
    names, scores = {*series.regressors, *(each.name for each in series.events)}, effects.beta[:, 0] ** 2
    scores = np.nan_to_num(scores / effects.covariance.diagonal(), posinf=0.0)
    return bool(scores.sum(where=np.array([term.name in names for term in effects.terms], bool)) > _CLEAR_INPUT**2)


def _calendar_sources(series: Series, link: Link) -> Iterator[Source]:
    index, is_intermittent = series.index, link.kind == "ratio"
    if index.frequency.months == 1 and series.season == 12 < len(series) < 24 and not series.family:
        yield december_column
    points = np.count_nonzero(series.values > 0) if is_intermittent else len(series)
    if has_calendar(series) and (points >= _FEWEST_FOR_CALENDAR or (series.country and index.is_daily)):
        yield calendar_columns


def find_effects_by_day(series: Series) -> Effects | None:
    """Of the calendar on data finer than days. Each hour of the day is a response of the same regression."""
    if not series.index.is_subdaily:
        return None
    days, rows, hours = ByDay.of(series, len(series))
    if len(days) < 14:
        return None
    is_latest = rows >= len(days) - _LATEST
    link = possible_links(series, series.values[is_latest])[0]
    target = link.target(series.values[is_latest])
    cells = ((rows - rows[is_latest][0]) * 24 + hours)[is_latest]
    size = 24 * min(len(days), _LATEST)
    table = np.bincount(cells, np.nan_to_num(target), size) / np.bincount(cells, ~np.isnan(target), size)
    counts = (~np.isnan(table)).reshape(-1, 24).sum(axis=1)
    if not counts.any():
        return None
    table = fill_gaps(table, 168).reshape(-1, 24)
    table[counts < 0.7 * np.median(counts[counts > 0])] = np.nan
    sources = (calendar_columns, yearly_columns) if len(days) > 1.05 * YEAR else (calendar_columns,)
    return _estimate(days, table, link, sources, Errors(7, _HALF_LIFE), None)[0]


def _estimate(
    series: Series, targets: Floats, link: Link, sources: tuple[Source, ...], errors: Errors, of_family: Effects | None
) -> tuple[Effects | None, Floats]:
    """Rules are sought in what the other columns leave. Also gives the errors."""
    first, left, fit = len(series) - len(targets), targets, None
    if np.isnan(targets[:, 0]).all():
        return None, np.zeros(1)
    # The calendar's days of the month would explain most of a monthly rule, and hide the rest.
    first_peaks = calendar_columns in sources and find_peaks(series, targets.mean(axis=1), errors.season)
    if first_peaks and first_peaks.rule.name == "monthly":
        sources = (*sources, first_peaks)
    for rules in range(_MOST_RULES + 1):
        if sources or of_family:
            terms, design = all_columns(sources, series, len(series))
            if of_family:
                is_lent = [
                    not term.group.startswith("event") and not term.group.endswith("by season")
                    for term in of_family.terms
                ]
                unit = float(np.nanmean(targets)) if link.kind == "add" else 1.0
                lent = unit * of_family.beta[:, 0] * is_lent
                design = np.column_stack((design, of_family.design(series, 0)[0][: len(series)] @ lent))
                terms += (_BORROWED,)
            priors = _priors(series, terms, targets, link, sources, of_family is not None)
            fit = regress(targets, design[first:], terms, *priors, errors, link.kind == "ratio")
            left = targets - design[first:] @ fit.beta
        peaks = rules < _MOST_RULES and find_peaks(series, left.mean(axis=1), errors.season)
        if not peaks or any(isinstance(each, Peaks) and each.rule == peaks.rule for each in sources):
            break
        sources = (*sources, peaks)
    if fit is None:
        return None, np.zeros(1)
    beta, covariance = fit.beta, fit.covariance
    marked = design[first:] @ (beta * [[term.marks_days] for term in terms])
    if of_family:  # A borrowed effect keeps its own terms, and so its usual name.
        merged = tuple(dict.fromkeys((*terms[:-1], *of_family.terms)))
        shares = np.eye(len(merged), len(terms)) * (np.arange(len(terms)) < len(terms) - 1)
        shares[[merged.index(term) for term in of_family.terms], -1] = lent
        terms, beta, covariance = merged, shares @ beta, shares @ covariance @ shares.T
        sources += tuple(each for each in of_family.sources if each not in sources and not isinstance(each, partial))
    kept = np.flatnonzero(np.logical_or(beta.any(axis=1), [term.group.endswith(" beyond") for term in terms]))
    if not (len(kept) or series.regressors or series.events):
        return None, fit.misses
    effects = Effects(link, sources, tuple(terms[at] for at in kept), beta[kept], covariance[np.ix_(kept, kept)])
    effects.relative_error, effects.of_family = _relative_error(marked, fit.misses), of_family
    describe(effects, series)
    return effects, fit.misses


def _priors(
    series: Series, terms: tuple[Term, ...], targets: Floats, link: Link, sources: tuple[Source, ...], borrows: bool
) -> tuple[Floats, Floats]:
    """Each term's expected effect, and its standard deviation if that is known too."""
    expected, known = np.zeros((len(terms), targets.shape[1])), np.full(len(terms), np.nan)
    if borrows:
        expected[-1], known[-1] = 1.0, _FOLLOWS_FAMILY
    elif series.country and DAY_OFF in terms:
        calendar = day_calendar(series.country, series.index.days(len(series) - len(targets), len(series)))
        is_plain = ~np.isnan(targets[:, 0]) & (calendar.is_weekend == calendar.is_day_off)
        weekend, working = (targets[is_plain & (calendar.is_weekend == each)] for each in (True, False))
        if len(weekend) > 1 and len(working) > 1:
            expected[terms.index(DAY_OFF)] = _LIKE_THE_WEEKEND * (weekend.mean(axis=0) - working.mean(axis=0))
    unit = float(np.nanmean(targets)) if link.kind == "add" else 1.0
    steps = {f"event {each.name}": (each.name, 1.0) for each in series.events if each.response == "immediate"}
    for source in sources:
        for one in source.each if isinstance(source, Regressors) else ():
            steps[f"{one.name} straight"] = one.name, one.scale * (1.0 if one.floor is None else np.exp(one.baseline))
    for at, term in enumerate(terms) if series.family else ():
        name, step = steps.get(term.group, ("", 0.0))
        if series.family and (effect := series.family.effects.get(name)):
            expected[at], known[at] = unit * step * effect.slope, abs(unit) * step * effect.spread
    return expected, known


def _pattern(target: Floats, first: int, season: int) -> Floats:
    slots, is_known = (first + np.arange(len(target))) % season, ~np.isnan(target)
    centred = target[is_known] - target[is_known].mean()
    means = np.bincount(slots[is_known], centred, season) / np.maximum(np.bincount(slots[is_known], None, season), 1)
    return np.asarray(means / (means.std() or 1.0))


def _relative_error(effects: Floats, misses: Floats) -> float:
    """Marked days err more than others, the more so the larger their effect."""
    is_marked = effects.any(axis=1) & misses.any(axis=1)
    if not is_marked.any() or is_marked.mean() > 0.9:
        return 0.0
    excess = (misses[is_marked] ** 2 - (1.4826 * np.median(np.abs(misses[misses.any(axis=1)]))) ** 2).sum()
    return float(np.sqrt(np.clip(excess / (effects[is_marked] ** 2).sum(), 0.0, _LARGEST_RELATIVE_ERROR**2)))
