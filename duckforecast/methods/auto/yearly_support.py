"""Whether a history of a year or two has a yearly cycle. What was seen only once is no evidence of one."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.series.series import Series


def yearly_support(series: Series, values: Floats) -> float:
    """From 0 to 1: how well the weeks that were seen twice moved alike both times, apart from a steady trend."""
    days = series.index.days(len(series) - len(values), len(series))
    is_seen = ~np.isnan(values)
    weeks = (days[-1] - days[is_seen]) // 7
    means = np.bincount(weeks, values[is_seen]) / np.bincount(weeks)
    later, earlier = means[:-52], means[52:]
    both = np.flatnonzero(~np.isnan(later - earlier))
    if len(both) < 4:
        return 0.0
    trend = np.median((later - earlier)[both]) / 52 * both
    later, earlier = (each[both] + trend - np.mean(each[both] + trend) for each in (later, earlier))
    agreement = 2 * later @ earlier / (later @ later + earlier @ earlier + 1e-300)
    by_chance = 1.3 / np.sqrt(len(both))
    return float(np.clip((agreement - by_chance) / 0.25, 0.0, 1.0))
