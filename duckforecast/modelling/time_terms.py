"""Regressors made from the time alone: its powers, and a dummy for each period of the season."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.modelling.base import season_left_out
from duckforecast.series.series import Series
from duckforecast.series.timeindex import months_of, weekdays_of

_MAX_WORK = 1_200_000_000  # Periods times the season squared: enough for the longest hourly series.
_MAX_SEASON = 366


def trend_terms(degree: int, start: int, stop: int) -> dict[str, Floats]:
    """Time is 1 in the series' first period."""
    time = np.arange(start + 1.0, stop + 1.0)
    return {"time" if power == 1 else f"time^{power}": time**power for power in range(1, degree + 1)}


def season_terms(series: Series, start: int, stop: int) -> dict[str, Floats]:
    """The season's last period is the base, and has no dummy."""
    slots = (np.arange(start, stop) + _first_slot(series)) % series.season
    return {f"season{slot + 1}": (slots == slot).astype(float) for slot in range(series.season - 1)}


def season_obstacle(series: Series) -> str | None:
    """Why this series cannot have season dummies, as a warning; None if it can."""
    season = series.season
    if season > _MAX_SEASON or season**2 * len(series) > _MAX_WORK:
        return f"A season of {season:,} over {len(series):,} periods needs too many dummies, and was left out."
    seen = np.bincount(np.flatnonzero(~np.isnan(series.values)) % season, minlength=season)
    if season > 1 and (seen.min() == 0 or seen.sum() < 2 * season):
        return season_left_out(season)
    return None


def _first_slot(series: Series) -> int:
    """season1 is January, the first quarter or Monday; in any other season it is the series' first period."""
    index = series.index
    if index.frequency.months * series.season == 12:
        return int(months_of(index.times(0, 1))[0]) % 12 // index.frequency.months
    return int(weekdays_of(index.days(0, 1))[0]) if index.is_daily and index.season == series.season == 7 else 0
