"""All that differs between frequencies: which two cycles a series has, and how they lie in the year."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY, WEEK, TimeIndex, first_days, months_of

YEAR = 365.2425  # In days.
_LONGEST = 10_080  # A week of minutes.


class Cycles(NamedTuple):
    short: int  # The week of daily data, and the day of finer data. 1 for none.
    long: int  # The year, or the week of data finer than days, or the user's season. 1 for none.
    year: float = 0.0  # In periods. 0 if the times do not say, or the user's season is not theirs.


def cycles_of(series: Series) -> Cycles:
    index, season = series.index, series.season
    frequency = index.frequency
    if months := frequency.months:
        return Cycles(1, season, season if months * season == 12 else 0.0)
    if index.clock.kind == "integer":
        if season % 24 == 0 and season <= 288:
            return Cycles(24, 168) if season == 168 else Cycles(season, 7 * season)
        return Cycles(7, 365) if season == 7 else Cycles(1, season)
    if index.is_subdaily and season in (index.season, *index.cycles):
        # Minutes have three cycles, and the longest two that the history can show are kept.
        cycles = sorted(
            {1, index.season, *(each for each in index.cycles if each <= min(max(len(series), 2016), _LONGEST))}
        )
        *_, short, long = 1, *cycles
        return Cycles(short, long, YEAR * (index.cycles[-1] / 7 if index.cycles else DAY / frequency.length))
    if index.is_daily and season in (index.season, 364, 365) and index.season > 1:
        return Cycles(index.season, round(YEAR * index.season / 7), YEAR * index.season / 7)
    if frequency.length == WEEK and season in (52, 53):
        return Cycles(1, 52, YEAR / 7)
    return Cycles(1, season)


def day_of_year(days: Ints) -> Ints:
    """From 0 to 364. 29 February counts as the day before it."""
    months = months_of(days * DAY)
    return np.asarray(np.minimum(first_days(months % 12) + days - first_days(months), first_days(months % 12 + 1) - 1))


def ticks_and_phases(series: Series, cycles: Cycles, start: int, stop: int) -> tuple[Floats, Floats]:
    """For each period: its count in slots of the long cycle, and its time of year from 0 to 1, or -1 if unknown."""
    is_yearly = 0 < cycles.year < 400 and not series.index.is_subdaily
    return _ticks_and_phases(series.index if is_yearly else None, cycles, start, stop)


@lru_cache(maxsize=256)
def _ticks_and_phases(index: TimeIndex | None, cycles: Cycles, start: int, stop: int) -> tuple[Floats, Floats]:
    if index is None:
        return np.arange(stop - start, dtype=float), np.full(stop - start, -1.0)
    bounds = index.day_bounds(start, stop)
    middles = day_of_year((bounds[:-1] + bounds[1:]) // 2)
    ticks = 1.0 * middles if cycles.long == 365 else np.arange(stop - start) * (cycles.long / cycles.year)
    return ticks.astype(float), middles / 365
