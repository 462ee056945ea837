"""What the members share to clean a history before they learn from it."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.kernels.patterns import window_medians

_GLITCH, _ODD = 8.0, 3.0  # In standard deviations: beyond the values around, and beyond the usual pattern.


def lagged(values: Floats, lag: int) -> Floats:
    """The first periods, which have nothing before them, stand for themselves."""
    return np.concatenate((values[:lag], values[:-lag]))


def robust_deviation(errors: Floats) -> float:
    at = int(0.8 * len(errors))  # A normal error's size passes 1.2816 deviations a fifth of the time.
    return float(np.partition(np.abs(errors), at)[at] / 1.2816)


def clipped_near(values: Floats, usual: Floats) -> Floats:
    limit = _ODD * robust_deviation(values - usual)
    return np.asarray(usual + (values - usual).clip(-limit, limit))


def without_glitches(values: Floats, *cycles: int) -> Floats:
    """Limits how far a value lies from both its neighbours in time and those a cycle before and after."""
    medians = window_medians(np.pad(values, 2, "reflect"), 5)
    excess = values - medians
    around = np.abs([(lagged(excess, each), np.append(excess[each:], np.zeros(each))) for each in cycles]).max((0, 1))
    limit = _GLITCH * robust_deviation(np.diff(values)) + around
    return np.asarray(medians + excess.clip(-limit, limit))
