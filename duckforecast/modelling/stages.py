"""A model that sees a series with something taken out, such as its season, which is then put back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import tee

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import DistributionModel, Model, Summary, quantile, season_left_out
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.forecaster import transformed
from duckforecast.series.seasonality import MovingPattern, moving_pattern
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY
from duckforecast.series.young_season import is_young, young_pattern

Fit = Callable[[Series], Model]

_YOUNG_PATTERN_ERROR = 2.0  # In standard errors of the pattern. Tuned on the latest points of M3's series.
_LARGE_LOG_ERROR, _POINTS_FOR_SMEARING = 0.3, 100
# A year's peaks come a week early or late. In one-step standard deviations, tuned on the real weekly panels.
_WEEKS_A_YEAR, _TIMING_ERROR = (52, 53), 0.8
_MEMORY = 0.7  # Of a pattern, from one season to the next.
_MOST_SPENT = 0.6  # Of the degrees of freedom.


class Stage(ABC):
    note = ""  # Follows the model's label.
    warnings: tuple[str, ...] = ()
    _latest: tuple[Series, Series] | None = None

    @abstractmethod
    def removed(self, series: Series) -> Series: ...

    def inner_series(self, series: Series) -> Series:
        """`removed`, worked out once for the fit and the forecasts that follow it, under any future regressors."""
        outer, inner = self._latest or (None, series)
        if outer is not series:
            is_known = outer is not None and inner.regressors is outer.regressors and series.has_past_of(outer)
            self._latest = series, replace(inner, regressors=series.regressors) if is_known else self.removed(series)
        assert self._latest
        return self._latest[1]

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        """`figures` belong to the series' own periods if `horizon` is 0, and else to that many after it."""
        return figures

    def standard_error(self, series: Series, inner: Distribution) -> Floats | float | None:
        """Of what this stage does not know about each future period, on the inner model's scale."""
        return None

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        horizon, error = len(inner.point), self.standard_error(series, inner)
        widened = inner if error is None else inner.widened(error)
        return widened.mapped(lambda figures: self.restored(series, figures, horizon), keeps_mean=True)

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        """What `restored` puts back, by name and in proportion. Anything unnamed counts as trend."""
        return {}

    def contributions(self, series: Series, inner: dict[str, Floats], horizon: int) -> dict[str, Floats]:
        """The inner model's contributions, and what this stage adds to their sum."""
        point = np.sum(list(inner.values()), axis=0)
        added, parts = self.restored(series, point, horizon) - point, dict(inner)
        effects = self.effects(series, horizon)
        total = np.sum(list(effects.values()), axis=0)
        # Effects that cancel leave nothing to share out by, but then they are on the inner scale or near it.
        unit = np.where(np.abs(total) > 1e-9 * np.abs(list(effects.values())).sum(axis=0), added / total, 0.0)
        for name, effect in effects.items():
            parts[name] = parts.get(name, 0.0) + unit * effect
        parts["trend"] = parts["trend"] + added - unit * total
        return parts

    def summary(self, series: Series, inner: Summary) -> Summary:
        """The inner model's likelihood is of other data, so only its coefficients carry over."""
        return Summary(inner.coefficients)

    def around(self, series: Series, fit: Fit) -> Model:
        return self.wrapping(fit(self.inner_series(series)))

    def wrapping(self, inner: Model) -> Model:
        return Staged(self, inner, inner.label + self.note, (*self.warnings, *inner.warnings))


class Adjustment(Stage):
    """Takes nothing out, and changes only the forecast."""

    def removed(self, series: Series) -> Series:
        return series

    def summary(self, series: Series, inner: Summary) -> Summary:
        return inner


@dataclass
class Staged(DistributionModel):
    stage: Stage
    inner: Model
    label: str
    warnings: tuple[str, ...]

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        return self.stage.distribution(series, self.inner.distribution(self.stage.inner_series(series), horizon, level))

    def distributions(self, asked: Iterable[tuple[Series, int]], level: float) -> Iterator[Distribution]:
        own, passed = tee(asked)
        inner = self.inner.distributions(((self.stage.inner_series(each), steps) for each, steps in passed), level)
        return (self.stage.distribution(series, each) for (series, _), each in zip(own, inner, strict=True))

    def fitted(self, series: Series) -> Floats:
        return self.stage.restored(series, self.inner.fitted(self.stage.inner_series(series)), 0)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats] | None:
        inner = self.inner.contributions(self.stage.inner_series(series), horizon)
        return inner and self.stage.contributions(series, inner, horizon)

    def summary(self, series: Series) -> Summary:
        return self.stage.summary(series, self.inner.summary(self.stage.inner_series(series)))


@dataclass
class Log(Stage):
    note: str = " on log"

    def removed(self, series: Series) -> Series:
        return transformed(series, "log")

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return np.exp(figures)

    def distribution(self, series: Series, inner: Distribution, log_factor: float | None = None) -> Distribution:
        """The mean is a log-normal's with the same 80% interval. The far tails would decide it, and are least known.

        `log_factor` is the log of the mean over the median at the first step, where it has been measured.
        """
        _, lower, upper = inner.interval(80)
        log_factors = ((upper - lower) / (2 * quantile(80))) ** 2 / 2
        if log_factor is not None:
            log_factors += log_factor - log_factors[0]
        mean = self.restored(series, inner.point + log_factors, len(lower))
        return replace(inner.mapped(lambda figures: self.restored(series, figures, len(lower))), known_mean=mean)

    def wrapping(self, inner: Model) -> Model:
        return _OnLog(self, inner, inner.label + self.note, inner.warnings)

    def summary(self, series: Series, inner: Summary) -> Summary:
        return inner


@dataclass
class _OnLog(Staged):
    stage: Log
    distributions = Model.distributions

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        """Where errors are large, their own shape decides the mean (Duan, 1983)."""
        logs = self.stage.inner_series(series)
        inner = self.inner.distribution(logs, horizon, level)
        deviation = float(inner.deviation()[0])
        if not deviation > _LARGE_LOG_ERROR or series.observed_count < _POINTS_FOR_SMEARING:
            return self.stage.distribution(series, inner)
        errors = (logs.values - self.inner.fitted(logs)).clip(None, 4 * deviation)
        return self.stage.distribution(series, inner, float(np.log(np.nanmean(np.exp(errors - np.nanmean(errors))))))


def cycle_name(series: Series, length: int) -> str:
    """What a manager calls a cycle of `length` periods."""
    if series.index.clock.kind == "integer":
        return "season"
    days = float(series.index.times(length, length + 1)[0] - series.index.times(0, 1)[0]) / DAY
    names = (("hourly", 1 / 24), ("daily", 1), ("weekly", 7), ("fortnightly", 14), ("monthly", 30.4), ("yearly", 365))
    return next((name for name, size in names if abs(days / size - 1) < 0.1), "season")


@dataclass
class Season(Stage):
    """The pattern is state, not a parameter: it follows the series that each call is given.

    Nothing is taken out where `length` is 1, or too little of the season was seen at the fit.
    """

    length: int
    _last: tuple[Floats, MovingPattern, Series] | None = field(default=None, repr=False)

    @staticmethod
    def of(series: Series, length: int) -> "Season":
        points = series.observed_count
        return Season(length if 2 * length <= points or is_young(points, length) else 1)

    def removed(self, series: Series) -> Series:
        return self._split(series)[1]

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return self._split(series)[0].restored(figures, horizon)

    def standard_error(self, series: Series, inner: Distribution) -> Floats | float | None:
        error = self._pattern_error(series, inner)
        if self.length not in _WEEKS_A_YEAR:
            return error
        return np.hypot(0.0 if error is None else error, _TIMING_ERROR * inner.deviation()[0])

    def _pattern_error(self, series: Series, inner: Distribution) -> Floats | float | None:
        """The pattern has absorbed some noise, which makes the past look calmer and the future's pattern unsure."""
        pattern = self._split(series)[0]
        if pattern.standard_error is not None:
            unit = np.abs(inner.point) if pattern.multiplicative else 1.0
            return _YOUNG_PATTERN_ERROR * pattern.standard_error * unit
        if not pattern.spent:
            return None
        share = min(pattern.spent / series.observed_count, _MOST_SPENT)
        return float(inner.deviation()[0]) * math.sqrt(math.sqrt((1 + share) / (1 - share)) - 1)

    def _split(self, series: Series) -> tuple[MovingPattern, Series]:
        if self._last is None or self._last[0] is not series.values:
            if is_young(series.observed_count, self.length):
                pattern = young_pattern(series.values, self.length, series.swings_with_level)
            else:
                pattern = moving_pattern(series.values, self.length, series.swings_with_level, _MEMORY)
            self._last = (
                series.values,
                pattern,
                replace(series, values=pattern.removed(series.values), season=1),
            )
        return self._last[1:]


def seasonally_adjusted(series: Series, fit: Fit, season: int) -> Model:
    """Fits a model that has no season of its own, and says in its label if one was taken out."""
    stage = Season.of(series, season)
    if stage.length == 1:
        model = fit(series)
        if season > 1:
            model.warnings += (season_left_out(season),)
        return model
    stage.note = f" with season {season}"
    return stage.around(series, fit)
