"""The one description of a forecast's distribution. Bounds, quantiles, means and totals are all read from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats

# A mean is the integral of the quantile function. These are Gauss-Hermite's nodes, as probabilities, and its weights.
_MEAN_PROBABILITIES = np.array(
    [8.8275e-5, 8.97206e-3, 0.124170, 0.5, 1 - 0.124170, 1 - 8.97206e-3, 1 - 8.8275e-5],
)
_MEAN_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)[1] / np.sqrt(2 * np.pi)


REFERENCE_LEVEL = 95.0
REFERENCE_SCORE = NormalDist().inv_cdf(0.5 + REFERENCE_LEVEL / 200)


def normal_scores(probabilities: Floats) -> Floats:
    """The standard normal's quantiles, as a column."""
    return _normal_scores(tuple(probabilities.tolist()))


@lru_cache(maxsize=256)
def _normal_scores(probabilities: tuple[float, ...]) -> Floats:
    return np.array([[NormalDist().inv_cdf(each)] for each in probabilities])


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
    label: str | None = None  # Takes the place of the model's, where a check of the forecast changed the model.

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

        return Distribution(point, lambda probabilities: np.array([quantile(each) for each in probabilities.tolist()]))

    def quantiles(self, probabilities: Sequence[float] | Floats) -> Floats:
        return self.quantile_function(np.asarray(probabilities, float))

    def interval(self, level: float) -> Prediction:
        """`level` is in percent."""
        lower, upper = self.quantiles((0.5 - level / 200, 0.5 + level / 200))
        return Prediction(self.point, lower, upper)

    def median(self) -> Floats:
        return np.asarray(self.quantiles((0.5,))[0])

    def mean(self) -> Floats:
        if self.known_mean is not None:
            return self.known_mean
        median = self.median()
        return np.asarray(median + _MEAN_WEIGHTS @ (self.quantiles(_MEAN_PROBABILITIES) - median))

    def mapped(self, increasing: Callable[[Floats], Floats], keeps_mean: bool = False) -> "Distribution":
        """The distribution of an increasing function of the value. `keeps_mean` says that it may map a known mean."""
        mean = increasing(self.known_mean) if keeps_mean and self.known_mean is not None else None
        quantiles = self.quantile_function
        return Distribution(
            increasing(self.point), lambda wanted: increasing(quantiles(wanted)), mean, self.warnings, self.label
        )

    def deviation(self) -> Floats:
        """The standard deviation of the normal distribution that has the same 95% interval."""
        _, lower, upper = self.interval(REFERENCE_LEVEL)
        return (upper - lower) / (2 * REFERENCE_SCORE)

    def widened(self, standard_error: Floats | float) -> "Distribution":
        """With an independent normal error added."""

        def quantiles(probabilities: Floats) -> Floats:
            offsets, scores = self.quantile_function(probabilities) - self.point, normal_scores(probabilities)
            return self.point + offsets + np.sign(scores) * (np.hypot(offsets, scores * standard_error) - abs(offsets))

        return Distribution(self.point, quantiles, self.known_mean, self.warnings, self.label)

    def after(self, periods: int) -> "Distribution":
        """Without the first `periods` periods."""
        return self.mapped(lambda figures: figures[..., periods:], keeps_mean=True) if periods else self
