"""The distribution of a sum of future periods, whose errors are correlated from step to step."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.dependence import Dependence
from duckforecast.modelling.distribution import Distribution, normal_scores


class Totals:
    def __init__(self, distribution: Distribution, means: Floats, dependence: Dependence) -> None:
        self.distribution, self.means, self.dependence = distribution, means, dependence
        self.deviations, self.linear_parts = distribution.spread(means)

    @staticmethod
    def of(distribution: Distribution, means: Floats, residuals: Floats, season: int) -> "Totals":
        return Totals(distribution, means, Dependence.of(distribution, season, residuals))

    def quantiles(self, probabilities: tuple[float, ...], spans: list[slice]) -> Floats:
        """A row for each span of steps, and a column for each probability.

        If the errors were perfectly correlated, a sum's quantile would be the sum of the quantiles. Otherwise its
        standard deviation is smaller by some ratio, and its skew shrinks by the same ratio, as in a Cornish-Fisher
        expansion. A sum of one period therefore has that period's own quantiles.
        """
        by_period, scores = self.distribution.quantiles(probabilities), normal_scores(np.array(probabilities))[:, 0]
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
        """The standard deviation of the sum, over the sum of the standard deviations.

        Values are less correlated than their scores: the part of each that is not a straight line in its score has
        about the square of the scores' correlation (Mehler's formula).
        """
        deviations = self.deviations[span]
        if np.count_nonzero(deviations) <= 1:
            return 1.0
        weights, linear = deviations / deviations.sum(), self.linear_parts[span] / deviations.sum()
        curved = np.sqrt(np.maximum(weights**2 - linear**2, 0))
        of_linear, of_pairs = self.dependence.variance(linear, span.start), linear.sum() ** 2 - linear @ linear
        correlation = (of_linear - linear @ linear) / of_pairs if of_pairs > 1e-12 else 0.0
        of_curved = curved @ curved + correlation**2 * (curved.sum() ** 2 - curved @ curved)
        return math.sqrt(min(of_linear + of_curved, 1.0))


def running_sum(figures: Floats, restarts: Sequence[int]) -> Floats:
    return np.concatenate([part.cumsum(axis=-1) for part in np.split(figures, restarts, axis=-1)], axis=-1)
