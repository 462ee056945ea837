"""A forecast as named parts that add up to it on the data's own scale."""

from dataclasses import replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Model
from duckforecast.modelling.forecaster import Forecaster
from duckforecast.series.events import Event
from duckforecast.series.series import Series, running_mean
from duckforecast.series.timeindex import DAY

TREND = "trend"
_CYCLE_DAYS = {"daily": 1, "weekly": 7, "yearly": 365}
_SEASONS_PROBED = 4  # Enough for what a model remembers of its latest errors to fade, so that only a cycle is left.
_LEAST_CYCLE = 1e-4  # As a share of the forecast. Anything smaller is the bend of a trend.
_NEVER = 2**40  # A position that no forecast reaches.

Parts = dict[str, Floats]


def probed_contributions(model: Model, series: Series, horizon: int) -> Parts:
    """For a model that does not know its parts: each input is switched off in turn, and the forecast is made again.

    A regressor is measured from its mean in the history, or from 0 if it is a flag. What is left when every input is
    off is split into a trend and a cycle.
    """
    length = max(horizon, _SEASONS_PROBED * series.season) + series.season
    effects: Parts = {}
    figures = model.forecast(series, horizon, 95).point
    for name in series.regressors:
        series = replace(series, regressors={**series.regressors, name: _at_baseline(series, name, length)})
        without = model.forecast(series, horizon, 95).point
        effects[name], figures = figures - without, without
    for event in series.events:
        events = tuple(_ended(each, len(series)) if each is event else each for each in series.events)
        series = replace(series, events=events)
        without = model.forecast(series, horizon, 95).point
        effects[event.name], figures = effects.get(event.name, 0.0) + figures - without, without
    parts = {TREND: figures}
    if series.season > 1 and (cycle := _cycle(model.forecast(series, length, 95).point, series.season)) is not None:
        parts = {TREND: figures - cycle[:horizon], _cycle_name(series): cycle[:horizon]}
    for name, effect in effects.items():
        parts[name] = parts.get(name, 0.0) + effect
    return parts


def on_data_scale(parts: Parts, forecaster: Forecaster, series: Series, point: Floats) -> Parts:
    """Undoes the caller's transform, joins each text column's categories, and makes the parts add up to `point`."""
    trend, effects = parts[TREND], Parts()
    for name, effect in parts.items():
        if name != TREND:
            column = series.category_of.get(name, name)
            effects[column] = effects.get(column, 0.0) + effect
    rows = np.array(list(effects.values())).reshape(len(effects), len(point))
    if forecaster.transform == "log":
        # Factors share their joint effect in proportion to their logs, so their order does not matter (Ang, 2005).
        joint = rows.sum(axis=0)
        trend = np.exp(trend)
        rows = rows * trend * np.divide(np.expm1(joint), joint, out=np.ones(len(point)), where=joint != 0)
    rows = _within_limits(trend, rows, *forecaster.limits.of(series))
    # The trend takes what is left, such as the distance from the median to the mean.
    return {TREND: point - rows.sum(axis=0), **dict(zip(effects, rows, strict=True))}


def _within_limits(trend: Floats, effects: Floats, lowest: float, highest: float) -> Floats:
    """Shrinks the effects that push a forecast past a limit: a holiday cannot take away more than there is."""
    total = np.clip(trend, lowest, highest) + effects.sum(axis=0)
    excess = total - np.clip(trend + effects.sum(axis=0), lowest, highest)
    pushing = np.where(effects * excess > 0, effects, 0.0)
    push = pushing.sum(axis=0)
    return np.asarray(effects - pushing * np.divide(excess, push, out=np.zeros(len(trend)), where=push != 0).clip(0, 1))


def _at_baseline(series: Series, name: str, horizon: int) -> Floats:
    past = series.regressors[name][: len(series)]
    is_flag = np.isin(past[~np.isnan(past)], (0, 1)).all() or name in series.category_of
    return np.concatenate((past, np.full(horizon, 0.0 if is_flag else np.nanmean(past))))


def _ended(event: Event, length: int) -> Event:
    """The event as if it never touched a period from `length` on."""
    last = length - 1 - event.delay
    windows = [(first, last if end is None else min(end, last)) for first, end in event.windows if first <= last]
    return replace(event, windows=tuple(windows) or ((_NEVER, _NEVER),))


def _cycle(figures: Floats, season: int) -> Floats | None:
    """The forecasts less their moving average over one season, or None if they do not swing with the season."""
    half = season // 2
    trend = running_mean(figures, season)
    trend[:half] = trend[half] - (trend[half + season] - trend[half]) / season * np.arange(half, 0, -1)
    cycle = figures - trend
    late = cycle[-2 * season : -season]
    return cycle if late.std() > max(abs(late.mean()), _LEAST_CYCLE * np.abs(figures).mean()) else None


def _cycle_name(series: Series) -> str:
    if series.index.clock.kind != "integer":
        first, next_cycle = series.index.times(0, series.season + 1)[[0, -1]]
        for name, days in _CYCLE_DAYS.items():
            if abs((next_cycle - first) / (days * DAY) - 1) < 0.02:
                return name
    return "season"
