"""The one description of a forecast's distribution. Bounds, quantiles, means and totals are all read from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats

# A mean is the integral of the quantile function. These are Gauss-Hermite's nodes, as probabilities, and its weights.
MEAN_PROBABILITIES = np.array(
    [8.8275e-5, 8.97206e-3, 0.124170, 0.5, 1 - 0.124170, 1 - 8.97206e-3, 1 - 8.8275e-5],
)
_MEAN_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)[1] / np.sqrt(2 * np.pi)
_MOST_INTERVALS = 128  # More quantiles than this are interpolated, for a model that gives one interval at a time.

REFERENCE_LEVEL = 95.0
REFERENCE_SCORE = NormalDist().inv_cdf(0.5 + REFERENCE_LEVEL / 200)


def normal_scores(probabilities: Floats) -> Floats:
    """The standard normal's quantiles, as a column."""
    return _normal_scores(tuple(probabilities.tolist()))


@lru_cache(maxsize=256)
def _normal_scores(probabilities: tuple[float, ...]) -> Floats:
    return np.array([[NormalDist().inv_cdf(each)] for each in probabilities])


def probabilities_of(scores: Floats) -> Floats:
    return np.array([NormalDist().cdf(each) for each in scores.tolist()])


# A variance is integrated over the quantiles at these normal scores.
_SCORES = np.arange(-3.25, 3.5, 0.5)
_PROBABILITIES = probabilities_of(_SCORES)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / (np.exp(-(_SCORES**2) / 2) @ _SCORES**2)  # Exact for a normal distribution.
_KNOTS = np.insert(_SCORES, len(_SCORES) // 2, 0.0)


def interpolated(knots: Floats, figures: Floats, scores: Floats) -> Floats:
    """A row for each of `scores`, from a row of `figures` for each of `knots`. Straight lines, also beyond the ends."""
    below = np.clip(np.searchsorted(knots, scores, side="right") - 1, 0, len(knots) - 2)
    shares = (scores - knots[below]) / np.diff(knots)[below]
    return np.asarray(figures[below] + shares[:, None] * (figures[below + 1] - figures[below]))


class Prediction(NamedTuple):
    point: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, slots=True)
class Distribution:
    """Each future period's distribution, as a point forecast and a quantile function."""

    point: Floats  # The median for most models; the mean for intermittent demand.
    quantile_function: Callable[[Floats], Floats]  # Takes probabilities, and gives a row of periods for each.
    known_mean: Floats | None = None  # None leaves the mean to be integrated from the quantiles.
    warnings: tuple[str, ...] = ()  # On the future periods themselves, such as a regressor far outside its past range.
    # For each step, the correlation of its error with the sum of the errors before it, all as standard normal scores.
    # None leaves the dependence between steps to be worked out from the widths of the intervals.
    lasting: Floats | None = None

    @staticmethod
    def from_intervals(predict: Callable[[float], Prediction], level: float) -> "Distribution":
        """For a model that gives one central interval at a time. `level` is the one most likely to be asked for."""
        known = {round(level, 9): predict(level)}
        point = known[round(level, 9)].point

        def quantile(probability: float) -> Floats:
            wanted = round(200 * abs(probability - 0.5), 9)
            if wanted == 0:
                return point
            if wanted not in known:
                known[wanted] = predict(wanted)
            return known[wanted].lower if probability < 0.5 else known[wanted].upper

        def quantiles(probabilities: Floats) -> Floats:
            if len(probabilities) > _MOST_INTERVALS:
                return interpolated(_KNOTS, quantiles(probabilities_of(_KNOTS)), normal_scores(probabilities)[:, 0])
            return np.array([quantile(each) for each in probabilities.tolist()])

        return Distribution(point, quantiles)

    def quantiles(self, probabilities: Sequence[float] | Floats) -> Floats:
        return self.quantile_function(np.asarray(probabilities, float))

    def interval(self, level: float) -> Prediction:
        """`level` is in percent."""
        lower, upper = self.quantiles((0.5 - level / 200, 0.5 + level / 200))
        # The mean of rare sales can lie above nearly all of their quantiles.
        return Prediction(self.point, np.minimum(lower, self.point), np.maximum(upper, self.point))

    def median(self) -> Floats:
        return np.asarray(self.quantiles((0.5,))[0])

    def mean(self) -> Floats:
        if self.known_mean is not None:
            return self.known_mean
        median = self.median()
        offsets = self.quantiles(MEAN_PROBABILITIES) - median
        # The last digits of a matrix product would depend on how many series share it.
        return np.asarray(median + (offsets.T * _MEAN_WEIGHTS).T.sum(axis=0))

    def mapped(self, increasing: Callable[[Floats], Floats], keeps_mean: bool = False) -> "Distribution":
        """The distribution of an increasing function of the value. `keeps_mean` says that it may map a known mean."""
        mean = increasing(self.known_mean) if keeps_mean and self.known_mean is not None else None
        quantiles = self.quantile_function
        point = increasing(self.point)
        return Distribution(point, lambda wanted: increasing(quantiles(wanted)), mean, self.warnings, self.lasting)

    def spread(self, means: Floats) -> tuple[Floats, Floats]:
        """Each period's standard deviation, and the part of it that is a straight line in the normal score."""
        offsets = self.quantiles(_PROBABILITIES) - means
        deviations = np.sqrt(_WEIGHTS @ offsets**2)
        return deviations, np.clip((_WEIGHTS * _SCORES) @ offsets, 0, deviations)

    def deviation(self) -> Floats:
        """The standard deviation of the normal distribution that has the same 95% interval."""
        _, lower, upper = self.interval(REFERENCE_LEVEL)
        return (upper - lower) / (2 * REFERENCE_SCORE)

    def widened(self, standard_error: Floats | float) -> "Distribution":
        """With an independent normal error added."""

        def quantiles(probabilities: Floats) -> Floats:
            offsets, scores = self.quantile_function(probabilities) - self.point, normal_scores(probabilities)
            return self.point + offsets + np.sign(scores) * (np.hypot(offsets, scores * standard_error) - abs(offsets))

        return replace(self, quantile_function=quantiles)

    def after(self, periods: int) -> "Distribution":
        """Without the first `periods` periods."""
        if not periods:
            return self
        later = self.mapped(lambda figures: figures[..., periods:], keeps_mean=True)
        return later if self.lasting is None else replace(later, lasting=np.append(0.0, self.lasting[periods + 1 :]))
