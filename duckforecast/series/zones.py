"""A time zone's offsets from UTC, which the future's local times need. Times are in microseconds since 1970."""

from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from duckforecast.arrays import Ints

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_PROBE = 7 * 24 * 3600 * 1_000_000  # No zone has changed its clocks and changed them back within a week.
_BLOCK = 64 * _PROBE
_FIRST_BLOCK, _LAST_BLOCK = -1600, 6500  # Python's dates run from the year 1 to 9999.


def zone_offsets(zone: str, times: Ints) -> Ints:
    if not len(times):
        return np.zeros_like(times)
    first, last = np.clip(np.array([times.min(), times.max()]) // _BLOCK, _FIRST_BLOCK, _LAST_BLOCK).tolist()
    starts, offsets = np.array([change for block in range(first, last + 1) for change in _changes(zone, block)]).T
    return np.asarray(offsets[np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)])


def zone_agrees(zone: str, times: Ints, offsets: Ints) -> bool:
    """Whether Python knows the zone, and gives it the offsets that DuckDB did. Each has its own copy of the rules."""
    try:
        return bool((zone_offsets(zone, times) == offsets).all())
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return False


@lru_cache(maxsize=4096)
def _changes(zone: str, block: int) -> list[tuple[int, int]]:
    """The offset at the start of a block of time, then each new offset with the time at which it starts."""
    rules = ZoneInfo(zone)
    changes = [(block * _BLOCK, _offset(rules, block * _BLOCK))]
    for before in range(block * _BLOCK, (block + 1) * _BLOCK, _PROBE):
        after, offset = before + _PROBE, changes[-1][1]
        if _offset(rules, after) == offset:
            continue
        while after - before > 1:
            middle = (before + after) // 2
            before, after = (middle, after) if _offset(rules, middle) == offset else (before, middle)
        changes.append((after, _offset(rules, after)))
    return changes


def _offset(rules: tzinfo, time: int) -> int:
    return ((_EPOCH + time * _MICROSECOND).astimezone(rules).utcoffset() or timedelta()) // _MICROSECOND
