"""Finds the run of last values that is far from what the history led one to expect."""

import numpy as np

from duckforecast.arrays import Floats
from duckforecast.methods.auto.spikes import robust_deviation
from duckforecast.methods.auto.structural import fit_structure
from duckforecast.series.calendar import day_calendar
from duckforecast.series.series import Series
from duckforecast.series.timeindex import WEEK

# Under 1% of M3's series, and of simulated ordinary ones, are called odd by these.
_FAR = 6.0  # In standard deviations of the changes that the series has shown.
_BEYOND_ALL = 1.3  # Times the largest of those changes, but for the rarest.
_VERY_FAR = 1.5  # Times _FAR. A doubling this far out is odd even if the history has had such spikes before.
_LEAST_FACTOR = 1.4  # Above or below what was expected, for positive data.
_LEAST_STRUCTURAL_FACTOR, _SURE_FACTOR = 1.5, 2.2
_SPIKE_FACTOR = 4.0  # A last value so far up is odd, even where earlier spikes make it look usual.
_FEWEST_POINTS = 8
_LEVEL_SPANS = 6  # The earlier level is the median of this many times the longest odd run.
_LATEST = 1_000


def odd_run(series: Series, longest: int) -> tuple[int, bool]:
    """How many of the last values are odd, and whether they are too high."""
    values, season = series.values[-max(_LATEST, 6 * max((series.season, *series.index.cycles))) :], series.season
    longest = min(longest, series.observed_count - _FEWEST_POINTS, len(values) // 4)
    if longest < 1:
        return 0, False
    is_positive = series.transform == "log" or np.fmin.reduce(values) > 0
    scaled = np.log(values) if series.swings_with_level else values
    if series.regressors:
        scaled = _without_regressors(series, scaled, longest)
    # A value is odd only if it is so beside every cycle that the series may have, and beside its plain neighbours.
    lags = [0, *(lag for lag in dict.fromkeys((season, *series.index.cycles)) if 1 < lag <= len(values) - longest - 3)]
    main_lag = lags[-1]
    if series.index.is_daily and len(values) > 364 + 4 * longest:
        lags += [364, 365]
    if season == 52 and len(values) > 53 + 4 * longest:
        lags.append(53)
    surprises = {lag: _surprises(scaled, lag, longest) for lag in lags[::-1]}
    doubtful = []
    for count in range(longest, 0, -1):
        jumps = {lag: changes[-count:] - usual[-count - 1] for lag, (usual, changes) in surprises.items()}
        if not all(_are_far(jumps[lag], *surprises[lag], is_positive) for lag in surprises):
            continue
        if _is_return(scaled, count, float(jumps[0][-1]), longest):
            continue
        if len({each[-1] > 0 for each in jumps.values()}) == 1 and not _is_explained(series, count):
            if _are_rare(jumps[main_lag], *surprises[main_lag], is_positive):
                return count, bool(jumps[0][-1] > 0)
            if count == 1 and is_positive and min(each[-1] for each in jumps.values()) > np.log(_SPIKE_FACTOR):
                return 1, True
            doubtful.append((count, bool(jumps[0][-1] > 0)))
    if doubtful and is_positive and season > 1:
        count = _structural_run(np.exp(scaled), season)
        return next((run for run in doubtful if run[0] == count), (0, False))
    return 0, False


def _is_return(values: Floats, count: int, jump: float, longest: int) -> bool:
    """Whether they are back at the level from before a spike or a dip, which is then what was odd."""
    before = values[-count - _LEVEL_SPANS * longest : -count]
    if not (np.diff(before) / jump < -0.5).any():
        return False
    return bool(abs(np.nanmedian(values[-count:]) - np.nanmedian(before)) < abs(jump) / 3)


def _structural_run(values: Floats, season: int) -> int:
    """The periods since the last sudden change. Earlier spikes, a steep trend or a young season do not hide it."""
    structure = fit_structure(values, season)
    if structure is None:
        return 0
    factors = structure.steps() | {
        at: values[at] / usual for at, usual in structure.spikes().items() if at == len(values) - 1
    }
    large = [
        at for at, factor in factors.items() if not 1 / _LEAST_STRUCTURAL_FACTOR < factor < _LEAST_STRUCTURAL_FACTOR
    ]
    return len(values) - max(large) if large else 0


def _without_regressors(series: Series, values: Floats, longest: int) -> Floats:
    """Roughly, so that promotions do not make every jump look usual."""
    rows = series.regressor_rows(len(series))[:, -len(values) :]
    table = np.diff(np.vstack((values, rows))[:, :-longest])
    table = table[:, ~np.isnan(table).any(axis=0)]
    if table.shape[1] < 8 * len(rows):
        return values
    return np.asarray(
        values - np.linalg.lstsq(table[1:].T, table[0])[0] @ (rows - np.nanmean(rows, axis=1, keepdims=True))
    )


def _surprises(values: Floats, lag: int, longest: int) -> tuple[Floats, Floats]:
    """The changes over `lag` periods (the values, for 0), and what each of them leads one to expect of the next."""
    changes = values[lag:] - values[:-lag] if lag else values
    before = np.concatenate((changes[:1], changes[:1], changes))
    usual = np.sort((before[2:], before[1:-1], before[:-2]), axis=0)[1] if longest > 2 else changes
    return usual, changes


def _past_surprises(usual: Floats, changes: Floats, count: int) -> Floats:
    past = changes[1:-count] - usual[: -count - 1]
    return np.abs(past[~np.isnan(past)])


def _are_far(jumps: Floats, usual: Floats, changes: Floats, is_positive: bool) -> bool:
    least = np.abs(jumps).min()
    if not least > (np.log(_LEAST_FACTOR) if is_positive else 0.0) or np.ptp(np.sign(jumps)):
        return False
    if is_positive and least > np.log(_SURE_FACTOR):  # In a short history, a few earlier spikes inflate the deviation.
        return True
    return bool(least > 2 * robust_deviation(_past_surprises(usual, changes, len(jumps))))


def _are_rare(jumps: Floats, usual: Floats, changes: Floats, is_positive: bool) -> bool:
    least, count, past = np.abs(jumps).min(), len(jumps), _past_surprises(usual, changes, len(jumps))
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
