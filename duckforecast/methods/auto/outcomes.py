"""The network's outputs as distributions: a chance of zero, and quantiles of the size otherwise."""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Bools, Floats, Ints
from duckforecast.methods.auto.layers import PROBABILITIES, Outputs

# Quantiles are straight lines in the log odds, which gives exponential tails. The outer two pass `level := 99.999`.
_KNOTS = np.concatenate(([-12.5], np.log(PROBABILITIES / (1 - PROBABILITIES)), [12.5]))
_TO_OUTER = (_KNOTS[-1] - _KNOTS[-2]) / (_KNOTS[-2] - _KNOTS[-3])
_MEDIAN = len(_KNOTS) // 2
# Each knot's share of the mean: the integral of the logistic distribution function is log(1 + exp(x)).
_MEAN_WEIGHTS = np.diff(np.diff(np.logaddexp(0, _KNOTS)) / np.diff(_KNOTS), prepend=0, append=1)
_FREE_RISE, _FREE_SPREAD = 0.3, 3.0  # As logs above the lower quartile: the least and the most that is free.
_NEGLIGIBLE = 0.015  # An interval is that of business as usual, and leaves out an outage that nothing points to.
_ABOUT_EVEN = 0.1
_INTERMITTENT = 0.2, 0.4  # Between these chances of a zero, the point forecast goes over from the median to the mean.


def _chance(log_odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds.astype(float))


class Outcomes(NamedTuple):
    """A row for each series, and a column for each step."""

    sizes: Floats  # At `_KNOTS`, on a last axis.
    closed: Floats  # The chance that the value must be zero,
    zero: Floats  # and that of a zero by chance if not.
    cycles: Floats  # The logs of the short and the long cycle's factors, on a last axis.
    shifts: Floats  # One column. Those factors apply to the size plus this.
    correlation: Floats  # The mean one between a step's error and each earlier step's.
    endings: Floats  # Three columns: the chances of a last value that will pass, of a new level, and of a stop.

    @staticmethod
    def of(
        outputs: Outputs,
        sizes: Floats,
        highest: Floats,
        units: Floats,
        shifts: Floats,
        further: Floats,
        has_stopped: Bools,
    ) -> "Outcomes":
        """`further` is how many times as far ahead each step is as the one that the network took it for."""
        trend, offsets = units * outputs.trend, (units * np.sqrt(further))[..., np.newaxis] * outputs.offsets
        trend = np.copysign(np.log1p(further * np.expm1(np.abs(trend))), trend)
        cycles = units[..., np.newaxis] * np.stack((outputs.short, outputs.long), axis=-1)
        logs = (units * outputs.level + trend + cycles[..., 0] + cycles[..., 1])[..., np.newaxis] + offsets
        # Beyond the highest past value, or far beyond the median, a bound rises by amounts and no longer by factors.
        far = np.maximum(logs[..., _MEDIAN - 1] + _FREE_RISE, np.log(highest / sizes))[..., np.newaxis]
        far = np.minimum(far, logs[..., _MEDIAN - 1 : _MEDIAN] + _FREE_SPREAD)
        logs = np.where(logs > far, far + np.log1p(np.abs(logs - far)), logs)
        knots = np.empty((*logs.shape[:-1], len(_KNOTS)))
        knots[..., 0], knots[..., 1:-1] = logs[..., 0] - _TO_OUTER * (logs[..., 1] - logs[..., 0]), logs
        knots[..., -1] = 0.0
        knots = sizes[..., np.newaxis] * np.exp(np.minimum(knots, 100.0))
        knots[..., -1] = knots[..., -2] + _TO_OUTER * (knots[..., -2] - knots[..., -3])
        endings, closed, zero = _chance(outputs.endings), _chance(outputs.closed), _chance(outputs.zero)
        endings[:, 2:][has_stopped] = 1.0
        closed = np.where((closed > 1 - _NEGLIGIBLE) | (endings[:, 2:] > 0.5), 1.0, closed * (closed > _NEGLIGIBLE))
        zero *= zero > _NEGLIGIBLE / 3
        knots -= shifts[..., np.newaxis]
        return Outcomes(knots, closed, zero, cycles, shifts, _chance(outputs.correlation), endings)

    def rows(self, rows: Ints | slice) -> "Outcomes":
        return Outcomes(*(each[rows] for each in self))

    def quantiles(self, probabilities: Floats) -> Floats:
        """A table of series and steps for each probability."""
        return self._quantiles(probabilities[:, np.newaxis, np.newaxis], 1 - (1 - self.closed) * (1 - self.zero))

    def _quantiles(self, probabilities: Floats | float, zero: Floats) -> Floats:
        is_sized = probabilities > zero
        odds = np.log(np.where(is_sized, probabilities - zero, 1.0) / (1 - probabilities))
        below = np.minimum(np.maximum(_KNOTS.searchsorted(odds) - 1, 0), len(_KNOTS) - 2)
        shares = (odds - _KNOTS[below]) / (_KNOTS[below + 1] - _KNOTS[below])
        at, sizes = below + len(_KNOTS) * np.arange(zero.size).reshape(zero.shape), self.sizes.ravel()
        return np.where(is_sized, sizes[at] + shares * (sizes[at + 1] - sizes[at]), 0.0)

    def means(self) -> Floats:
        return np.asarray((1 - self.closed) * self.means_if_open())

    def means_if_open(self) -> Floats:
        return np.asarray((1 - self.zero) * np.add.reduce(self.sizes * _MEAN_WEIGHTS, axis=-1))

    def points(self) -> Floats:
        """Zero where that is the likelier. Else the median, or for intermittent demand, whose median is 0, the mean."""
        points = self.sizes[..., _MEDIAN]
        if self.zero.any():
            of_mean = np.interp(self.zero, _INTERMITTENT, (0.0, 1.0))
            mixed = of_mean * self.means_if_open() + (1 - of_mean) * self._quantiles(0.5, self.zero)
            points = np.where(self.zero > 0, mixed, points)  # Else a row's last digit would depend on the others.
        return np.where(self._is_closed(), 0.0, points)

    def _is_closed(self) -> Bools:
        """At about even chances a step follows the one before, or the end of a stock-out would flicker on and off."""
        is_clear = np.abs(self.closed - 0.5) > _ABOUT_EVEN
        latest_clear = np.maximum.accumulate(is_clear * np.arange(is_clear.shape[1]), axis=1)
        return np.take_along_axis(self.closed, latest_clear, axis=1) > 0.5

    def lasting(self, share: float) -> Floats:
        """As `Distribution.lasting`, for the first series, with that share of the network's correlations."""
        covariances = np.arange(self.correlation.shape[1]) * self.correlation[0] * share
        variances = np.cumsum(1 + 2 * covariances)
        return np.append(0.0, covariances[1:] / np.sqrt(variances[:-1]))
