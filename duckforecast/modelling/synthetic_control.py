"""A baseline for each series from a shrunk combination of the controls, with its errors at earlier false dates.

The weights are a ridge regression that leans to "a change of x% in the controls is x% here too". What they leave is
forecast by its season, its latest level and its drift. Each control also gets a baseline, from the other controls.
Tables have a row for each period and a column for each series, the controls first. NaN is a gap.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats

FEWEST_BEFORE = 6
_FALSE_DATES = 10
# Each is a penalty, on the scale of correlations, and whether the weights lean to equal percentages.
_RIDGES = ((0.003, False), (0.02, True), (0.3, True), (3.0, True))
_HANDICAP = 1.5  # On the loss of weights that do not lean: a calm history cannot show how a common shock is shared.
_COMMON_SHOCK = 2.0  # In typical standard deviations.
_FAR_FROM_OTHERS = 4.0  # In standard deviations. A control's own shock counts no further than this.
_SHARPNESS = 3  # A candidate's weight is its loss to the minus this.


@dataclass(frozen=True)
class Panel:
    values: Floats
    controls: int
    start: int  # The first treated period.
    season: int
    inputs: Sequence[Floats | None]  # For each series, its own regressors and events, a column each.
    on_log: bool
    limits: Floats  # The lowest figure of each series, and the highest.

    @property
    def horizon(self) -> int:
        return len(self.values) - self.start


class Baselines(NamedTuple):
    figures: Floats  # From `start` on.
    errors: Floats  # By false date, step and series. NaN where the step is not before `start`.
    controls_only: Floats  # The errors of the best weights alone, in the same shape.
    mean_only: Floats  # And those of the mean alone.


def half_life(season: int, horizon: int) -> int:
    """Of the weight of past periods."""
    return max(3 * season, 3 * horizon, 30)


def baselines(panel: Panel) -> Baselines:
    start, steps = panel.start, min(panel.horizon, 2 * panel.start // 3)
    spacing = max(min((panel.horizon + 1) // 2, 2 * start // (3 * _FALSE_DATES)), 1)
    if panel.season > 1 and spacing % panel.season == 0:
        spacing -= 1  # Or every false date would fall on one weekday.
    origins = [at for back in range(1, _FALSE_DATES + 1) if (at := start - spacing * back) >= max(start // 3, 3)]
    tested = []
    for origin in origins:
        stop = min(origin + steps, start)
        errors = panel.values[origin:stop] - _candidates(panel, origin, stop)
        tested.append(np.pad(errors, ((0, 0), (0, origin + steps - stop), (0, 0)), constant_values=np.nan))
    errors = np.stack(tested, axis=1)  # By candidate, false date, step and series.
    ridges = len(_RIDGES) if panel.controls else 1
    full, alone, mean_only = errors[: -ridges - 1], errors[-ridges - 1 : -1], errors[-1]

    losses = known_mean(full**2, (1, 2)) + known_mean(known_mean(full, 2) ** 2, 1)
    losses[: len(full) // ridges] *= _HANDICAP
    losses = np.nan_to_num(losses) + 1e-250
    weights = (losses.min(axis=0) / losses) ** _SHARPNESS
    weights /= weights.sum(axis=0)
    figures = _candidates(panel, start, len(panel.values))[: len(full)]
    best = np.nan_to_num(known_mean(alone**2, (1, 2))).argmin(axis=0)
    return Baselines(
        np.einsum("cs,cts->ts", weights, figures),
        np.einsum("cs,cots->ots", weights, full),
        np.take_along_axis(alone, best[None, None, None], 0)[0],
        mean_only,
    )


def known_mean(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """As `nanmean`, which warns where nothing is known."""
    known = ~np.isnan(values)
    counts = known.sum(axis)
    return np.asarray(np.where(known, values, 0.0).sum(axis) / np.where(counts, counts, np.nan))


def _candidates(panel: Panel, origin: int, stop: int) -> Floats:
    """Forecasts from `origin`: each ridge with each level, then each ridge alone, then the mean alone."""
    values = np.log(panel.values[:stop]) if panel.on_log else panel.values[:stop]
    memory = half_life(panel.season, panel.horizon)
    average = _averager(values[:origin], memory)
    centre = average(values[:origin])
    spread = np.sqrt(average((values[:origin] - centre) ** 2))
    varies = spread > 1e-12 * np.abs(centre)
    scaled = np.where(varies, (values - centre) / np.where(varies, spread, 1.0), np.nan)

    fits = [np.zeros(values.shape)]
    if panel.controls:
        is_amount = varies & ~(values[:origin] < 0).any(axis=0) & (not panel.on_log)
        shares = np.ones(len(centre)) if panel.on_log else np.where(is_amount, centre, spread)
        fits = _combinations(scaled, panel.controls, origin, memory, np.where(varies, shares / spread, 0.0))
    full, alone = [], []
    for fit in fits:
        fit = centre + spread * fit
        alone.append(fit[origin:])
        fit = fit + _own_inputs(values - fit, panel.inputs, origin)
        rest = values[:origin] - fit[:origin]
        # The mean of a log-normal variable is above the exponential of its mean.
        lift = _averager(rest, memory)(np.diff(rest, axis=0, prepend=rest[:1]) ** 2) / 4 if panel.on_log else 0.0
        full += [fit[origin:] + lift + each for each in _carried_on(rest, stop - origin, panel.season, memory)]
    figures = np.array([*full, *alone, np.broadcast_to(centre, full[0].shape)])
    figures[:, :, np.isnan(values[:origin]).all(axis=0)] = np.nan
    return np.clip(np.exp(figures) if panel.on_log else figures, *panel.limits)


def _averager(past: Floats, half_life: float) -> Callable[[Floats], Floats]:
    """The mean of each column over the periods that are known in `past`, in which the latest weigh most."""
    known = ~np.isnan(past)
    ages = np.cumsum(known[::-1], axis=0)[::-1]
    weights = known * 0.5 ** np.minimum(ages / half_life, 200)
    weights /= np.maximum(weights.sum(axis=0), 1e-300)
    return lambda table: np.einsum("ts,ts->s", weights, np.nan_to_num(table))


def _combinations(scaled: Floats, controls: int, origin: int, memory: int, loadings: Floats) -> list[Floats]:
    """Each series' fit by each ridge. `loadings` say how far a common shock moves each series."""
    usable = np.flatnonzero(loadings[:controls])
    if not len(usable):
        return [np.zeros(scaled.shape)] * len(_RIDGES)
    typical = np.nan_to_num(known_mean(scaled[:, usable], 1))[:, None]
    filled = np.where(np.isnan(scaled), typical, scaled)
    columns = filled[:, usable]
    loadings = loadings / np.median(loadings[usable])
    if len(usable) > 2:
        middle = np.median(columns, axis=1, keepdims=True)
        reach = _FAR_FROM_OTHERS + np.abs(middle) * np.maximum(loadings[usable], 1)
        columns = np.clip(columns, middle - reach, middle + reach)
    weights = 0.5 ** (np.arange(origin)[::-1] / memory)
    weighted = columns[:origin].T * weights / weights.sum()
    among, with_treated = weighted @ columns[:origin], weighted @ filled[:origin, controls:]
    fits = []
    for penalty, leans in _RIDGES:
        penalty *= max(len(usable) / min(origin, 2 * memory), 1) if leans else 1
        shock = loadings * _COMMON_SHOCK * max(penalty, 1) ** 0.5 * leans
        precision = np.linalg.inv(among + np.outer(shock[usable], shock[usable]) + penalty * np.eye(len(usable)))
        fit = np.zeros(scaled.shape)
        fit[:, controls:] = columns @ (precision @ (with_treated + np.outer(shock[usable], shock[controls:])))
        # A row of the precision matrix is the regression of one control on all the others.
        fit[:, usable] = columns - columns @ precision / np.diag(precision)
        fits.append(fit)
    return fits


def _own_inputs(rest: Floats, inputs: Sequence[Floats | None], origin: int) -> Floats:
    """What each series' regressors and events explain of `rest`."""
    effects = np.zeros(rest.shape)
    for at, table in enumerate(inputs):
        if table is None or len(known := np.flatnonzero(~np.isnan(rest[:origin, at]))) < FEWEST_BEFORE:
            continue
        spread = table[known].std(axis=0)
        columns = (table[: len(rest)] - table[known].mean(axis=0)) / np.where(spread > 1e-12, spread, np.inf)
        past = columns[known]
        slopes = np.linalg.solve(past.T @ past + np.eye(past.shape[1]), past.T @ rest[known, at])
        effects[:, at] = columns @ slopes
    return effects


def _carried_on(rest: Floats, horizon: int, season: int, memory: int) -> list[Floats]:
    """Forecasts of what the controls leave: its season on a short, a middle and a long level, and with a drift."""
    time = np.arange(-len(rest), 0.0)[:, None] + np.zeros(rest.shape)
    average, recent = _averager(rest, memory), _averager(rest, memory**0.5)
    centred = time - average(time)
    slope = average(centred * rest) / np.maximum(average(centred**2), 1e-9)
    pattern = _pattern(rest - average(rest) - slope * centred, season, memory)
    rest = rest - pattern[np.arange(len(rest)) % season]
    slope = average(centred * rest) / np.maximum(average(centred**2), 1e-9)
    ahead = pattern[np.arange(len(rest), len(rest) + horizon) % season]
    drift = slope * (np.arange(horizon)[:, None] - recent(time))
    return [ahead + level for level in (_averager(rest, 1)(rest), recent(rest), average(rest), recent(rest) + drift)]


def _pattern(deviations: Floats, season: int, memory: int) -> Floats:
    """The mean at each place in the season, shrunk by how much of it noise would give."""
    length, count = deviations.shape
    if season == 1 or length < 1.5 * season:
        return np.zeros((season, count))
    cycles = np.pad(deviations, ((0, -length % season), (0, 0)), constant_values=np.nan).reshape(-1, season, count)
    weights = ~np.isnan(cycles) * 0.5 ** (np.arange(len(cycles))[::-1, None, None] * season / memory)
    weights /= np.maximum(weights.sum(axis=0), 1e-300)
    means = (weights * np.nan_to_num(cycles)).sum(axis=0)
    own_share = (weights**2).sum(axis=0)
    within = (weights * np.nan_to_num(cycles - means) ** 2).sum(axis=(0, 1))
    noise = within / np.maximum((1 - own_share).sum(axis=0), 1e-9) * own_share.mean(axis=0)
    return np.asarray(means * np.clip(1 - noise / np.maximum((means**2).mean(axis=0), 1e-300), 0, 1))
