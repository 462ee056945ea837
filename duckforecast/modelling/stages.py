"""A model that sees a series with something taken out, such as its season, which is then put back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Model, Prediction, Summary, quantile, season_left_out
from duckforecast.modelling.forecaster import transformed
from duckforecast.series.seasonality import MovingPattern, moving_pattern
from duckforecast.series.series import Series
from duckforecast.series.young_season import is_young, young_pattern

Fit = Callable[[Series], Model]

_YOUNG_DOUBT = 2.0  # In standard errors of the pattern. Tuned on the latest points of M3's series.


class Stage(ABC):
    note = ""  # Follows the model's label.
    warnings: tuple[str, ...] = ()

    @abstractmethod
    def removed(self, series: Series) -> Series: ...

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        """`figures` belong to the series' own periods if `horizon` is 0, and else to that many after it."""
        return figures

    def doubt(self, series: Series, inner: Prediction, level: float) -> Floats | float:
        """Half the width of the interval of what this stage does not know, on the inner model's scale."""
        return 0.0

    def summary(self, series: Series, inner: Summary) -> Summary:
        """The inner model's likelihood is of other data, so only its coefficients carry over."""
        return Summary(inner.coefficients)

    def around(self, series: Series, fit: Fit) -> Model:
        return self.wrapping(fit(self.removed(series)))

    def wrapping(self, inner: Model) -> Model:
        return Staged(self, inner, inner.label + self.note, (*self.warnings, *inner.warnings))


@dataclass
class Staged(Model):
    stage: Stage
    inner: Model
    label: str
    warnings: tuple[str, ...]

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        inner = self.inner.forecast(self.stage.removed(series), horizon, level)
        point, doubt = inner.point, self.stage.doubt(series, inner, level)
        lower, upper = point - np.hypot(point - inner.lower, doubt), point + np.hypot(inner.upper - point, doubt)
        return Prediction(*self.stage.restored(series, np.array((point, lower, upper)), horizon))

    def fitted(self, series: Series) -> Floats:
        return self.stage.restored(series, self.inner.fitted(self.stage.removed(series)), 0)

    def summary(self, series: Series) -> Summary:
        return self.stage.summary(series, self.inner.summary(self.stage.removed(series)))


@dataclass
class Log(Stage):
    note: str = " on log"

    def removed(self, series: Series) -> Series:
        return transformed(series, "log")

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return np.exp(figures)

    def summary(self, series: Series, inner: Summary) -> Summary:
        return inner


@dataclass
class Season(Stage):
    """The pattern is state, not a parameter: it follows the series that each call is given.

    Nothing is taken out where `length` is 1, or too little of the season was seen at the fit.
    """

    length: int
    memory: float = 0.7
    leaves: int = 1  # The season that the inner model is told of.
    _last: tuple[Floats, MovingPattern, Series] | None = field(default=None, repr=False)

    @staticmethod
    def of(series: Series, length: int, memory: float = 0.7, leaves: int = 1) -> "Season":
        points = series.observed_count
        return Season(length if 2 * length <= points or is_young(points, length) else 1, memory, leaves)

    def removed(self, series: Series) -> Series:
        return self._split(series)[1]

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return self._split(series)[0].restored(figures, horizon)

    def doubt(self, series: Series, inner: Prediction, level: float) -> Floats | float:
        """The pattern has absorbed some noise, which makes the past look calmer and the future's pattern unsure."""
        pattern = self._split(series)[0]
        if pattern.standard_error is not None:
            unit = np.abs(inner.point) if pattern.multiplicative else 1.0
            return _YOUNG_DOUBT * quantile(level) * pattern.standard_error * unit
        share = min(pattern.spent / series.observed_count, 0.6)
        return float(inner.upper[0] - inner.lower[0]) / 2 * math.sqrt(math.sqrt((1 + share) / (1 - share)) - 1)

    def _split(self, series: Series) -> tuple[MovingPattern, Series]:
        if self._last is None or self._last[0] is not series.values:  # Several models may share one stage.
            if is_young(series.observed_count, self.length):
                pattern = young_pattern(series.values, self.length, series.swings_with_level)
            else:
                pattern = moving_pattern(series.values, self.length, series.swings_with_level, self.memory)
            self._last = (
                series.values,
                pattern,
                replace(series, values=pattern.removed(series.values), season=self.leaves),
            )
        return self._last[1:]


def seasonally_adjusted(series: Series, fit: Fit, season: int) -> Model:
    """Fits a model that has no season of its own, and says in its label if one was taken out."""
    stage = Season.of(series, season)
    if stage.length == 1:
        model = fit(series)
        model.warnings += (season_left_out(season),) * (season > 1)
        return model
    stage.note = f" with season {season}"
    return stage.around(series, fit)
