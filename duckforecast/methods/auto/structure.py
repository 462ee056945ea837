"""Exact facts about a series that change what its values mean."""

import math
from dataclasses import dataclass, replace

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.findings import Finding
from duckforecast.methods.auto.cycles import cycles_of
from duckforecast.modelling.base import Summary
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Adjustment, Stage
from duckforecast.series.latest_orders import are_returns, kept_share
from duckforecast.series.series import Series

_LATEST = 100
_AT_CEILING, _RETURNS_TO_CEILING = 0.15, 8  # A price also stays at its highest, but does not leave it and come back.
_SMALL_COUNT = 20  # The latest mean above which rounding makes no difference worth having.
_UNLIKELY, _GRADUAL_START = 1e-3, 0.25  # First sales below this share of the mean are plainly a launch.


@dataclass
class FromLogs(Stage):
    """The user asked for logs. The network takes its own, so it gets the values, and all effects multiply."""

    def removed(self, series: Series) -> Series:
        return series.with_values(np.exp(series.values))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return np.log(np.maximum(figures, 0.01 * math.exp(np.fmin.reduce(series.values))))

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        return inner.mapped(lambda figures: self.restored(series, figures, 1))

    def contributions(self, series: Series, inner: dict[str, Floats], horizon: int) -> dict[str, Floats]:
        point = np.sum(list(inner.values()), axis=0)
        trend, added = self.restored(series, inner["trend"], 0), point - inner["trend"]
        unit = np.where(np.abs(added) > 1e-9 * point, (self.restored(series, point, 0) - trend) / added, 1 / point)
        return {name: trend if name == "trend" else unit * part for name, part in inner.items()}


def find_logs(series: Series) -> FromLogs | None:
    return FromLogs() if series.transform == "log" else None


@dataclass
class Returns(Stage):
    """Sales net of returns. A period with only returns is negative, but is otherwise like one with no sale."""

    kept_share: float
    note: str = ", less returns"
    warnings: tuple[str, ...] = (Finding("returns", "Negative values were taken for returns.", warns=False),)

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

        return replace(net, quantile_function=quantiles)

    def contributions(self, series: Series, inner: dict[str, Floats], horizon: int) -> dict[str, Floats]:
        is_sold = np.sum(list(inner.values()), axis=0) >= 0
        return {name: self.kept_share * part * is_sold for name, part in inner.items()}


def find_returns(series: Series) -> Returns | None:
    """A temperature or a profit is sometimes zero too, but less often than it is negative."""
    values = series.values
    if not (count := np.count_nonzero(values < 0)) > 0 or count > np.count_nonzero(values == 0):
        return None
    return Returns(kept_share(values)) if are_returns(values) else None


@dataclass
class Ceiling(Adjustment):
    """A highest value that a series keeps reaching and never passes: a full hotel, 100%, or a yes or no."""

    note: str = ", capped at its highest"
    warnings: tuple[str, ...] = (
        Finding("ceiling", "The forecast stays under the series' usual highest value.", warns=False),
    )

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return np.minimum(figures, np.fmax.reduce(series.values))


def find_ceiling(series: Series) -> Ceiling | None:
    is_there = series.values[-_LATEST:] == np.fmax.reduce(series.values)
    if np.count_nonzero(is_there) < max(_AT_CEILING * len(is_there), _RETURNS_TO_CEILING):
        return None
    return Ceiling() if np.count_nonzero(is_there[1:] > is_there[:-1]) >= _RETURNS_TO_CEILING else None


@dataclass
class Counts(Adjustment):
    """Small counts have whole numbers as quantiles."""

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        mean = inner.mapped(lambda figures: np.maximum(figures, 0.0), keeps_mean=True).mean()
        return replace(inner, quantile_function=lambda wanted: inner.quantiles(wanted).round(), known_mean=mean)


def find_counts(series: Series) -> Counts | None:
    if series.transform == "log" or not 0 <= series.values[-1] < 10 * _SMALL_COUNT or series.values[-1] % 1:
        return None
    latest = series.values[-_LATEST:]
    latest = latest[~np.isnan(latest)]
    are_counts = len(latest) >= 12 and latest.sum() < _SMALL_COUNT * len(latest) and not (np.abs(latest) % 1).any()
    return Counts() if are_counts and latest.min() >= 0 else None


@dataclass
class Launch(Stage):
    """Zeros before the first sale, where there are too many for the demand after it."""

    start: int
    note: str = ", from its launch"

    def removed(self, series: Series) -> Series:
        return series.with_values(np.concatenate((np.full(self.start, np.nan), series.values[self.start :])))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return figures if horizon else np.where(np.arange(len(series)) < self.start, 0.0, figures)

    def summary(self, series: Series, inner: Summary) -> Summary:
        return inner


def find_launch(series: Series) -> Launch | None:
    values = series.values
    if values[0] > 0 or np.fmin.reduce(values) != 0 or len(sold := np.flatnonzero(values > 0)) < 3:
        return None
    start, pauses = int(sold[0]), np.diff(np.cumsum(values == 0)[sold])
    zeros = np.count_nonzero(values[:start] == 0)
    if zeros <= max(pauses.max(), 1) or ((pauses.sum() + 0.5) / (pauses.sum() + len(sold))) ** zeros > _UNLIKELY:
        return None
    stage, is_abrupt = Launch(start), values[sold[:3]].mean() >= _GRADUAL_START * values[sold].mean()
    text = f"The zeros before {series.index.label(start)} were left out, as the series had not yet begun."
    stage.warnings = (Finding("new_series", text, 0, start - 1, bool(is_abrupt)),)
    return stage


@dataclass
class WithoutIndex(Stage):
    """A family's index still holds the effects of its members' regressors, such as a promotion in every store."""

    def removed(self, series: Series) -> Series:
        assert series.family
        return replace(series, family=replace(series.family, index=np.zeros(0)))

    def summary(self, series: Series, inner: Summary) -> Summary:
        return inner


def find_own_seasons(series: Series) -> WithoutIndex | None:
    """With two seasons of its own, a series that has regressors loses more by the index than it gains."""
    has_both = series.family and series.regressors
    return WithoutIndex() if has_both and 2 < 2 * cycles_of(series).long <= len(series) else None
