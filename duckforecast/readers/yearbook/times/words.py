"""Decides what the text among the times is: a total, a comparison, a label, a remark or a damaged time."""

import re
from collections import Counter
from collections.abc import Container, Sequence

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.yearbook.cells.vocabulary import (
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
from duckforecast.readers.yearbook.settings import Settings, also_missing
from duckforecast.readers.yearbook.times.stamps import FINENESS, MONTHS_IN, Stamp
from duckforecast.readers.yearbook.times.timeline import Axis, Line

_DAMAGED_TIME = re.compile(rf"(?=.*\d)(?:[\d\W年月日季qm]*|.*(?:\d{{4}}|\d ?[年月]|\b(?:{'|'.join(MONTH_NAMES)})\b).*)")
# Text that comes again among the times is usually a label, such as a district or a class of age, but not these.
_RESEMBLES_TIME = re.compile(
    r"^(?!.*= ?100)(?:.*(?<![\d.,])(?:19|20)\d\d(?![\d.,]* ?(?:[-~+]|cc|kg|以))"
    rf"|\d+ ?[年月]\W*\d*$|.*(?:{PART_OF_YEAR.pattern}))"
)
_ONLY_MARKS = re.compile(r"[*†‡※]+|\(?[pr]\)?")
_SEVERAL_YEARS = re.compile(r"\D*(\d{2,4}) ?年?度? ?[-~–—至到/] ?\D{0,2}(\d{2,4})(?!\d| ?月)\D*")


def place_other_words(
    axis: Axis, lines: Sequence[Line], printed: Sequence[Stamp | None], settings: Settings, *, fills: bool
) -> Container[int]:
    """Dates or skips each position that holds such text, and returns those positions."""
    words = _other_words(lines, fills)
    _take_remarks(axis, printed, words)
    if not fills:
        _take_companions(axis, printed, words)
    _place_words(axis, printed, words, settings)
    for at in sorted(axis.companions):
        axis.stamps[at] = axis.stamps[at - 1]
        if at - 1 in axis.skipped:
            axis.skipped[at] = axis.skipped[at - 1]
    return words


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
        is_between = at - 1 in times and at + 1 in times and not re.search(r"\d", text)
        if (
            alternates
            and not (counts[text] == 1 and _skips_a_month(printed[at - 1 : at + 2 : 2]))
            and (counts[text] > 1 or is_between)
            and at not in times
            and at > first
            and not TOTAL.fullmatch(folded(text))
        ):
            axis.companions.add(at)
            axis.labels[at] = text
            del words[at]


def _skips_a_month(pair: Sequence[Stamp | None]) -> bool:
    months = [stamp.month or 0 for stamp in pair if stamp and stamp.period == "month"]
    return len(months) == 2 and (months[1] - months[0]) % 12 == 2


def _place_words(
    axis: Axis, printed: Sequence[Stamp | None], words: dict[int, tuple[Line, int]], settings: Settings
) -> None:
    known = [at for at, stamp in enumerate(axis.stamps) if stamp]
    texts = {at: line.texts[source] for at, (line, source) in words.items()}
    counts = Counter(texts.values())
    totals = _totals(texts)
    years = {stamp.year for stamp in axis.stamps if stamp}
    finest = max(FINENESS[stamp.period] for stamp in axis.stamps if stamp)
    sums_years = 0 < finest <= FINENESS["month"] and len(totals) >= len(years - {None})
    totals_lead = bool(totals) and min(totals) < known[0]
    last, damaged = None, []
    for at, stamp in enumerate(axis.stamps):
        if at not in words:
            last = stamp or last
            continue
        (line, source), word, own = words[at], folded(texts[at]), printed[at]
        axis.stamps[at], is_lone = None, counts[texts[at]] == 1
        if texts[at] in (settings.missing or ()):
            axis.skipped[at] = f"missing names its time, {texts[at]!r}"
        elif COMPARISON.search(word) and not (own and own.year and own.month):
            axis.skipped[at] = f"{texts[at]!r} compares periods"
        elif at in totals:
            beside = next(filter(None, axis.stamps[at : at + 3]), None) if totals_lead else last
            if own:
                axis.stamps[at] = last = stamp
            elif sums_years and beside and at - 1 not in totals:
                axis.stamps[at] = Stamp("year", beside.year)
                axis.totals.add(at)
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
            or (years == {None} and not own and not AVERAGE.search(word) and _is_inside_the_year(axis, at))
        ):
            damaged.append(at)
        elif own or years == {None}:
            axis.stamps[at], axis.labels[at] = stamp or Stamp(), texts[at]
        elif AVERAGE.search(word) or not last or (at == len(printed) - 1 and at - 1 not in words and is_lone):
            axis.skipped[at] = f"{texts[at]!r} is not a period"
        elif (
            is_lone
            and len(printed) - at < 4
            and any(AVERAGE.search(folded(texts.get(each, ""))) for each in range(known[-1] + 1, at))
        ):
            axis.skipped[at] = f"{texts[at]!r} follows an average of several periods"
        else:
            axis.stamps[at], axis.labels[at] = last, line.texts[source]
    if damaged:
        line, source = words[damaged[0]]
        raise YearbookError(
            f"{line.cite(source)} stands among the times but is not one; correct it, "
            f"or leave out its figures with {also_missing(settings, (texts[at] for at in damaged))}"
        )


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


def _is_inside_the_year(axis: Axis, at: int) -> bool:
    """Whether later months follow. After the last month, a heading such as Rank may speak of the whole year."""
    before, after = axis.stamps[max(0, at - 1)], next(filter(None, axis.stamps[at + 1 : at + 4]), None)
    return bool(before and after and before.month and (after.month or 0) > before.month)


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
