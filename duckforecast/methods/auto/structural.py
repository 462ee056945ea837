"""A structural model of the latest history (Harvey, 1989), which weighs its trend, season and jumps together.

    a power of y = level + slope + season + noise + spikes + steps

Steps that look at one of these at a time mistake it for another in a short history: two spikes pass for a season, and
a step for a trend. Here each choice of variances, of power and of jumps is judged by its marginal likelihood.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.modelling.distribution import REFERENCE_SCORE, Prediction

FEWEST_POINTS, LONGEST_SEASON = 6, 24
WINDOW = 36

# Variances in units of the noise's. A slope also has its autocorrelation. Harmonic k of a season has a variance in
# proportion to k to the minus its second figure.
_WALKS = (0.003, 0.15, 4.0)
_SLOPES = ((0.0, 1.0), (0.01, 1.0), (0.3, 1.0), (30.0, 1.0), (0.03, 0.9), (1.0, 0.97), (30.0, 0.995))
_SEASONS = ((0.0, 1.0), (0.7, 0.5), (10.0, 0.5), (300.0, 0.5), (6.0, 3.0), (300.0, 3.0))
_POWERS = (0.0, 0.5, 1.0)

_CHANCE_OF_FIRST_JUMP, _CHANCE_OF_ANOTHER = 0.005, 0.03  # In each period.
_MOST_JUMPS, _LOOK_AHEAD = 6, 2  # Jumps hide each other, so the search goes on past some that do not pay.
_HOPELESS = 16.0  # In deviance.
_LEAST_WEIGHT = 0.01


class _Grid(NamedTuple):
    """A row for each choice of variances. It depends on which periods were seen, and not on their values."""

    precisions: Floats  # The inverse covariance of the changes between observed values.
    log_determinants: Floats
    jumps: Floats  # What a jump does to the changes: a column for a spike at each value, then for a step after each.
    information: Floats  # On each jump's size.


class _Choice(NamedTuple):
    deviance: float  # -2 ln of the likelihood, summed over the grid.
    jumps: list[int]
    deviances: Floats


@dataclass
class Structure:
    periods: Ints  # The observed ones in the window, as positions in the history.
    season: int
    power: float
    unit: float
    scaled: Floats
    jumps: list[int]
    rows: Ints  # The likely rows of the grid.
    weights: Floats

    def __post_init__(self) -> None:
        grid = _grid(self.season, tuple((self.periods - self.periods[0]).tolist()))
        self._precisions, self._design = grid.precisions[self.rows], grid.jumps[:, self.jumps]
        weighted = self._precisions @ self._design
        self._covariances = np.linalg.inv(self._design.T @ weighted)
        self._sizes = np.einsum("gij,gj->gi", self._covariances, np.diff(self.scaled) @ weighted)

    def spikes(self) -> dict[int, float]:
        """What each period with a spike would have been without it."""
        sizes = self.weights @ self._sizes
        return {
            int(self.periods[at]): float(self._restored(self.scaled[at] - size))
            for at, size in zip(self.jumps, sizes, strict=True)
            if at < len(self.periods)
        }

    def steps(self) -> dict[int, float]:
        """The factor of each step, by the first period after it."""
        sizes, count = self.weights @ self._sizes, len(self.periods)
        return {
            int(self.periods[at - count + 1]): float(
                self._restored(self.scaled[at - count] + size) / self._restored(self.scaled[at - count])
            )
            for at, size in zip(self.jumps, sizes, strict=True)
            if at >= count
        }

    def forecast(self, horizon: int) -> Prediction:
        """The median and the 95% bounds, if there is no new jump."""
        ago, ahead = self.periods[-1] - self.periods, np.arange(1, horizon + 1)
        variograms = _variograms(self.season, self.rows, ago[0] + horizon + 1)
        with_changes = -np.diff(variograms[:, ahead[:, None] + ago] - variograms[:, None, ago]) / 2
        gains, residuals = with_changes @ self._precisions, np.diff(self.scaled) - self._sizes @ self._design.T
        noise = np.einsum("gi,gij,gj->g", residuals, self._precisions, residuals)
        noise /= max(len(ago) - len(self.jumps) - 3, 1)
        means, of_jumps = self.scaled[-1] + np.einsum("ghi,gi->gh", gains, residuals), gains @ self._design
        variances = variograms[:, ahead] - (gains * with_changes).sum(axis=2)
        variances += (of_jumps @ self._covariances * of_jumps).sum(axis=2)
        mean = self.weights @ means
        half_width = REFERENCE_SCORE * np.sqrt(self.weights @ (noise[:, None] * variances + (means - mean) ** 2))
        return Prediction(*(self._restored(mean + side * half_width) for side in (0, -1, 1)))

    def _restored(self, figures: Floats) -> Floats:
        if self.power == 1:
            return self.unit * figures
        return self.unit * (
            np.maximum(self.power * figures, 0.0) ** (1 / self.power) if self.power else np.exp(figures)
        )


def fit_structure(values: Floats, season: int) -> Structure | None:
    """None if there are too few values, or they do not vary. A season over LONGEST_SEASON is left to the slope."""
    periods = np.flatnonzero(~np.isnan(values))[-WINDOW:]
    return _fit(tuple(periods.tolist()), tuple(values[periods].tolist()), season)


@lru_cache(maxsize=4)  # Several steps ask about the same values.
def _fit(positions: tuple[int, ...], values: tuple[float, ...], season: int) -> Structure | None:
    periods, seen = np.array(positions), np.array(values)
    if len(seen) < FEWEST_POINTS or not 0 < np.ptp(seen) < np.inf:
        return None
    season = season if season <= min(LONGEST_SEASON, periods[-1] - periods[0]) else 1
    grid = _grid(season, tuple((periods - periods[0]).tolist()))
    # In units of the geometric mean every power has the same Jacobian, so their likelihoods compare.
    is_positive = seen.min() > 0
    unit = float(np.exp(np.log(seen).mean()) if is_positive else np.abs(seen).mean())
    scaled = {
        power: (seen / unit) ** power / power if power else np.log(seen / unit)
        for power in (_POWERS if is_positive else (1.0,))
    }
    choices = {power: _choose_jumps(np.diff(each), grid) for power, each in scaled.items()}
    power, choice = min(choices.items(), key=lambda pair: pair[1].deviance)
    weights = np.exp((choice.deviances.min() - choice.deviances) / 2)
    rows = np.flatnonzero(weights > _LEAST_WEIGHT)
    return Structure(
        periods, season, power, unit, scaled[power], choice.jumps, rows, weights[rows] / weights[rows].sum()
    )


def _choose_jumps(changes: Floats, grid: _Grid) -> _Choice:
    """Adds the likeliest jump, one at a time. A jump's size has a standard normal prior, taken as flat."""
    count, rows = len(changes), np.arange(len(grid.precisions))
    weighted = grid.precisions @ changes
    squares, scores, information = weighted @ changes + 1e-14, weighted @ grid.jumps, grid.information
    penalties, jumps, taken = grid.log_determinants, list[int](), list[Floats]()
    best = _choice(penalties, squares, count, [])
    while len(jumps) < min(_MOST_JUMPS, count // 3, len(best.jumps) + 1 + _LOOK_AHEAD):
        gains = np.where(information > 1e-7 * grid.information, scores**2 / information, 0.0)
        gains[:, [count + 1, -1]] = 0.0  # A step beside the first or the last value is a spike.
        left = np.maximum(squares[:, None] - gains, 1e-8 * squares[:, None])
        own = gains.argmax(axis=1)
        spare = count - len(jumps) - 1
        at = int(own[(penalties + np.log(information[rows, own]) + spare * np.log(left[rows, own])).argmin()])
        chance = _CHANCE_OF_ANOTHER if jumps else _CHANCE_OF_FIRST_JUMP
        penalties = penalties + np.log(2 * math.pi * information[:, at] / chance**2)
        squares, jumps = left[:, at], [*jumps, at]
        choice = _choice(penalties, squares, spare, jumps)
        if not choice.deviance < best.deviance + _HOPELESS:
            break
        best = choice if choice.deviance < best.deviance else best
        # What the other jumps share with this one can no longer be measured.
        shared = grid.precisions @ grid.jumps[:, at] @ grid.jumps - sum(each * each[:, [at]] for each in taken)
        shared /= np.sqrt(information[:, [at]])
        scores = scores - shared * scores[:, [at]] / np.sqrt(information[:, [at]])
        information = np.maximum(information - shared**2, 1e-300)
        taken.append(shared)
    return best


def _choice(penalties: Floats, squares: Floats, spare: int, jumps: list[int]) -> _Choice:
    """The noise's variance is integrated out."""
    deviances = penalties + spare * np.log(math.pi * squares) - 2 * math.lgamma(spare / 2)
    return _Choice(float(-2 * np.logaddexp.reduce(-deviances / 2)), jumps, deviances)


@lru_cache(maxsize=24)
def _grid(season: int, periods: tuple[int, ...]) -> _Grid:
    seen = np.array(periods)
    variograms = _variograms(season, slice(None), seen[-1] + 1)
    covariances = -np.diff(np.diff(variograms[:, np.abs(seen[:, None] - seen)], axis=1), axis=2) / 2
    precisions = np.asarray(np.linalg.inv(covariances), float)
    jumps = np.hstack((np.diff(np.eye(len(seen)), axis=0), np.eye(len(seen) - 1)))
    return _Grid(precisions, np.linalg.slogdet(covariances)[1], jumps, (precisions @ jumps * jumps).sum(axis=1))


def _variograms(season: int, rows: Ints | slice, length: int) -> Floats:
    """The variance of the change over 0, 1, 2, ... periods, for some rows of the grid."""
    walk, slope, memory, strength, smoothness = _variances(season)[rows].T[:, :, None]
    lags = np.arange(length)
    variograms = 2.0 * (lags > 0) + walk * lags
    variograms[:, 1:] += slope * np.cumsum(2 * np.cumsum(memory ** lags[:-1], axis=1) - 1, axis=1)
    if season > 1:
        by_lag = np.fft.irfft(np.pad(np.arange(1, season // 2 + 1) ** -smoothness, ((0, 0), (1, 0))), season)
        variograms += 2 * strength * (1 - by_lag / by_lag[:, :1])[:, lags % season]
    return np.asarray(variograms)


@lru_cache
def _variances(season: int) -> Floats:
    seasons = _SEASONS if season > 1 else _SEASONS[:1]
    return np.array([(walk, *slope, *pattern) for walk, slope, pattern in product(_WALKS, _SLOPES, seasons)])
