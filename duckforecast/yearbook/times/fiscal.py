"""Dates the months of a year that runs, say, from April to March."""

from collections.abc import Sequence
from itertools import groupby, pairwise

from duckforecast.yearbook.errors import YearbookError
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.times.stamps import Stamp
from duckforecast.yearbook.times.timeline import Line


def settle_fiscal_years(stamps: list[Stamp | None], lines: Sequence[Line], straddles: bool, settings: Settings) -> None:
    """`straddles` says that years are printed as 2019/20, which leaves no doubt about the one they start in."""
    line = next((line for line in lines if line.has("month")), None)
    if line is None or settings.fiscal_year == "none":
        return
    if any(stamp and stamp.year and stamp.month for stamp in set(line.stamps)):
        return _follow_into_january(stamps, line)
    parts = [(at, stamp) for at, stamp in enumerate(stamps) if stamp and _is_part(stamp)]
    years = [[(at, stamp.month or 0) for at, stamp in group] for _, group in groupby(parts, lambda part: part[1].year)]
    wrapping = [(year[0][1], at) for year in years if (at := _january_after_december(year)) is not None]
    if not wrapping:
        return
    start, at = min(wrapping)
    if not straddles and settings.fiscal_year is None:
        raise YearbookError(
            f"{line.cite(at)} follows the end of a calendar year under the same year. It is in the next year with "
            "fiscal_year := 'start', and in this one with fiscal_year := 'end' (which moves the months before it back) "
            "or 'none'; give one of them"
        )
    back = not straddles and settings.fiscal_year == "end"
    for at, stamp in parts:
        stamps[at] = stamp._replace(years_on=((stamp.month or 0) < start) - back)


def _is_part(stamp: Stamp) -> bool:
    return bool(stamp.month) and stamp.period != "part_year"


def _january_after_december(year: Sequence[tuple[int, int]]) -> int | None:
    """Where the months of one year, having started after January and risen since, first go round."""
    for (_, earlier), (at, later) in pairwise(year):
        if later < earlier:
            return at if later == 1 < year[0][1] and earlier in (10, 12) else None
    return None


def _follow_into_january(stamps: list[Stamp | None], line: Line) -> None:
    """After Nov 2020 and Dec, a plain Jan is in 2021."""
    years_on, previous = 0, None
    for at, (stamp, printed) in enumerate(zip(stamps, line.stamps, strict=True)):
        if printed and printed.year:
            years_on, previous = 0, None
        if stamp and printed and _is_part(stamp):
            if previous and previous.period == stamp.period and stamp.month == 1 and previous.month in (10, 12):
                years_on += 1
            previous = stamp
        if stamp and years_on:
            stamps[at] = stamp._replace(years_on=years_on)
