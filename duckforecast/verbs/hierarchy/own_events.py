"""Events that name a `by` column, and so reach only some of a parent's leaves.

A parent cannot measure them: the same name may stand for a small shop's promotion and a large one's. So each leaf takes
their effect out of the history that it adds to its parents, and says what they add to its future.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.modelling.base import quantile
from duckforecast.modelling.distribution import Distribution
from duckforecast.series.events import IGNORE, Event, place_events
from duckforecast.series.series import Series, fill_gaps
from duckforecast.verbs.outlook import Outlook

_NEVER = (2**40, 2**40)  # A window that no forecast reaches.


class OwnEffects(NamedTuple):
    past: Floats
    future: Floats
    margins: Floats  # Half the width of the future effects' interval.


def shared_events(series: Series) -> tuple[Event, ...]:
    """Those of every series."""
    rows = [row for row in series.event_rows if all(row.get(column) is None for column in series.key)]
    return tuple(event for event in place_events(rows, series.index) if event.response != IGNORE)


def own_effects(outlook: Outlook, level: float) -> OwnEffects | None:
    series, length = outlook.scenarios[0], len(outlook.series)
    shared = {event.name: event.windows for event in shared_events(series)}
    own = {event.name: _separable(event, shared.get(event.name, ()), length) for event in series.events}
    if not outlook.forecaster.uses_events or not any(own.values()):
        return None

    def forecast(events: list[Event]) -> Distribution:
        return outlook.forecaster.distribution(replace(series, events=tuple(events)), len(outlook.point), level)

    ended = [_ended(event, own[event.name], length) for event in series.events]
    with_events, without = forecast(list(series.events)), forecast(ended)
    marks = [replace(event, windows=own[event.name]).input(length) > 0 for event in series.events]
    past = np.zeros(length)
    for event, is_marked in zip(ended, marks, strict=True):
        # One that is still going on has no later values to be measured against, so the model's figure is used.
        if is_marked[-1]:
            going_on = replace(event, windows=(*event.windows, (length - event.delay,) * 2))
            effect = forecast([going_on if each is event else each for each in ended]).mean() - without.mean()
            since = int(np.flatnonzero(~is_marked).max(initial=-1)) + 1
            past[since:] += effect[0]
            is_marked[since:] = False
    past += _excess(series.values - past, np.any(marks, axis=0), series.season)
    margins = quantile(level) * np.sqrt(np.maximum(with_events.deviation() ** 2 - without.deviation() ** 2, 0))
    return OwnEffects(past, with_events.mean() - without.mean(), margins)


def _separable(
    event: Event, shared: tuple[tuple[int, int | None], ...], length: int
) -> tuple[tuple[int, int | None], ...]:
    """A change for good that builds up or fades is left in the history, where the parents follow it themselves."""
    return tuple(
        (first, last)
        for first, last in event.windows
        if (first, last) not in shared
        and (last is not None or event.response == "immediate" or first + event.delay >= length)
    )


def _ended(event: Event, own: tuple[tuple[int, int | None], ...], length: int) -> Event:
    """As if its `own` windows never touched a period from `length` on."""
    latest = length - 1 - event.delay
    cut = [(first, latest if last is None else min(last, latest)) for first, last in own if first <= latest]
    return replace(event, windows=(*(each for each in event.windows if each not in own), *cut) or (_NEVER,))


def _excess(values: Floats, is_marked: Bools, season: int) -> Floats:
    """In each marked run, its mean distance from what the periods around it suggest. The run keeps its own swings."""
    excess, outside = np.zeros(len(values)), np.where(is_marked, np.nan, values)
    if np.isnan(outside).all():
        return excess
    distances = values - fill_gaps(outside, season)
    for first, stop in np.flatnonzero(np.diff(is_marked, prepend=False, append=False)).reshape(-1, 2).tolist():
        known = distances[first:stop][~np.isnan(distances[first:stop])]
        excess[first:stop] = known.mean() if len(known) else 0.0
    return excess
