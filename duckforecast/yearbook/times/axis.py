"""Gives each row, or each column, its time: joins the lines that hold parts of it, and inherits what is left out."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, field

from duckforecast.yearbook.cells.vocabulary import (
    AVERAGE,
    COMPARISON,
    MONTH_NAMES,
    PART_OF_YEAR,
    REMARK,
    TO_DATE,
    TOTAL,
    folded,
    tidy,
)
from duckforecast.yearbook.errors import YearbookError
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.times.spacing import name_periods
from duckforecast.yearbook.times.stamps import MONTHS_IN, Stamp
from duckforecast.yearbook.times.timeline import Line

FINENESS = {"year": 0, "part_year": 1, "half_year": 1, "quarter": 2, "month": 3, "week": 4, "day": 5}
_DAMAGED_TIME = re.compile(rf"(?=.*\d)(?:[\d\W年月日季qm]*|.*(?:\d{{4}}|\d ?[年月]|\b(?:{'|'.join(MONTH_NAMES)})\b).*)")
# Text that comes again among the times is usually a label, such as a district or a class of age, but not these.
_RESEMBLES_TIME = re.compile(
    r"^(?!.*= ?100)(?:.*(?<![\d.,])(?:19|20)\d\d(?![\d.,]* ?(?:[-~+]|cc|kg|以))"
    rf"|\d+ ?[年月]\W*\d*$|.*(?:{PART_OF_YEAR.pattern}))"
)
_ONLY_MARKS = re.compile(r"[*†‡※]+|\(?[pr]\)?")
_SEVERAL_YEARS = re.compile(r"\D*(\d{2,4}) ?年?度? ?[-~–—至到/] ?\D{0,2}(\d{2,4})(?!\d| ?月)\D*")


@dataclass
class Axis:
    """By position. `labels` holds text that stands among the times and names a part of the period before it."""

    stamps: list[Stamp | None]
    labels: dict[int, str] = field(default_factory=dict)
    skipped: dict[int, str] = field(default_factory=dict)
    companions: set[int] = field(default_factory=set)  # Columns, such as growth rates, of the period to their left.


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
    printed = [_printed(lines, at) for at in range(len(lines[0].texts))]
    axis = Axis(name_periods(_inherit(printed), settings.period))
    words = _other_words(lines, fills)
    _take_remarks(axis, printed, words)
    if not fills:
        _take_companions(axis, printed, words)
    _place_words(axis, printed, words, settings.missing or ())
    for at in sorted(axis.companions):
        axis.stamps[at] = axis.stamps[at - 1]
        if at - 1 in axis.skipped:
            axis.skipped[at] = axis.skipped[at - 1]
    for at in range(1, len(printed) if fills else 0):
        if not printed[at] and at not in words:
            axis.stamps[at] = axis.stamps[at - 1]
            for held in (axis.labels, axis.skipped):
                if at - 1 in held:
                    held[at] = held[at - 1]
    return axis


def _printed(lines: Sequence[Line], at: int) -> Stamp | None:
    whole = None
    for line in lines:
        if stamp := line.stamps[at]:
            if whole and _disagree(whole, stamp):
                first = next(each for each in lines if each.stamps[at])
                raise YearbookError(
                    f"{first.cite(at)} and {line.cite(at)} name different times; "
                    "correct one, or say which holds the time with time_columns := or time_rows :="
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


def _other_words(lines: Sequence[Line], fills: bool) -> dict[int, tuple[Line, int]]:
    """Where text that is no time stands, by the positions that it applies to."""
    words: dict[int, tuple[Line, int]] = {}
    for line in reversed(lines):
        source = None
        for at, text in enumerate(line.texts):
            if text:
                source = None if line.stamps[at] else at
            elif not fills or line is not lines[0] or not COMPARISON.search(folded(line.texts[source or 0])):
                source = None
            if source is not None:
                words[at] = (line, source)
    return words


def _take_remarks(axis: Axis, printed: Sequence[Stamp | None], words: dict[int, tuple[Line, int]]) -> None:
    """A pointer to the notes, printed in the column of years beside a month, is that month's note."""
    for at, (line, source) in list(words.items()):
        stamp, text = axis.stamps[at], line.texts[source]
        if stamp and printed[at] and (REMARK.search(folded(text)) or _ONLY_MARKS.fullmatch(folded(text))):
            axis.stamps[at] = stamp._replace(note=f"{stamp.note} {tidy(text)}".strip())
            del words[at]


def _take_companions(axis: Axis, printed: Sequence[Stamp | None], words: dict[int, tuple[Line, int]]) -> None:
    """A heading that comes again after each period, as in 'Jan, Growth, Feb, Growth', belongs to that period."""
    texts = {at: line.texts[source] for at, (line, source) in words.items() if at == source and at > 0}
    counts = Counter(texts.values())
    # With years in a row above, a column may have a year and no month.
    finest = max(FINENESS[stamp.period] for stamp in printed if stamp)
    times = [at for at, stamp in enumerate(printed) if stamp and FINENESS[stamp.period] == finest]
    first = next(at for at, stamp in enumerate(printed) if stamp)
    followed = {at + 1 for at in times} & texts.keys()
    # Periods without figures may have lost their empty companions, so two in a row are enough.
    alternates = 2 * len(followed) > len(times) or any({at, at + 2} <= followed for at in followed)
    for at, text in sorted(texts.items()):
        is_repeated = counts[text] > 1 and alternates
        if is_repeated and at not in times and at > first and not TOTAL.fullmatch(folded(text)):
            axis.companions.add(at)
            axis.labels[at] = text
            del words[at]


def _place_words(
    axis: Axis, printed: Sequence[Stamp | None], words: dict[int, tuple[Line, int]], missing: Container[str]
) -> None:
    known = [at for at, stamp in enumerate(axis.stamps) if stamp]
    texts = {at: line.texts[source] for at, (line, source) in words.items()}
    counts = Counter(texts.values())
    totals = _totals(texts)
    years = {stamp.year for stamp in axis.stamps if stamp}
    finest = max(FINENESS[stamp.period] for stamp in axis.stamps if stamp)
    sums_years = 0 < finest <= FINENESS["month"] and len(totals) >= len(years - {None})
    totals_lead = bool(totals) and min(totals) < known[0]
    last = None
    for at, stamp in enumerate(axis.stamps):
        if at not in words:
            last = stamp or last
            continue
        (line, source), word, own = words[at], folded(texts[at]), printed[at]
        axis.stamps[at], is_lone = None, counts[texts[at]] == 1
        if texts[at] in missing:
            axis.skipped[at] = f"missing names its time, {texts[at]!r}"
        elif COMPARISON.search(word) and not (own and own.year and own.month):
            axis.skipped[at] = f"{texts[at]!r} compares periods"
        elif at in totals:
            beside = next(filter(None, axis.stamps[at : at + 3]), None) if totals_lead else last
            if own:
                axis.stamps[at] = last = stamp
            elif sums_years and beside and at - 1 not in totals:
                axis.stamps[at] = Stamp("year", beside.year)
            else:
                axis.skipped[at] = f"{texts[at]!r} sums several periods"
        elif TO_DATE.fullmatch(word) and last and last.month:
            axis.stamps[at] = Stamp("part_year", last.year, 1, last.month, note=texts[at])
        elif _spans_years(word):
            axis.skipped[at] = f"{texts[at]!r} spans several years"
        elif (
            (is_lone and _DAMAGED_TIME.fullmatch(word))
            or (_RESEMBLES_TIME.search(word) and not AVERAGE.search(word) and not (own and own.year and own.month))
            or _fills_a_gap(axis, words, at, is_lone=is_lone)
        ):
            raise YearbookError(
                f"{line.cite(source)} stands among the times but is not one; correct it, "
                f"or leave out its figures with missing := [{texts[at][:60]!r}]"
            )
        elif own or years == {None}:
            axis.stamps[at], axis.labels[at] = stamp or Stamp(), texts[at]
        elif AVERAGE.search(word) or not last or (at == len(printed) - 1 and at - 1 not in words and is_lone):
            axis.skipped[at] = f"{texts[at]!r} is not a period"
        else:
            axis.stamps[at], axis.labels[at] = last, line.texts[source]


def _totals(texts: dict[int, str]) -> set[int]:
    """The totals over time. One that keeps coming beside other labels totals those instead."""
    words = {at: folded(text) for at, text in texts.items()}
    totals = {at for at, word in words.items() if TOTAL.fullmatch(word)}
    labels = {at for at, word in words.items() if not any(each.search(word) for each in (COMPARISON, AVERAGE, TO_DATE))}
    labels -= totals
    return totals if len(totals) < 2 else {at for at in totals if labels.isdisjoint((at - 1, at + 1))}


def _spans_years(word: str) -> bool:
    match = _SEVERAL_YEARS.fullmatch(word)
    if not match:
        return False
    first, last = int(match[1]), int(match[2])
    return first > 31 and (last > 31 or first % 100 < last > 13)


def _fills_a_gap(axis: Axis, words: Container[int], at: int, *, is_lone: bool) -> bool:
    """Whether the words around `at` are as many as the periods that are missing there: they are misspelt or foreign."""
    before = next((each for each in range(at - 1, max(-1, at - 12), -1) if each not in words), None)
    after = next((each for each in range(at + 1, min(len(axis.stamps), at + 12)) if each not in words), None)
    if before is None or after is None:
        return False
    last, following = axis.stamps[before], axis.stamps[after]
    if not last or not following or last.period != following.period:
        return False
    if last.period == "year":
        return is_lone and after - before == 2 == abs((following.year or 0) - (last.year or 0))
    if last.period not in MONTHS_IN or (last.period != "month" and not is_lone):
        return False
    return ((following.month or 0) - (last.month or 0)) % 12 == (after - before) * MONTHS_IN[last.period]
