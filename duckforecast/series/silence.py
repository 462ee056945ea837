"""Notices that a product's orders have stopped. Their totals by week or month would show it only much later."""

import numpy as np

from duckforecast.series.aggregation import AsOf
from duckforecast.series.rows import Rows
from duckforecast.series.timeindex import DAY, WEEK, Frequency

_LEAST_DAYS = 21
# Of orders that arrive at random, about 1 series in 500 ends in so long a pause, and fewer with more days of orders.
_FEWEST_DAYS_OF_ORDERS, _TIMES_LONGEST_PAUSE = 30, 2


def silent_days(rows: Rows, frequency: Frequency, end: AsOf | None) -> int:
    """The days since the last order, if that is far longer than any earlier pause. Otherwise 0.

    `rows` are sorted, and not yet added up. `end` is None if nothing is known after the last of them.
    """
    if rows.clock.kind == "integer" or 0 < frequency.length < WEEK or rows.events or rows.regressor_names:
        return 0
    times = rows.times[rows.table[0] > 0]
    if len(times) < _FEWEST_DAYS_OF_ORDERS or (rows.table[0] < 0).any():
        return 0
    last_day = (end.time if end else rows.times[rows.has_value][-1]) // DAY
    if (silence := int(last_day - times[-1] // DAY)) < _LEAST_DAYS:
        return 0
    pauses = np.diff(times // DAY)
    if np.count_nonzero(pauses) < _FEWEST_DAYS_OF_ORDERS or np.median(pauses[pauses > 0]) * DAY >= WEEK:
        return 0
    return silence if silence >= _TIMES_LONGEST_PAUSE * pauses.max() else 0
