"""One series' forecast as the caller asked for it. Every verb that looks ahead starts from this."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.modelling.dependence import Dependence
from duckforecast.modelling.distribution import Distribution, Prediction
from duckforecast.modelling.forecaster import Forecaster
from duckforecast.modelling.overriding import Plan
from duckforecast.modelling.regressor_scenarios import is_number, scenarios
from duckforecast.modelling.scenario_mixture import mixed
from duckforecast.series.overrides import place_overrides, require_whole_keys
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.skew import is_lopsided, mean_gaps, skew_warnings
from duckforecast.wording import quoted


@dataclass(frozen=True)
class Outlook:
    series: Series
    forecaster: Forecaster
    start: int  # The position of step 1.
    distribution: Distribution
    point: Floats  # The `forecast` column: the mean or the median, as the caller chose.
    warnings: tuple[str, ...]
    errors: Distribution  # The model's own, from the last value on: with the regressors known, and with no override.
    scenarios: tuple[Series, ...]  # The series with each possible future of its regressors; itself if all are known.
    loadings: Floats | None = None  # What the scenarios add to `errors`.
    plan: Plan | None = None
    unplanned: Floats | None = None  # `point` before the plan.

    @property
    def label(self) -> str:
        return self.forecaster.label

    @property
    def times(self) -> list[str]:
        return self.series.index.labels(self.start, self.start + len(self.point))

    @property
    def steps(self) -> list[int]:
        return list(range(1, len(self.point) + 1))

    def interval(self, level: float) -> Prediction:
        return self.distribution.interval(level)._replace(point=self.point)

    def dependence(self) -> Dependence:
        series = self.series
        says_what_lasts = self.errors.lasting is not None
        residuals = np.zeros(0) if says_what_lasts else series.values - self.forecaster.fitted(series)
        dependence = Dependence.of(self.errors, series.season, residuals, series.values)
        if self.loadings is not None:
            dependence = dependence.with_factors(self.loadings)
        return dependence.after(self.start - len(series))


def look_ahead(
    series: Series, call: Call, horizon: int, level: float = 95, point: str | None = None, with_unseen: bool = False
) -> Outlook:
    """Fits the call's method, forecasts, and applies the overrides.

    `point` takes the place of the caller's, for verbs that need the mean. `with_unseen` puts the periods since the last
    value before the `horizon` periods.
    """
    require_whole_keys(series.overrides, list(series.key))
    origin = len(series) + series.unseen_periods
    overrides = place_overrides(series.overrides, list(series.key), series.index, origin, origin + horizon)
    start = len(series) if with_unseen else origin
    unseen, periods = origin - start, origin - start + horizon
    if with_unseen:
        series = replace(series, unseen_periods=0)
        overrides = [each._replace(first=each.first + unseen, stop=each.stop + unseen) for each in overrides]
    plan = Plan.of(overrides, periods, lambda step: series.index.label(start + step)) if overrides else None

    forecaster, unknown = call.train(series), call.shared.unknown_regressors
    if unknown == "error":
        _require_regressors(series, forecaster, start, periods)
    outlook = outlook_of(forecaster, series, start, periods, level, point or call.shared.point, unknown)
    return outlook if plan is None else _planned(outlook, plan, call.shared.point)


def outlook_of(
    forecaster: Forecaster,
    series: Series,
    start: int,
    horizon: int,
    level: float,
    point: str | None,
    unknown_regressors: str = "error",
) -> Outlook:
    """Any periods between the last value and `start` are forecast too, and then left out."""
    skipped, warnings = start - len(series), forecaster.warnings
    periods, loadings = skipped + horizon, None
    futures: tuple[Series, ...] = (series,)
    unknown = _first_unknown(series, forecaster, len(series), periods) if unknown_regressors == "forecast" else {}
    if unknown:
        used = replace(series, regressors={name: series.regressors[name] for name in forecaster.regressor_names})
        futures = tuple(scenarios(used, periods))
        parts = [forecaster.distribution(each, periods, level) for each in futures]
        whole, errors, loadings = mixed(parts, forecaster.limits.of(series), any(is_number(series, x) for x in unknown))
        names, first = dict.fromkeys(series.category_of.get(name, name) for name in unknown), min(unknown.values())
        text = f"The regressor {quoted(names)} was forecast too, from {series.index.label(first)} on."
        warnings += (Finding("regressor_forecast", text, first, start + horizon - 1, warns=False),)
    else:
        whole = errors = forecaster.distribution(series, periods, level)
    distribution = whole.after(skipped)
    warnings += distribution.warnings + (
        _skew_warnings(distribution, level, forecaster.notable_skew) if point is None else ()
    )
    figures = _figures(distribution, point)
    return Outlook(series, forecaster, start, distribution, figures, warnings, errors, futures, loadings)


def _figures(distribution: Distribution, point: str | None) -> Floats:
    if point is None:
        return distribution.point
    return distribution.mean() if point == "mean" else distribution.median()


def _planned(outlook: Outlook, plan: Plan, callers_point: str | None) -> Outlook:
    """Every verb shifts by the figure that `forecast` would show, so that all of them describe one distribution."""
    limits, wanted = outlook.forecaster.limits.of(outlook.series), plan.point(outlook.point)
    distribution = plan.distribution(outlook.distribution, _figures(outlook.distribution, callers_point), limits)
    point, warnings = wanted.clip(*limits), list(outlook.warnings)
    for each in plan.overrides:
        change = f"the value {each.value:g}" if each.factor is None else f"the factor {each.factor:g}"
        text = f"The override '{each.name}' gave the forecast {change}."
        warnings.append(Finding("override", text, outlook.start + each.first, outlook.start + each.stop - 1, False))
    if len(beyond := np.flatnonzero(point != wanted)):
        step, last = int(beyond[0]), outlook.start + int(beyond[-1])
        text = beyond_limit(outlook.times[step], wanted[step], point[step])
        warnings.append(Finding("override", text, outlook.start + step, last))
    return replace(
        outlook, distribution=distribution, point=point, warnings=tuple(warnings), plan=plan, unplanned=outlook.point
    )


def beyond_limit(time: str, wanted: float, limit: float) -> str:
    return (
        f"The overrides ask for {wanted:.6g} at {time}, but the forecast stops at the series' limit of {limit:.6g}. "
        "Change the override, or minimum, maximum or nonnegative."
    )


def _first_unknown(series: Series, forecaster: Forecaster, start: int, horizon: int) -> dict[str, int]:
    """For each regressor that lacks a value, the first position where it does."""
    found = {}
    for name in forecaster.regressor_names:
        is_unknown = np.isnan(np.append(series.regressors[name][start:], np.nan)[:horizon])
        if is_unknown.any():
            found[name] = start + int(is_unknown.argmax())
    return found


def _require_regressors(series: Series, forecaster: Forecaster, start: int, horizon: int) -> None:
    for name, first in _first_unknown(series, forecaster, start, horizon).items():
        text = (
            f"The regressor '{series.category_of.get(name, name)}' has no value for {series.index.label(first)}. "
            "Add rows for the future that hold the regressors and a NULL value, or shorten the horizon. "
            "To forecast the regressor too, add unknown_regressors := 'forecast'."
        )
        raise SeriesError(Finding("regressor_missing", text, first, first))


def _skew_warnings(distribution: Distribution, level: float, notable: float) -> tuple[str, ...]:
    return (
        skew_warnings(float(mean_gaps(distribution, notable)), notable)
        if is_lopsided(distribution.interval(level))
        else ()
    )
