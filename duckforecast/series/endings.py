"""Whether a series ends before the rest of its source does, and by more than its own pauses explain."""

import numpy as np

from duckforecast.findings import Finding
from duckforecast.series.series import Series
from duckforecast.wording import counted

_TIMES_USUAL_PAUSE = 2
_USUAL_PAUSE = 0.9  # A quantile, so that one long outage in the past does not excuse every later one.


def early_end(series: Series, last: int, end: int, fills_zero: bool, ends_at_as_of: bool) -> Finding | None:
    """`last` is the time of the series' last value, and `end` that of the source's, or `as_of`.

    The finding does not warn: a forecast from a series' own end is what the call asked for.
    """
    index = series.index
    at_last, at_end = index.positions(np.array([last, end])).tolist()
    if (lag := at_end - at_last) < 1:
        return None
    pauses = np.diff(np.flatnonzero(series.values if fills_zero else ~np.isnan(series.values)))
    if not len(pauses):
        pauses = np.ones(1, np.int64)
    # Among orders a pause is no outage, and long ones are ordinary.
    usual = _TIMES_USUAL_PAUSE * (pauses.max() if fills_zero else np.quantile(pauses, _USUAL_PAUSE))
    is_stale = lag > max(usual, series.season if index.is_subdaily else 0)
    text = (
        f"The last value is at {index.label(at_last)}, {counted(lag, 'period')} before "
        f"{'as_of' if ends_at_as_of else 'the latest in the source'}."
    )
    if is_stale:
        text += " Check whether the series has stopped, or its data is late."
    return Finding("stale" if is_stale else "ends_early", text, at_last + 1, at_end, warns=False)
