"""A series as trend, season and calendar, from the stages that `auto` takes out before it forecasts."""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.breaks import Breaks
from duckforecast.methods.auto.calendar_effects import Calendar
from duckforecast.methods.auto.drivers import Drivers
from duckforecast.methods.auto.hourly_effects import HourlyHolidays
from duckforecast.methods.auto.inputs import Inputs
from duckforecast.methods.auto.jumps import LevelShifts
from duckforecast.methods.auto.plan import cycles, plan
from duckforecast.methods.auto.spikes import Spikes
from duckforecast.methods.auto.yearly_factors import YearlyFactors
from duckforecast.modelling.stages import Season
from duckforecast.series.series import Series, fill_gaps


class Decomposition(NamedTuple):
    """Each row holds the one before it: the trend; with the seasons; with the calendar, regressors and events."""

    layers: Floats
    warnings: tuple[str, ...]


def decompose(series: Series) -> Decomposition:
    """Smooths what the stages leave, and puts them back in reverse, each into the layers that should hold it."""
    chosen = plan(series)
    longest = max((series.season, *cycles(series)))
    if not any(isinstance(stage, Season) for stage, _ in chosen.taken):
        for length, memory in zip(dict.fromkeys(cycles(series)), (0.95, 0.8), strict=False):
            chosen.take(Season.of(chosen.rest, length, memory, leaves=series.season))
    if chosen.is_long:
        chosen.take(Spikes())
    chosen.take(Season.of(chosen.rest, chosen.rest.season, memory=0.9 if series.index.is_daily else 0.7))
    taken, longest = chosen.taken, longest if 2 * longest <= len(series) else series.season
    window = 2 * longest + 1 if longest > 1 else max(len(series) // 5, 5)
    window = max(window, min(91, len(series) // 4)) if series.index.is_daily else window
    layers = np.tile(_local_line(fill_gaps(chosen.rest.values), window), (3, 1))
    for stage, seen in reversed(taken):
        if isinstance(stage, Calendar):
            yearly, other, _ = stage.parts(seen, 0)
            effects = np.array((0 * yearly, yearly, yearly + other))
            layers = layers * np.exp(effects) if stage.multiplies else layers + effects
        elif isinstance(stage, LevelShifts | Breaks):
            layers = stage.in_hindsight(seen, layers)
        elif isinstance(stage, Inputs | Drivers | HourlyHolidays | Season | YearlyFactors):
            first = 1 if isinstance(stage, Season | YearlyFactors) else 2
            layers[first:] = stage.restored(seen, layers[first:], 0)
        else:
            layers = stage.restored(seen, layers, 0)
    return Decomposition(layers, tuple(warning for stage, _ in taken for warning in stage.warnings))


def _local_line(values: Floats, window: int) -> Floats:
    """At each period, a line fitted with tricube weights (Cleveland, 1979), which does not flatten at the ends."""
    half = min(window // 2, len(values) - 1)
    offsets = np.arange(-half, half + 1) / (half + 1)
    weights, size = (1 - np.abs(offsets) ** 3) ** 3, len(values) + 2 * half

    def summed(row: Floats, power: int) -> Floats:
        spectrum = np.fft.rfft(row, size) * np.fft.rfft(weights * offsets**power, size)
        return np.fft.irfft(spectrum, size)[half:-half]

    centred, ones = values - values[0], np.ones(len(values))
    total, first, second = (summed(ones, power) for power in range(3))
    line = (second * summed(centred, 0) - first * summed(centred, 1)) / (total * second - first**2)
    return np.asarray(values[0] + line)
