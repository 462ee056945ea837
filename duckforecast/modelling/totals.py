"""The distribution of a sum of future periods, whose errors are correlated from step to step.

The correlation has three sources:

- A model's variance grows with the step because each shock lasts. The growth gives the impulse response, and so the
  correlation that the model itself implies.
- A model that does not suit its series leaves residuals that run on one side.
- Real forecasts share an error in their level, even where the model and its residuals show none.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import Distribution, normal_scores
from duckforecast.series.series import running_mean

# The share of each step's error variance that all steps have in common. benchmarks/planning.py measures its effect.
SHARED_LEVEL_ERROR = 0.08

_NORMAL = NormalDist()
# Each period's variance is integrated over its quantiles at these normal scores.
_SCORES = np.arange(-3.25, 3.5, 0.5)
_PROBABILITIES = np.array([_NORMAL.cdf(score) for score in _SCORES])
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / (np.exp(-(_SCORES**2) / 2) @ _SCORES**2)  # Exact for a normal distribution.
_FEWEST_WINDOWS = 4  # The residuals must hold this many separate sums, or shorter sums are measured.


@dataclass(frozen=True)
class Totals:
    means: Floats
    deviations: Floats
    impulse_response: Floats  # What is left of a shock after 0, 1, 2, ... steps.
    residuals: Floats
    distribution: Distribution

    @staticmethod
    def of(distribution: Distribution, means: Floats, residuals: Floats, season: int) -> "Totals":
        deviations = np.sqrt(_WEIGHTS @ (distribution.quantiles(_PROBABILITIES) - means) ** 2)
        response = np.sqrt(np.diff(_variance_growth(deviations, means, season), prepend=0.0))
        return Totals(means, deviations, response, residuals[np.isfinite(residuals)], distribution)

    def quantiles(self, probabilities: tuple[float, ...], spans: list[slice]) -> Floats:
        """A row for each span of steps, and a column for each probability.

        If the errors were perfectly correlated, a sum's quantile would be the sum of the quantiles. Otherwise its
        standard deviation is smaller by some ratio, and its skew shrinks by the same ratio, as in a Cornish-Fisher
        expansion. A sum of one period therefore has that period's own quantiles.
        """
        by_period = self.distribution.quantiles(probabilities)
        scores = np.array([_NORMAL.inv_cdf(each) for each in probabilities])
        rows = []
        for span in spans:
            mean, ratio = self.means[span].sum(), self._deviation_ratio(span)
            skewed, normal = by_period[:, span].sum(axis=1) - mean, scores * self.deviations[span].sum()
            rows.append(mean + ratio * (ratio * skewed + (1 - ratio) * normal))
        return np.array(rows)

    def running(self, restarts: Sequence[int] = ()) -> Distribution:
        """Of the sum of the first step, of the first two, and so on. The sum starts again at each of `restarts`."""
        means, edges = running_sum(self.means, restarts), sorted({0, *restarts, len(self.means)})
        ratio = np.concatenate([self._running_ratios(start, stop) for start, stop in pairwise(edges)])

        def quantiles(probabilities: Floats) -> Floats:
            skewed = running_sum(self.distribution.quantiles(probabilities), restarts) - means
            normal = normal_scores(probabilities) * running_sum(self.deviations, restarts)
            offsets = ratio * (ratio * skewed + (1 - ratio) * normal)
            return np.asarray(means + np.where(offsets * normal > 0, offsets, 0.0))

        return Distribution(means, quantiles, means, self.distribution.warnings)

    def _running_ratios(self, start: int, stop: int) -> Floats:
        """For each sum from `start` on. They are interpolated between some that are measured."""
        counts = np.arange(1, stop - start + 1)
        measured = np.unique(np.geomspace(1, len(counts), 12).round().astype(int))
        ratios = [self._deviation_ratio(slice(start, start + count)) for count in measured.tolist()]
        return np.asarray(np.exp(np.interp(np.log(counts), np.log(measured), np.log(ratios))))

    def _deviation_ratio(self, span: slice) -> float:
        """The standard deviation of the sum, over the sum of the standard deviations."""
        deviations, response = self.deviations[span], self.impulse_response[: span.stop]
        if np.count_nonzero(deviations) <= 1:
            return 1.0
        weights = deviations / deviations.sum() / np.sqrt(np.cumsum(response**2)[span])
        effect_of_each_shock = np.convolve(weights[::-1], response)[: span.stop]
        independent_part = 1 - min(float(effect_of_each_shock @ effect_of_each_shock), 1.0)
        independent_part *= (1 - _mean_correlation(self.residuals, len(deviations))) * (1 - SHARED_LEVEL_ERROR)
        return math.sqrt(1 - independent_part)


def running_sum(figures: Floats, restarts: Sequence[int]) -> Floats:
    return np.concatenate([part.cumsum(axis=-1) for part in np.split(figures, restarts, axis=-1)], axis=-1)


def _variance_growth(deviations: Floats, means: Floats, season: int) -> Floats:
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


def _mean_correlation(residuals: Floats, periods: int) -> float:
    """Between two residuals in a run of `periods`. They are not centred, since a bias is an error that lasts."""
    window = min(periods, len(residuals) // _FEWEST_WINDOWS)
    if window < 2 or not residuals.any():
        return 0.0
    scaled = residuals / np.abs(residuals).max()
    running = np.concatenate(([0.0], np.cumsum(scaled)))
    variance_ratio = np.mean((running[window:] - running[:-window]) ** 2) / (window * np.mean(scaled**2))
    return float(np.clip((variance_ratio - 1) / (window - 1), 0, 1))
