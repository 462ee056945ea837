"""With duplicates := 'last', finds the periods whose latest time has different values.

Which time is a period's latest is known only once the rows are placed. So a tie is marked first, by a value that no
row may hold, and is an error only if that mark is left in a period.
"""

import numpy as np

from duckforecast.errors import SeriesError
from duckforecast.findings import Finding
from duckforecast.series.aggregation import Placed
from duckforecast.series.rows import Rows

_TIE = np.inf


def mark_ties(rows: Rows) -> None:
    """`rows` are sorted, and not yet merged."""
    is_first = np.concatenate(([True], rows.times[1:] != rows.times[:-1]))
    starts, group, values = np.flatnonzero(is_first), np.cumsum(is_first) - 1, rows.table[0]
    if rows.utc_offsets is not None:  # Of a local time that comes twice, the later has the smaller offset.
        offsets = np.where(rows.has_value, rows.utc_offsets, np.inf)
        values[offsets > np.minimum.reduceat(offsets, starts)[group]] = np.nan
    values[(np.fmax.reduceat(values, starts) > np.fmin.reduceat(values, starts))[group]] = _TIE


def refuse_ties(rows: Rows, placed: Placed) -> None:
    tied = placed.positions[rows.table[0] == _TIE]
    if len(tied) or placed.unfinished_value == _TIE:
        label = placed.index.label(int(tied[0] if len(tied) else placed.positions[rows.has_value.argmin()]))
        text = (
            f"The latest rows of the period {label} have the same time and different values, so none is the last. "
            "Give them finer times, keep one of them, or name the column that tells them apart in by :=."
        )
        raise SeriesError(Finding("duplicates", text, label, label))
