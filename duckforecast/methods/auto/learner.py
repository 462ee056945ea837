"""A direct forecast for long histories with a cycle: one ridge regression for each step ahead.

Each regression learns, from past origins at about the same time of day, how the next periods differed from the usual
pattern, given how the latest ones did. Its past errors give that step's interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.kernels import direct as kernels
from duckforecast.kernels.patterns import smoothed
from duckforecast.methods.auto.cycles import trend_and_cycles
from duckforecast.methods.auto.learner_features import Features, features_of
from duckforecast.modelling.base import DistributionModel
from duckforecast.modelling.distribution import Distribution, normal_scores
from duckforecast.series.series import Series, fill_gaps

# Tuned on the real hourly panels.
_ORIGINS = 1_000  # For each step's regression.
_LONGEST_DAYS = 400
_HALF_LIFE_DAYS = 400
_PRIOR_DEVIATION, _DAILY_PRIOR_DEVIATION = 0.8, 0.3  # Of a coefficient.
_EVIDENCE_POWER = 6  # A variant's weight is its mean error to the minus this.
_NORMAL_POINTS = 30  # The errors' shape is shrunk towards the normal one, as if by this many independent errors.
_SHAPE_PROBABILITIES = np.array([0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.995])


def can_learn(series: Series, short: int, long: int) -> bool:
    return short > 1 and len(series) >= max(4 * long, 16 * short)


@dataclass
class Learner(DistributionModel):
    """It holds no coefficients: they depend on the origin's time of day, so each forecast finds its own."""

    short: int  # Periods in a day; in a week for daily data.
    cycles: Sequence[int]  # There is a variant for each, which takes that cycle's pattern as the usual one.
    label: str = "Ridge"
    _latest: tuple[Series, Floats, list[Features]] | None = None

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        values, variants = self._features(series)
        longest = max(self.cycles)
        steps = min(horizon, max(longest, min(8 * self.short, len(values) // 5)))
        origins, weights = self._origins(len(values), steps)
        fits = [_solve(each, values, origins, weights, steps, self._redundancy(origins, steps)) for each in variants]
        sizes = np.array([np.nansum(np.abs(errors) * weights) for _, errors in fits]) + 1e-300
        shares = (sizes / sizes.min()) ** -_EVIDENCE_POWER
        point, errors = (
            sum(share * fit[at] for share, fit in zip(shares / shares.sum(), fits, strict=True)) for at in (0, 1)
        )
        spread, shape = self._spread(variants[0], origins, weights, np.asarray(errors))
        # Past the last regression the last cycle repeats, ever less surely.
        ahead = np.arange(horizon)
        source = np.where(ahead < steps, ahead, steps - longest + (ahead - steps) % longest)
        point, spread = np.asarray(point)[source], spread[source] * ((ahead + 1) / (source + 1)) ** 0.2
        known = normal_scores(_SHAPE_PROBABILITIES)[:, 0]

        def quantiles(probabilities: Floats) -> Floats:
            scores = normal_scores(probabilities)
            inside = scores.clip(known[0], known[-1])
            return np.asarray(
                point + spread * np.interp(inside, known, shape) * np.maximum(np.abs(scores) / known[-1], 1)
            )

        return Distribution(point, quantiles)

    def fitted(self, series: Series) -> Floats:
        values, variants = self._features(series)
        origins = np.arange(max(self.cycles), len(values) - 1)
        errors = _solve(variants[0], variants[0].values, origins, np.ones(len(origins)), 1, np.ones(1))[1][0]
        return np.append(np.full(len(series) - len(origins), np.nan), variants[0].values[origins + 1] - errors)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats]:
        return trend_and_cycles(self, series, horizon, sorted({self.short, *self.cycles}))

    def _features(self, series: Series) -> tuple[Floats, list[Features]]:
        if self._latest is None or self._latest[0] is not series:
            count = max(_LONGEST_DAYS * 24, 8 * max(self.cycles)) if self.short > 7 else 1_500
            values = series.values[-count:]
            filled = fill_gaps(values, max(self.cycles))
            effect = series.regressors.get("effect")
            effect = None if effect is None else effect[len(series) - len(values) :]
            self._latest = series, values, [features_of(filled, self.short, cycle, effect) for cycle in self.cycles]
        return self._latest[1:]

    def _origins(self, length: int, steps: int) -> tuple[Ints, Floats]:
        """Those nearest to the last period's time of day, and their weights."""
        first = min(2 * max(self.cycles), length // 3)
        ago = np.arange(1, length - max(first, max(self.cycles) + self.short))
        if self.short <= 7:
            ago = ago[:_ORIGINS]
            return length - 1 - ago, 0.5 ** (ago / (2 * _HALF_LIFE_DAYS))
        half_width = min(int(_ORIGINS * self.short / len(ago) / 2), self.short // 6)
        distances = np.abs((ago + self.short // 2) % self.short - self.short // 2)
        ago, distances = ago[distances <= half_width], distances[distances <= half_width]
        return length - 1 - ago, 0.5 ** (ago / (self.short * _HALF_LIFE_DAYS)) * (1 - distances / (half_width + 1))

    def _redundancy(self, origins: Ints, steps: int) -> Floats:
        """How many origins are worth one independent one at each step, since their errors overlap."""
        density = len(origins) / (np.ptp(origins) + 1)
        return np.asarray(1 + density * (np.arange(steps) + self.short / 4))

    def _spread(self, features: Features, origins: Ints, weights: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """Each step's scale, which follows its place in the week and the latest volatility; and the errors' shape."""
        is_known, steps, last = ~np.isnan(errors), np.arange(1, len(errors) + 1), len(features.values) - 1
        sizes, counts = np.abs(np.nan_to_num(errors)), np.maximum(is_known @ weights, 1e-300)
        means = sizes @ weights / counts + 1e-300
        surprises = np.abs(features.surprises) + 1e-300
        usual, cycle = smoothed(surprises, 0.1, features.cycle), features.cycle
        behind = steps - -(-steps // cycle) * cycle
        recent = smoothed(surprises, 0.5 / self.short, 1), smoothed(surprises, 0.1 / self.short, 1)
        every = np.append(origins, last)
        signs = np.array([usual[every + behind[:, None]], *(np.tile(each[every], (len(steps), 1)) for each in recent)])
        signs /= (signs[:, :, :-1] @ weights / weights.sum())[:, :, None]
        signs = signs.clip(0, 6) - 1
        past, relative, counted = (
            signs[:, :, :-1][:, is_known],
            (sizes / means[:, None])[is_known],
            (is_known * weights)[is_known],
        )
        gram = (past * counted) @ past.T
        slopes = np.linalg.solve(gram + 0.01 * counted.sum() * np.eye(3), (past * counted) @ (relative.clip(0, 6) - 1))
        slopes = slopes.clip(0, 1) / max(slopes.clip(0, 1).sum() / 0.85, 1)
        scales = means[:, None] * (1 + np.tensordot(slopes, signs, 1))
        standardised = (errors / scales[:, :-1])[is_known]
        shape = np.quantile(standardised[:: max(len(standardised) // 8_000, 1)], _SHAPE_PROBABILITIES)
        independent = len(origins) / self._redundancy(origins, len(steps)).mean()
        trust = independent / (independent + _NORMAL_POINTS)
        shape = trust * (shape - shape[4]) + (1 - trust) * 1.2 * normal_scores(_SHAPE_PROBABILITIES)[:, 0]
        return np.sqrt(1 + 4 / independent) * scales[:, -1], shape


def _solve(
    features: Features, targets: Floats, origins: Ints, weights: Floats, steps: int, redundancy: Floats
) -> tuple[Floats, Floats]:
    """The forecast of each step, and the errors from each origin, with NaN where there is none."""
    return kernels.direct(
        targets,
        features.level,
        features.pattern,
        features.at_origin,
        features.lagged,
        features.lags,
        features.ahead(len(targets) + steps),
        features.cycle,
        origins,
        weights,
        redundancy / (_PRIOR_DEVIATION if features.cycle > 7 else _DAILY_PRIOR_DEVIATION) ** 2,
    )
