"""Three plain models that are averaged with the network, each on the kind of data where that is more accurate."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.cycles import Cycles, cycles_of
from duckforecast.methods.auto.intermittent import INTERMITTENT, move_chance
from duckforecast.methods.auto.learner import learnt
from duckforecast.methods.auto.outcomes import Outcomes
from duckforecast.series.series import Series

_RIDGE, _DRIFT, _MEAN = "Ridge", "Drift", "Mean"
_ERRORS_IN_INTERVAL = 3.2  # A normal 80% interval's width, in mean sizes of an error.
_LEAST_RATIO = 0.2
_STEP = 12.0  # In medians of how far a change lies from the usual one.
_DRIFT_ERROR = 3.0  # Times its past bends. It is more accurate than the network only where it is nearly exact.
_FEWEST_WEEKS, _FEWEST_YEARS = 4, 10  # Of data finer than days, and of yearly data. Daily data needs one year.
_LATEST_HOURS, _LATEST_DAYS = 9_600, 1_500
_MOST_ZEROS, _LATEST_SALES = 0.1, 100
_FURTHEST = 8  # In short cycles.


def member_of(series: Series) -> str | None:
    cycles = cycles_of(series)
    latest = series.values[-max(_LATEST_SALES, cycles.long) :]
    if not latest.all() and np.count_nonzero(latest == 0) > INTERMITTENT * np.count_nonzero(latest >= 0):
        return _MEAN
    if cycles.short == 1:
        return _DRIFT if cycles.year == 1 and len(series) >= _FEWEST_YEARS and series.values.min() > 0 else None
    if len(series) < (fewest := cycles.long * (1 if _is_daily(cycles) else _FEWEST_WEEKS)):
        return None
    latest = series.values[-fewest:]
    has_begun = not np.isnan(series.values[: len(series) - fewest + 1]).all()
    return (
        _RIDGE if has_begun and np.count_nonzero(latest == 0) < _MOST_ZEROS * np.count_nonzero(latest > 0) > 1 else None
    )


def move_towards_member(series: Series, outcomes: Outcomes, row: int) -> None:
    """Changes that row's sizes. The member counts only within the network's interval, and after an ordinary end.

    It counts for half. Where its past errors are smaller than the network expects its own to be, it counts for more,
    and the interval narrows.
    """
    if not (member := member_of(series)):
        return
    if member == _MEAN:
        return move_chance(series.values, cycles_of(series), outcomes.rows(slice(row, row + 1)))
    shift, horizon = float(outcomes.shifts[row, 0]), outcomes.sizes.shape[1]
    other, errors = _drift(series.values, horizon) if member == _DRIFT else _ridge(series, shift, horizon)
    logs = np.log(np.maximum(outcomes.sizes[row, : len(other)] + shift, 1e-300))
    _, _, lowest, low, _, median, _, high, highest, _, _ = logs.T
    ratio = np.clip(_ERRORS_IN_INTERVAL * errors / (high - low + 1e-12), _LEAST_RATIO, 1.0)
    is_ordinary = max(1 - outcomes.endings[row].sum(), 0.0)
    moved = median + is_ordinary * (other.clip(lowest, highest) - median) / (1 + ratio**2)
    offsets = (logs.T - median) * (1 - is_ordinary * (1 - ratio) / 2)
    outcomes.sizes[row, : len(other)] = np.exp(moved + offsets).T - shift


def _is_daily(cycles: Cycles) -> bool:
    return cycles.short <= 7 and cycles.long > 250


def _drift(values: Floats, horizon: int) -> Floats:
    """As `_ridge`, for the mean change, in which a step counts little. A fall goes on by factors, to stay positive."""
    changes = np.diff(np.log(values))
    usual = np.median(changes)
    limit = _STEP * np.median(np.abs(changes - usual))
    changes = np.where(np.abs(changes - usual) > limit, usual, changes)
    ahead, ratio = np.arange(1, horizon + 1) / len(changes), np.exp(-changes.sum())
    logs = np.log(values[-1]) + (np.log1p(ahead * (1 - ratio)) if ratio < 1 else -ahead * np.log(ratio))
    error = _DRIFT_ERROR * np.abs(np.diff(values, 2) / values[2:]).mean()
    return np.array((logs, error * np.arange(1, horizon + 1)))


def _ridge(series: Series, shift: float, horizon: int) -> Floats:
    """For the first steps: a row of logs, and one of the mean sizes of their errors."""
    short, long, _ = cycles = cycles_of(series)
    values = series.values[-(_LATEST_DAYS if _is_daily(cycles) else max(_LATEST_HOURS, 8 * long)) :]
    values = values[np.argmax(~np.isnan(values)) :]
    logs = np.log(np.where((values + shift > 0) & (values != 0), values + shift, np.nan))
    steps = min(horizon, _FURTHEST * short, len(values) // 4)
    return learnt(logs, short, (short,) if _is_daily(cycles) else (long, short), steps)
