"""Sales net of returns. A period with only returns is negative, but is otherwise like one with no sale."""

from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.latest_orders import are_returns, kept_share
from duckforecast.series.series import Series


def find_returns(series: Series) -> "Returns | None":
    """A temperature or a profit is sometimes zero too, but less often than it is negative."""
    values = series.values
    if series.transform == "log" or not 0 < np.count_nonzero(values < 0) <= np.count_nonzero(values == 0):
        return None
    return Returns(kept_share(values)) if are_returns(values) else None


@dataclass
class Returns(Stage):
    kept_share: float
    note: str = ", less returns"

    def removed(self, series: Series) -> Series:
        return series.with_values(np.maximum(series.values, 0.0))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return self.kept_share * np.maximum(figures, 0.0)

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        """A lower bound of zero, in a period with demand, goes as far below zero as the history does so often."""
        net = super().distribution(series, inner)

        def quantiles(probabilities: Floats) -> Floats:
            figures = np.maximum(inner.quantiles(probabilities), 0.0)
            lowest = np.minimum(np.nanquantile(series.values, probabilities, method="higher"), 0.0)[:, None]
            figures = np.where(probabilities[:, None] > 0.5, figures, self.kept_share * figures)
            return np.where((figures == 0) & (net.point > 0), lowest, figures)

        return replace(net, quantile_function=quantiles, known_mean=self.restored(series, inner.mean(), 1))

    def contributions(self, series: Series, inner: dict[str, Floats]) -> dict[str, Floats]:
        is_sold = np.sum(list(inner.values()), axis=0) >= 0
        return {name: self.kept_share * part * is_sold for name, part in inner.items()}
