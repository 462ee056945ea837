"""The forecast of a series that is zero now: for good, or until an outage ends."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.zero_runs import RATE_WINDOW
from duckforecast.modelling.base import DistributionModel
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Adjustment
from duckforecast.series.series import Series

_RETURN_CHANCE = 0.05  # That a discontinued product is sold again, in the long run.


@dataclass
class Discontinued(DistributionModel):
    """Zero, with a small chance of a return to `former_level`. The chance falls the longer the series has been zero."""

    former_level: float
    label: str = "Discontinued"
    warnings: tuple[str, ...] = ()

    def distribution(self, series: Series, horizon: int, level: float) -> Distribution:
        sold = np.flatnonzero(series.values > 0)
        idle, steps = max(len(series) - 1 - sold[-1], int(series.silent_days > 0)), np.arange(1, horizon + 1)
        chance = _RETURN_CHANCE * steps / (steps + idle) if idle else np.full(horizon, 1 - _RETURN_CHANCE)
        point = np.full(horizon, 0.0 if idle else self.former_level)
        return Distribution(
            point,
            lambda wanted: np.where(wanted[:, None] > 1 - chance, self.former_level, 0.0),
            self.former_level * chance,
        )

    def fitted(self, series: Series) -> Floats:
        return np.append(np.nan, series.values[:-1])

    def contributions(self, series: Series, horizon: int) -> dict[str, Floats]:
        return {"trend": self.distribution(series, horizon, 95).point}


def fit_discontinued(series: Series, found: str) -> Discontinued:
    """`found` begins the warning."""
    warning = (
        f"{found}, and was taken to have stopped. If it will come back, give those periods in events := with "
        "response = 'ignore'."
    )
    return Discontinued(float(series.values[series.values > 0][-RATE_WINDOW:].mean()), warnings=(warning,))


@dataclass
class Resumption(Adjustment):
    """An outage lasts as long as one of the earlier ones that got this far.

    Or else it ends at once if it is still short, and otherwise tends to last as long again as it has already.
    """

    earlier_lengths: Ints
    short_length: float

    def chances(self, series: Series, horizon: int) -> Floats:
        """That each future period has demand again."""
        idle = len(series) - 1 - int(np.flatnonzero(series.values > 0)[-1])
        remaining = np.sort(self.earlier_lengths[self.earlier_lengths >= idle] - idle) if idle else np.zeros(0)
        steps = np.arange(1, horizon + 1)
        unlike_earlier = steps / (steps + max(idle - self.short_length, 0))
        return np.asarray((unlike_earlier + np.searchsorted(remaining, steps)) / (1 + len(remaining)))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures * self.chances(series, horizon) if horizon else figures

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        chances = self.chances(series, len(inner.point))
        point = inner.point * chances

        def quantiles(probabilities: Floats) -> Floats:
            side = probabilities[:, None]
            figures = np.where(side < 1 - chances, 0.0, inner.quantiles(probabilities))
            return np.where(side < 0.5, np.minimum(figures, point), np.maximum(figures, point))

        return replace(inner, point=point, quantile_function=quantiles, known_mean=inner.mean() * chances)
