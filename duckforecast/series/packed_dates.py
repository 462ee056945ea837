"""Integers that spell dates, such as 202415 for a week. Days count from 1970."""

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.errors import SeriesError

# For each packing: what the year is multiplied by, and the highest number that can follow it.
_PACKINGS = {"YYYYQ": (10, 4), "YYYYMM": (100, 12), "YYYYWW": (100, 53), "YYYYMMDD": (10_000, 1231)}
_MONTHS_IN = {"YYYYQ": 3, "YYYYMM": 1}
_YEARS = range(1800, 2200)
# A run inside one year looks the same as a counter, and a counter may well start at 200001.
_YEARS_OF_A_SHORT_RUN = range(2001, 2100)


def find_packing(numbers: Ints, unit: str | None) -> str | None:
    """How sorted integers spell dates, or None if they are plain numbers. `unit` is that of the user's frequency."""
    lowest, highest = int(numbers[0]), int(numbers[-1])
    if lowest < _YEARS[0] * 10 or unit == "integer":
        return None
    asks_for_dates = unit not in (None, "year")
    for packing, (scale, last) in _PACKINGS.items():
        if lowest // scale not in _YEARS or highest // scale not in _YEARS or (packing, unit) == ("YYYYMM", "week"):
            continue
        if (numbers % scale).max() > last:
            continue
        steps = np.unique(np.diff(np.unique(numbers))).astype(np.int64)
        is_one_year = lowest // scale == highest // scale
        if (pack(unpack(numbers, packing), packing) != numbers).any():
            if packing == "YYYYWW" and not is_one_year and len(steps) > 1 and steps[0] == 1:
                _refuse_other_weeks(numbers)
        elif asks_for_dates or (lowest // scale in _YEARS_OF_A_SHORT_RUN if is_one_year else _jumps(steps, scale)):
            return packing
    return None


def _jumps(steps: Ints, scale: int) -> bool:
    """Packed dates jump at each new year. Plain numbers with gaps stay on multiples of one step."""
    return len(steps) > 1 and bool(np.gcd.reduce(steps) < scale // 2)


def _refuse_other_weeks(numbers: Ints) -> None:
    odd = numbers[pack(unpack(numbers, "YYYYWW"), "YYYYWW") != numbers][0]
    raise SeriesError(
        f"The times look like years and weeks, but {odd} is not an ISO week. Convert them to dates in a view or CTE. "
        "If they are plain numbers, use frequency := 1."
    )


def unpack(numbers: Ints, packing: str) -> Ints:
    """The first day of each period. A number that is not a date gives a day that `pack` spells differently."""
    years, parts = np.divmod(numbers, _PACKINGS[packing][0])
    january = (years - 1970) * 12
    if packing == "YYYYWW":
        return _monday_of(_first_days(january) + 3) + 7 * (parts - 1)  # 4 January is always in week 1.
    if packing == "YYYYMMDD":
        return _first_days(january + parts // 100 - 1) + parts % 100 - 1
    return _first_days(january + (parts - 1) * _MONTHS_IN[packing])


def pack(days: Ints, packing: str) -> Ints:
    if packing == "YYYYWW":
        days = _monday_of(days) + 3  # A week belongs to the year of its Thursday.
    months = days.astype("datetime64[D]").astype("datetime64[M]").view(np.int64)
    if packing == "YYYYWW":
        parts = (days - _first_days(months // 12 * 12)) // 7 + 1
    elif packing == "YYYYMMDD":
        parts = (months % 12 + 1) * 100 + days - _first_days(months) + 1
    else:
        parts = months % 12 // _MONTHS_IN[packing] + 1
    return np.asarray((months // 12 + 1970) * _PACKINGS[packing][0] + parts)


def _first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").view(np.int64)


def _monday_of(days: Ints) -> Ints:
    return days - (days + 3) % 7
