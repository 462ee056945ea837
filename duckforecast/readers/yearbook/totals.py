"""Finds the yearly totals that cover only part of the year, although the table does not say so."""

from collections import defaultdict
from datetime import date
from math import isclose

from duckforecast.readers.yearbook.table import Period, Table
from duckforecast.readers.yearbook.times.stamps import MONTHS_IN

_ROUNDING = 0.005  # Figures of three significant digits may miss their printed total by this share.


def mark_part_years(table: Table) -> None:
    """A year is partial if the table has figures for only some of it, and they add up to the year's."""
    names = {period.name for period in table.periods}
    part = next((name for name in MONTHS_IN if name in names), None)
    if "year" not in names or part is None or table.fiscal_year:
        return
    months: dict[int, set[int]] = defaultdict(set)
    votes: dict[int, float] = defaultdict(float)
    for observations in table.series.values():
        sums: dict[int, float] = defaultdict(float)
        for period, value, *_ in observations:
            if period.name == part and value is not None:
                sums[period.start.year] += value
                months[period.start.year].add(period.start.month)
        for period, value, *_ in observations:
            if period.name == "year" and value and (total := sums[period.start.year]):
                # Rates and stocks do not add up, but a year far above the sum of its months has more of them.
                is_sum = isclose(value, total, rel_tol=_ROUNDING)
                if is_sum:
                    votes[period.start.year] += abs(value)
                elif abs(value) > abs(total):
                    votes[period.start.year] -= abs(value)
    adding_up = [year for year, vote in votes.items() if vote > 0]
    spans = {year: (min(months[year]), max(months[year]) + MONTHS_IN[part] - 1) for year in adding_up}
    partial = {
        Period(date(year, 1, 1), "year"): Period(date(year, first, 1), "part_year", last)
        for year, (first, last) in spans.items()
        if (first, last) != (1, 12)
    }
    for observations in table.series.values() if partial else ():
        for at, (period, value, unit, note, row, column) in enumerate(observations):
            if shorter := partial.get(period):
                note = "; ".join(filter(None, (note, f"months {shorter.start.month}-{shorter.last_month}")))
                observations[at] = (shorter, value, unit, note, row, column)
    table.periods = {partial.get(period, period) for period in table.periods}
