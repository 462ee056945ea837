"""Last values that are far from what came before. The data cannot tell a fluke from a change, so the user is told."""

import numpy as np

from duckforecast.methods.auto.hidden import fit_without
from duckforecast.methods.auto.odd_runs import odd_run
from duckforecast.modelling.base import Model
from duckforecast.modelling.stages import Fit
from duckforecast.series.series import Series
from duckforecast.series.timeindex import WEEK

_LATEST, _FEWEST_CHANGES = 1_000, 16
_FEWEST_REPEATS, _FEW_REPEATS = 4, 0.05
_TAPER_SEASONS, _LEAST_TAPER = 3, 0.1  # The seasons that give the usual value, and the least fall on logs.


def fit_minding_the_end(series: Series, fit: Fit) -> Model:
    """A short run of odd values is left out as a fluke. A longer one is followed."""
    patience = _patience(series)
    count, is_above = odd_run(series, 2 * patience)
    if not count:
        model = fit(series)
        model.warnings += _frozen_warnings(series)
        return model
    if count <= patience and not is_above:
        count = _with_taper(series, count, patience)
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


def _frozen_warnings(series: Series) -> tuple[str, ...]:
    """One value again and again, in a series that used to change in every period, may be a feed that has stopped."""
    is_same = series.values[1:][-_LATEST:] == series.values[:-1][-_LATEST:]
    count = int(is_same[::-1].argmin()) if len(is_same) else 0
    earlier = is_same[: len(is_same) - count]
    if count < _FEWEST_REPEATS or len(earlier) < _FEWEST_CHANGES or earlier.mean() > _FEW_REPEATS:
        return ()
    return (
        f"The value has not changed since {series.index.label(len(series) - count - 1)}. That was taken for real. If "
        "the data has stopped updating, filter those periods out.",
    )


def _with_taper(series: Series, count: int, longest: int) -> int:
    """Rows that arrive late leave several periods incomplete, the earlier ones less so."""
    season = series.season
    if longest < 2 or not series.swings_with_level or len(series) < longest + (_TAPER_SEASONS + 1) * season:
        return count
    logs = np.log(series.values[-longest - (_TAPER_SEASONS + 1) * season :])
    earlier = [logs[back * season : back * season + longest + season] for back in range(_TAPER_SEASONS)]
    surprises = logs[-longest - season :] - np.median(earlier, axis=0)
    usual = surprises[:season]
    is_low = surprises[season:] < np.median(usual) - max(2 * np.std(usual), _LEAST_TAPER)
    is_low[-count:] = True
    return longest if is_low.all() else int(is_low[::-1].argmin())


def _patience(series: Series) -> int:
    """The longest run that counts as a fluke: five days, half a day of hours, two weeks, or else one period."""
    if series.index.is_subdaily:
        return max(series.season // 2, 1)
    return 5 if series.index.is_daily else 2 if series.index.frequency.length == WEEK else 1
