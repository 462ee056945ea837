"""Pulls in values that lie far from their neighbours, so that a strike or a typhoon does not steer the forecast."""

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.modelling.base import Prediction, quantile
from duckforecast.modelling.stages import Stage
from duckforecast.series.seasonality import moving_pattern
from duckforecast.series.series import Series, fill_gaps

_WINDOW = 9
_LATEST = 1_500
_BAR = 3.0  # In standard deviations.


class Spikes(Stage):
    """For long histories, in which a spike may last for days."""

    def removed(self, series: Series) -> Series:
        return series.with_values(calmed(series.values, series.season))

    def doubt(self, series: Series, inner: Prediction, level: float) -> float:
        """The future will have spikes too: this is by how much the real errors' tail passes the calm ones' bell."""
        calm = self.removed(series).values
        errors = [(values - expected(calm, series.season))[-_LATEST:] for values in (series.values, calm)]
        tail, bell = np.nanquantile(np.abs(errors[0]), level / 100), quantile(level) * np.nanstd(errors[1])
        return float(np.sqrt(max(tail**2 - bell**2, 0.0)))


def calmed(values: Floats, season: int, volatile: Bools | None = None) -> Floats:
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
        excess = np.abs(errors) / (_BAR * deviation)
        kept = np.sign(errors) * _BAR * deviation * np.clip(2 - 0.6 * excess, 0.0, 1.0)
        result = np.where(excess > 1, usual + kept, filled)
    return np.where(np.isnan(values), np.nan, result)


def expected(values: Floats, season: int, calmer: Floats | None = None) -> Floats:
    """What its neighbours and its place in the season say that each value should be."""
    season = season if len(values) >= 4 * season else 1
    pattern = moving_pattern(values if calmer is None else calmer, season, False, 0.85).indices
    return _running_median(fill_gaps(values, season) - pattern) + pattern


def _running_median(values: Floats) -> Floats:
    """The ends are mirrored, and tilted by the slope near them, so that a trend's last points do not stand out."""
    reach = _WINDOW // 2
    padded = np.pad(values, reach, "reflect")
    for ends, inward in ((padded[reach - 1 :: -1], values[:60]), (padded[-reach:], values[:-61:-1])):
        lag = max(len(inward) // 4, 1)
        ends += 2 * np.arange(1, reach + 1) * np.median(inward[:-lag] - inward[lag:]) / lag
    return np.sort(np.lib.stride_tricks.sliding_window_view(padded, _WINDOW), axis=1)[:, reach]


def robust_deviation(errors: Floats) -> float:
    sizes = np.abs(errors[~np.isnan(errors)])
    return float(np.sort(sizes)[int(0.8 * len(sizes))] / 1.2816) if len(sizes) else 0.0
