"""The one description of a forecast's distribution. Bounds, quantiles, means and totals are all read from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats

# A mean is the integral of the quantile function. These are Gauss-Hermite's nodes, as probabilities, and its weights.
_MEAN_PROBABILITIES = np.array(
    [8.8275e-5, 8.97206e-3, 0.124170, 0.5, 1 - 0.124170, 1 - 8.97206e-3, 1 - 8.8275e-5],
)
_MEAN_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)[1] / np.sqrt(2 * np.pi)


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
        return Distribution(
            increasing(self.point), lambda probabilities: increasing(self.quantile_function(probabilities)), mean
        )

    def after(self, periods: int) -> "Distribution":
        """Without the first `periods` periods."""
        return self.mapped(lambda figures: figures[..., periods:], keeps_mean=True) if periods else self
