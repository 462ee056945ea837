"""Chooses what to take out of a series before the models see it, and which models those are."""

from dataclasses import dataclass, field, replace

import numpy as np

from duckforecast.methods import arima
from duckforecast.methods.auto import members
from duckforecast.methods.auto.breaks import Breaks, find_steps
from duckforecast.methods.auto.calendar_effects import Calendar
from duckforecast.methods.auto.drift import fit_drift
from duckforecast.methods.auto.drivers import Drivers
from duckforecast.methods.auto.extrapolation import UpperLimit
from duckforecast.methods.auto.hidden import Filled
from duckforecast.methods.auto.hourly_effects import fit_hourly_drivers, fit_hourly_holidays
from duckforecast.methods.auto.inputs import Inputs, RegressorRanges
from duckforecast.methods.auto.jumps import LevelShifts, LoneSpikes
from duckforecast.methods.auto.leap_weeks import fit_leap_weeks, follows_week_numbers
from duckforecast.methods.auto.learner import Learner, can_learn
from duckforecast.methods.auto.regression import fit_effects
from duckforecast.methods.auto.scale import choose_scale
from duckforecast.methods.auto.structural import LONGEST_SEASON
from duckforecast.methods.auto.structural_limits import StructuralLimits
from duckforecast.methods.auto.yearly_factors import yearly_factors
from duckforecast.modelling.base import Model
from duckforecast.modelling.stages import Fit, Log, Season, Stage
from duckforecast.series.series import Series
from duckforecast.wording import counted

_FEWEST_FINE_POINTS, _MOST_CLASSICAL_POINTS = 56, 1_000
_POINTS_FOR_SCALE = 24
_DECLINED = 0.6  # The latest values, as a share of the first.
_MOST_DAYS_FOR_LIMITS = 200  # A longer history has errors enough to measure its own interval.
_CYCLE_MEMORIES = (0.95, 0.8)  # Of the daily and the weekly pattern, where there is too little for the learner.


@dataclass
class Plan:
    rest: Series  # What the stages leave.
    taken: list[tuple[Stage, Series]] = field(default_factory=list)  # Each stage, with the series that it is given.
    is_long: bool = False
    may_multiply: bool = True  # False where the user has chosen the transform.
    fit_rest: Fit = members.classical
    unit: float = 1.0  # Turns an effect on what is left into the values' own unit.

    def take(self, stage: Stage | None) -> None:
        if isinstance(stage, Drivers):
            stage.unit = self.unit
        if stage:
            self.taken.append((stage, self.rest))
            self.rest = stage.inner_series(self.rest)

    def fitted_model(self) -> Model:
        model = self.fit_rest(self.rest)
        for stage, _ in reversed(self.taken):
            model = stage.wrapping(model)
        return model


def plan(series: Series) -> Plan:
    chosen, day_and_week = Plan(series, may_multiply=series.transform is None), cycles(series)
    is_fine = series.index.has_days or bool(day_and_week)
    is_long = chosen.is_long = series.observed_count >= (_FEWEST_FINE_POINTS if is_fine else _MOST_CLASSICAL_POINTS)
    if series.regressors:
        chosen.take(RegressorRanges.of(series))
    has_inputs = bool(series.regressors or series.events)
    if series.transform is None and (is_long or (has_inputs and series.observed_count >= _POINTS_FOR_SCALE)):
        scale = choose_scale(series, prefers_log=is_long)
        if isinstance(scale, Log):
            chosen.unit = float(np.nanmean(series.values)) + scale.shift
            chosen.take(UpperLimit())
        chosen.take(scale)
    if is_long and day_and_week:
        _plan_hours(chosen, *day_and_week)
    elif is_long:
        _plan_days(chosen)
    else:
        _plan_classical(chosen)
    return chosen


def cycles(series: Series) -> tuple[int, ...]:
    """The periods in a day and in a week, for data finer than days whose season was not set to something else.

    Integer times with a season of whole hours are taken for such data. The weekly pattern counts only if it helps.
    """
    own = series.index.cycles
    if series.index.clock.kind == "integer" and series.season % 24 == 0 and series.season % 168:
        return series.season, 7 * series.season
    if not own or series.season not in (series.index.season, *own):
        return ()
    return own[0], own[-1]


def _plan_hours(chosen: Plan, day: int, week: int) -> None:
    has_weeks = can_learn(chosen.rest, day, week)
    if chosen.rest.regressors and len(chosen.rest) >= 6 * day:
        drivers = fit_hourly_drivers(chosen.rest, day, week)
        if drivers:
            drivers.passes_on = has_weeks and not chosen.rest.events
        chosen.take(drivers)
    passed = chosen.rest.regressors if chosen.taken and isinstance(chosen.taken[-1][0], Drivers) else None
    if passed is None or chosen.rest.events:
        _take_inputs(chosen)
    if chosen.rest.index.is_subdaily:
        if has_weeks:
            chosen.take(fit_hourly_holidays(chosen.rest, week))
        for stage in fit_effects(chosen.rest, with_holidays=not has_weeks):
            chosen.take(stage)
    if has_weeks:
        chosen.take(fit_drift(chosen.rest))
        chosen.fit_rest = lambda rest: Learner(day, list(dict.fromkeys((week, day))))
        return
    _fill(chosen)
    for length, memory in zip(dict.fromkeys((day, week)), _CYCLE_MEMORIES, strict=False):
        chosen.take(Season.of(chosen.rest, length, memory, leaves=chosen.rest.index.season))
    _take_breaks(chosen, 1)
    chosen.fit_rest = members.short_memory


def _plan_days(chosen: Plan) -> None:
    _take_effects(chosen)
    _fill(chosen)
    chosen.take(fit_drift(chosen.rest))
    _take_breaks(chosen, chosen.rest.season)
    if chosen.rest.season > 1 and len(chosen.rest) <= _MOST_DAYS_FOR_LIMITS:
        chosen.take(StructuralLimits(limits_growth=False))
    chosen.fit_rest = members.short_memory


def _plan_classical(chosen: Plan) -> None:
    series = chosen.rest
    # In a second year the yearly cycle would take up a one-off. But an input or a holiday may be what explains it.
    spikes_first = len(series) < 2 * series.season and not (series.regressors or series.events or series.country)
    if spikes_first:
        _take_spikes(chosen)
    _take_effects(chosen)
    series = chosen.rest
    if np.isnan(series.values).any() and series.observed_count > series.season:
        slots = np.flatnonzero(~np.isnan(series.values)) % series.season
        if np.count_nonzero(np.bincount(slots)) < series.season:
            _fill(chosen)
    chosen.take(fit_leap_weeks(chosen.rest))
    if not spikes_first:
        _take_spikes(chosen)
    shifts = LevelShifts()
    if count := shifts.count(chosen.rest):
        shifts.note = f", {counted(count, 'level shift')}"
        chosen.take(shifts)
    # Yearly data changes course too often for the limits, and the structural model does not know a season of weeks.
    if 1 < series.season <= LONGEST_SEASON or len(series) < 2 * series.season or _has_declined(series):
        chosen.take(StructuralLimits(limits_growth=True))


def _has_declined(series: Series) -> bool:
    """For a series without a season. Its fall, and its errors at the old level, then say little of the future."""
    values = series.values
    return series.season == 1 and series.swings_with_level and bool(values[-3:].max() < _DECLINED * values[0])


def _take_spikes(chosen: Plan) -> None:
    spikes, before = LoneSpikes(), chosen.rest
    if count := int(np.count_nonzero(np.abs(spikes.inner_series(before).values - before.values) > 0)):
        spikes.note = f", {counted(count, 'spike')}"
    if count or spikes.warnings:
        chosen.take(spikes)


def _take_breaks(chosen: Plan, season: int) -> None:
    if steps := find_steps(chosen.rest.values, season):
        chosen.take(Breaks(steps, f", {counted(len(steps), 'level shift')}"))


def _take_effects(chosen: Plan) -> None:
    stages = fit_effects(chosen.rest)
    calendar = next((stage for stage in stages if isinstance(stage, Calendar)), None)
    if calendar and chosen.may_multiply and (factors := yearly_factors(chosen.rest, calendar)):
        chosen.take(factors)
        stages = fit_effects(chosen.rest)
    series = chosen.rest
    for stage in stages:
        if isinstance(stage, Calendar) and series.index.frequency == ("week", 1):
            yearly = stage.only(yearly=True)
            if follows_week_numbers(series, yearly.removed(series)):
                stage = stage.only(yearly=False)
        chosen.take(stage)
    _take_inputs(chosen)


def _take_inputs(chosen: Plan) -> None:
    """Events, whose response may fade or build up; and regressors that the regression had too few points for."""
    series = chosen.rest
    varying = {
        name: row for name, row in series.regressors.items() if np.ptp(row[: len(series)][~np.isnan(series.values)])
    }
    if series.regressors or series.events:
        model = arima.fit(replace(series, regressors=varying), arima.ArimaOptions())
        chosen.take(Inputs.of(series, model, chosen.unit))


def _fill(chosen: Plan) -> None:
    if np.isnan(chosen.rest.values).any():
        chosen.take(Filled())
