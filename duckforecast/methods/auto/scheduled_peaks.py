"""Peaks or dips that come on a schedule other than the season, such as a leaflet every sixth week. None is a spike."""

from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.methods.auto.closures import Closure
from duckforecast.methods.auto.schedules import off_schedule
from duckforecast.modelling.distribution import Distribution
from duckforecast.modelling.stages import Stage
from duckforecast.series.seasonality import median_pattern
from duckforecast.series.series import Series, fill_gaps

_FEWEST_PEAKS = 3
_COVERED = 0.75  # The share of the large peaks that must be on the schedule.
_LEAST_LOG_SIZE = 0.2
_TIMES_NOISE = 3.5  # The peaks' size, beside what the other periods differ from their neighbours by.
_LARGEST_SPREAD = 0.4  # Of the peaks' sizes, as a share of their mean.
LATEST_PERIODS, _LATEST_PEAKS = 730, 12
LONGEST_GAP = 45  # In periods. Beyond it lie yearly peaks, which drift off any even gap of days or weeks.
_MOST_IN_A_SEASON = 6  # A season that has been seen twice holds so many evenly spaced peaks by itself.


@dataclass
class ScheduledPeaks(Stage):
    others: Closure  # The periods without a peak.
    size: float
    error: float  # Of the size.
    multiplies: bool
    note: str = ", peaks on a schedule"

    def removed(self, series: Series) -> Series:
        return series.with_values(self._moved(series.values, -self.size * self._due(series, 0)))

    def restored(self, series: Series, figures: Floats, horizon: int) -> Floats:
        return self._moved(figures, self.size * self._due(series, horizon))

    def standard_error(self, series: Series, inner: Distribution) -> Floats:
        return np.asarray(self.error * self._due(series, len(inner.point)) * (inner.point if self.multiplies else 1))

    def effects(self, series: Series, horizon: int) -> dict[str, Floats]:
        return {self.others.name: self._due(series, horizon)}

    def _due(self, series: Series, horizon: int) -> Floats:
        """1 where there is a peak: in so many periods ahead, or in the history if `horizon` is 0."""
        return np.where(self.others.closed(series, len(series) + horizon)[-horizon:], 0.0, 1.0)

    def _moved(self, figures: Floats, by: Floats) -> Floats:
        return figures * np.exp(by) if self.multiplies else figures + by


def without_season(series: Series) -> Floats:
    """On logs where the values multiply. A season that is long or young stays in."""
    values = np.log(series.values) if series.swings_with_level else series.values
    if not 1 < series.season <= min(12, len(series) // 3):
        return values
    return values - median_pattern(fill_gaps(values, series.season), series.season)


def find_scheduled_peaks(series: Series, values: Floats) -> ScheduledPeaks | None:
    """`values` are those of `without_season`."""
    known = np.flatnonzero(~np.isnan(values))[-LATEST_PERIODS:]
    found = (_peaks(series, known, values[known], sign) for sign in (1, -1))
    return next((peaks for peaks in found if peaks), None)


def _peaks(series: Series, known: Ints, values: Floats, sign: int) -> ScheduledPeaks | None:
    changes = sign * np.diff(values)
    beyond = np.minimum(changes[:-1], -changes[1:])  # Both neighbours.
    third_largest = np.sort(beyond)[-_FEWEST_PEAKS]
    if not third_largest > (_LEAST_LOG_SIZE if series.swings_with_level or series.transform == "log" else 0.0):
        return None
    counts, is_marked = np.zeros((2, len(series)), bool)
    counts[known[1:-1]], is_marked[known[1:-1]] = True, beyond > third_largest / 2
    others = off_schedule(series, is_marked, counts, _FEWEST_PEAKS, _COVERED)
    if others is None:
        return None
    is_due = ~others.closed(series, len(series))
    if is_seasons_own(series, np.diff(np.flatnonzero(is_due))):
        return None
    sizes = -np.diff(values, 2)[is_due[known[1:-1]]][-_LATEST_PEAKS:] / 2
    size, left = float(sizes.mean()), np.diff(values - sizes.mean() * is_due[known])
    noise = 1.4826 * np.median(np.abs(left - np.median(left)))
    if not (abs(size) > _TIMES_NOISE * noise and sizes.std() < _LARGEST_SPREAD * abs(size)):
        return None
    peaks = ScheduledPeaks(others, size, float(sizes.std(ddof=1) / np.sqrt(len(sizes))), series.swings_with_level)
    peaks.note = f", {'peaks' if sign > 0 else 'dips'} on a schedule"
    return peaks


def is_seasons_own(series: Series, gaps: Ints) -> bool:
    """Or the fortnight's, which the calendar measures."""
    gap, season = int(gaps[0]), series.season
    if gap > LONGEST_GAP:
        return True
    if np.ptp(gaps) or len(series) < 2 * season or season == 1:
        return False
    return (season % gap == 0 and season // gap <= _MOST_IN_A_SEASON) or (series.index.is_daily and gap == 2 * season)
