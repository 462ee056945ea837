"""Steady growth or decline in a long history, which models of day-to-day changes are too short-sighted to see."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.series import Series, fill_gaps

_BLOCKS = 8
_WINDOWS = (104, 32, 8)  # In seasons, or in sevens of periods where there is no longer season.
_EVIDENCE = 4.0  # The t value of the blocks' changes below which there is no drift. A random walk seldom gives more.
_FADING = 3.0  # A drift fades over this many times the span that showed it.
_LEAST_ERROR = 0.05  # Of the slope, as a share of it.


@dataclass
class Drift(Stage):
    """On logs, growth goes on by the same amount each period, without compounding; a decline by the same share."""

    past: Floats  # The trend in the history that was fitted, less its last value.
    slope: float
    lifetime: float
    relative_error: float
    note: str = ", drift"

    def trend(self, series: Series, length: int) -> Floats:
        steps = np.arange(1, length - len(self.past) + 1)
        change = self.slope * self.lifetime * -np.expm1(-steps / self.lifetime)
        return np.append(self.past, np.log1p(change) if series.transform == "log" and self.slope > 0 else change)[
            :length
        ]

    def removed(self, series: Series) -> Series:
        return series.with_values(series.values - self.trend(series, len(series)))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures + self.trend(series, len(series) + horizon)[-horizon:]

    def standard_error(self, series: Series, inner: Distribution) -> Floats:
        trend = self.trend(series, len(series) + len(inner.point))[len(series) - 1 :]
        return np.asarray(self.relative_error * np.abs(trend[1:] - trend[0]))


def fit_drift(series: Series) -> Drift | None:
    """The latest history is cut into blocks. There is a drift as far as each block differs from the last alike."""
    cycle = max((*series.index.cycles, series.season if series.season > 4 else 7))
    values, best = fill_gaps(series.values, series.season), None
    for cycles in dict.fromkeys(min(window, len(values) // cycle) // _BLOCKS for window in _WINDOWS):
        if not cycles:
            continue
        block = cycles * cycle
        levels = np.median(values[-_BLOCKS * block :].reshape(_BLOCKS, cycles, cycle).mean(axis=2), axis=1)
        for is_linear in (False, True) if series.transform == "log" else (False,):
            change, t_value = _steady_change(np.diff(np.exp(levels - levels[-1]) if is_linear else levels))
            t_value *= np.sqrt(cycles / (cycles + 1))  # Short spans are tried as well, so they must show more.
            if t_value > _EVIDENCE and (best is None or t_value > best[0]):
                best = t_value, change / block, block, is_linear
    if best is None:
        return None
    t_value, slope, block, is_linear = best
    slope *= 1 - (_EVIDENCE / t_value) ** 2
    ago = np.minimum(np.arange(len(values))[::-1], _BLOCKS * block)
    if is_linear:  # The slope is a share of the last block's level, and the last period is half a block further on.
        slope /= max(1 + slope * block / 2, 0.2)
    past = np.log(np.maximum(1 - slope * ago, 0.02)) if is_linear else -slope * ago
    return Drift(past, slope, _FADING * _BLOCKS * block, _LEAST_ERROR + 1 / t_value)


def _steady_change(changes: Floats) -> tuple[float, float]:
    """The usual change, no larger than the latest ones bear out, and its t value. One odd change is left out."""
    kept = np.delete(changes, np.abs(changes - np.median(changes)).argmax())
    mean = float(kept.mean())
    if not abs(mean) > 1e-12 * np.abs(changes).max() or not mean:
        return 0.0, 0.0
    error = kept.std(ddof=1) / np.sqrt(len(kept))
    latest = float(np.clip(changes[-2:].mean() / mean + 2 * error / abs(mean), 0.0, 1.0))
    return mean * latest, float(min(abs(mean) * latest / (error + 1e-300), 1e3))
