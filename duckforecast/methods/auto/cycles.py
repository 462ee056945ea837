"""Parts a forecast into its trend and its cycles, for models that hold both inside."""

from collections.abc import Sequence

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Model
from duckforecast.modelling.distribution import REFERENCE_LEVEL
from duckforecast.modelling.stages import cycle_name
from duckforecast.series.series import Series, fill_gaps, running_mean


def trend_and_cycles(model: Model, series: Series, horizon: int, cycles: Sequence[int]) -> dict[str, Floats]:
    """Each cycle, from the shortest, is what a centred mean over its length takes out of the forecast."""
    cycles = [length for length in cycles if 1 < length <= len(series)]
    ahead = horizon + sum(length // 2 + 1 for length in cycles)
    point = model.distribution(series, ahead, REFERENCE_LEVEL).point
    path, parts = np.concatenate((fill_gaps(series.values, series.season), point)), dict[str, Floats]()
    future = slice(len(series), len(series) + horizon)
    for length in cycles:
        smooth, name = running_mean(path, length), cycle_name(series, length)
        parts[name], path = parts.get(name, 0.0) + (path - smooth)[future], smooth
    return {"trend": path[future], **parts}
