"""Reads what one cell says about time. What only its neighbours can settle is left to `timeline`."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from duckforecast.readers.yearbook.cells.figures import RAISED
from duckforecast.readers.yearbook.cells.vocabulary import MONTH_NAMES, WEEKDAY, folded, tidy
from duckforecast.readers.yearbook.times.eras import in_gregorian


class Stamp(NamedTuple):
    """A period, or as much of one as is printed. A year below 1000 is in a calendar that is still to be settled."""

    period: str = "year"
    year: int | None = None
    month: int | None = None  # The first, in a period of several.
    last_month: int | None = None
    day: int | None = None
    note: str = ""
    years_on: int = 0  # From the printed year to the calendar's, in a year that does not start in January.
    straddles: bool = False  # Printed as in 2019/20.


class Digits(NamedTuple):
    """One to three groups of digits, such as 08901, 2021-01 or 01/02/03."""

    groups: tuple[str, ...]
    separator: str
    note: str


_NUMERALS = {
    numeral: value
    for value, numerals in enumerate(["〇零○", "一元正", "二", "三", "四", "五", "六", "七", "八", "九"])
    for numeral in numerals
}
_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "i": 1, "ii": 2, "iii": 3, "iv": 4}
_NAME = rf"(?:{'|'.join(sorted(MONTH_NAMES, key=len, reverse=True))})(?![^\W\d_\u3400-\u9fff])\.?"
_TO = r" ?(?:[-~–—〜至到]|to|bis|à) ?"
_NTH = r"[1-4]|first|second|third|fourth|iv|i{1,3}"
_QUARTER = r"(?:quarter|qtr|qr|quartal|trimestre|trim|kwartaal|kvartal|vj|q|t|k)"
_MARK = re.compile(
    r"[*※]\d$|[*†‡#※]+|[(\[](?:[a-hprsux]|\d(?:, ?\d)*|[註注] ?\d*|notes? ?\d+(?:, ?\d+)*)[)\]]|(?<= )\d[)/](?=[ .]*$)"
    r"|[註注] ?\d\)?$|(?<![a-z(])[a-fpr][)/]$|(?<=^\d{4})\d\)$|(?<=[年月])\d\)$|速報値?|確報値?"
    r"|(?<![^\W\d\u3400-\u9fff])[pref](?![^\W\d\u3400-\u9fff]| ?(?:kw|tri))"
    r"|初步(?:統計|估計)?數?|修正數?|[預推初]估數?|估計數?|預測數?|暫定"
    r"|\b(?:prov(?:isional)?|prel(?:iminary)?|revised|est(?:imated?)?|forecast)\b\.?"
)
_CLOCK = re.compile(
    r"[ t](?:上午 ?)?(?:0?0|12(?=:00(?::00)? ?am)|(?<=上午 )12):00(?::00(?:\.0+)?)?(?: ?am|z|[+-]\d\d:?\d\d)?$"
)
_DIGITS = re.compile(r"(\d{1,8})(?:\.0+| ?([-/.– ]) ?(\d{1,4})(?: ?\2 ?(\d{1,4}))?)?\.?", re.ASCII)
_PLAIN_DATE = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})", re.ASCII)
_CALENDAR = r"(?:中華|中华)?民[國国]|r\.?o\.?c\.?|西元|公元|[cf]y"
_TOKENS = {
    "months": rf"(\d\d?) ?月?{_TO}(\d\d?) ?月[份期]?",
    "quarter_ending": rf"({_NAME})[ -](?:quarter|qtr)|(?:quarter|qtr|(?:3|three) months) end(?:ing|ed) ({_NAME})",
    "named_months": rf"({_NAME})(?:{_TO}|/)({_NAME})",
    "months_to": r"(?:截?至|前|迄) ?(\d\d?) ?個?月[底止]?",
    "quarters": rf"第?([1-4])季?{_TO}第?([1-4]) ?季度?|q([1-4]){_TO}q([1-4])",
    "quarters_to": r"(?:前|截?至第) ?([1-4]) ?季度?",
    "year": r"(\d{1,4}) ?[學学]?年(?:度|份)?",
    "annual": r"m13",  # A code for the year among its months.
    "month": r"(\d\d?) ?月份?|m(\d\d?)(?!\d)",
    "day": r"(\d\d?) ?(?:[日號号]|(?:st|nd|rd|th)\b(?! ?(?:q|half)))",
    "quarter": rf"第? ?([1-4]) ?季度?|{_QUARTER}\.? ?0?([1-4])(?!\d)"
    rf"|({_NTH})(?:st|nd|rd|th|er|e|[.º°o])? ?{_QUARTER}(?![a-z])",
    "half_year": r"([上下])半年度?|(?:half ?|[hs])([12])(?!\d)"
    r"|([12]|first|second)(?:st|nd|\.)? ?(?:half|halbjahr|h(?![a-z]))",
    "week": r"w(?:eek)? ?(\d\d?)(?!\d)|第 ?(\d\d?) ?[週周]",
    "name": f"({_NAME})",
    "roman": r"(iv|i{1,3})(?![a-z])",
    "number": r"(\d{1,4})(?!\d)",
    "cumulative": r"累[計计積]|ytd|cumulative",
    "filler": rf"{_CALENDAR}|{WEEKDAY}|\([一二三四五六日]\)|全年|[合總总小]?[計计]|年?[底末終]|平均|止"
    r"|(?:end|of|de|year|total|annual|average)(?![a-z])|\)年度?|[ ,./()\[\]'’:_–・-]",
}
_TOKEN = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _TOKENS.items()))
# Japanese and Korean words for periods, as the Chinese ones that the tokens know.
_SYNONYMS = {
    "四半期": "季",
    "半期": "半年",
    "暦年": "年",
    "년도": "年",
    "년": "年",
    "월": "月",
    "일": "日",
    "분기": "季",
}
_SYNONYMS |= {"상반기": "上半年", "하반기": "下半年"}
_SYNONYM = re.compile("|".join(_SYNONYMS))
_REWRITES = (
    (re.compile(r"([1-4])/4 ?季"), r"\1季"),
    (re.compile(r"^(\d{4})[. ] ?([1-4])/4(?!\d)"), r"\1年\2季"),  # As Korea writes quarters.
    (re.compile(r"^(\d{4})[./ ] ?(\d\d?) ?[-~〜] ?(\d\d?)$"), r"\1年\2-\3月"),
    (re.compile(r"^((?:[^\W\d_]{3,}\.?|q[1-4]) (?:19|20)\d\d)(\d)$"), r"\1 (\2)"),  # A superscript saved as a digit.
)
_CODES_IN_A_KEY = re.compile(r"[A-Z][\w-]*(?:,[\w-]+)*,[A-Z][\w-]*", re.ASCII)  # As in JAN,DE.
_YEAR_ENDING = re.compile(
    rf"(?:(?:fiscal |financial )?year|(?:12|twelve) months) (?:end(?:ing|ed)?|to)(?: in| on)? (?:\d\d?\w* )?"
    rf"(?P<month>{_NAME})(?: \d\d?,)? (?P<year>\d{{4}})|y/?e (?P<month2>{_NAME})[ -](?P<year2>\d{{4}})"
    r"|(?P<year3>\d{4}) ?年 ?(?P<month3>\d\d?) ?月期"
)
_TWELVE_MONTHS = re.compile(rf"({_NAME}) (\d{{4}}){_TO}({_NAME}) (\d{{4}})")
FINENESS = {"year": 0, "part_year": 1, "half_year": 1, "quarter": 2, "month": 3, "week": 4, "day": 5}
MONTHS_IN = {"month": 1, "quarter": 3, "half_year": 6}


@lru_cache(maxsize=1 << 16)
def read_stamp(text: str) -> Stamp | Digits | None:
    """None if the text is not a time.

    >>> read_stamp("2021 Q3")[:3], read_stamp("令和元年5月")[:3]
    (('quarter', 2021, 7), ('month', 2019, 5))
    >>> read_stamp("110/01 p")
    Digits(groups=('110', '01'), separator='/', note='p')
    """
    if plain_date := _PLAIN_DATE.fullmatch(text):  # Most times are these, and need none of the work below.
        return Digits(plain_date.group(1, 3, 4), plain_date[2], "")
    if len(text) > 60 or _CODES_IN_A_KEY.fullmatch(text):
        return None
    plain = _normalized(text)
    note = " ".join(mark.strip("()[]/") for mark in (*RAISED.findall(text), *_MARK.findall(plain)))
    plain = _CLOCK.sub("", _MARK.sub(" ", plain).strip().removeprefix("'"))
    dated = re.sub(rf"^(?:{_CALENDAR}) ?| ?(?:\(?(?:{WEEKDAY})\)?|\([一二三四五六日]\))$", "", plain)
    if digits := _DIGITS.fullmatch(dated):
        if digits[3] and not digits[4] and abs(int(digits[1]) - int(digits[3])) == 1911:
            return Stamp("year", max(int(digits[1]), int(digits[3])), note=note)
        return Digits(tuple(group for group in digits.group(1, 3, 4) if group), digits[2] or "", note)
    if year := _fiscal_year(plain):
        return year._replace(note=tidy(text))
    try:
        stamp = _assemble(_tokens(plain))
    except ValueError:
        return None
    if stamp.period == "part_year" or "平均" in plain or "average" in plain:
        note = tidy(text)
    return stamp._replace(note=note)


def _normalized(text: str) -> str:
    """Folded, with Arabic numerals, Gregorian years for Japanese ones, and one word for each period."""
    plain = folded(RAISED.sub(" ", text))
    if not plain.isascii():
        plain = _SYNONYM.sub(lambda match: _SYNONYMS[match[0]], plain)
        plain = re.sub("[〇零○一二三四五六七八九十百廿卅]+(?=[年月日季])|[元正](?=[年月])|^元$", _arabic, plain)
    plain = in_gregorian(plain)
    for pattern, replacement in _REWRITES:
        if pattern.search(plain):
            return pattern.sub(replacement, plain)
    return plain


def _fiscal_year(plain: str) -> Stamp | None:
    """A year that is named by its last month, or by its first and last. It is dated by the year that it starts in."""
    if match := _YEAR_ENDING.fullmatch(plain):
        month, year = (_value(match[name] or match[name + "2"] or match[name + "3"]) for name in ("month", "year"))
    elif match := _TWELVE_MONTHS.fullmatch(plain):
        first_month, first_year, month, year = map(_value, match.groups())
        if 12 * (year - first_year) + month - first_month != 11:
            return None
    else:
        return None
    if not (1 <= month <= 12 and 1000 < year <= 2200):
        return None
    return Stamp("year", year) if month == 12 else Stamp("year", year - 1, straddles=True)


def _arabic(match: re.Match[str]) -> str:
    numerals = match[0].replace("廿", "二十").replace("卅", "三十")
    total = digits = 0
    for numeral in numerals:
        if numeral in "十百":
            total, digits = total + (digits or 1) * (10 if numeral == "十" else 100), 0
        else:
            digits = 10 * digits + _NUMERALS[numeral]
    return str(total + digits)


def _tokens(text: str) -> list[tuple[str, list[str]]]:
    tokens, at = [], 0
    while at < len(text):
        if not (match := _TOKEN.match(text, at)):
            raise ValueError(text)
        if match.lastgroup != "filler":
            tokens.append((str(match.lastgroup), [group for group in match.groups() if group][1:]))
        at = match.end()
    return tokens


def _assemble(tokens: list[tuple[str, list[str]]]) -> Stamp:
    """A bilingual cell says things twice, which is fine as long as it agrees with itself."""
    parts: dict[str, Any] = {}
    years: list[int] = []
    numbers: list[str] = []
    for kind, groups in tokens:
        values = [_value(group) for group in groups]
        if kind == "year" or (kind == "number" and len(groups[0]) > 2):
            years.append(values[0])
        elif kind == "number":
            numbers.append(groups[0])
        elif kind == "annual":
            parts["span"] = ("year", 1, 12)
        elif kind != "cumulative":
            name, value = (kind, values[0]) if kind in ("day", "week") else ("span", _span(kind, values))
            if parts.setdefault(name, value) != value:
                raise ValueError(kind)
    kinds = {kind for kind, _ in tokens}
    if numbers:
        _place(numbers, kinds, years, parts)
    if len({year + 1911 if year < 1000 else year for year in years}) > 1 or not (years or parts):
        raise ValueError("no single year")
    year = max(years, default=None)
    if year is not None and not (year <= 150 or 1000 <= year <= 2200):
        raise ValueError("no year")
    return _stamp(year, parts, "cumulative" in kinds)


def _value(group: str) -> int:
    named = MONTH_NAMES.get(group.rstrip(".")) or _ORDINALS.get(group) or {"上": 1, "下": 2}.get(group)
    return named or int(group)


def _span(kind: str, values: list[int]) -> tuple[str, int, int]:
    if kind == "quarter_ending":
        return "quarter" if values[0] % 3 == 0 else "part_year", (values[0] - 3) % 12 + 1, values[0]
    period = {"name": "month", "roman": "quarter"}.get(kind, kind)
    if length := MONTHS_IN.get(period):
        return period, length * (values[0] - 1) + 1, length * values[0]
    first, last = (1, values[0]) if kind.endswith("_to") else values
    return ("part_year", 3 * first - 2, 3 * last) if kind.startswith("quarters") else ("part_year", first, last)


def _place(numbers: list[str], kinds: set[str], years: list[int], parts: dict[str, Any]) -> None:
    """Short numbers beside words: the day in 5 Jan 2021, the year in Jan-21, 99 Q1 and 99(2010)."""
    if len(numbers) == 2 and "name" in kinds and not years:
        parts["day"] = int(numbers.pop(0))
    is_one_digit, number = len(numbers[-1]) == 1, int(numbers.pop())
    if numbers:
        raise ValueError("too many numbers")
    if years and number + 1911 == max(years):
        return
    if (years or is_one_digit) and "name" in kinds and "day" not in parts:
        parts["day"] = number
    elif years and not parts and "year" in kinds:
        parts["span"] = ("month", number, number)
    elif not years and parts:
        years.append(number)
    else:
        raise ValueError("a stray number")


def _stamp(year: int | None, parts: dict[str, Any], cumulative: bool) -> Stamp:
    if "week" in parts:
        if len(parts) > 1 or not 1 <= parts["week"] <= 53:
            raise ValueError("no week")
        return Stamp("week", year, day=parts["week"])
    period, first, last = parts.get("span", ("year", None, None))
    if first is not None and not (1 <= first <= 12 and 1 <= last <= 12):
        raise ValueError("no month")
    if "day" in parts:
        if first != last or not 1 <= parts["day"] <= 31:
            raise ValueError("no day")
        return Stamp("day", year, first, day=parts["day"])
    if cumulative and first:
        period, first = "part_year", 1
    if (first, last) == (1, 12):
        return Stamp("year", year)
    return Stamp(period, year, first, last if period == "part_year" else None)
