"""Reads the text around a table for its title, its unit and its year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.figures import RAISED
from duckforecast.readers.yearbook.cells.units import caption_unit, is_unit, stated_unit
from duckforecast.readers.yearbook.cells.vocabulary import (
    COMPARISON,
    MONTH_NAMES,
    RELEASE,
    REMARK,
    UNIT_HEADING,
    folded,
    tidy,
)
from duckforecast.readers.yearbook.times.digits import is_year
from duckforecast.readers.yearbook.times.eras import ERA_NAME
from duckforecast.readers.yearbook.times.stamps import Digits, Stamp, read_stamp

_NUMERAL = "[\\d〇○零一二三四五六七八九十百]"
_MONTH = rf"(?:\d\d? ?月? ?[-~至] ?)?{_NUMERAL}{{1,2}} ?月份?"
_TIME_IN_TEXT = re.compile(
    rf"(?:(?:{ERA_NAME}) ?(?:元|{_NUMERAL}{{1,3}})|(?:民國 ?)?(?<!\d){_NUMERAL}{{2,5}}) ?學?年[度底]?"
    rf"(?: ?{_MONTH}(?: ?\d\d? ?日)?| ?第.季| ?[上下]半年)?"
    rf"|(?:(?<![a-z])(?:{'|'.join(MONTH_NAMES)}|q[1-4])\.?,?[ _])?(?<![\d.])(?<!\d[-/])(?:19|20)\d\d"
    r"(?:[-_/ ]?(?:m?0[1-9]|m?1[0-2]|q[1-4]))?(?!\d|[-/.]\d)",
    re.I,
)
_PART_IN_TEXT = re.compile(rf"(?<!\d){_MONTH}|第.季")
_BASE_YEAR = re.compile(
    r"(?:\d+ ?[-–/] ?)?\d+ ?年? ?(?:= ?100|為?基期|基準|價格|prices)|基期:? ?(?:民國)?\d+年?|"
    r"\b(?:base(?: year| period)?|basis):? \d{4}(?:[-–/]\d+)?"
)
_SPAN = re.compile(
    r"\d{2,4} ?年? ?[-~–至] ?(?:民國)?\d{2,4} ?年|\d{4} ?[-–/] ?(?:1[3-9]|[2-9]\d)|\d{4} ?– ?\d\d|"
    r"\d{4}[-/]00|since|以[來後]"
)
_FOOTNOTE = re.compile(rf" ?(?:{RAISED.pattern}|\*+|[(\[](?:(?:note )?\d|[pre])[)\]]| [pre])$")
_CONTINUED = re.compile(r"[續续完]|\bcont|fortsetzung|suite")


@dataclass
class Captions:
    titles: list[str]
    unit: str | None
    of_sheet: Sequence[str] = ()  # The titles of the sheet's first table, which may speak for those below it.

    def after(self, earlier: "Captions") -> "Captions":
        """A table that goes on from the one above it keeps its title and unit."""
        goes_on = self.titles in ([], earlier.titles) or _CONTINUED.search(folded(" ".join(self.titles)))
        if goes_on and (earlier.titles or earlier.unit):
            return Captions(self.titles or earlier.titles, self.unit or earlier.unit, earlier.of_sheet)
        return Captions(self.titles, self.unit, earlier.of_sheet or self.titles)


def read_captions(sheet: Sheet, above: Sequence[int], others: Sequence[int]) -> Captions:
    """`others` are the header's rows and the remarks below, where only a unit that is called one counts."""
    titles = [text for row in above for text in _texts(sheet, row)]
    stated = (stated_unit(text) for text in (*titles, *(text for row in others for text in _texts(sheet, row))))
    unit = next(filter(None, stated), None) or next(filter(None, map(caption_unit, reversed(titles))), None)
    named = (
        re.split(r"[(（]?(?:[單单単]\s*位|단\s*위|\b[Uu]nits?)\s*[:：︰]", text)[0]
        for text in titles
        if not is_unit(text)
    )
    return Captions([tidy(text) for text in named if text.strip() and not REMARK.search(folded(text))], unit)


def _texts(sheet: Sheet, row: int) -> list[str]:
    """A row's cells, with a key such as 'Unit:' joined to its value."""
    texts = [text for column in range(len(sheet.rows[row])) if (text := sheet.text(row, column))]
    if len(texts) > 1 and texts[0].startswith("[") and not is_unit(texts[0]):
        return texts[1:]  # A tag before the title, which its square brackets would pass off as a unit.
    if len(texts) == 2 and (texts[0].endswith((":", "：")) or RELEASE.search(folded(texts[0]))):
        return [" ".join(texts)]
    if len(texts) == 2 and UNIT_HEADING.fullmatch(folded(texts[0])) and is_unit(texts[1]):
        return [f"Unit: {texts[1]}"]
    return texts


def times_in(texts: Sequence[str]) -> list[tuple[str, Stamp]]:
    """The times that titles name, with the words for each. A span of years is two of them."""
    found = []
    for text in map(folded, texts):
        if RELEASE.search(text):
            continue
        text = _BASE_YEAR.sub("", text)
        if _SPAN.search(text):
            return []
        found += [(words, stamp) for words in _TIME_IN_TEXT.findall(text) if (stamp := _stamp(words))]
    return found


def split_time(heading: str) -> tuple[str, str]:
    """The time and the label of a heading such as 110年人數, Exports 2020 or 2019 [YR2019]; else all is time."""
    text = tidy(heading)
    match = _TIME_IN_TEXT.search(text) or _PART_IN_TEXT.search(text)
    if not match or _BASE_YEAR.search(folded(text)) or COMPARISON.search(folded(text)):
        return heading, ""
    footnote = marked[0] if (marked := _FOOTNOTE.match(text, match.end())) else ""
    label = re.sub(rf"\[?(?:YR|^[XY])?{re.escape(match[0] + footnote)}\]?", " ", text).strip(" _-/,:")
    return (heading, "") if re.search(r"\d{2}", label) else (match[0].replace("_", " ") + footnote, label)


def times_in_name(name: str) -> list[tuple[str, Stamp]]:
    """A sheet or a file may also be named by a ROC year, or year and month, alone."""
    if found := times_in([name]):
        return found
    numbers = re.findall(r"(?<![\d.-])(1[0-3]\d|^[7-9]\d$)(0[1-9]|1[0-2])?(?![\d-])", folded(name))
    return [
        (year + month, Stamp("month" if month else "year", int(year), int(month or 0) or None))
        for year, month in numbers
    ]


def _stamp(words: str) -> Stamp | None:
    stamp = read_stamp(words.replace("_", " "))
    if isinstance(stamp, Digits):
        digits = "".join(stamp.groups)
        year, month = int(digits[:4]), int(digits[4:] or 0)
        return Stamp("month" if month else "year", year, month or None) if is_year(year) else None
    return stamp
