"""Dates a year that runs, say, from April to March, and its months and quarters."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.yearbook.cells.vocabulary import MONTH_NAMES, folded
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.times.stamps import Stamp
from duckforecast.readers.yearbook.times.timeline import Line

_MONTH = "|".join(sorted(MONTH_NAMES, key=len, reverse=True))
_YEAR_END = re.compile(
    rf"(?:\b(?:years?|fy|(?:12|twelve) months)[ -]end(?:ing|ed|s)?(?: in| on)?|\by/?e|\byears to|"
    rf"\byear to(?!.*\d{{4}})|exercices? (?:clos|se terminant)(?: le| au| en)?)"
    rf" \(?(?:\d\d?[a-z]* )?({_MONTH})\b|(?<![-~〜\d])(\d\d?)月期"
)
_ONE_YEAR = re.compile(r"(?: \d\d?,)? \d{4}(?! ?(?:[-–]|to|and) ?\d)")
_YEAR_ENDING_ON_ITS_DATE = re.compile(r"\b(?:years?|(?:12|twelve) months) end(?:ing|ed)\b")
_FISCAL = re.compile(r"(?<![a-z])fy(?![a-z])|(?:fiscal|financial) (?:year|quarter)")
_NAMES_MONTHS = re.compile(rf"\b(?:{_MONTH})\b|月|\d[-~/.]\d\d?[-/.]\d|^\d\d?[-~]\d\d?$|^\d{{4}}[-/.m]?[01]\d$")


@dataclass(frozen=True)
class FiscalYear:
    """How a table's years differ from the calendar's."""

    last_month: int
    named_for_end: bool
    numbers_parts: bool  # Whether its quarters or halves count from its own first month.

    def dated(self, stamp: Stamp) -> Stamp:
        """A year is dated by the calendar year that it starts in, as 2019/20 is."""
        first_year = (stamp.year or 0) - 1 if self.named_for_end and not stamp.straddles else stamp.year or 0
        if stamp.period == "year" and not stamp.straddles:
            note = f"{stamp.note} year ending {calendar.month_name[self.last_month]} {first_year + 1}"
            return stamp._replace(year=first_year, note=note.strip())
        if stamp.period in ("quarter", "half_year") and self.numbers_parts:
            years_on, month = divmod(self.last_month + (stamp.month or 1) - 1, 12)
            return stamp._replace(year=first_year, month=month + 1, years_on=years_on)
        return stamp


def find_fiscal_year(lines: Sequence[Line], headings: str, settings: Settings) -> FiscalYear | None:
    """None for calendar years, and for years whose end nothing states and no date depends on."""
    if settings.fiscal_year == "none":
        return None
    headings = folded(headings)
    printed = [(line, stamp, at) for line in lines for stamp, at in _places(line).items()]
    parts = [(line, at) for line, stamp, at in printed if stamp.period in ("quarter", "half_year")]
    numbers_parts = bool(parts) and not any(_NAMES_MONTHS.search(folded(line.texts[at])) for line, at in parts)
    straddles = any(stamp.straddles for _, stamp, _ in printed)
    named_for_end = settings.fiscal_year != "start" and not straddles
    years = " ".join(folded(line.texts[at]) for line, stamp, at in printed if stamp.year)
    last_month = settings.year_end
    if last_month is None and (
        numbers_parts or (not straddles and any(each.period == "year" for _, each, _ in printed))
    ):
        last_month = _stated_end(headings)
    if last_month is not None:
        return FiscalYear(last_month, named_for_end, numbers_parts) if last_month < 12 else None
    has_bare_months = any(stamp.period == "month" and not stamp.year for _, stamp, _ in printed)
    if settings.calendar == "japanese" and (numbers_parts or has_bare_months) and _are_nendo(years, headings):
        return FiscalYear(3, named_for_end=False, numbers_parts=numbers_parts)
    if numbers_parts and (straddles or _FISCAL.search(f"{headings} {years}")):
        line, at = parts[0]
        raise YearbookError(
            f"{line.cite(at)} is a part of a fiscal year, and nothing says when that year ends. Give its last "
            "month, as in year_end := 3, and add fiscal_year := 'start' if it is named for the year that it "
            "starts in. If it is the calendar year, give fiscal_year := 'none'"
        )
    return None


def _stated_end(headings: str) -> int | None:
    """The month in words such as 'Year ending March'."""
    matches = list(_YEAR_END.finditer(headings))
    months = {MONTH_NAMES.get(match[1]) or int(match[2]) for match in matches}
    if len(months) != 1 or not 1 <= (month := months.pop()) <= 12:
        return None
    if month < 12 and len(matches) == 1 and _ONE_YEAR.match(headings, matches[0].end()):
        raise YearbookError(
            f"the heading {matches[0][0]!r} may speak of every year in the table, or only of this edition. "
            f"If all the years end in that month, give year_end := {month}; if not, give fiscal_year := 'none'"
        )
    return month


def _are_nendo(years: str, headings: str) -> bool:
    """Whether a Japanese table's years are 年度, which start in April. A title's year may be the edition's."""
    if "暦年" in years + headings or ("年度" in years and re.search("年(?!度)", years)):
        return False
    return "年度" in (years or headings) or bool(re.search(r"(?<![\d元])年度", headings))


def _places(line: Line) -> dict[Stamp, int]:
    """The first position of each time that is longer than a day."""
    periods = {stamp for stamp in set(line.stamps) if stamp and stamp.period != "day"}
    if not periods:
        return {}
    first: dict[Stamp, int] = {}
    for at, stamp in enumerate(line.stamps):
        if stamp in periods:
            first.setdefault(stamp, at)
    return first


def read_year_ends(lines: Sequence[Line], headings: str) -> None:
    """Under 'Year ending', one month or date in each year is the end of that year."""
    if not _YEAR_ENDING_ON_ITS_DATE.search(folded(headings)):
        return
    for line in lines:
        stamps = {stamp for stamp in line.stamps if stamp}
        months = {stamp.month for stamp in stamps}
        if len(months) == 1 and all(stamp.year and stamp.period in ("month", "day") for stamp in stamps):
            month = months.pop() or 12
            years = {
                stamp: Stamp(
                    "year",
                    (stamp.year or 0) - 1 if month < 12 else stamp.year,
                    note=f"{stamp.note} year ending {calendar.month_name[month]} {stamp.year}".strip(),
                    straddles=month < 12,
                )
                for stamp in stamps
            }
            line.stamps = [stamp and years[stamp] for stamp in line.stamps]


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
    first_year = -1 if settings.fiscal_year != "start" and not straddles else 0
    for at, stamp in parts:
        stamps[at] = stamp._replace(years_on=first_year + 1 if (stamp.month or 0) < start else first_year)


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
