"""Gives each row, or each column, its time: joins the lines that hold parts of it, and inherits what is left out."""

import calendar
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from duckforecast.yearbook.cells.vocabulary import (
    AVERAGE,
    COMPARISON,
    IDEOGRAPH,
    MONTH_NAMES,
    ROC,
    TO_DATE,
    TOTAL,
    folded,
)
from duckforecast.yearbook.errors import YearbookError
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.times.digits import FIRST_USUAL_ROC_YEAR, full_year
from duckforecast.yearbook.times.stamps import MONTHS_IN, Stamp
from duckforecast.yearbook.times.timeline import Line

FINENESS = {"year": 0, "part_year": 1, "half_year": 1, "quarter": 2, "month": 3, "week": 4, "day": 5}
_DAMAGED_TIME = re.compile(rf"(?=.*\d)(?:[\d\W年月日季qm]*|.*(?:\d{{4}}|\d ?[年月]|\b(?:{'|'.join(MONTH_NAMES)})\b).*)")
_SEVERAL_YEARS = re.compile(r"\D*(\d{2,4}) ?年?度? ?[-~–—至到/] ?\D{0,2}(\d{2,4})(?!\d| ?月)\D*")


@dataclass
class Axis:
    """By position. `labels` holds text that stands among the times and names a part of the period before it."""

    stamps: list[Stamp | None]
    labels: dict[int, str] = field(default_factory=dict)
    skipped: dict[int, str] = field(default_factory=dict)


def joined(coarse: Stamp, fine: Stamp) -> Stamp:
    if FINENESS[coarse.period] > FINENESS[fine.period]:
        coarse, fine = fine, coarse
    return fine._replace(
        year=fine.year or coarse.year,
        month=fine.month or (coarse.month if coarse.period == "month" else None),
        years_on=fine.years_on or coarse.years_on,
        note=" ".join(dict.fromkeys(note for note in (coarse.note, fine.note) if note)),
    )


def settle_calendar(lines: Sequence[Line], surroundings: str, settings: Settings) -> str | None:
    """Makes every year Gregorian, and names the calendar of any that was not. `surroundings` are the headings."""
    chosen = None
    gregorian = {stamp.year for line in lines for stamp in set(line.stamps) if stamp and (stamp.year or 0) > 999}
    for line in lines:
        short = {
            stamp: at for at, stamp in enumerate(line.stamps) if stamp and stamp.year is not None and stamp.year < 999
        }
        if not short:
            continue
        years, texts = {stamp.year or 0 for stamp in short}, " ".join(line.texts[at] for at in short.values())
        chosen = settings.calendar or _calendar(years, texts, surroundings, {year + 1911 for year in years} & gregorian)
        stamp, at = max(short.items(), key=lambda item: item[0].year or 0)
        year = stamp.year or 0
        if chosen is None:
            raise YearbookError(
                f"{line.cite(at)} is in {year + 1911} with calendar := 'roc' "
                f"and in {full_year(year)} with calendar := 'gregorian'; give one of them"
            )
        if chosen == "gregorian" and year > 99:
            raise YearbookError(f"{line.cite(at)} has no Gregorian year; leave out calendar, or give calendar := 'roc'")
        convert = full_year if chosen == "gregorian" else (1911).__add__
        settled = {stamp: stamp._replace(year=convert(stamp.year or 0)) for stamp in short}
        line.stamps = [stamp and settled.get(stamp, stamp) for stamp in line.stamps]
    return chosen


def _calendar(years: set[int], texts: str, surroundings: str, printed_both_ways: set[int]) -> str | None:
    if max(years) > 99 or printed_both_ways or ROC.search(texts):
        return "roc"
    if 0 in years or (
        re.search("[A-Za-z]{3}", texts) and not IDEOGRAPH.search(texts) and min(years) < FIRST_USUAL_ROC_YEAR
    ):
        return "gregorian"
    if ROC.search(surroundings):
        return "roc"
    if IDEOGRAPH.search(texts + surroundings):
        return "roc" if min(years) >= FIRST_USUAL_ROC_YEAR else None
    return "gregorian" if re.search("[A-Za-z]{3}", texts) else None


def read_axis(lines: Sequence[Line], settings: Settings, *, fills: bool) -> Axis:
    """If `fills`, a position with nothing printed repeats the one before it."""
    for line in lines:
        if line.doubt:
            raise YearbookError(line.doubt)
        _name_periods(line, settings)
    printed = [_printed(lines, at) for at in range(len(lines[0].texts))]
    axis = Axis(_inherit(printed))
    words = _other_words(lines, fills)
    _place_words(axis, printed, words)
    for at in range(1, len(printed) if fills else 0):
        if not printed[at] and at not in words:
            axis.stamps[at] = axis.stamps[at - 1]
            for held in (axis.labels, axis.skipped):
                if at - 1 in held:
                    held[at] = held[at - 1]
    return axis


def _name_periods(line: Line, settings: Settings) -> None:
    """Dates that all start, or all end, a month stand for months, quarters or years."""
    days = {stamp for stamp in line.stamps if stamp and stamp.period == "day" and stamp.year and stamp.month}
    months = {(stamp.year or 0, stamp.month or 0) for stamp in days}
    period = settings.period
    if period is None and len(months) == len({stamp[:5] for stamp in days}) > 1:
        starts = all(stamp.day == 1 for stamp in days)
        if starts or all(stamp.day == calendar.monthrange(stamp.year or 0, stamp.month or 0)[1] for stamp in days):
            of_year = {month for _, month in months}
            yearly = of_year == {1 if starts else 12}
            quarterly = len(of_year) > 1 and of_year <= ({1, 4, 7, 10} if starts else {3, 6, 9, 12})
            period = "year" if yearly else "quarter" if quarterly else "month"
    if period and period != "day":
        length = MONTHS_IN.get(period)
        named = {
            day: Stamp(period, day.year, length and ((day.month or 1) - 1) // length * length + 1, note=day.note)
            for day in days
        }
        line.stamps = [stamp and named.get(stamp, stamp) for stamp in line.stamps]


def _printed(lines: Sequence[Line], at: int) -> Stamp | None:
    whole = None
    for line in lines:
        if stamp := line.stamps[at]:
            if whole and _disagree(whole, stamp):
                first = next(each for each in lines if each.stamps[at])
                raise YearbookError(
                    f"{first.cite(at)} and {line.cite(at)} name different times; "
                    "mend one, or say which holds the time with time_columns := or time_rows :="
                )
            whole = joined(whole, stamp) if whole else stamp
    return whole


def _disagree(one: Stamp, other: Stamp) -> bool:
    if one.year and other.year and one.year != other.year:
        return True
    return one.period == other.period == "month" and one.month != other.month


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


def _place_words(axis: Axis, printed: Sequence[Stamp | None], words: dict[int, tuple[Line, int]]) -> None:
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
        if COMPARISON.search(word) and not (own and own.year and own.month):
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
        elif is_lone and (_DAMAGED_TIME.fullmatch(word) or _fills_a_gap(axis, at, last)):
            raise YearbookError(
                f"{line.cite(source)} stands among the times but is not one; mend it, or leave it out with range :="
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


def _fills_a_gap(axis: Axis, at: int, last: Stamp | None) -> bool:
    """A misspelt month or year, between its neighbours."""
    following = axis.stamps[at + 1] if at + 1 < len(axis.stamps) else None
    if not last or not following or last.period != following.period:
        return False
    if last.period == "year":
        return abs((following.year or 0) - (last.year or 0)) == 2
    return ((following.month or 0) - (last.month or 0)) % 12 == 2 * MONTHS_IN.get(last.period, 12)
