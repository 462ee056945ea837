"""Last values that are far from what came before. The data cannot tell a fluke from a change, so the user is told."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.hidden import fit_without
from duckforecast.methods.auto.spikes import robust_deviation
from duckforecast.modelling.base import Model
from duckforecast.modelling.stages import Fit
from duckforecast.series.calendar import day_calendar
from duckforecast.series.series import Series
from duckforecast.series.timeindex import WEEK

# Under 1% of M3's series, and of simulated ordinary ones, are called odd by these.
_FAR = 6.0  # In standard deviations of the changes that the series has shown.
_BEYOND_ALL = 1.3  # Times the largest of those changes, but for the rarest.
_VERY_FAR = 1.5  # Times _FAR. A doubling this far out is odd even if the history has had such spikes before.
_LEAST_FACTOR = 1.4  # Above or below what was expected, for positive data.
_FEWEST_POINTS = 8
_LATEST = 1_000


def fit_minding_the_end(series: Series, fit: Fit) -> Model:
    """A short run of odd values is left out as a fluke. A longer one is followed."""
    patience = _patience(series)
    count, is_above = _odd_run(series, 2 * patience)
    if not count:
        return fit(series)
    first = series.index.label(len(series) - count)
    subject = f"The last value, at {first}, is" if count == 1 else f"The last {count} values, from {first}, are"
    found = f"{subject} far {'above' if is_above else 'below'} those before."
    if count > patience or (is_above and series.index.frequency.months >= 12):  # One order seldom lifts a whole year.
        model = fit(series)
        model.warnings += (
            f"{found} That was taken for a lasting change. If it will pass, give those periods in events := with "
            "response = 'ignore'.",
        )
        return model
    warning = (
        f"{found} That was taken for {'a one-off' if is_above else 'an unfinished period or a one-off'}, and left out. "
        "If it is a lasting change, give it in events := with ends NULL."
    )
    return fit_without(series, fit, np.arange(len(series)) >= len(series) - count, warnings=(warning,))


def _patience(series: Series) -> int:
    """The longest run that counts as a fluke: five days, half a day of hours, two weeks, or else one period."""
    if series.index.is_subdaily:
        return max(series.season // 2, 1)
    return 5 if series.index.is_daily else 2 if series.index.frequency.length == WEEK else 1


def _odd_run(series: Series, longest: int) -> tuple[int, bool]:
    """How many of the last values are odd, and whether they are too high."""
    values, season = series.values[-max(_LATEST, 6 * max((series.season, *series.index.cycles))) :], series.season
    longest = min(longest, series.observed_count - _FEWEST_POINTS, len(values) // 4)
    if longest < 1:
        return 0, False
    is_positive = series.transform == "log" or np.fmin.reduce(values) > 0
    scaled = np.log(values) if series.swings_with_level else values
    # A value is odd only if it is so beside every cycle that the series may have, and beside its plain neighbours.
    lags = [0, *(lag for lag in dict.fromkeys((season, *series.index.cycles)) if 1 < lag <= len(values) - longest - 3)]
    main_lag = lags[-1]
    if series.index.is_daily and len(values) > 364 + 4 * longest:
        lags += [364, 365]
    if season == 52 and len(values) > 53 + 4 * longest:
        lags.append(53)
    surprises = {lag: _surprises(scaled, lag, longest) for lag in lags[::-1]}
    for count in range(longest, 0, -1):
        signs = set()
        for lag, (usual, changes) in surprises.items():
            jumps = changes[-count:] - usual[-count - 1]
            if not _are_far(jumps, changes, usual, count, is_positive, must_be_rare=lag == main_lag):
                break
            signs.add(jumps[-1] > 0)
        else:
            if len(signs) == 1 and not _is_explained(series, count):
                return count, bool(signs.pop())
    return 0, False


def _surprises(values: Floats, lag: int, longest: int) -> tuple[Floats, Floats]:
    """The changes over `lag` periods (the values, for 0), and what each of them leads one to expect of the next."""
    changes = values[lag:] - values[:-lag] if lag else values
    before = np.concatenate((changes[:1], changes[:1], changes))
    usual = np.sort((before[2:], before[1:-1], before[:-2]), axis=0)[1] if longest > 2 else changes
    return usual, changes


def _are_far(jumps: Floats, changes: Floats, usual: Floats, count: int, is_positive: bool, must_be_rare: bool) -> bool:
    least = np.abs(jumps).min()
    if not least > (np.log(_LEAST_FACTOR) if is_positive else 0.0) or np.ptp(np.sign(jumps)):
        return False
    past = changes[1:-count] - usual[: -count - 1]
    past = np.abs(past[~np.isnan(past)])
    if not must_be_rare:
        return bool(least > 2 * robust_deviation(past))
    if len(past) < 3:
        return True
    rare, far = np.sort(past)[int(0.985 * (len(past) - 1))], _FAR * robust_deviation(past)
    if count == 1 and is_positive and least > max(_VERY_FAR * far, np.log(2)) and far > 0:
        return True
    return bool(least > max(far, _BEYOND_ALL * rare, 1e-9 * np.nanmax(np.abs(changes))))


def _is_explained(series: Series, count: int) -> bool:
    """By a holiday, an event, or a regressor that has moved."""
    start = len(series) - count
    if series.country and (series.index.has_days or series.index.frequency.length == WEEK):
        days = series.index.days(start, len(series) + 1)
        if day_calendar(series.country, np.arange(days[0] - 1, days[-1] + 1)).is_holiday.any():
            return True
    rows = [*series.regressor_rows(len(series)), *(event.input(len(series)) for event in series.events)]
    return any(np.nanmax(np.abs(row[start:] - np.nanmedian(row[-40 - count : start]))) > np.nanstd(row) for row in rows)
