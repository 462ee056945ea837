"""Lets any method follow the local clock, while the series and its forecasts keep one period for each real hour."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.modelling.base import Method, Model, Summary
from duckforecast.modelling.distribution import Distribution, Prediction
from duckforecast.series.local_clock import local_positions, on_local_clock
from duckforecast.series.series import Series


@dataclass
class OnLocalClock(Model):
    inner: Model
    label: str
    warnings: tuple[str, ...]

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        return self.distribution(series, horizon, level).interval(level)

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        local, steps = _future(series, horizon)
        inner = self.inner.distribution(local, int(steps.max()) + 1, level)
        return inner.mapped(lambda figures: figures[..., steps], keeps_mean=True)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats] | None:
        local, steps = (
            _future(series, horizon) if horizon else (on_local_clock(series), local_positions(series, 0, len(series)))
        )
        parts = self.inner.contributions(local, horizon and int(steps.max()) + 1)
        return None if parts is None else {name: part[steps] for name, part in parts.items()}

    def fitted(self, series: Series) -> Floats:
        return self.inner.fitted(on_local_clock(series))[local_positions(series, 0, len(series))]

    def summary(self, series: Series) -> Summary:
        return self.inner.summary(on_local_clock(series))


def following_local_clock(method: Method) -> Method:
    def fit(series: Series, options: Any) -> Model:
        inner = method.fit(on_local_clock(series), options)
        return OnLocalClock(inner, inner.label, inner.warnings)

    return replace(method, fit=fit)


def _future(series: Series, horizon: int) -> tuple[Series, Ints]:
    """The series on the local clock, and the step of its forecast that each real period takes, counted from 0."""
    local = on_local_clock(series)
    return local, np.maximum(local_positions(series, len(series), len(series) + horizon) - len(local), 0)
