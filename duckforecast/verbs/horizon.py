"""How far to forecast: a number of periods, a length of time, or a time to forecast through."""

import re
from typing import Any, NamedTuple

import numpy as np

from duckforecast.errors import CallError, SeriesError
from duckforecast.modelling.options import Kind, whole
from duckforecast.series.moments import end_of, parse_moment
from duckforecast.series.series import Series
from duckforecast.series.timeindex import (
    DAY,
    HALF_MONTH,
    HOUR,
    LENGTH_OF,
    MINUTE,
    MONTHS_IN,
    SECOND,
    TimeIndex,
    first_days,
    months_of,
)

MAX_HORIZON = 100_000
_PERIODS = whole(1, MAX_HORIZON)
_LONGEST_YEARS = 100_000  # Microseconds since 1970 overflow not far beyond this.
_AMOUNT = re.compile(r"(\d{1,15})\s*([a-z]+?)s?\b\s*")
_CLOCK_TIME = re.compile(r"(\d{1,10}):(\d\d):(\d\d(?:\.\d+)?)")


class Length(NamedTuple):
    """As in an INTERVAL, months and days follow the calendar, and the rest is elapsed time."""

    months: int
    days: int
    microseconds: int


class Through(NamedTuple):
    time: str


Horizon = int | Length | Through


def _parse_horizon(given: Any) -> Horizon:
    if not isinstance(given, str):
        return int(_PERIODS.parse(given))
    return _parse_length(given.strip().lower()) or Through(parse_moment(given))


def _parse_length(text: str) -> Length | None:
    """Reads '6 months', and the text of an INTERVAL, such as '1 year 2 days 01:30:00'."""
    months = days = microseconds = 0
    while amount := _AMOUNT.match(text):
        count, unit, text = int(amount[1]), amount[2], text[amount.end() :]
        if unit in MONTHS_IN:
            months += count * MONTHS_IN[unit]
        elif unit in ("week", "day"):
            days += count * LENGTH_OF[unit] // DAY
        elif unit in LENGTH_OF:
            microseconds += count * LENGTH_OF[unit]
        else:
            return None
    if clock_time := _CLOCK_TIME.fullmatch(text):
        microseconds += int(clock_time[1]) * HOUR + int(clock_time[2]) * MINUTE + round(float(clock_time[3]) * SECOND)
    elif text:
        return None
    years = months / 12 + (days + microseconds / DAY) / 365
    return Length(months, days, microseconds) if 0 < years <= _LONGEST_YEARS else None


HORIZON = Kind(
    f"{_PERIODS.allowed} (periods), a length such as '6 months', or a time to forecast through", _parse_horizon
)


def default_horizon(series: Series) -> int:
    return series.season if series.season > 1 else 5


def periods_ahead(series: Series, horizon: Horizon | None) -> int:
    """Without a horizon: as far as the regressors go, or else one season."""
    if isinstance(horizon, int):
        return horizon
    index, start = series.index, len(series) + series.unseen_periods
    if horizon is None:
        future_rows = max(map(len, series.regressors.values()), default=start) - start
        return future_rows if future_rows > 0 else default_horizon(series)
    if isinstance(horizon, Length):
        periods = _periods_covering(horizon, index, start)
    else:
        periods = index.position(end_of("horizon", horizon.time, index.clock)) + 1 - start
        if periods < 1:
            raise SeriesError(
                f"horizon is {horizon.time}, but the first period to forecast is {index.label(start)}. "
                "Give a later horizon, or an earlier as_of. A number of periods is written without quotes."
            )
    if periods > MAX_HORIZON:
        raise SeriesError(
            f"The horizon is {periods:,} periods, and the limit is {MAX_HORIZON:,}. "
            "Give a shorter horizon, or a coarser frequency."
        )
    return periods


def _periods_covering(length: Length, index: TimeIndex, start: int) -> int:
    is_whole_months = not length.days and not length.microseconds
    if index.clock.kind == "integer":
        if not is_whole_months or length.months % 12 or not 1000 <= index.time(start) <= 9999:
            raise CallError(
                "horizon is a length of time, but the time column holds plain integers. Give a number of periods."
            )
        return -(-length.months // 12 // index.frequency.multiple)
    if is_whole_months and index.frequency.months:
        return -(-length.months // index.frequency.months)
    if is_whole_months and index.frequency == HALF_MONTH:
        return 2 * length.months
    opens = index.local_times(start, start + 1) if index.has_days else index.day_bounds(start, start)[:1] * DAY
    if index.is_daily:
        opens = opens // DAY * DAY
    month = months_of(opens)
    later_month, month_after = first_days(month + length.months + np.arange(2))
    day = np.minimum(later_month + opens // DAY - first_days(month), month_after - 1) + length.days
    closes = day * DAY + opens % DAY
    if index.clock.kind == "utc":
        closes = index.clock.from_local(closes) if length.months or length.days else index.times(start, start + 1)
    return max(index.position(int(closes[0]) + length.microseconds - 1) + 1 - start, 1)
