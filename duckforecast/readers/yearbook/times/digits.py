"""Reads times that are written in digits alone, in the one way that fits all those of a row or column."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.times.stamps import MONTHS_IN, Digits, Stamp

_ORDERS = {"ymd": (0, 1, 2), "dmy": (2, 1, 0), "mdy": (2, 0, 1)}
_SERIAL_DAYS = range(20_000, 60_000)  # A spreadsheet's dates from 1954 to 2064, once they have lost their format.
_LAST_ROC_YEAR = 150
FIRST_USUAL_ROC_YEAR = 38  # Taiwan's tables seldom start before 1949, so 21年 may well be 2021.


def is_year(number: int) -> bool:
    return 1700 <= number <= 2100


def full_year(short: int) -> int:
    """The Gregorian year of two digits."""
    return short + (2000 if short < 50 else 1900)


def _valid(year: int, month: int, day: int = 1) -> date | None:
    try:
        if is_year(year) or year <= _LAST_ROC_YEAR:
            return date(
                year if year > 999 else year + 1911 if year >= FIRST_USUAL_ROC_YEAR else full_year(year), month, day
            )
    except ValueError:
        if (month, day) == (2, 29) and year < 100:  # A leap year in the other calendar, which is settled later.
            return _valid(year, month, 28)
    return None


def read_dates(cells: dict[str, Digits], settings: Settings, cite: Callable[[str], str]) -> dict[str, Stamp]:
    def reading(digits: Digits, order: str) -> Stamp | None:
        year, month, day = (digits.groups[at] for at in _ORDERS[order])
        if len(month) > 2 or len(day) > 2 or len(year) < 2 or (order == "mdy" and dotted(digits)):
            return None
        is_western = order != "ymd" and len(year) == 2 and settings.calendar != "roc"
        stamp = Stamp("day", full_year(int(year)) if is_western else int(year), int(month), None, int(day), digits.note)
        return stamp if _day_of(stamp) else None

    def dotted(digits: Digits) -> bool:
        return digits.separator == "." and not settings.date_order

    year_first = {text: reading(each, "ymd") for text, each in cells.items() if len(each.groups[0]) > 2}
    settled = {text: stamp for text, stamp in year_first.items() if stamp}
    orders = [settings.date_order] if settings.date_order else list(_ORDERS)
    readings = {
        order: {
            text: stamp for text, each in cells.items() if text not in year_first and (stamp := reading(each, order))
        }
        for order in orders
    }
    most = max(map(len, readings.values()))
    fitting = {order: stamps for order, stamps in readings.items() if len(stamps) == most}
    regular = {order: stamps for order, stamps in fitting.items() if _is_regular(stamps.values())}
    first, *others = (regular if len(regular) == 1 else fitting).values()
    for text in first:
        if any(other.get(text) != first[text] for other in others):
            choices = (
                f"{_day_of(stamps[text])} with date_order := '{order}'"
                for order, stamps in fitting.items()
                if text in stamps
            )
            raise YearbookError(f"{cite(text)} is {' and '.join(choices)}; give one of them")
    return settled | first


def _day_of(stamp: Stamp) -> date | None:
    return _valid(stamp.year or 0, stamp.month or 0, stamp.day or 0)


def _is_regular(stamps: Iterable[Stamp]) -> bool:
    """Whether dates run by the day (with weekends off), or by any even step."""
    days = sorted({day for stamp in stamps if (day := _day_of(stamp))})
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    return len(gaps) > 1 and max(gaps) - min(gaps) <= 4


def read_pairs(cells: dict[str, Digits], words: frozenset[str]) -> dict[str, Stamp]:
    """2021-01, 110/1, 01/2021, a month and a day, or a year that straddles two, as in 2019/20."""
    numbers = {text: (int(each.groups[0]), int(each.groups[1])) for text, each in cells.items()}
    if not words:  # 3.1 and 3-12 number the entries of a table of contents.
        numbers = {text: pair for text, pair in numbers.items() if max(pair) > 31 or cells[text].separator == "/"}
    straddling = [second in (first + 1, (first + 1) % 100) and first > 31 for first, second in numbers.values()]
    if all(straddling) and (len(numbers) > 1 or any(second > 12 for _, second in numbers.values())):
        return {text: Stamp("year", first, note=text, straddles=True) for text, (first, _) in numbers.items()}
    if all(first <= 12 and second <= 31 for first, second in numbers.values()) and any(
        second > 12 for _, second in numbers.values()
    ):
        if len({second for _, second in numbers.values()}) > 27:
            return {text: Stamp("day", None, month, day=day) for text, (month, day) in numbers.items()}
        numbers = {text: (month, full_year(year)) for text, (month, year) in numbers.items()}
    numbers = {text: pair[::-1] if is_year(pair[1]) else pair for text, pair in numbers.items()}
    annual = {text: Stamp("year", numbers[text][0], note=cells[text].note) for text in _thirteenth_months(numbers)}
    numbers = {text: pair for text, pair in numbers.items() if _valid(*pair)}
    parts = [part for _, part in numbers.values()]
    padded = any(group.startswith("0") for each in cells.values() for group in each.groups)
    period = _numbering(parts, words, cycles=not padded and len(set(parts)) < len(parts))
    return annual | {text: _numbered(year, part, period, cells[text].note) for text, (year, part) in numbers.items()}


def _thirteenth_months(numbers: dict[str, tuple[int, int]]) -> list[str]:
    """Takes years and months. Month 13 is the whole year, unless it is alone and so may be a typing error."""
    pairs = {(year, month) for year, month in numbers.values() if is_year(year)}
    years = {year for year, month in pairs if month == 13}
    if not years or any(month > 13 for _, month in pairs):  # Those may be weeks.
        return []
    if len(years) == 1 and not all((min(years), month) in pairs for month in range(1, 13)):
        return []
    return [text for text, (year, month) in numbers.items() if month == 13 and year in years]


def _numbering(parts: Sequence[int], words: frozenset[str], *, cycles: bool) -> str:
    """What the numbers of the parts of a year count."""
    highest = max(parts, default=0)
    if "month" in words or highest > 4:
        return "month"
    if "half_year" in words and highest <= 2:
        return "half_year"
    return "quarter" if "quarter" in words or (cycles and highest == 4) else "month"


def _numbered(year: int | None, part: int, period: str, note: str) -> Stamp:
    return Stamp(period, year, MONTHS_IN[period] * (part - 1) + 1, note=note)


def read_packed(cells: dict[str, Digits], words: frozenset[str]) -> dict[str, Stamp]:
    """2021, 8901, 08901, 200101, 991231, 1100105, 20210105, and quarters such as 20211."""
    by_length: dict[int, dict[str, int]] = {}
    for text, each in cells.items():
        by_length.setdefault(len(each.groups[0]), {})[text] = int(each.groups[0])
    stamps: dict[str, Stamp] = {}
    for length, numbers in by_length.items():
        forms = {4: (_as_year, _as_month), 5: (_as_month, _as_quarter), 6: (_as_long_month, _as_day)}.get(
            length, (_as_day,)
        )
        if "quarter" in words and "month" not in words:
            forms = (_as_year, _as_quarter, _as_padded_quarter, *forms)
        if length == 5 and words:
            forms = (*forms, _as_serial)
        readings = ({text: stamp for text, number in numbers.items() if (stamp := form(number))} for form in forms)
        best = max(readings, key=len)
        if length == 6:
            best = _with_whole_years(best, {text: divmod(number, 100) for text, number in numbers.items()})
        stamps |= {text: stamp._replace(note=cells[text].note or stamp.note) for text, stamp in best.items()}
    return stamps


def _with_whole_years(stamps: dict[str, Stamp], pairs: dict[str, tuple[int, int]]) -> dict[str, Stamp]:
    """Six digits may also be a year: 202113 among months, or 201920 for 2019/20."""
    if len(pairs) > 1 and all(is_year(first) and second == (first + 1) % 100 for first, second in pairs.values()):
        return {text: Stamp("year", first, note=text, straddles=True) for text, (first, _) in pairs.items()}
    annual = {text: Stamp("year", pairs[text][0]) for text in _thirteenth_months(pairs)}
    if not annual:
        return stamps
    months = {text: stamp for text in pairs if (stamp := _as_long_month(100 * pairs[text][0] + pairs[text][1]))}
    return max(months | annual, stamps, key=len)


def _as_year(number: int) -> Stamp | None:
    return Stamp("year", number) if is_year(number) else None


def _as_month(number: int) -> Stamp | None:
    year, month = divmod(number, 100)
    if not _valid(year, month or 1):
        return None
    return Stamp("month", year, month) if month else Stamp("year", year)


def _as_long_month(number: int) -> Stamp | None:
    return _as_month(number) if is_year(number // 100) else None


def _as_quarter(number: int) -> Stamp | None:
    year, quarter = divmod(number, 10)
    return _numbered(year, quarter, "quarter", "") if _valid(year, 3 * quarter) else None


def _as_padded_quarter(number: int) -> Stamp | None:
    return _as_quarter(number // 100 * 10 + number % 100) if number % 100 <= 4 else None


def _as_day(number: int) -> Stamp | None:
    stamp = Stamp("day", number // 10_000, number // 100 % 100, day=number % 100)
    return stamp if _day_of(stamp) else None


def _as_serial(number: int) -> Stamp | None:
    day = date(1899, 12, 30) + timedelta(number)
    return Stamp("day", day.year, day.month, day=day.day) if number in _SERIAL_DAYS else None


def read_short(
    cells: dict[str, Digits], others: list[Stamp], words: frozenset[str], texts: Sequence[str]
) -> dict[str, Stamp]:
    """Numbers of up to three digits: years, quarters, months or days."""
    numbers = {text: int(each.groups[0]) for text, each in cells.items() if int(each.groups[0]) <= _LAST_ROC_YEAR}
    periods, named = {stamp.period for stamp in others}, words - {"any", "date"}
    small = [number for number in numbers.values() if 1 <= number <= 31]
    are_dates = not others and not named and "date" in words and len(small) == len(numbers) != 12
    if named == {"day"} or are_dates or "day" in periods or ("year" not in named and len(small) == len(numbers) > 27):
        return {text: Stamp("day", day=day, note=cells[text].note) for text, day in numbers.items() if day in small}
    if "month" in named and set(small) == set(range(1, 14)):  # Month 13 is the whole year.
        numbers = {text: 0 if number == 13 else number for text, number in numbers.items()}
    are_under_years = bool(others) and not all(stamp.period == "year" and stamp.year == 1 for stamp in others)  # 元年
    within_year = named & MONTHS_IN.keys() or (max(small, default=0) <= 12 and ("year" not in named or are_under_years))
    parts = [number for number in small if number <= 12] if within_year else []
    cycles = sum(numbers.get(text) == 1 for text in texts) > 1
    period = _numbering(parts, words | periods, cycles=cycles and bool(parts))
    return {
        text: _numbered(None, number, period, cells[text].note)
        if number in parts
        else Stamp("year", number if number or not parts else None, note=cells[text].note)
        for text, number in numbers.items()
        if number in parts or not parts or not 12 < number <= 31
    }
