"""The checks that a forecast must pass before it is returned, and the plain forecast that replaces one that fails."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.patterns import extreme_changes
from duckforecast.methods import naive, theta
from duckforecast.methods.auto.cycles import trend_and_cycles
from duckforecast.methods.auto.hidden import Filled
from duckforecast.methods.auto.single_peaks import SEEN_ONCE, repeated_peak_warnings
from duckforecast.methods.auto.wide_intervals import wide_interval_warnings
from duckforecast.modelling.base import DistributionModel, Model, Summary
from duckforecast.modelling.distribution import REFERENCE_LEVEL, Distribution
from duckforecast.modelling.options import NoOptions
from duckforecast.series.series import Series

# These are loose: none of M3's forecasts fails them, and about 1 in 2,000 of the simulated business series'.
_TIMES_BASELINE = 3.0  # The latest one-step errors, beside the better of naive and seasonal naive.
_NOTABLE_ERROR = 0.1  # As a share of the latest level. Smaller errors never fail.
_TIMES_PAST_CHANGE = 2.5
_TIMES_PAST_CHANGE_WITH_INPUTS = 8.0
_TIMES_PAST_CHANGE_FOR_BOUNDS = 12.0
_SLACK = 0.15  # As a share of the history's range, for a series that has only ever moved one way.


@dataclass
class Checked(DistributionModel):
    model: Model
    fitted_series: Series
    label: str
    warnings: tuple[str, ...]

    @cached_property
    def fallback(self) -> Model:
        return _plain(self.fitted_series)

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        distribution = self.model.distribution(series, horizon, level)
        if not _is_plausible(series, distribution):
            plain, warnings = self.fallback.distribution(series, horizon, level), distribution.warnings
            distribution = replace(plain, label=self.fallback.label, warnings=warnings + _inputs_ignored(series))
        warnings = distribution.warnings + wide_interval_warnings(series, distribution)
        if not any(SEEN_ONCE in warning for warning in self.warnings):
            warnings += repeated_peak_warnings(series, distribution.point)
        return replace(distribution, warnings=warnings)

    def fitted(self, series: Series) -> Floats:
        return self.model.fitted(series)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats] | None:
        if self.model is not self.__dict__.get("fallback") and not self.distribution(series, horizon, 95).label:
            return self.model.contributions(series, horizon)
        return trend_and_cycles(self.fallback, series, horizon, [series.season])

    def summary(self, series: Series) -> Summary:
        return self.model.summary(series)


def checked(series: Series, model: Model) -> Model:
    result = Checked(model, series, model.label, model.warnings)
    if _loses_to_baseline(series, model):
        result.model, result.label = result.fallback, result.fallback.label
        result.warnings += _inputs_ignored(series)
    return result


def _plain(series: Series) -> Model:
    """Whichever of three plain methods has done best lately."""
    observed = np.flatnonzero(~np.isnan(series.values))
    latest = series.since(int(observed[-min(series.season + _latest(series) // 2 + 2, len(observed))]))
    models: list[Model] = [naive.fit(replace(latest, season=1), NoOptions()), naive.fit(latest, NoOptions())]
    models.append(Filled().around(series, lambda filled: theta.fit(filled, NoOptions())))
    sound = [model for model in models if _is_plausible(series, model.distribution(series, 2 * series.season, 95))]
    best = min(sound or models[:1], key=lambda model: _latest_error(series, model.fitted(series)))
    best.label += " (fallback)"
    return best


def _inputs_ignored(series: Series) -> tuple[str, ...]:
    if not series.regressors and not series.events:
        return ()
    return (
        "The forecast with regressors and events failed its checks, so this one ignores them. Try method := 'arima'.",
    )


def _latest(series: Series) -> int:
    """Daily counts can be calm for two weeks by chance, and then no model comes near the naive one."""
    return min(max(2 * series.season, 28 if series.index.is_daily else 12), len(series) // 2)


def _latest_error(series: Series, one_step: Floats) -> float:
    errors = np.abs(series.values[-_latest(series) :] - one_step[-_latest(series) :])
    errors = errors[~np.isnan(errors)]
    return float(errors.sum() / len(errors)) if len(errors) else np.inf


def _loses_to_baseline(series: Series, model: Model) -> bool:
    values, latest = series.values, _latest(series)
    if latest < 6:
        return False
    error = _latest_error(series, model.fitted(series))
    if not np.inf > error > _NOTABLE_ERROR * np.nanmean(np.abs(values[-latest:])):
        return False
    lags = [lag for lag in (1, series.season) if lag + latest <= len(values)]
    return error > _TIMES_BASELINE * min(_latest_error(series, values[:-lag]) for lag in lags)


def _is_plausible(series: Series, distribution: Distribution) -> bool:
    """Whether it moves from the last value no further than a few times what the series has ever moved in as long."""
    point, lower, upper = distribution.interval(REFERENCE_LEVEL)
    values = np.exp(series.values) if series.transform == "log" else series.values
    if series.transform == "log":
        point, lower, upper = np.exp(point), np.exp(lower), np.exp(upper)
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    # Gaps are closed up, or the change across an off season would never be seen.
    fall, rise = extreme_changes(values[~np.isnan(values)], len(point)) + _SLACK * (highest - lowest)
    widest, times = np.maximum(fall, rise), _TIMES_PAST_CHANGE
    if series.regressors or series.events:  # They may bring what has never happened, in either direction.
        fall = rise = widest = widest + highest - lowest
        times = _TIMES_PAST_CHANGE_WITH_INPUTS
    if lowest >= 0:
        point, lower = np.maximum(point, 0.0), np.maximum(lower, 0.0)
    change = point - values[-1]
    is_wrong = (change > times * rise) | (change < -times * fall)
    is_wrong |= np.maximum(upper - point, point - lower) > _TIMES_PAST_CHANGE_FOR_BOUNDS * widest
    return not is_wrong.any() and bool(series.regressors or np.isfinite(point + upper).all())
