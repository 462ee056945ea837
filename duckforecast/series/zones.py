"""A time zone's offsets from UTC, which the future's local times need. Times are in microseconds since 1970.

They come from DuckDB, which shows the results on the same clock. The system's own rules are often older.
"""

from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from duckforecast.arrays import Ints
from duckforecast.quoting import literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# Each step narrows down the changes that the one before found: a week, two hours, a minute, a second. No zone has
# changed its clocks and changed them back within a week.
_STEPS = tuple(seconds * 1_000_000 for seconds in (7 * 24 * 3600, 2 * 3600, 60, 1))
_BLOCK = 1024 * _STEPS[0]
_FIRST_BLOCK, _LAST_BLOCK = -100, 408  # About the years 1 to 9999. Beyond them, the nearest offset holds.


def zone_offsets(zone: str, times: Ints) -> Ints:
    if not len(times):
        return np.zeros_like(times)
    first, last = np.clip(np.array([times.min(), times.max()]) // _BLOCK, _FIRST_BLOCK, _LAST_BLOCK).tolist()
    starts, offsets = np.array([change for block in range(first, last + 1) for change in _changes(zone, block)]).T
    return np.asarray(offsets[np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)])


def zone_agrees(zone: str, times: Ints, offsets: Ints) -> bool:
    """Whether our DuckDB gives the offsets that the caller's did. A BI tool's may be of another version."""
    import duckdb

    try:
        return bool((zone_offsets(zone, times) == offsets).all())
    except duckdb.Error:
        return False


@lru_cache(maxsize=1024)
def _changes(zone: str, block: int) -> list[tuple[int, int]]:
    """The offset at the start of a block of time, then each new offset with the time at which it starts."""
    import duckdb

    # A database of its own: the caller's is busy with the query that asks, and a kept one would not survive a fork.
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.execute(f"SET TimeZone = {literal(zone)}")
        [(start, first_offset)] = _offsets(connection, [block * _BLOCK], 0, 1)
        changes = [(start + _BLOCK, first_offset)]
        for span, step in pairwise((_BLOCK, *_STEPS)):
            probes = _offsets(connection, [end - span for end, _ in changes], span, step)
            changes = [after for before, after in pairwise(probes) if after[1] != before[1]]
    return [(start, first_offset), *changes]


def _offsets(connection: "DuckDBPyConnection", starts: list[int], span: int, step: int) -> list[tuple[int, int]]:
    """Times from each start to `span` after it, in order, with their offsets."""
    return connection.execute(
        f"""SELECT start + since AS time, epoch_us(make_timestamptz(time)::TIMESTAMP) - time
        FROM unnest({starts}::BIGINT[]) AS a(start), generate_series(0, {span}, {step}) AS b(since) ORDER BY time"""
    ).fetchall()
