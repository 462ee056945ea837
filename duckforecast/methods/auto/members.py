"""Plain models that are averaged with the network, each on the kind of data where that is more accurate."""

from collections.abc import Callable

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.analogue import analogue
from duckforecast.methods.auto.autoregression import LAGS, autoregressive
from duckforecast.methods.auto.cycles import Cycles, cycles_of
from duckforecast.methods.auto.intermittent import INTERMITTENT, move_mean
from duckforecast.methods.auto.learner import learnt
from duckforecast.methods.auto.outcomes import Outcomes
from duckforecast.methods.auto.second_year import support
from duckforecast.series.series import Series

QUICK = ("Mean", "Drift")  # The others take too long to be fitted again at every origin of `fitted`.
_ERRORS_IN_INTERVAL = 3.2  # A normal 80% interval's width, in mean sizes of an error.
_LEAST_RATIO = 0.2
_STEP = 12.0  # In medians of how far a change lies from the usual one.
_DRIFT_ERROR = 3.0  # Times its past bends. It is more accurate than the network only where it is nearly exact.
_FEWEST_YEARS = 10
_LATEST_HOURS, _LATEST_PERIODS = 9_600, 1_500
_MOST_ZEROS, _LATEST_SALES = 0.1, 100
_FURTHEST = 12  # In short cycles.


def member_of(series: Series) -> str | None:
    short, long, year = cycles_of(series)
    latest = series.values[-max(_LATEST_SALES, long) :]
    if not latest.all() and np.count_nonzero(latest == 0) > INTERMITTENT * np.count_nonzero(latest >= 0):
        return "Mean"
    if year == 1:
        return "Drift" if len(series) >= _FEWEST_YEARS and series.values.min() > 0 else None
    if short == 1 < long:
        return None
    is_daily = short <= 7 and long > 250
    name, fewest = (
        ("AR", 3 * LAGS) if long == 1 else ("Analogue", long + 3 * short) if is_daily else ("Ridge", 4 * long)
    )
    latest = series.values[-fewest:]
    has_begun = (np.abs(series.values[-2 * fewest : 1 - fewest]) > 0).any()
    is_dense = np.count_nonzero(latest == 0) < _MOST_ZEROS * np.count_nonzero(latest > 0) > 1
    return name if has_begun and is_dense else None


def move_towards_member(series: Series, outcomes: Outcomes, row: int) -> None:
    """Changes that row's sizes. The member counts only within the network's interval, and after an ordinary end.

    It counts for half. Where its past errors are smaller than the network expects its own to be, it counts for more,
    and the interval narrows.
    """
    if not (member := member_of(series)):
        return
    if member == "Mean":
        return move_mean(series.values, cycles_of(series), outcomes.rows(slice(row, row + 1)))
    shift, values = float(outcomes.shifts[row, 0]), series.values
    past = np.log(np.where((values + shift > 0) & (values != 0), values + shift, np.nan))
    other, errors, shares = _FORECASTS[member](past, cycles_of(series), outcomes.sizes.shape[1])
    logs = np.log(np.maximum(outcomes.sizes[row, : len(other)] + shift, 1e-300))
    _, _, lowest, low, _, median, _, high, highest, _, _ = logs.T
    ratio = np.clip(_ERRORS_IN_INTERVAL * errors / (high - low + 1e-12), _LEAST_RATIO, 1.0)
    shares = shares * max(1 - outcomes.endings[row].sum(), 0.0)
    moved = median + shares * (other.clip(lowest, highest) - median) / (1 + ratio**2)
    offsets = (logs.T - median) * (1 - shares * (1 - ratio) / 2)
    outcomes.sizes[row, : len(other)] = np.exp(moved + offsets).T - shift


# For the first steps: the logs, the mean sizes of their errors, and from 0 to 1 how much the member still counts.
Forecast = tuple[Floats, Floats | float, Floats | float]


def _drift(logs: Floats, cycles: Cycles, horizon: int) -> Forecast:
    """The mean change, in which a step counts little. A fall goes on by factors, to stay positive."""
    changes, values = np.diff(logs), np.exp(logs - logs[-1])
    usual = np.median(changes)
    limit = _STEP * np.median(np.abs(changes - usual))
    changes = np.where(np.abs(changes - usual) > limit, usual, changes)
    steps, ratio = np.arange(1, horizon + 1), np.exp(-changes.sum())
    growth = np.log1p(steps / len(changes) * (1 - ratio)) if ratio < 1 else -steps / len(changes) * np.log(ratio)
    return logs[-1] + growth, _DRIFT_ERROR * np.abs(np.diff(values, 2) / values[2:]).mean() * steps, 1.0


def _ridge(logs: Floats, cycles: Cycles, horizon: int) -> Forecast:
    logs = _latest(logs, max(_LATEST_HOURS, 8 * cycles.long))
    shares = _fading(min(_FURTHEST * cycles.short, len(logs) // 4), horizon)
    point, errors = learnt(logs, cycles.short, (cycles.long, cycles.short), len(shares))
    return point, errors, shares


def _analogue(logs: Floats, cycles: Cycles, horizon: int) -> Forecast:
    logs, shares = _latest(logs, _LATEST_PERIODS), _fading(_FURTHEST * cycles.short, horizon)
    return analogue(logs, cycles, len(shares)), np.inf, shares * support(np.exp(logs), cycles.long)


def _autoregression(logs: Floats, cycles: Cycles, horizon: int) -> Forecast:
    shares = _fading(LAGS, horizon)
    return *autoregressive(_latest(logs, _LATEST_PERIODS), len(shares)), shares


_FORECASTS: dict[str, Callable[[Floats, Cycles, int], Forecast]] = {
    "Drift": _drift,
    "Ridge": _ridge,
    "Analogue": _analogue,
    "AR": _autoregression,
}


def _latest(logs: Floats, count: int) -> Floats:
    return logs[-count:][np.argmax(~np.isnan(logs[-count:])) :]


def _fading(furthest: int, horizon: int) -> Floats:
    """A member leaves gradually, so that the forecast has no jump where it ends."""
    return np.minimum(2 - 2 * np.arange(min(furthest, horizon)) / furthest, 1.0)
