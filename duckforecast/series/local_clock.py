"""A series of instants, laid out again by the local clock, so that 09:00 stays at one place in the season."""

from dataclasses import replace

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY, HOUR, MINUTE, Clock, StepIndex

_PROBE = 30 * DAY  # Summer time lasts longer than this.


def meets_clock_changes(series: Series) -> bool:
    """Whether the clocks change during the series or the year after it, in a way that would shift its season."""
    index, step = series.index, series.index.frequency.length
    if index.clock.kind != "utc" or series.season == 1 or step < MINUTE or HOUR % step:
        return False
    probes = np.arange(index.time(0), index.time(len(series)) + 13 * _PROBE, _PROBE)
    return bool(np.ptp(index.clock.offsets_at(probes)))


def local_positions(series: Series, start: int, stop: int) -> Ints:
    """Where periods of `series` are in `on_local_clock(series)`. An hour that occurs twice has one place."""
    index = series.index
    return np.maximum((index.local_times(start, stop) - index.local_times(0, 1)) // index.frequency.length, 0)


def on_local_clock(series: Series) -> Series:
    """An hour that occurs twice gets the mean of the two, and one that is skipped is interpolated."""
    longest = max([len(series), *map(len, series.regressors.values())])
    positions = local_positions(series, 0, longest)

    def laid_out(values: Floats, season: int) -> Floats:
        at, known = positions[: len(values)], ~np.isnan(values)
        counts = np.bincount(at, known)
        means = np.bincount(at, np.where(known, values, 0.0)) / np.where(counts > 0, counts, np.nan)
        is_skipped = np.bincount(at) == 0
        if is_skipped.any() and known.any():
            means[is_skipped] = np.clip(fill_gaps(means, season)[is_skipped], np.nanmin(values), np.nanmax(values))
        return means

    def moved(position: int) -> int:
        return int(local_positions(series, position, position + 1)[0]) if position > 0 else position

    def unbounded(start: int, stop: int) -> Ints:
        """As `local_positions`, but also before the series starts."""
        index = series.index
        return (index.local_times(start, stop) - index.local_times(0, 1)) // index.frequency.length

    events = tuple(
        replace(event, windows=tuple((moved(first), last and moved(last)) for first, last in event.windows))
        for event in series.events
    )
    return replace(
        series,
        values=laid_out(series.values, series.season),
        index=StepIndex(Clock("local"), series.index.frequency, int(series.index.local_times(0, 1)[0])),
        regressors={name: laid_out(values, 1) for name, values in series.regressors.items()},
        events=events,
        family=series.family and series.family.on_grid(unbounded),
    )
