"""Reads the `frequency` argument, and decides what a series' times mean: plain numbers, dates or instants."""

import re

import numpy as np

from duckforecast.errors import CallError
from duckforecast.findings import Finding
from duckforecast.series.grids.search import common_step
from duckforecast.series.packed_dates import find_packing, unpack
from duckforecast.series.rows import Rows, SourceTimes
from duckforecast.series.timeindex import DAY, HALF_MONTH, HOUR, LENGTH_OF, MONTHS_IN, Clock, Frequency
from duckforecast.series.zones import zone_agrees

ADJECTIVES = {"yearly": "year", "annual": "year", "quarterly": "quarter", "monthly": "month", "weekly": "week"}
ADJECTIVES |= {"daily": "day", "hourly": "hour"}
NAMED = dict.fromkeys(("halfmonth", "halfmonthly", "semimonth", "semimonthly"), HALF_MONTH)
NAMED |= dict.fromkeys(("fortnight", "fortnightly"), Frequency("week", 2))
_MAX_MULTIPLE = 100_000
_SPREADSHEET_DATES = range(25_569, 60_001)  # From 1970 to 2064.
_DAYS_IN_PACKED_PERIOD = {"YYYYMMDD": 1, "YYYYWW": 7, "YYYYMM": 30, "YYYYQ": 90}


def parse_frequency(given: object) -> Frequency:
    """Reads 'month', '15 minutes' or an integer step; raises ValueError for anything else."""
    text = str(given).strip().lower()
    if text.isdecimal() and 0 < int(text) < 2**62:
        return Frequency("integer", int(text))
    if named := NAMED.get(re.sub(r"[-_ ]", "", text)):
        return named
    match = re.fullmatch(r"(\d*)\s*([a-z]+?)s?", text)
    if match and 0 < (multiple := int(match[1] or 1)) <= _MAX_MULTIPLE:
        unit = ADJECTIVES.get(match[2], match[2])
        if unit in MONTHS_IN:
            return Frequency.of_months(MONTHS_IN[unit] * multiple)
        if unit in LENGTH_OF:
            return Frequency.of_length(LENGTH_OF[unit] * multiple)
    raise ValueError


def set_clock(rows: Rows, frequency: Frequency | None) -> Frequency | None:
    """Puts sorted rows on the clock that suits them, and gives the frequency in that clock's units."""
    if rows.clock.kind == "integer":
        _unpack_dates(rows, frequency)
    elif rows.utc_offsets is not None:
        _choose_local_or_utc(rows, frequency)
    if frequency is None:
        return None
    _check_frequency_suits(frequency, rows.clock)
    return Frequency("integer", frequency.multiple) if rows.clock.kind == "integer" else frequency


def _check_frequency_suits(frequency: Frequency, clock: Clock) -> None:
    if clock.kind == "integer" and frequency.unit not in ("integer", "year"):
        raise CallError(f"frequency := '{frequency}' needs dates, but the time column holds integers. Give a step.")
    if clock.kind != "integer" and frequency.unit == "integer":
        raise CallError("frequency is an integer step, but the time column holds dates. Give a unit, as in '7 days'.")
    days = 15 if frequency == HALF_MONTH else 30 * frequency.months + frequency.length / DAY
    if clock.packing and days < _DAYS_IN_PACKED_PERIOD[clock.packing]:
        raise CallError(f"frequency := '{frequency}' is finer than the times, which are {clock.packing}.")
    if clock.kind == "date" and frequency.length % DAY:
        raise CallError(f"frequency := '{frequency}' is finer than the DATE time column. Use 'day' or coarser.")


def _unpack_dates(rows: Rows, frequency: Frequency | None) -> None:
    numbers = rows.times if rows.source is None else np.union1d(rows.times, rows.source.times)
    packing = find_packing(numbers, frequency.unit if frequency else None)
    if packing is None:
        if frequency is None and int(rows.times[0]) in _SPREADSHEET_DATES and int(rows.times[-1]) in _SPREADSHEET_DATES:
            rows.warnings.append(_like_spreadsheet_dates(int(rows.times[0])))
        return
    if frequency is None and packing != "YYYYMMDD" and str(numbers[0])[:4] == str(numbers[-1])[:4]:
        text = (
            f"The times, such as {numbers[0]}, were read as {packing}. To be sure, give a frequency: 'week', 'month' "
            "or 'quarter', or 1 for plain numbers."
        )
        rows.warnings.append(Finding("times_adjusted", text))
    rows.times, rows.clock = unpack(rows.times, packing) * DAY, Clock("date", packing=packing)
    if rows.source:
        rows.source = SourceTimes(unpack(rows.source.times, packing) * DAY)


def _like_spreadsheet_dates(first: int) -> Finding:
    date = Clock("date").label((first - _SPREADSHEET_DATES.start) * DAY)
    text = (
        f"The times look like spreadsheet dates: {first} is {date}. To use the calendar, give DATE '1899-12-30' + "
        "time::INTEGER as the time. For plain numbers, give their step as frequency."
    )
    return Finding("spreadsheet_dates", text)


def _choose_local_or_utc(rows: Rows, frequency: Frequency | None) -> None:
    """Reads TIMESTAMPTZ values as instants or as local times, whichever stays regular when the clocks change."""
    instants, offsets = rows.times, rows.utc_offsets
    assert offsets is not None
    local = instants + offsets
    time_of_day = local % DAY
    sprang_forward = np.diff(offsets, prepend=offsets[0]) == HOUR
    if (time_of_day == HOUR * sprang_forward).all():  # Some zones skip midnight itself, so that day starts at 01:00.
        local = local - time_of_day
    local_step, utc_step = common_step(local), common_step(instants)
    if utc_step % DAY == 0 and local_step % DAY != 0:
        rows.clock = Clock("utc")  # The days are those of UTC.
        return
    if frequency is None:
        step = local_step
        is_local = step % DAY == 0 or step > max(utc_step, HOUR)
    else:
        step = frequency.length
        is_local = step % DAY == 0 or (step > HOUR and utc_step % step != 0)
    if is_local or (step > HOUR and DAY % step == 0 and not (local % step).any()):
        rows.times, rows.clock = local, Clock("local")
        if rows.source and rows.source.local_times is not None:
            rows.source = SourceTimes(rows.source.local_times)
    else:
        zone = rows.time_zone if rows.time_zone and zone_agrees(rows.time_zone, instants, offsets) else None
        rows.clock = Clock("utc", instants, offsets, zone)
