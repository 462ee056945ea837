"""A weighted mean of whole distributions, quantile by quantile."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import Coefficient, DistributionModel, Model, Summary
from duckforecast.modelling.distribution import Distribution
from duckforecast.series.series import Series


@dataclass
class Pool(DistributionModel):
    members: Sequence[Model]
    weights: Floats
    label: str
    warnings: tuple[str, ...] = ()

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        parts = [member.distribution(series, horizon, level) for member in self.members]
        return Distribution(
            self.weights @ np.array([part.point for part in parts]),
            lambda wanted: np.tensordot(self.weights, [part.quantiles(wanted) for part in parts], 1),
            self.weights @ np.array([part.point if part.known_mean is None else part.known_mean for part in parts]),
        )

    def fitted(self, series: Series) -> Floats:
        return mean_where_known(np.array([member.fitted(series) for member in self.members]), self.weights)

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats]:
        summed: dict[str, Floats] = {}
        for member, weight in zip(self.members, self.weights, strict=True):
            for name, part in (member.contributions(series, horizon) or {}).items():
                summed[name] = summed.get(name, 0.0) + weight * part
        return summed

    def summary(self, series: Series) -> Summary:
        coefficients = []
        for member, weight in zip(self.members, self.weights.tolist(), strict=True):
            inner = member.summary(series).coefficients or [Coefficient(f"weight of {member.label}", 1.0)]
            coefficients += [each._replace(estimate=weight * each.estimate) for each in inner]
        return Summary(coefficients)


def mean_where_known(rows: Floats, weights: Floats) -> Floats:
    is_known = ~np.isnan(rows)
    return np.asarray(weights @ np.where(is_known, rows, 0.0) / (weights @ is_known))
