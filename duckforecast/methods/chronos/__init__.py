"""Chronos-2 (Ansari et al., 2025): a pretrained transformer that gives quantiles. It has nothing to fit."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.chronos import checkpoints
from duckforecast.methods.chronos.network import Network, Task, network_of
from duckforecast.methods.chronos.quantile_function import interpolated_quantiles
from duckforecast.modelling.base import Method, Model
from duckforecast.modelling.batching import batched
from duckforecast.modelling.distribution import Distribution, Prediction
from duckforecast.modelling.options import NAME, option
from duckforecast.series.calendar import day_calendar
from duckforecast.series.regularize import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.wording import quoted

CONTEXT_PERIODS = 2_048  # The model takes up to 8,192, but its cost grows faster than the length.
FITTED_PERIODS = 24  # Each one-step forecast costs as much as a whole forecast.
_MEDIAN = np.array([0.5])


@dataclass(frozen=True)
class ChronosOptions:
    checkpoint: str = option("amazon/chronos-2", NAME, "A Chronos-2 model: its name on Hugging Face, or a folder.")

    def __post_init__(self) -> None:
        checkpoints.check(self.checkpoint)

    def checkpoint_version(self) -> str | None:
        """Options that have this are run in workers and in batches, and the version is part of the cache's key."""
        return checkpoints.version(self.checkpoint)


@dataclass
class Chronos(Model):
    network: Network
    label: str
    warnings: tuple[str, ...]

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        task = _task(series.values, _covariates(series, len(series) + horizon), horizon)
        (quantiles,) = batched(self.network.quantiles, [task])
        quantile_function = partial(interpolated_quantiles, self.network.probabilities, quantiles)
        return Distribution(quantile_function(_MEDIAN)[0], quantile_function)

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        return self.distribution(series, horizon, level).interval(level)

    def fitted(self, series: Series) -> Floats:
        """Only of the latest periods."""
        observed = np.flatnonzero(~np.isnan(series.values))
        periods = observed[MIN_POINTS:][-FITTED_PERIODS:].tolist()
        covariates = _covariates(series, len(series))
        tasks = [_task(series.values[:period], covariates, 1) for period in periods]
        one_step = np.full(len(series), np.nan)
        for period, quantiles in zip(periods, batched(self.network.quantiles, tasks), strict=True):
            one_step[period] = interpolated_quantiles(self.network.probabilities, quantiles, _MEDIAN)[0, 0]
        return one_step


def _task(history: Floats, covariates: Floats, horizon: int) -> Task:
    start = max(len(history) - CONTEXT_PERIODS, 0)
    rows = covariates[:, start : len(history) + horizon]
    return Task(history[start:], rows[_varies(rows[:, : len(history) - start])], horizon)


def _varies(rows: Floats) -> np.ndarray:
    """The model learns a covariate's effect from the history that it is shown, so a constant one has none."""
    return np.asarray(np.fmax.reduce(rows, axis=1) > np.fmin.reduce(rows, axis=1))


def _covariates(series: Series, length: int) -> Floats:
    """Regressors, then events, then holidays."""
    rows = [*series.regressor_rows(length), *(event.input(length) for event in series.events)]
    if _uses_holidays(series):
        rows.append(_holidays(series, length))
    return np.array(rows).reshape(len(rows), length)


def _uses_holidays(series: Series) -> bool:
    """They cut the error on real daily data. Yearly data has none to see, and integer times have no dates."""
    index = series.index
    has_dates = index.clock.kind != "integer" and index.frequency.months < 12
    return series.country is not None and has_dates


def _holidays(series: Series, length: int) -> Floats:
    """1 for a holiday and -1 for a make-up working day, summed over the days of a longer period."""
    assert series.country is not None
    index = series.index
    bounds = index.days(0, length) if index.has_days else index.day_bounds(0, length)
    calendar = day_calendar(series.country, bounds if index.has_days else np.arange(bounds[0], bounds[-1]))
    marks = calendar.is_holiday.astype(float) - calendar.is_make_up
    return marks if index.has_days else np.add.reduceat(marks, bounds[:-1] - bounds[0])


def fit(series: Series, options: ChronosOptions) -> Model:
    names = [*(series.category_of.get(name, name) for name in series.regressors), *(e.name for e in series.events)]
    varies = _varies(_covariates(series, len(series))[: len(names), -CONTEXT_PERIODS:])
    used = {name for name, is_used in zip(names, varies, strict=True) if is_used}
    warnings = []
    if unused := [name for name in dict.fromkeys(names) if name not in used]:
        periods = min(len(series), CONTEXT_PERIODS)
        warnings.append(f"Chronos-2 ignored {quoted(unused)}: it does not change in the latest {periods:,} periods.")
    label = f"Chronos-2, {series.country} calendar" if _uses_holidays(series) else "Chronos-2"
    return Chronos(network_of(options.checkpoint), label, tuple(warnings))


METHODS = (
    Method(
        "chronos",
        "Chronos-2, a pretrained model, with regressors, events and holidays. Needs the extra `pretrained`.",
        ChronosOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
        uses_country=True,
    ),
)
