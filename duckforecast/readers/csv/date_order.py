"""Chooses between readings of dates such as 01/02/2024, where the column as a whole makes sense in only one."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from datetime import date

_NAME_OF_MONTHS = re.compile(r"(?<![a-z])(month|quarter)|月|季", re.IGNORECASE)
_FEWEST_DATES = 3
# Days read as years spread the dates of a month or two over decades.
_SPREAD_YEARS, _SPREAD_RATIO = 10, 3


def likely_orders(column_name: str, readings: Mapping[str, Collection[date]]) -> list[str]:
    """The orders that remain. One that puts every date on the same day of the month gives a monthly series.

    The other order makes that the first twelve days of one month in each year, which nobody records for several years.
    Within a single year both are possible, and only the column's name can decide.

    >>> readings = {"mdy": [date(2022, n, 1) for n in (1, 2, 3)], "dmy": [date(2022, 1, n) for n in (1, 2, 3)]}
    >>> likely_orders("month", readings), likely_orders("date", readings)
    (['mdy'], ['mdy', 'dmy'])
    """
    orders = list(readings)
    if "ymd" in orders:
        spans = {order: _years_spanned(dates) for order, dates in readings.items()}
        shortest = min(spans.values())
        orders = [order for order in orders if spans[order] < max(_SPREAD_YEARS, _SPREAD_RATIO * shortest)]
    monthly = [order for order in orders if _is_monthly(readings[order], column_name)]
    if len(monthly) > 1:  # 01/02/22 and 01/03/22 also keep to the 22nd, if the year comes first.
        monthly = [order for order in monthly if all(day.day == 1 for day in readings[order])]
    return monthly if len(monthly) == 1 else orders


def _years_spanned(dates: Collection[date]) -> int:
    years = [day.year for day in dates]
    return max(years) - min(years) + 1


def _is_monthly(dates: Collection[date], column_name: str) -> bool:
    months = {(day.year, day.month) for day in dates}
    if len(months) < _FEWEST_DATES or len({day.day for day in dates}) > 1 or len({day.month for day in dates}) == 1:
        return False
    return _years_spanned(dates) > 1 or bool(_NAME_OF_MONTHS.search(column_name))
