"""Sudden, lasting changes of level in a long history: a new branch, a lost customer, the two ends of an outage."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels.patterns import window_medians
from duckforecast.methods.auto.spikes import robust_deviation
from duckforecast.modelling.stages import Stage
from duckforecast.series.seasonality import moving_pattern
from duckforecast.series.series import Series, fill_gaps
from duckforecast.series.timeindex import DAY, first_days, months_of

_WINDOW, _NEAR = 14, 5  # Periods on each side whose medians give a step's size, and those that show it to be sudden.
_THRESHOLD = 6.0  # In standard deviations of such differences.
_SUDDEN = 0.7  # The share of the step that the nearest periods must show.
_MOST_STEPS = 20
_SAME_DATE = 12  # Days.


def find_steps(values: Floats, season: int) -> dict[int, float]:
    """The size of each step, by the first period after it."""
    if len(values) < 4 * _WINDOW:
        return {}
    season = season if 4 * season <= len(values) else 1
    plain = fill_gaps(values, season) - moving_pattern(values, season, False, 0.9).indices
    threshold, steps = None, dict[int, float]()
    for _ in range(_MOST_STEPS):
        jumps = _jumps(plain, _WINDOW)
        threshold = threshold or max(_THRESHOLD * robust_deviation(jumps), 1e-9 * np.abs(plain).max())
        if not np.abs(jumps).max() > threshold:
            break
        # Medians are the same for some periods around a step, so the changes themselves say where it is.
        signs, changes = np.sign(jumps), np.diff(plain, prepend=plain[0])
        is_step = (np.abs(jumps) > threshold) & (signs * _jumps(plain, _NEAR) > _SUDDEN * np.abs(jumps))
        is_step &= signs * changes > 0.4 * np.abs(jumps)
        is_step[:_NEAR] = is_step[-_NEAR:] = False
        if not is_step.any():
            break
        at = int((is_step * np.abs(jumps) * np.minimum(np.abs(changes), np.abs(jumps))).argmax())
        steps[at] = steps.get(at, 0.0) + float(jumps[at])
        plain[at:] -= jumps[at]
    return _with_late_return(dict(sorted(steps.items())), plain)


def _with_late_return(steps: dict[int, float], plain: Floats) -> dict[int, float]:
    """The end of a bump may be too new to count as a step, unless it undoes the last one. `plain` has no `steps`."""
    if not steps or len(plain) - max(steps) > 2 * _WINDOW:
        return steps
    first = max(steps)
    heights = plain[first:] + steps[first] - np.median(plain[:first][-_WINDOW:])
    size = float(np.median(heights[:_NEAR]))
    count = int((heights / size < 1 - _SUDDEN)[::-1].argmin())
    return steps | {first: size, len(plain) - count: -size} if 1 < count <= _NEAR + 1 else steps


def _jumps(values: Floats, window: int) -> Floats:
    """At each period, the median of it and those after, less that of those before, less the usual such difference."""
    first, last = np.median(values[:_NEAR]), np.median(values[-_NEAR:])
    medians = window_medians(np.concatenate((np.full(window, first), values, np.full(window - 1, last))), window)
    jumps = medians[window:] - medians[:-window]
    return np.asarray(jumps - np.median(jumps))


def one_off_steps(values: Floats, season: int, days: Ints) -> list[int]:
    """Those that have not come again a year apart, nor fall at the turn of the year, when many businesses rest."""
    steps = find_steps(values, season)
    if not steps:
        return []
    jumps, found = _jumps(fill_gaps(values, season), _WINDOW), []
    for at, size in steps.items():
        is_anniversary = np.abs(np.abs(days - days[at]) - 365) <= _SAME_DATE
        day_of_year = days[at] - first_days(months_of(days[at : at + 1] * DAY) // 12 * 12)[0]
        if not (jumps[is_anniversary] / size > 0.5).any() and _SAME_DATE < day_of_year < 365 - _SAME_DATE:
            found.append(at)
    return found


@dataclass
class Breaks(Stage):
    """Moves the history before each step to the level after it, so that a step is taken for neither trend nor noise."""

    steps: dict[int, float]
    note: str = ""

    def offsets(self, length: int) -> Floats:
        offsets = np.zeros(length)
        for at, size in self.steps.items():
            offsets[:at] += size
        return offsets

    def removed(self, series: Series) -> Series:
        return series.with_values(series.values + self.offsets(len(series)))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        """A one-step forecast knows of a step only in the period after it."""
        offsets = self.offsets(len(series))
        return figures if horizon else figures - np.append(offsets[0], offsets[:-1])

    def in_hindsight(self, series: Series, figures: Floats) -> Floats:
        return figures - self.offsets(len(series))
