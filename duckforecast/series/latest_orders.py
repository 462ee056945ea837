"""What the latest orders show long before their totals by week or month do: a stop, or a new product's rate of sale."""

from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.series.aggregation import AsOf
from duckforecast.series.rows import Rows
from duckforecast.series.timeindex import DAY, WEEK, Frequency

_LEAST_SILENCE = 21  # In days.
# Of orders that arrive at random, about 1 series in 500 ends in so long a pause, and fewer with more days of orders.
_FEWEST_DAYS_FOR_A_STOP, _TIMES_LONGEST_PAUSE = 30, 2
_FEWEST_DAYS_FOR_A_RATE = 4
_MOST_RETURNED = 0.25
_DAYS_A_MONTH = 365.25 / 12


class LatestOrders(NamedTuple):
    silent_days: int = 0  # Since the last order, if that is far longer than any earlier pause.
    rate: float | None = None  # What a period would total at the pace of the latest period's worth of days.


def latest_orders(rows: Rows, frequency: Frequency, end: AsOf | None) -> LatestOrders:
    """`rows` are sorted, and not yet added up. `end` is None if nothing is known after the last of them."""
    if rows.clock.kind == "integer" or 0 < frequency.length < WEEK or rows.events or rows.regressor_names:
        return LatestOrders()
    amounts = rows.table[0]
    if not are_returns(amounts):
        return LatestOrders()
    is_sale = amounts > 0
    ages = (end.time if end else rows.times[rows.has_value][-1]) // DAY - rows.times[is_sale] // DAY
    period = frequency.length / DAY or (frequency.months or 0.5) * _DAYS_A_MONTH
    return LatestOrders(_silent_days(ages), _rate(ages, amounts[is_sale] * kept_share(amounts), period))


def are_returns(values: Floats) -> bool:
    """Whether there are sales, and the negative values, if any, are small enough to be returns of them."""
    return bool(-values[values < 0].sum() < _MOST_RETURNED * values[values > 0].sum())


def kept_share(values: Floats) -> float:
    """Of the positive values' total, once the negative ones are taken off."""
    return float(np.nansum(values) / values[values > 0].sum())


def _silent_days(ages: Ints) -> int:
    if ages[-1] < _LEAST_SILENCE:
        return 0
    pauses = np.diff(np.unique(ages))
    if len(pauses) < _FEWEST_DAYS_FOR_A_STOP or np.median(pauses) * DAY >= WEEK:
        return 0
    return int(ages[-1]) if ages[-1] >= _TIMES_LONGEST_PAUSE * pauses.max() else 0


def _rate(ages: Ints, amounts: Floats, period: float) -> float | None:
    """Over whole weeks, as weekdays differ."""
    span = 7 * max(int(min(ages[0] + 1, period)) // 7, 1)
    is_recent = ages < span
    if np.count_nonzero(np.diff(ages[is_recent])) + 1 < _FEWEST_DAYS_FOR_A_RATE:
        return None
    return float(amounts[is_recent].sum() * period / span)
