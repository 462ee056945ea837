"""Runs the trained network on histories, in NumPy. A result does not depend on which histories run together."""

from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Singles
from duckforecast.kernels import auto_inputs
from duckforecast.kernels.dense import dense
from duckforecast.kernels.interpreting import InterpretedAtFirst
from duckforecast.methods.auto.cycles import cycles_of, ticks_and_phases
from duckforecast.methods.auto.layers import Outputs, run
from duckforecast.methods.auto.outcomes import Outcomes
from duckforecast.methods.auto.second_year import shrink_yearly_patterns
from duckforecast.series.series import Series

WEIGHTS = Path(__file__).with_name("weights.npz")
_STEPS_AT_ONCE, _HISTORIES_AT_ONCE = 1024, 128  # Beyond this, the arrays leave the processor's cache.
_TIMES_HISTORY, _LEAST_GROWTH = 5, 12
_RAMP_UP = 0.4  # Of the median.
# Over years, real series change course more than the simulated ones do. By the long cycle's length, from M3.
_WIDENING = {1: 1.3, 4: 1.15}
_NO_FAMILY = np.zeros(0)
describe = InterpretedAtFirst(auto_inputs.describe)


class NumPy:
    xp: Any = np

    def __init__(self, path: Path) -> None:
        with np.load(path, allow_pickle=False) as tables:
            self.weights = {name: table.astype(np.float32) for name, table in tables.items()}

    def dense(self, name: str, rows: Singles, is_bent: bool = False) -> Singles:
        if is_bent:
            rows = rows * np.minimum(np.maximum(rows / 6 + 0.5, 0), 1)
        weights = self.weights[name]
        out = np.empty((*rows.shape[:-1], weights.shape[1]), np.float32)
        dense(rows.reshape(-1, rows.shape[-1]), weights, out.reshape(-1, weights.shape[1]))
        return out

    def softmax(self, rows: Singles) -> Singles:
        powers = np.exp(np.minimum(np.maximum(rows, -40), 40))
        return np.asarray(powers / np.add.reduce(powers, axis=-1, keepdims=True))

    def split(self, rows: Singles, sizes: tuple[int, ...]) -> list[Singles]:
        return [rows[..., first:stop] for first, stop in pairwise((0, *accumulate(sizes)))]

    def constant(self, figures: Floats) -> Singles:
        return figures.astype(np.float32)


@cache
def _library() -> NumPy:
    return NumPy(WEIGHTS)


class History(NamedTuple):
    """What the network reads of a series, up to one origin."""

    values: Floats
    family: Floats  # Its index. Empty without one.
    ticks: Floats
    grid: Floats
    growing_steps: int  # Beyond these, the trend and the interval stay as they are.
    has_stopped: bool  # As its orders show, before its totals do.


def histories(series: Series, origins: range, horizon: int) -> list[History]:
    cycles, family = cycles_of(series), series.family
    context, reach = auto_inputs.context(cycles.long), auto_inputs.reach(cycles.short, cycles.long)
    own_start = 0
    while series.values[own_start] != series.values[own_start] and own_start < len(series) - 1:
        own_start += 1
    start = max(origins[0] - context, min(family.start, 0) if family else 0)
    values = series.values[start:] if start >= 0 else np.concatenate((np.full(-start, np.nan), series.values))
    index = family.between(start, len(series)) if family and len(family.index) else _NO_FAMILY
    ticks, phases = ticks_and_phases(series, cycles, start, origins[-1] + horizon)
    made = []
    for origin in origins:
        first, stop = max(origin - context - start, 0), origin - start
        growing = max(_TIMES_HISTORY * (origin - own_start), _LEAST_GROWTH)
        has_stopped = series.silent_days > 0 and origin == len(series)
        grid = np.array((*cycles, phases[stop], min(reach, growing)))
        own = _after_ramp_up(values[first:stop], cycles.long)
        made.append(History(own, index[first:stop], ticks[first:], grid, growing, has_stopped))
    return made


def _after_ramp_up(values: Floats, long: int) -> Floats:
    """The logs of a launch's first sales would swamp the season. They are hidden if two seasons are left."""
    if len(values) <= 2 * long or long == 1 or not 0 < values[0] < _RAMP_UP * values[-1]:
        return values
    start = int(np.argmax(values > _RAMP_UP * np.nanmedian(values)))
    return np.where(np.arange(len(values)) < min(start, len(values) - 2 * long), np.nan, values)


def predict(many: Sequence[History], horizon: int) -> Outcomes:
    """A series with a family and a past of its own gets a mean of two forecasts: with the family's index, and alone."""
    outcomes = _predict_in_parts(many, horizon)
    if shares := {row: share for row, each in enumerate(many) if len(each.family) and (share := _share_alone(each))}:
        rows = list(shares)
        alone = _predict_in_parts([many[row]._replace(family=_NO_FAMILY) for row in rows], horizon)
        for mixed, own in zip(outcomes, alone, strict=True):
            mixed[rows] += ((own - mixed[rows]).T * list(shares.values())).T
    return outcomes


def _share_alone(history: History) -> float:
    """From none to a half in the third season: by then its own past shows most of what a family can."""
    seasons = np.count_nonzero(~np.isnan(history.values)) / max(history.grid[1], 4)
    return float(min(max(seasons - 2, 0), 1) / 2)


def _predict_in_parts(many: Sequence[History], horizon: int) -> Outcomes:
    count = max(min(_STEPS_AT_ONCE // horizon, _HISTORIES_AT_ONCE), 1)
    parts = [_predict(many[first : first + count], horizon) for first in range(0, len(many), count)]
    return parts[0] if len(parts) == 1 else Outcomes(*map(np.concatenate, zip(*parts, strict=True)))


def _predict(many: Sequence[History], horizon: int) -> Outcomes:
    steps, scales = np.arange(1, horizon + 1), np.empty((len(many), 6))
    of_history = np.zeros((len(many), auto_inputs.HISTORY_INPUTS), np.float32)
    of_steps = np.zeros((len(many), horizon, auto_inputs.STEP_INPUTS), np.float32)
    for row, each in enumerate(many):
        described = describe(*each[:4], steps, of_history[row], of_steps[row])
        scales[row] = *described, each.grid[4], each.growing_steps
        if not len(each.family):
            shrink_yearly_patterns(each.values, each.grid, of_history[row], of_steps[row])
    sizes, highest, units, shifts, reaches, growing = scales.T[..., np.newaxis]
    reached = np.minimum(steps, reaches)
    outputs: Outputs = run(_library(), of_history, of_steps, reached.astype(np.float32), units[:, 0].astype(np.float32))
    outputs.offsets[:] *= np.array([_WIDENING.get(each.grid[1], 1.0) for each in many])[:, np.newaxis, np.newaxis]
    has_stopped = (sizes == 0) | np.array([[each.has_stopped] for each in many])
    return Outcomes.of(outputs, sizes, highest, units, shifts, np.minimum(steps, growing) / reached, has_stopped)
