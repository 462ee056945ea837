"""Whether effects add to the values or multiply them."""

from typing import Literal, NamedTuple

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.series.series import Series, fill_gaps, running_mean

_MANY_ZEROS, _MANY_RUNS = 0.1, 6  # Then zeros are part of the demand, and not outages.
_SHIFT = 0.15  # Of the mean, within a day: the small hours would swamp plain logs.
_LEVEL_PERIODS, _LEAST_FACTOR = 57, 0.05


class Link(NamedTuple):
    kind: Literal["add", "log", "ratio"]  # The last is for intermittent demand, which has no log.
    shift: float = 0.0  # It is the values plus this that are multiplied.

    def target(self, values: Floats) -> Floats:
        """What the regression explains. NaN where a value says nothing of the effects."""
        if self.kind == "add":
            return values
        if self.kind == "log":
            return np.log(np.where(values > 0, values + self.shift, np.nan))
        level = running_mean(fill_gaps(values), min(_LEVEL_PERIODS, len(values)))
        return np.where(level > 0, values / (level + 0.1 * level.mean()) * 1.1, np.nan)

    def applied(self, figures: Floats, effect: Floats, sign: int = 1) -> Floats:
        """With the effect put in, or taken out if `sign` is -1. A zero stays one."""
        if self.kind == "add":
            return figures + sign * effect
        factor = np.exp(sign * effect) if self.kind == "log" else np.maximum(1 + effect, _LEAST_FACTOR) ** sign
        if not self.shift:
            return figures * factor
        return np.maximum((figures + self.shift) * factor - self.shift, _LEAST_FACTOR * figures) * (figures > 0)


def possible_links(series: Series, values: Floats) -> tuple[Link, ...]:
    """For the latest `values` of the series. The first is the default."""
    lowest = np.fmin.reduce(values)
    if lowest < 0 or (lowest > 0 and series.transform == "none"):
        return (Link("add"),)
    log = Link("log", _SHIFT * float(np.nanmean(values)) if series.index.is_subdaily else 0.0)
    if lowest > 0:
        return (log,) if series.transform else (log, Link("add"))
    is_zero = values[~np.isnan(values)] == 0
    is_intermittent = is_zero.mean() > _MANY_ZEROS and np.count_nonzero(is_zero[1:] > is_zero[:-1]) >= _MANY_RUNS
    return (Link("ratio") if is_intermittent else log,)
