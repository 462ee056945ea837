"""Reads one row or column as times. Digits alone mean what the whole line allows them to mean."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import pairwise

from duckforecast.readers.yearbook.cells.vocabulary import MONTH_NAMES, folded, tidy
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.times.digits import read_dates, read_packed, read_pairs, read_short
from duckforecast.readers.yearbook.times.eras import continue_eras, mentions_era
from duckforecast.readers.yearbook.times.stamps import MONTHS_IN, Digits, Stamp, read_stamp

_BARE_SPAN = re.compile(r"(\d\d?) ?[-–~～〜－] ?(\d\d?)")
_QUARTERS = {(1, 3), (4, 6), (7, 9), (10, 12)}
_MOST_MISSPELT = 50  # A line with more words than these holds labels.
_WORDS_AND_MONTHS = ("out", "set", "gen", "ago")  # Alone, as in 'In, Out', they are English.
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


@dataclass(eq=False)
class Line:
    """`stamps` is None where a cell is blank or is other text."""

    index: int
    texts: Sequence[str]
    stamps: list[Stamp | None]
    cite: Callable[[int], str]
    ambiguity: str | None = None  # Why it cannot be read without an argument, should it turn out to hold times.

    def has(self, part: str) -> bool:
        return any(getattr(stamp, part) is not None for stamp in set(self.stamps) if stamp)

    @property
    def share(self) -> float:
        return sum(map(bool, self.stamps)) / max(1, sum(map(bool, self.texts)))


@dataclass
class Axis:
    """By position. `labels` holds text that stands among the times and names a part of the period before it."""

    stamps: list[Stamp | None]
    labels: dict[int, str] = field(default_factory=dict)
    skipped: dict[int, str] = field(default_factory=dict)
    totals: set[int] = field(default_factory=set)  # Those with a word such as Total, and no time of their own.
    companions: set[int] = field(default_factory=set)  # Columns, such as growth rates, of the period to their left.


def read_line(
    index: int, texts: Sequence[str], cite: Callable[[int], str], words: frozenset[str], settings: Settings
) -> Line:
    """`words` are the time words of the line's heading."""
    printed, distinct = texts, list(dict.fromkeys(texts))
    if mentions_era(distinct):
        texts = continue_eras(texts, reads_codes="year" in words or settings.calendar == "japanese")
        distinct = list(dict.fromkeys(texts))
    read = {text: read_stamp(_ungrouped(text) if words else text) for text in distinct if text}
    if spans := _bare_month_spans(distinct, words):
        read |= spans
        words |= {"month"}
    stamps = {text: each for text, each in read.items() if isinstance(each, Stamp)}
    by_count: dict[int, dict[str, Digits]] = {1: {}, 2: {}, 3: {}}
    for text, each in read.items():
        if isinstance(each, Digits):
            by_count[len(each.groups)][text] = each
    words = words | {settings.period} if settings.period and not words & {"month", "quarter", "day"} else words
    stamps |= read_dates(by_count[3], settings, lambda text: cite(texts.index(text)))
    stamps |= read_pairs(by_count[2], words)
    stamps |= read_packed({text: each for text, each in by_count[1].items() if len(each.groups[0]) > 3}, words)
    short = {text: each for text, each in by_count[1].items() if len(each.groups[0]) <= 3}
    stamps |= read_short(short, list(stamps.values()), words, texts)
    _name_quarters(stamps)
    _resolve_codes(stamps, read, words)
    footnoted = _footnoted_years(stamps, words)
    if settings.period == "year":
        stamps |= {text: Stamp("year", int(text[:4]), note=text[-1]) for text in footnoted}
    line = Line(index, printed, [stamps.get(text) for text in texts], cite)
    _restore_octobers(line)
    _read_misspelt_months(line, settings)
    _tell_days_from_years(line, settings)
    if not words & {"month", "half_year"}:
        _flag_numbered_parts(line, {*short, *by_count[2]})
    if footnoted and settings.period is None:
        line.ambiguity = (
            f"{cite(texts.index(footnoted[0]))} may be a year with a footnote's number, or a part of that year; "
            "say which with period := 'year', period := 'quarter' or period := 'month'"
        )
    return line


def _bare_month_spans(texts: Sequence[str], words: frozenset[str]) -> dict[str, Stamp]:
    """1-3, 4-6, 7-9 and 10-12 are months if they stand under that word, or if all four are there and no other class."""
    matches = [match for text in texts if len(text) < 8 and (match := _BARE_SPAN.fullmatch(text))]
    spans = {match.string: (int(match[1]), int(match[2])) for match in matches}
    found = set(spans.values())
    if not found <= _QUARTERS | {(1, 6), (7, 12), (1, 9), (1, 12)}:
        return {}
    if not found >= _QUARTERS and not (words & {"month", "quarter"} and len(found & _QUARTERS) > 1):
        return {}
    return {
        text: Stamp("year") if (first, last) == (1, 12) else Stamp("part_year", None, first, last, note=text)
        for text, (first, last) in spans.items()
    }


def _footnoted_years(stamps: dict[str, Stamp], words: frozenset[str]) -> list[str]:
    """Such as 20212 or '2021 2' among years, where nothing else stands for 2021."""
    years = {stamp.year for stamp in stamps.values() if stamp.period == "year" and stamp.year}
    if not years or words & {"month", "quarter"}:
        return []
    others = [text for text, stamp in stamps.items() if stamp.period != "year"]
    if not all(re.fullmatch(r"\d{4} ?[1-9]", text) for text in others):
        return []
    marked = {int(text[:4]) for text in others}
    return others if len(marked) == len(others) and marked.isdisjoint(years) else []


def _ungrouped(text: str) -> str:
    """A spreadsheet may format 2021 or 202101 as a number, with a thousands separator."""
    return re.sub(r"\D", "", text) if re.fullmatch(r"\d{1,3}(?:[,. \xa0]\d{3})+", text) else text


def _name_quarters(stamps: dict[str, Stamp]) -> None:
    """January to March is a quarter where April to June follows, and otherwise the year so far."""
    for period in ("quarter", "half_year"):
        length = MONTHS_IN[period]
        spans = {(first, first + length - 1) for first in range(1, 13, length)}
        printed = {(stamp.month, stamp.last_month) for stamp in stamps.values() if stamp.period == "part_year"}
        rolling = any(last == (first or 0) + length - 1 for first, last in printed - spans)
        if printed & spans - {(1, length)} and not rolling:
            for text, stamp in stamps.items():
                if (stamp.month, stamp.last_month) in spans:
                    stamps[text] = Stamp(period, stamp.year, stamp.month)


def is_bare_code(text: str) -> bool:
    """Such as II, M2 or H1, which name classes and measures as often as periods."""
    return bool(re.fullmatch(r"[IVX]{1,4}\.?|[MWHSKT]\d", text, re.I))


def _resolve_codes(stamps: dict[str, Stamp], texts: Iterable[str], words: frozenset[str]) -> None:
    """Bare codes are periods only under a word for time, among years, or as a full set."""
    codes = {text for text in texts if is_bare_code(text)}
    if len(stamps) == 1 and not words and folded(word := next(iter(stamps))) in _WORDS_AND_MONTHS:
        del stamps[word]
    if {"V", "XII"} <= {text.rstrip(".") for text in codes} or (codes and "month" in words and "quarter" not in words):
        stamps |= {
            text: Stamp("month", None, _ROMAN.index(bare) + 1) for text in codes if (bare := text.rstrip(".")) in _ROMAN
        }
    elif not words and not any(stamp.year for stamp in stamps.values()):
        periods = Counter(stamps[text].period if text in stamps else None for text in codes)
        if periods not in ({"quarter": 4}, {"half_year": 2}, {"month": 9}, {"week": 9}):
            for text in codes:
                stamps.pop(text, None)


def _flag_numbered_parts(line: Line, numbered: set[str]) -> None:
    """Periods that are only numbered, and stop at 6 or before, may be quarters or halves."""
    months = [(at, stamp) for at, stamp in enumerate(line.stamps) if stamp and stamp.period == "month"]
    texts = {line.texts[at] for at, _ in months}
    if not months or not texts <= numbered or any(re.search(r"(?<!\d)0\d\b", text) for text in texts):
        return
    (at, first), highest = months[0], max(stamp.month or 0 for _, stamp in months)
    if highest <= 6 and (not first.year or len({stamp.year for _, stamp in months}) > 1):
        *others, last = (f"period := '{name}'" for name, months in MONTHS_IN.items() if highest * months <= 12)
        choices = f"{', '.join(others)} or {last}" if others else last
        line.ambiguity = f"{line.cite(at)} numbers a part of a year; say which with {choices}"


def _tell_days_from_years(line: Line, settings: Settings) -> None:
    """20-Dec and Jan 01 are days among days, and months among months."""
    named = {
        at: stamp
        for at, stamp in enumerate(line.stamps)
        if stamp and stamp.period == "month" and stamp.year in range(100) and re.search("[A-Za-z]{3}", line.texts[at])
    }
    if (
        not named
        or settings.period not in (None, "day")
        or any(each.year not in range(1, 32) for each in named.values())
    ):
        return
    first = min(named)
    has_bare_days = any(each and each.period == "day" and not each.year for each in line.stamps)
    if settings.period == "day" or has_bare_days or (first and _follows_day(line.stamps[first - 1], named[first])):
        for at, stamp in named.items():
            line.stamps[at] = Stamp("day", None, stamp.month, day=stamp.year, note=stamp.note)
        return
    in_one_month = [one.month == other.month for one, other in pairwise(named.values()) if one[:3] != other[:3]]
    has_full_years = any(stamp and stamp.month and (stamp.year or 0) > 999 for stamp in line.stamps)
    if 2 * sum(in_one_month) > len(in_one_month) and not has_full_years:
        line.ambiguity = (
            f"{line.cite(min(named))} is a day with period := 'day' "
            "and a month with period := 'month'; give one of them"
        )


def _follows_day(before: Stamp | None, stamp: Stamp) -> bool:
    """Whole dates also stand among months, but there the next cell is not one of the next few days."""
    if not before or not before.day or stamp.year == ((before.year or 0) + 1) % 100:
        return False
    return 0 < ((stamp.year or 0) - before.day) % 31 <= 7 and (stamp.month == before.month or before.day > 24)


def _read_misspelt_months(line: Line, settings: Settings) -> None:
    """A word that is nearly a month's name is that month, if it always stands where that month belongs."""
    unread = {text for text, stamp in zip(line.texts, line.stamps, strict=True) if text and not stamp}
    months = [at for at, stamp in enumerate(line.stamps) if stamp and stamp.period == "month"] if unread else []
    if len(months) < 2 or len(unread) > _MOST_MISSPELT:
        return
    for text in unread.difference(settings.missing or ()):
        word = re.search(r"[^\W\d_]{4,}", plain := folded(text))
        close = get_close_matches(word[0], MONTH_NAMES, n=1, cutoff=0.8) if word else []
        stamp = read_stamp(plain.replace(word[0], close[0])) if word and close else None
        if not isinstance(stamp, Stamp) or stamp.period != "month":
            continue
        places = [at for at, each in enumerate(line.texts) if each == text]
        beside = [months[max(0, (after := bisect(months, at)) - 1) : after + 1] for at in places]
        steps = {((line.stamps[at] or stamp).month or 0) - (stamp.month or 0) for pair in beside for at in pair}
        if all(step % 12 in (0, 1, 11) for step in steps):
            for at in places:
                line.stamps[at] = stamp._replace(note=f"printed as {tidy(text)}")


def _restore_octobers(line: Line) -> None:
    """A spreadsheet saves 2021.10 as 2021.1."""
    padded = any(text[-3:-1] == ".0" for text in line.texts)
    previous = None
    for at, stamp in enumerate(line.stamps):
        if stamp and stamp.period == "month" and line.texts[at].endswith(".1"):
            beside_october = previous and previous.year == stamp.year and previous.month in (9, 10, 11)
            stamp = line.stamps[at] = stamp._replace(month=10) if padded or beside_october else stamp
        previous = stamp or previous
