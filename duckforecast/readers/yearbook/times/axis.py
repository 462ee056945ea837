"""Gives each row, or each column, its time: joins the lines that hold parts of it, and inherits what is left out."""

from collections.abc import Sequence

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.sheet import letters
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.times.spacing import name_periods
from duckforecast.readers.yearbook.times.stamps import FINENESS, MONTHS_IN, Stamp
from duckforecast.readers.yearbook.times.timeline import Axis, Line
from duckforecast.readers.yearbook.times.words import place_other_words


def joined(coarse: Stamp, fine: Stamp) -> Stamp:
    if FINENESS[coarse.period] > FINENESS[fine.period]:
        coarse, fine = fine, coarse
    return fine._replace(
        year=fine.year or coarse.year,
        month=fine.month or (coarse.month if coarse.period == "month" else None),
        years_on=fine.years_on or coarse.years_on,
        straddles=coarse.straddles or fine.straddles,
        note=" ".join(dict.fromkeys(note for note in (coarse.note, fine.note) if note)),
    )


def read_axis(lines: Sequence[Line], settings: Settings, *, fills: bool) -> Axis:
    """`fills` is true for rows, where a position with nothing printed repeats the one before it."""
    for line in lines:
        if line.ambiguity:
            raise YearbookError(line.ambiguity)
    printed = [_printed(lines, at, are_columns=fills) for at in range(len(lines[0].texts))]
    axis = Axis(name_periods(_inherit(printed), settings.period))
    words = place_other_words(axis, lines, printed, settings, fills=fills)
    for at in range(1, len(printed) if fills else 0):
        if not printed[at] and at not in words:
            axis.stamps[at] = axis.stamps[at - 1]
            for held in (axis.labels, axis.skipped):
                if at - 1 in held:
                    held[at] = held[at - 1]
    return axis


def _printed(lines: Sequence[Line], at: int, *, are_columns: bool) -> Stamp | None:
    whole = None
    for line in lines:
        if stamp := line.stamps[at]:
            if whole and _disagree(whole, stamp):
                first = next((each for each in lines if _disagree(each.stamps[at] or Stamp(), stamp)), lines[0])
                kept = [[each.index for each in lines if each is not dropped] for dropped in (line, first)]
                choices = (
                    f"time_columns := {[*map(letters, each)]}"
                    if are_columns
                    else f"time_rows := {[row + 1 for row in each]}"
                    for each in kept
                )
                raise YearbookError(
                    f"{first.cite(at)} and {line.cite(at)} name different times; "
                    f"correct one, or say which holds the time with {' or '.join(choices)}"
                )
            whole = joined(whole, stamp) if whole else stamp
    return whole


def _disagree(one: Stamp, other: Stamp) -> bool:
    if one.year and other.year and one.year != other.year:
        return True
    return one.period == other.period and one.period in MONTHS_IN and one.month != other.month


def _inherit(printed: Sequence[Stamp | None]) -> list[Stamp | None]:
    stamps: list[Stamp | None] = []
    year = month = None
    for stamp in printed:
        if stamp:
            if stamp.year and (stamp.year != year or stamp.period == "year"):
                year, month = stamp.year, None
            month = stamp.month if stamp.period in ("month", "day") and stamp.month else month
            if not stamp.year or (stamp.period == "day" and not stamp.month):
                stamp = stamp._replace(year=year, month=month if stamp.period == "day" else stamp.month)
        stamps.append(stamp)
    return stamps
