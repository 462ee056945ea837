"""Pulls in values that lie far from their neighbours, so that a strike or a typhoon does not steer the forecast."""

from dataclasses import replace

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.kernels.patterns import window_medians
from duckforecast.modelling.distribution import Distribution, normal_scores
from duckforecast.modelling.stages import Stage
from duckforecast.series.seasonality import moving_pattern
from duckforecast.series.series import Series, fill_gaps

_WINDOW = 9
_LATEST = 1_500
_THRESHOLD = 2.7  # In standard deviations.


class Spikes(Stage):
    """For long histories, in which a spike may last for days."""

    def removed(self, series: Series) -> Series:
        return series.with_values(despiked(series.values, series.season))

    def distribution(self, series: Series, inner: Distribution) -> Distribution:
        """The future will have spikes too, so each tail grows by as much as the real errors' passes the others'."""
        latest = series.values[-_LATEST:], self.inner_series(series).values[-_LATEST:]
        usual = expected(latest[1], series.season)
        real, calm = (np.sort(errors[~np.isnan(errors)]) for errors in (latest[0] - usual, latest[1] - usual))
        places, deviation = (np.arange(len(real)) + 0.5) / len(real), float(calm.std())

        def quantiles(probabilities: Floats) -> Floats:
            offsets, scores = inner.quantiles(probabilities) - inner.point, normal_scores(probabilities)
            # Two or three spikes must not decide a short history's bounds, so each place moves in by its error.
            errors = np.sqrt(probabilities * (1 - probabilities) / len(real)) * (1 - len(real) / _LATEST)
            tails = np.interp(probabilities + np.clip(0.5 - probabilities, -errors, errors), places, real)[:, None]
            excess = np.maximum(tails**2 - (scores * deviation) ** 2, 0.0) * (tails * scores > 0)
            return inner.point + np.sign(scores) * np.sqrt(offsets**2 + excess)

        return replace(inner, quantile_function=quantiles)


def despiked(values: Floats, season: int, volatile: Bools | None = None) -> Floats:
    """A value is clipped at some deviations from a running median, which follows a shift in level but not a spike.

    The further out it lies, the less of it is kept. `volatile` periods are judged among themselves.
    """
    result = filled = fill_gaps(values, season)
    for _ in range(2):  # The first pattern still holds a share of each spike.
        usual = expected(filled, season, result)
        errors = values - usual
        deviation = np.full(len(values), robust_deviation(errors))
        if not deviation[0] > 1e-9 * np.abs(filled).max():  # Most values are their own median, as on a smooth trend.
            return values
        if volatile is not None and volatile.sum() > 10:
            deviation[volatile] = max(deviation[0], 1.5 * robust_deviation(errors[volatile]))
        excess = np.abs(errors) / (_THRESHOLD * deviation)
        kept = np.sign(errors) * _THRESHOLD * deviation * np.clip(2 - 0.6 * excess, 0.0, 1.0)
        result = np.where(excess > 1, usual + kept, filled)
    return np.where(np.isnan(values), np.nan, result)


def expected(values: Floats, season: int, cleaner: Floats | None = None) -> Floats:
    """What its neighbours and its place in the season say that each value should be."""
    season = season if len(values) >= 4 * season else 1
    pattern = moving_pattern(values if cleaner is None else cleaner, season, False, 0.85).indices
    return _running_median(fill_gaps(values, season) - pattern) + pattern


def _running_median(values: Floats) -> Floats:
    """The ends are mirrored, and tilted by the slope near them, so that a trend's last points do not stand out."""
    half = _WINDOW // 2
    padded = np.pad(values, half, "reflect")
    for ends, inward in ((padded[half - 1 :: -1], values[:60]), (padded[-half:], values[:-61:-1])):
        lag = max(len(inward) // 4, 1)
        ends += 2 * np.arange(1, half + 1) * np.median(inward[:-lag] - inward[lag:]) / lag
    return window_medians(padded, _WINDOW)


def robust_deviation(errors: Floats) -> float:
    sizes = np.abs(errors[~np.isnan(errors)])
    at = int(0.8 * len(sizes))  # A normal error's size passes 1.2816 deviations a fifth of the time.
    return float(np.partition(sizes, at)[at] / 1.2816) if len(sizes) else 0.0
