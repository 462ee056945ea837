"""One series' forecast as the caller asked for it. Every verb that looks ahead starts from this."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import SeriesError
from duckforecast.functions.arguments import Call
from duckforecast.modelling.distribution import Distribution, Prediction
from duckforecast.modelling.forecaster import Forecaster
from duckforecast.series.series import Series

_NOTABLE_GAP = 0.1  # Between the mean and the median, as a share of the median.
_VISIBLE_SKEW = 1.2  # An interval less lopsided than this cannot hide such a gap, so the mean is not worked out.
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class Outlook:
    series: Series
    forecaster: Forecaster
    start: int  # The position of step 1.
    distribution: Distribution
    point: Floats  # The `forecast` column: the mean or the median, as the caller chose.
    warnings: tuple[str, ...]

    @property
    def label(self) -> str:
        return self.forecaster.label_of(self.distribution)

    @property
    def times(self) -> list[str]:
        return self.series.index.labels(self.start, self.start + len(self.point))

    @property
    def steps(self) -> list[int]:
        return list(range(1, len(self.point) + 1))

    def interval(self, level: float) -> Prediction:
        return self.distribution.interval(level)._replace(point=self.point)


def look_ahead(series: Series, call: Call, horizon: int, level: float = 95, point: str | None = None) -> Outlook:
    """Fits the call's method and forecasts. `point` overrides the caller's, for verbs that need the mean."""
    forecaster, start = call.train(series), len(series) + series.unseen_periods
    _require_regressors(series, forecaster, start, horizon)
    return outlook_of(forecaster, series, start, horizon, level, point or call.shared.point)


def outlook_of(
    forecaster: Forecaster, series: Series, start: int, horizon: int, level: float, point: str | None
) -> Outlook:
    """Any periods between the last value and `start` are forecast too, and then left out."""
    skipped = start - len(series)
    distribution = forecaster.distribution(series, skipped + horizon, level).after(skipped)
    warnings = forecaster.warnings + distribution.warnings
    if point is None:
        figures = distribution.point
        warnings += _skew_warnings(distribution, level)
    else:
        figures = distribution.mean() if point == "mean" else distribution.median()
    return Outlook(series, forecaster, start, distribution, figures, warnings)


def _require_regressors(series: Series, forecaster: Forecaster, start: int, horizon: int) -> None:
    for name in forecaster.regressor_names:
        is_unknown = np.isnan(np.append(series.regressors[name][start:], np.nan)[:horizon])
        if is_unknown.any():
            raise SeriesError(
                f"The regressor '{series.category_of.get(name, name)}' has no value for "
                f"{series.index.label(start + int(is_unknown.argmax()))}. "
                "Add rows for the future that hold the regressors and a NULL value, or shorten the horizon."
            )


def _skew_warnings(distribution: Distribution, level: float) -> tuple[str, ...]:
    """A skew that comes only from stopping at zero is no reason to warn, so the lower quartile must be above it."""
    point, lower, upper = distribution.interval(level)
    if not (upper - point > _VISIBLE_SKEW * (point - lower)).any():
        return ()
    _, lower, upper = distribution.interval(50)
    is_skewed = (lower > 0) & (upper - point > _ROUNDING * (point - lower))
    gap = (distribution.mean() - point)[is_skewed].sum() / np.nansum(point) if is_skewed.any() else 0.0
    if not gap > _NOTABLE_GAP:
        return ()
    return (
        f"These forecasts are medians, and the means are {gap:.0%} higher. To add forecasts up, use point := 'mean'.",
    )
