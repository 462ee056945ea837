"""Readings that were meant to be regular, but were taken a little early or late."""

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.series.grids.day_rules import circular_mean
from duckforecast.series.timeindex import DAY, HOUR, MINUTE, SECOND, WEEK

_ROUND_STEPS = np.array(
    [
        *(SECOND * count for count in (1, 2, 5, 10, 15, 20, 30)),
        *(MINUTE * count for count in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)),
        *(HOUR * count for count in (1, 2, 3, 4, 6, 8, 12)),
        DAY,
        WEEK,
        2 * WEEK,
    ]
)
_FEWEST_READINGS = 8
_STEP_TOLERANCE = 0.15  # Between the usual distance of two readings and a round step, as a share of that step.
_MOST_READINGS = 0.95  # This share of the readings must be
_NEAR = 0.2  # within this share of a step from the grid.
_MOST_DATES = 0.6  # This share of weekly dates must be on the usual weekday, and the others
_NEAR_IN_WEEKS = 0.3  # within this share of a step: two days in a week.


def likely_steps(times: Ints) -> list[int]:
    """The round steps that the times may have been meant to have."""
    steps = []
    for distance in np.quantile(np.diff(times), (0.5, 0.2)):  # Many gaps would raise the median.
        nearest = int(_ROUND_STEPS[np.abs(_ROUND_STEPS / distance - 1).argmin()])
        if abs(distance / nearest - 1) <= _STEP_TOLERANCE:
            steps.append(nearest)
        elif distance > DAY:
            steps.append(DAY)
    return list(dict.fromkeys(steps))


def snapped(times: Ints, step: int) -> Ints | None:
    """The nearest times on a grid with that step. None if the times are not close to one."""
    if len(times) < _FEWEST_READINGS:
        return None
    if step > DAY:
        return _snapped_dates(times, step)
    phase = round(circular_mean(times % step / step) * step)
    phase += int(np.median(_errors(times, phase, step)))
    spread = float(np.quantile(np.abs(_errors(times, phase, step)), _MOST_READINGS))
    if spread > _NEAR * step:
        return None
    # Readings that all come a moment late were still meant for the round time.
    tolerance = 1.5 * spread + min(step / 50, MINUTE)
    for unit in (step, HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE, MINUTE, SECOND):
        rounded = round(phase / unit) * unit
        moves_every_date = step == DAY and rounded % DAY == 0 and (_errors(times, 0, DAY) < 0).all()
        if step % unit == 0 and abs(rounded - phase) <= tolerance and not moves_every_date:
            phase = rounded
            break
    return times - _errors(times, phase, step)


def _snapped_dates(times: Ints, step: int) -> Ints | None:
    """Weekly dates that a holiday moves now and then."""
    if (np.diff(times) % DAY).any():
        return None
    phases, counts = np.unique(times % step, return_counts=True)
    errors = _errors(times, int(phases[counts.argmax()]), step)
    is_near = counts.max() >= _MOST_DATES * len(times) and np.abs(errors).max() <= _NEAR_IN_WEEKS * step
    return times - errors if is_near else None


def _errors(times: Ints, phase: int, step: int) -> Ints:
    return (times - phase + step // 2) % step - step // 2
