"""The weighted mean of `auto` and `chronos`, quantile by quantile."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods import auto, chronos
from duckforecast.methods.auto.structure import find_counts
from duckforecast.modelling.base import Method, Model
from duckforecast.modelling.distribution import Distribution, Prediction
from duckforecast.modelling.options import NoOptions
from duckforecast.series.series import Series

CHRONOS_WEIGHT = 0.5  # The two are about equally accurate, and equal weights need no estimate.


def _weighted(of_auto: Floats, of_chronos: Floats) -> Floats:
    return (1 - CHRONOS_WEIGHT) * of_auto + CHRONOS_WEIGHT * of_chronos


@dataclass
class Blend(Model):
    statistical: Model
    pretrained: Model
    label: str
    warnings: tuple[str, ...]

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        first, second = (model.distribution(series, horizon, level) for model in (self.statistical, self.pretrained))
        return Distribution(
            _weighted(first.point, second.point),
            lambda probabilities: _weighted(first.quantiles(probabilities), second.quantiles(probabilities)),
            None if first.known_mean is None else _weighted(first.known_mean, second.mean()),
            first.warnings,
            first.lasting,
        )

    def forecast(self, series: Series, horizon: int, level: float) -> Prediction:
        return self.distribution(series, horizon, level).interval(level)

    def fitted(self, series: Series) -> Floats:
        """Chronos-2 gives them for the latest periods only. Before those they are `auto`'s alone."""
        first, second = self.statistical.fitted(series), self.pretrained.fitted(series)
        return np.where(np.isnan(second), first, _weighted(first, second))


def fit(series: Series, options: chronos.ChronosOptions) -> Model:
    pretrained, statistical = chronos.fit(series, options), auto.fit(series, NoOptions())
    label = f"Blend of Chronos-2 and {statistical.label}"
    model = Blend(statistical, pretrained, label, (*statistical.warnings, *pretrained.warnings))
    # The network's lower bound for a count is often just above zero, which would leave every zero outside.
    return counts.wrapping(model) if (counts := find_counts(series)) else model


METHODS = (
    Method(
        "blend",
        "The mean of auto and chronos. Needs the extra `pretrained`.",
        chronos.ChronosOptions,
        fit,
        uses_regressors=True,
        uses_events=True,
        uses_country=True,
        uses_family=True,
        notable_skew=auto.NOTABLE_SKEW,
    ),
)
