"""Jumps in a short history, told apart by what follows them: a lone spike or a lasting shift."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.patterns import window_medians
from duckforecast.methods.auto.multiples import without_multiples
from duckforecast.methods.auto.spikes import robust_deviation
from duckforecast.modelling.stages import Stage
from duckforecast.series.seasonality import median_pattern
from duckforecast.series.series import Series, fill_gaps

_FEWEST_POINTS = 12
_SPIKE_THRESHOLD, _SHIFT_THRESHOLD = 5.0, 3.0  # In standard deviations of a step.
_SHIFT_WINDOW = 5
_SHIFT_FADE = 0.3  # A shift keeps the threshold's size, less this share of what lies beyond it.


class _Steps(NamedTuple):
    """The changes from each period to the next, less the season and the usual change; on logs if `multiplicative`."""

    sizes: Floats
    deviation: float
    multiplicative: bool
    season: int

    def moved(self, values: Floats, by: Floats) -> Floats:
        return values * np.exp(by) if self.multiplicative else values + by

    def unseasonal(self, jumps: Floats, lasting: float = 0.0) -> Floats:
        """A jump that comes again a season apart is the season's. So may be one that has had no chance to, but for
        the part of it that is `lasting`: still there a season on.
        """
        if not 1 < self.season <= len(self.sizes):
            return jumps
        signs, around = np.sign(jumps), np.pad(jumps, self.season, constant_values=np.nan)
        repeats = np.fmax(signs * around[: len(jumps)], signs * around[-len(jumps) :])
        repeats = np.where(np.isnan(repeats), np.abs(jumps) - signs * lasting, repeats)
        return np.asarray(signs * np.maximum(np.abs(jumps) - np.maximum(repeats, 0.0), 0.0))


def _steps(series: Series) -> _Steps | None:
    """None where there is too little to measure a jump by."""
    season = series.season if len(series) >= 3 * series.season else 1
    is_seen = ~np.isnan(np.diff(series.values))
    if np.count_nonzero(is_seen) + 1 < _FEWEST_POINTS:
        return None
    filled = fill_gaps(np.log(series.values) if series.swings_with_level else series.values, season)
    sizes = np.diff(filled - median_pattern(filled, season))
    sizes -= np.median(sizes[is_seen])
    deviation = robust_deviation(sizes[is_seen])
    if not deviation > 1e-9 * np.abs(filled).max():
        return None
    return _Steps(sizes, deviation, series.swings_with_level, series.season)


class LoneSpikes(Stage):
    """In a short history, a period far beyond both of its neighbours, or a multiple of them, is surely no trend."""

    def removed(self, series: Series) -> Series:
        series, self.warnings = without_multiples(series)
        if (steps := _steps(series)) is None:
            return series
        into, out_of = steps.sizes[:-1], steps.sizes[1:]
        beyond = np.sign(into) * np.minimum(np.abs(into), np.abs(out_of)) * (into * out_of < 0)
        excess = beyond * (np.abs(steps.unseasonal(beyond)) > _SPIKE_THRESHOLD * steps.deviation)
        return series.with_values(steps.moved(series.values, -np.pad(excess, 1))) if excess.any() else series


@dataclass
class LevelShifts(Stage):
    """Moves the history before a lasting jump towards the level after it, so that the jump is not taken for a trend."""

    note: str = ""
    _last: tuple[Floats, _Steps | None, Floats] | None = field(default=None, repr=False)

    def count(self, series: Series) -> int:
        return int(np.count_nonzero(np.diff(self._found(series)[1])))

    def removed(self, series: Series) -> Series:
        steps, offsets = self._found(series)
        return series.with_values(steps.moved(series.values, offsets)) if steps and offsets.any() else series

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        """A one-step forecast knows of a shift only in the period after it."""
        steps, offsets = self._found(series)
        return steps.moved(figures, -np.append(offsets[0], offsets[:-1])) if steps and not horizon else figures

    def in_hindsight(self, series: Series, figures: Floats) -> Floats:
        steps, offsets = self._found(series)
        return steps.moved(figures, -offsets) if steps else figures

    def _found(self, series: Series) -> tuple[_Steps | None, Floats]:
        if self._last is None or self._last[0] is not series.values:
            steps = _steps(series)
            self._last = series.values, steps, _offsets(steps) if steps else np.zeros(len(series))
        return self._last[1:]


def _offsets(steps: _Steps) -> Floats:
    """What each period is moved by. A shift counts as far as both its step and the medians on either side show it."""
    levels = np.pad(np.append(0.0, steps.sizes.cumsum()), _SHIFT_WINDOW - 1, "edge")
    medians = window_medians(levels, _SHIFT_WINDOW)
    signs, threshold = np.sign(steps.sizes), _SHIFT_THRESHOLD * steps.deviation
    lasting = signs * (medians[_SHIFT_WINDOW:] - medians[:-_SHIFT_WINDOW])
    path, lag = levels[_SHIFT_WINDOW - 1 : 1 - _SHIFT_WINDOW], steps.season
    in_a_season = float(np.median(path[lag:] - path[:-lag])) if 1 < lag < len(path) < 2 * lag + 1 else 0.0
    sizes = np.minimum(np.abs(steps.unseasonal(steps.sizes, in_a_season)), lasting)
    excess = signs * (sizes > threshold) * (sizes - np.maximum(threshold - _SHIFT_FADE * (sizes - threshold), 0.0))
    excess[-2:] = 0.0  # Too new to be called lasting.
    return np.append(np.cumsum(excess[::-1])[::-1], 0.0)
