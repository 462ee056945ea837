"""How a forecast's errors depend on each other from step to step. Totals and paths both read it from here.

Each step's error is taken as a standard normal score, and the scores are jointly normal (a Gaussian copula). A model
may say how much of its errors lasts. For one that does not, the dependence has three sources:

- Its variance grows with the step because each shock lasts. The growth gives the impulse response.
- A model that does not suit its series leaves residuals that run on one side.
- Where a series' level has moved, forecasts share an error in their level, even if the residuals show none.
"""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import Distribution
from duckforecast.series.series import running_mean

# The most of each step's error variance that is put down to the level. benchmarks/planning.py measures its effect.
SHARED_LEVEL_ERROR = 0.08

_FEWEST_WINDOWS = 4  # The past must hold this many separate sums, or shorter sums are measured.
_WINDOW = 30  # Periods in the sums that show what lasts, unless two seasons are more.
_MOST_CORRELATION = 0.9999
_LONGEST_DIRECT_CONVOLUTION = 256


class Process(Protocol):
    def scores(self, rng: np.random.Generator, paths: int) -> Floats:
        """A row of steps for each path."""

    def variance(self, weights: Floats, start: int) -> float:
        """Of the weighted sum of the scores from step `start` on, which counts from 0."""


@dataclass(frozen=True)
class Dependence:
    """The scores are a process, plus factors that each path draws once and that act on all of its steps."""

    process: Process
    own: Floats  # The process's weight in each step.
    loadings: Floats  # A row of steps for each factor. A step's squares add up to 1 with that of `own`.
    skipped: int = 0  # Steps that come before the first one that is asked for.

    @staticmethod
    def of(distribution: Distribution, season: int, residuals: Floats, history: Floats | None = None) -> "Dependence":
        """`residuals` and `history` are not used if the distribution says what lasts."""
        means = np.nan_to_num(distribution.point)
        growth, steps = variance_growth(np.nan_to_num(distribution.spread(means)[0]), means, season), len(means)
        if distribution.lasting is not None:
            return Dependence(_Recursion(distribution.lasting, growth), np.ones(steps), np.zeros((0, steps)))
        residuals, window = residuals[np.isfinite(residuals)], max(_WINDOW, 2 * season)
        carried, bias = _residual_dependence(residuals, window)
        level = SHARED_LEVEL_ERROR if history is None else _level_error(history, season, window)
        shared = 1 - (1 - bias) * (1 - level)
        response = _ImpulseResponse(np.sqrt(np.diff(growth, prepend=0.0)), carried)
        return Dependence(response, np.full(steps, math.sqrt(1 - shared)), np.full((1, steps), math.sqrt(shared)))

    def with_factors(self, loadings: Floats) -> "Dependence":
        """The squares of a step's `loadings` add up to the share of its variance that the new factors explain."""
        kept = np.sqrt(np.maximum(1 - (loadings**2).sum(axis=0), 0))
        return replace(self, own=self.own * kept, loadings=np.vstack((self.loadings * kept, loadings)))

    def after(self, periods: int) -> "Dependence":
        return replace(self, skipped=self.skipped + periods)

    def scores(self, rng: np.random.Generator, paths: int) -> Floats:
        of_factors = rng.standard_normal((paths, len(self.loadings))) @ self.loadings
        return np.asarray(self.own * self.process.scores(rng, paths) + of_factors)[:, self.skipped :]

    def variance(self, weights: Floats, start: int) -> float:
        span = slice(self.skipped + start, self.skipped + start + len(weights))
        of_factors = float(((self.loadings[:, span] @ weights) ** 2).sum())
        return self.process.variance(weights * self.own[span], span.start) + of_factors


class _ImpulseResponse:
    """A moving average of shocks, each of which carries a part of the shock before it."""

    def __init__(self, response: Floats, carried: float) -> None:
        self.response = _convolved(np.power(carried, np.arange(len(response)), dtype=float), response)
        self.first_shock = 1 / math.sqrt(1 - carried**2)  # It also holds what is carried from before the forecast.
        self.deviations = np.sqrt(np.cumsum(self.response**2) + (self.first_shock**2 - 1) * self.response**2)

    def scores(self, rng: np.random.Generator, paths: int) -> Floats:
        shocks = rng.standard_normal((paths, len(self.response)))
        shocks[:, 0] *= self.first_shock
        return np.asarray(_convolved(shocks, self.response) / self.deviations)

    def variance(self, weights: Floats, start: int) -> float:
        stop = start + len(weights)
        latest_first = np.append((weights / self.deviations[start:stop])[::-1], np.zeros(start))
        effect_of_each_shock = _convolved(latest_first, self.response[:stop])
        effect_of_each_shock[-1] *= self.first_shock
        return float(effect_of_each_shock @ effect_of_each_shock)


class _Recursion:
    """Each score is a multiple of the one before it, a multiple of the sum of all before it, and a new shock.

    `lasting` fixes the variance of every sum from the first step, but not how smooth a path is. The growth of the
    variance gives that: a step's new shock is as large as the first step's error. This is exact for independent
    errors, a random walk and a first-order autoregression.
    """

    def __init__(self, lasting: Floats, growth: Floats) -> None:
        # A change of the clocks can leave `lasting` a step or two short.
        lasting = np.nan_to_num(lasting[np.minimum(np.arange(len(growth)), len(lasting) - 1)])
        lasting = lasting.clip(-_MOST_CORRELATION, _MOST_CORRELATION)
        self.coefficients = [(0.0, 0.0, 1.0)]
        self.moments = [(0.0, 0.0)]  # Before each step: the latest score's covariance with the sum, and its variance.
        covariance = variance = 1.0
        for wanted, grown in zip(lasting[1:].tolist(), growth[1:].tolist(), strict=True):
            deviation = math.sqrt(variance)
            along = covariance / deviation  # The latest score's correlation with the sum.
            across, of_latest = math.sqrt(max(1 - along**2, 0)), 0.0
            if wanted > 0 and along > 0 and across > 1e-6:
                of_latest = min(math.sqrt(max(1 - wanted**2 - 1 / grown, 0)) / across, wanted / along)
            shock = math.sqrt(max(1 - wanted**2 - (of_latest * across) ** 2, 0))
            self.coefficients.append((of_latest, (wanted - of_latest * along) / deviation, shock))
            self.moments.append((covariance, variance))
            covariance, variance = 1 + wanted * deviation, variance + 1 + 2 * wanted * deviation

    def scores(self, rng: np.random.Generator, paths: int) -> Floats:
        scores, total = rng.standard_normal((len(self.coefficients), paths)), np.zeros(paths)
        for step, (of_latest, of_sum, shock) in enumerate(self.coefficients):
            scores[step] = of_latest * scores[step - 1] + of_sum * total + shock * scores[step]
            total += scores[step]
        return scores.T

    def variance(self, weights: Floats, start: int) -> float:
        variance = on_latest = on_sum = 0.0
        steps = zip(weights.tolist(), self.coefficients[start : start + len(weights)], strict=True)
        for weight, (of_latest, of_sum, shock) in reversed(list(steps)):
            effect = weight + on_latest + on_sum
            variance += (effect * shock) ** 2
            on_latest, on_sum = effect * of_latest, on_sum + effect * of_sum
        covariance, of_earlier_sum = self.moments[start]
        return variance + on_latest**2 + 2 * on_latest * on_sum * covariance + on_sum**2 * of_earlier_sum


def _convolved(figures: Floats, response: Floats) -> Floats:
    """Along the last axis, and no longer than it."""
    length = len(response)
    if figures.ndim == 1 and length <= _LONGEST_DIRECT_CONVOLUTION:
        return np.asarray(np.convolve(figures, response)[:length], float)
    size = 1 << (2 * length - 1).bit_length()
    return np.asarray(np.fft.irfft(np.fft.rfft(figures, size) * np.fft.rfft(response, size), size)[..., :length])


def variance_growth(deviations: Floats, means: Floats, season: int) -> Floats:
    """Each step's variance over the first step's, without the swings that follow the season. It never falls."""
    steps = np.flatnonzero(deviations > 0)
    if len(steps) < 2:
        return np.ones(len(deviations))
    candidates = [np.log(deviations[steps])]
    if (means[steps] > 0).all():  # A multiplicative model's errors are in proportion to its forecasts.
        candidates.append(np.log(deviations[steps] / means[steps]))
    # A falling forecast must not pass for a growing error, so proportions have to be clearly the smoother.
    logs = candidates[-1] if _total_fall(candidates[-1]) < _total_fall(candidates[0]) - 1e-6 else candidates[0]
    logs = np.interp(np.arange(len(deviations)), steps, logs)
    if _total_fall(logs) > 0.1 and 1 < season < len(logs):
        logs = running_mean(logs, season)
    return np.asarray(np.exp(2 * (np.maximum.accumulate(logs) - logs[0])))


def _total_fall(figures: Floats) -> float:
    return float(-np.minimum(np.diff(figures), 0).sum())


def _residual_dependence(residuals: Floats, window: int) -> tuple[float, float]:
    """How much of a residual carries into the next, and the share of their variance that a whole window has in common.

    They are not centred, since a bias is an error that lasts.
    """
    window = min(window, len(residuals) // _FEWEST_WINDOWS)
    if window < 2:
        return 0.0, 0.0
    next_door, overall = min(_mean_correlation(residuals, 2), 0.999), _mean_correlation(residuals, window)
    lags = np.arange(1, window)
    pairs = (window - lags) / (window - lags).sum()
    shares = np.linspace(0, next_door, 33)
    carried = (next_door - shares) / (1 - shares)
    implied = shares + (1 - shares) * (carried[:, None] ** lags @ pairs)
    share = float(np.interp(overall, implied, shares))
    return (next_door - share) / (1 - share), share


def unsteadiness(history: Floats, season: int) -> float:
    """Near 0 for a level that has never moved, and 1 for one that clearly has, or whose history is too short to say."""
    return _level_error(history, season, max(_WINDOW, 2 * season)) / SHARED_LEVEL_ERROR


def _level_error(history: Floats, season: int, window: int) -> float:
    """A level that has never moved is wrong only by the error of its mean."""
    positions = np.flatnonzero(~np.isnan(history))
    slots = positions % (season if len(positions) >= _FEWEST_WINDOWS * season else 1)
    means = np.bincount(slots, history[positions]) / np.maximum(np.bincount(slots), 1)
    if (window := min(window, len(positions) // _FEWEST_WINDOWS)) < 2:
        return SHARED_LEVEL_ERROR
    moved = _mean_correlation(history[positions] - means[slots], window)
    return min(1 / len(positions) + 2 * moved, SHARED_LEVEL_ERROR)


def _mean_correlation(figures: Floats, window: int) -> float:
    """Between two figures in a run of `window`."""
    if not figures.any():
        return 0.0
    scaled = figures / np.abs(figures).max()
    running = np.concatenate(([0.0], np.cumsum(scaled)))
    variance_ratio = np.mean((running[window:] - running[:-window]) ** 2) / (window * np.mean(scaled**2))
    return float(np.clip((variance_ratio - 1) / (window - 1), 0, 1))
