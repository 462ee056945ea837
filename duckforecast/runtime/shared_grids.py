"""Checks a time grid once for all the series that have a value at each of its times, as most of a table's do."""

from collections.abc import Hashable
from dataclasses import fields
from typing import Any

import numpy as np

from duckforecast.runtime.payload import Payload, has_times_in_order
from duckforecast.series.events import IGNORE, Event, ignored_periods, place_events
from duckforecast.series.grids.fiscal import FiscalIndex
from duckforecast.series.placement import MIN_POINTS
from duckforecast.series.series import Series

_MOST_BYTES = 4_000_000  # Of the grids' times as text.
_BYTES_OF_ENTRY = 1_000
_LEAST_SQUARES, _MOST_SQUARES = 1e-180, 1e200  # Between these, the values are of a size that `read_rows` accepts.
_SHARED = [
    each.name for each in fields(Series) if each.name not in ("values", "events", "key", "event_rows", "overrides")
]


class SharedGrids:
    """For one call, in which no rows are combined and no gap is filled."""

    def __init__(self) -> None:
        self._known: dict[Hashable, dict[str, Any]] = {}
        self._bytes = 0

    def series(self, payload: Payload) -> Series | None:
        """What `regularize` would give, with no warning. None if that takes a look at the rows."""
        if payload.regressors or (shared := self._known.get(_grid_of(payload))) is None:
            return None
        values = np.array(payload.values, float)
        events: tuple[Event, ...] = ()
        if not _LEAST_SQUARES < values.dot(values) < _MOST_SQUARES:  # NULL fails too.
            return None
        if payload.events:
            placed = place_events(payload.events, shared["index"])
            is_ignored = ignored_periods(placed, len(values))
            if is_ignored[0] or is_ignored[-1] or len(values) - np.count_nonzero(is_ignored) < MIN_POINTS:
                return None
            values[is_ignored] = np.nan
            events = tuple(event for event in placed if event.response != IGNORE)
        return Series(values, events=events, **own_rows(payload), **shared)

    def remember(self, payload: Payload, series: Series, warnings: list[str]) -> None:
        """Keeps the grid of a series that came through `regularize` as it was, but for its ignored periods."""
        if warnings or payload.regressors or series.unseen_periods or len(payload.times) > _MOST_BYTES:
            return
        if len(series) != len(payload.values) or isinstance(series.index, FiscalIndex):  # Its values choose its year.
            return
        if None not in payload.values and has_times_in_order(payload):
            if self._bytes > _MOST_BYTES:
                self._known, self._bytes = {}, 0
            self._bytes += len(payload.times) + _BYTES_OF_ENTRY
            self._known[_grid_of(payload)] = {name: getattr(series, name) for name in _SHARED}


def own_rows(payload: Payload) -> dict[str, Any]:
    """The fields of a Series that come from outside its rows."""
    key = {name: text for name, text in (payload.key or {}).items() if name != "__df_none"}
    return {"key": key, "event_rows": tuple(payload.events or ()), "overrides": tuple(payload.overrides or ())}


def _grid_of(payload: Payload) -> Hashable:
    times = bytes(payload.times), bytes(payload.local_times), bytes(payload.source)
    return *times, payload.time_type, payload.value_type, payload.time_zone
