"""What surrounds every method: the transform, constant series, unusable regressors and limits."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import tee
from typing import Any, NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.modelling.base import Method, Model, Prediction, Summary, require_points
from duckforecast.modelling.distribution import Distribution
from duckforecast.series.regularize import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.wording import quoted


@dataclass
class Constant(Model):
    value: float
    label: str = "Constant"

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        point = np.full(horizon, self.value)
        return Prediction(point, point, point)

    def fitted(self, series: Series) -> Floats:
        return np.full(len(series), self.value)

    def summary(self, series: Series) -> Summary:
        return Summary(sigma2=0.0)


class Limits(NamedTuple):
    """What forecasts stay within. Where `nonnegative` is None, they stop at zero if the history does."""

    nonnegative: bool | None = None
    minimum: float | None = None
    maximum: float | None = None

    def of(self, series: Series) -> tuple[float, float]:
        return self.given(bool(np.count_nonzero(series.values < 0)))

    def given(self, has_negative_value: bool) -> tuple[float, float]:
        lowest, highest = -math.inf, math.inf if self.maximum is None else self.maximum
        if self.minimum is not None:
            lowest = self.minimum
        if self.nonnegative or (self.nonnegative is None and self.minimum is None and not has_negative_value):
            lowest = max(lowest, 0.0)
        return lowest, highest

    def check(self, series: Series) -> None:
        for name, limit, side in (("minimum", self.minimum, np.less), ("maximum", self.maximum, np.greater)):
            if limit is not None and (outside := side(series.values, limit)).any():
                position = int(outside.argmax())
                text = (
                    f"The value at {series.index.label(position)} is {series.values[position]:.15g}, which is "
                    f"{'below' if name == 'minimum' else 'above'} {name} := {limit:.15g}. Correct that value, make it "
                    f"NULL, or change {name}."
                )
                raise SeriesError(Finding("bad_value", text, position, position))


NO_LIMITS = Limits()


@dataclass(slots=True)
class Forecaster:
    """A fitted model that takes and gives figures on the data's own scale."""

    model: Model
    transform: str | None
    limits: Limits
    regressor_names: tuple[str, ...]
    uses_events: bool
    warnings: tuple[str, ...]
    notable_skew: float = Method.notable_skew

    @property
    def label(self) -> str:
        return f"{self.model.label} on log" if self.transform == "log" else self.model.label

    def prepared(self, series: Series) -> Series:
        """The series as the model sees it."""
        return _prepare(series, self.transform, self.regressor_names, self.uses_events)

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        """Of the `horizon` periods after the last value. One whose regressors are unknown gets NaN."""
        return self._on_own_scale(series, self.model.distribution(self.prepared(series), horizon, level))

    def distributions(self, asked: Iterable[tuple[Series, int]], level: float) -> Iterator[Distribution]:
        own, passed = tee(asked)
        inner = self.model.distributions(((self.prepared(each), steps) for each, steps in passed), level)
        return (self._on_own_scale(series, each) for (series, _), each in zip(own, inner, strict=True))

    def _on_own_scale(self, series: Series, inner: Distribution) -> Distribution:
        horizon, (lowest, highest) = len(inner.point), self.limits.of(series)
        unknown: Any = False
        if self.regressor_names:
            used = _prepare(series, None, self.regressor_names, self.uses_events)
            unknown = np.isnan(used.regressor_rows(len(series) + horizon)[:, len(series) :]).any(axis=0)

        def checked(figures: Floats) -> Floats:
            figures = np.exp(figures) if self.transform == "log" else figures
            figures = np.minimum(np.maximum(figures, lowest), highest)
            if not (usable := np.isfinite(figures) | unknown).all():
                first = int(np.atleast_2d(usable).all(axis=0).argmin())
                raise SeriesError(
                    f"{self.label} gives no finite forecast for {series.index.label(len(series) + first)}. "
                    "Use a shorter horizon or another method."
                )
            return np.where(unknown, np.nan, figures) if self.regressor_names else figures

        return inner.mapped(checked, keeps_mean=self.transform != "log")

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        return self.distribution(series, horizon, level).interval(level)

    def fitted(self, series: Series) -> Floats:
        return self.restored(series, self.model.fitted(self.prepared(series)))

    def restored(self, series: Series, figures: Floats) -> Floats:
        return np.clip(np.exp(figures) if self.transform == "log" else figures, *self.limits.of(series))


def train(
    method: Method, options: Any, series: Series, transform: str | None = None, limits: Limits = NO_LIMITS
) -> Forecaster:
    require_points(series, MIN_POINTS, method.name)
    limits.check(series)
    observed = ~np.isnan(series.values)
    is_constant = series.values[-1] == series.values[0] and (series.values[observed] == series.values[0]).all()
    if is_constant and (transform != "log" or series.values[0] > 0):
        return Forecaster(Constant(float(series.values[0])), None, limits, (), False, ())

    warnings = []
    names = tuple(series.regressors) if method.uses_regressors else ()
    borrowed = series.family.effects if series.family and method.uses_family else {}
    flat = [name for name in names if np.ptp(series.regressors[name][: len(series)][observed]) == 0]
    if flat := [name for name in flat if name not in borrowed]:
        warnings.append(f"Dropped the regressor {quoted(flat)}: it is constant in this series.")
        names = tuple(name for name in names if name not in flat)
    if series.regressors and not method.uses_regressors:
        warnings.append(f"{method.name} cannot use regressors and ignored them.")
    if series.events and not method.uses_events:
        warnings.append(f"{method.name} cannot use events and ignored them.")
    model = method.fit(_prepare(series, transform, names, method.uses_events), options)
    return Forecaster(
        model, transform, limits, names, method.uses_events, (*warnings, *model.warnings), method.notable_skew
    )


def transformed(series: Series, transform: str | None) -> Series:
    if transform is None:
        return series
    if transform != "log":
        return replace(series, transform=transform)
    if (unfit := series.values <= 0).any():
        position = int(unfit.argmax())
        text = (
            f"The log transform needs positive values, but the value at {series.index.label(position)} is "
            f"{series.values[position]:g}. Use transform := 'none', or make that value NULL."
        )
        raise SeriesError(Finding("bad_value", text, position, position))
    return replace(series, values=np.log(series.values), transform=transform)


def _prepare(series: Series, transform: str | None, regressor_names: tuple[str, ...], uses_events: bool) -> Series:
    if len(regressor_names) < len(series.regressors):
        series = replace(series, regressors={name: series.regressors[name] for name in regressor_names})
    if series.events and not uses_events:
        series = replace(series, events=())
    return transformed(series, transform)
