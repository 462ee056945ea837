"""Tells a header that is made of numbers from a row of figures."""

import re
from itertools import pairwise, takewhile

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.vocabulary import folded, time_words
from duckforecast.readers.yearbook.structure.kinds import BLANK, NUMBER, TEXT, TIME
from duckforecast.readers.yearbook.times.digits import FIRST_USUAL_ROC_YEAR, is_year
from duckforecast.readers.yearbook.times.stamps import Digits, Stamp, read_stamp

MAX_HEADER_ROWS = 30
# Both shares were chosen on the example tables in the tests.
MOST_STEPS = 0.6  # The share of steps that must be equal in a run of times, which may start again or skip some.
_MOST_COLUMNS = 0.75  # The share of columns with a heading, above which a header counts as complete.


def is_header(sheet: Sheet, kinds: list[str], row: int, pending: list[int], earlier: list[int] | None) -> bool:
    """Whether a row's numbers head their columns, as years, months, ages and column numbers do.

    `pending` are the rows without figures just above it. `earlier` are those above the figures so far, if any.
    """
    kind = kinds[row]
    start = len(kind) - len(kind.lstrip())
    repeats_stub = kind[start] == TEXT and any(
        sheet.rows[each][start] == sheet.rows[row][start] for each in earlier or ()
    )
    if (
        earlier is not None
        and not pending
        and kinds[row - 1].strip()
        and not repeats_stub
        and not _lacks_stub(kinds, row)
    ):
        return False
    if any(sheet.rows[each] == sheet.rows[row] for each in earlier or ()):
        return True
    following = next((each for each in (kinds[at] for at in range(row + 1, len(kinds))) if each.strip()), "")
    if not following:
        return False
    headings = [each for each in pending[-MAX_HEADER_ROWS:] if len(kinds[each].strip()) > 1]
    is_first = earlier is None and not headings
    if (
        is_first
        and kind[start] == TEXT
        and TIME not in kind
        and (NUMBER not in kind or following[start] in (TIME, NUMBER))
    ):
        return following != kind
    columns = [at for at, each in enumerate(kind) if each == NUMBER]
    numbers = list(takewhile(lambda each: each >= 0, (_whole_number(sheet.text(row, at)) for at in columns)))
    if not numbers or len(numbers) < len(columns):
        return False
    if kind[start] == TIME:  # Only 105年, 106, 107 and 1月, 2, 3 head columns.
        first = read_stamp(sheet.text(row, start))
        goes_on = isinstance(first, Stamp) and numbers[0] - 1 == (first.month or first.year)
        return is_first and goes_on and len(numbers) > 1 and _counts(numbers)
    stub = sheet.text(row, start) if start < columns[0] else ""
    if _dates_months(sheet, kinds, row, numbers, columns, bool(stub) and not time_words(stub, alone=False)):
        return True
    # A header's stub is blank, or a word for time, or the same as the last header's.
    labels_next = bool(following[:start].strip() and following[start:].strip())
    has_blank_stub = not stub and start > 0 and (labels_next or TIME in following)
    has_header_stub = repeats_stub or has_blank_stub or bool(time_words(stub, alone=False))
    if sum(any(kinds[each][at] != BLANK for each in headings) for at in columns) > _MOST_COLUMNS * len(columns):
        return _heads_under(sheet, kinds, headings, numbers, columns, has_header_stub, bool(stub))
    if earlier is not None:
        return _heads_again(kinds, earlier, numbers, columns, has_header_stub)
    if all(map(_is_dated, numbers)):
        if len(numbers) == 1:
            return is_first and following[columns[0]] == NUMBER and kind.rstrip().endswith(NUMBER)
        return numbers in (sorted(numbers), sorted(numbers, reverse=True)) or _counts(numbers)
    return _could_head(numbers, at_least=2)


def _dates_months(
    sheet: Sheet, kinds: list[str], row: int, numbers: list[int], columns: list[int], is_labelled: bool
) -> bool:
    """Years in any order head their columns, if each stands over or under a part of a year that names none."""

    def lacks_years(other: int) -> bool:
        stamps = (read_stamp(sheet.text(other, at)) for at in columns)
        return NUMBER not in kinds[other] and all(isinstance(each, Stamp) and each.year is None for each in stamps)

    below = next(at for at in range(row + 1, len(kinds)) if kinds[at].strip())
    if not all(map(is_year, numbers)):
        are_roc = all(FIRST_USUAL_ROC_YEAR <= each <= 150 for each in numbers) and max(numbers) - min(numbers) <= 10
        return are_roc and not is_labelled and lacks_years(below)
    if is_labelled:
        return max(numbers) - min(numbers) <= 10 and below == row + 1 and lacks_years(below)
    return lacks_years(below) or (row > 0 and lacks_years(row - 1))


def _lacks_stub(kinds: list[str], row: int) -> bool:
    return TEXT not in kinds[row] and TIME not in kinds[row] and TEXT in kinds[row - 1]


def _heads_again(
    kinds: list[str], earlier: list[int], numbers: list[int], columns: list[int], has_header_stub: bool
) -> bool:
    """Among figures, only a run of numbers under a header that also had numbers starts a new table."""
    if not any(kinds[row][columns[-1]] in (NUMBER, TIME) or kinds[row][columns[0]] == NUMBER for row in earlier):
        return all(map(is_year, numbers)) and _could_head(numbers, at_least=3)
    if all(map(_is_dated, numbers)):
        return _could_head(numbers, at_least=2 if has_header_stub else 3)
    same_months = numbers[0] == 1 and len(numbers) in (4, 12)
    return (
        has_header_stub and (min(numbers) >= FIRST_USUAL_ROC_YEAR or same_months) and _could_head(numbers, at_least=2)
    )


def _heads_under(
    sheet: Sheet,
    kinds: list[str],
    headings: list[int],
    numbers: list[int],
    columns: list[int],
    has_header_stub: bool,
    has_stub: bool,
) -> bool:
    """Where every column has a heading already, numbers need a strong claim to be another."""
    are_dated = all(map(_is_dated, numbers))
    if has_header_stub:
        return _could_head(numbers, at_least=2 if are_dated else 3)
    if any(_gregorian_above(sheet, row, columns) == numbers for row in headings):
        return True
    under_times = any(NUMBER in kinds[row] or TIME in kinds[row] for row in headings)
    return are_dated and has_stub and not under_times and _could_head(numbers, at_least=3)


def _could_head(numbers: list[int], *, at_least: int) -> bool:
    """A year may stand over several columns, but small numbers that repeat are counts."""
    repeats = min(numbers) < FIRST_USUAL_ROC_YEAR and any(earlier == later for earlier, later in pairwise(numbers))
    are_alike = len(set(map(_is_dated, numbers))) == 1
    return are_alike and len(set(numbers)) >= at_least and not repeats and _counts(numbers)


def _gregorian_above(sheet: Sheet, row: int, columns: list[int]) -> list[int]:
    """The ROC years of a header's row, as the row under it would translate them."""
    years = (re.search(r"\d+", folded(sheet.text(row, column))) for column in columns)
    return [int(year[0][:4]) + 1911 for year in years if year]


def _whole_number(text: str) -> int:
    """A month such as 2021.01 is 202101. -1 for any other text."""
    stamp = read_stamp(re.sub(r"^\((\d+)\)$", r"\1", text))
    if not isinstance(stamp, Digits):
        return -1
    first, *others = map(int, stamp.groups)
    if len(others) == 1 and is_year(first) and 1 <= others[0] <= 12 and (len(stamp.groups[1]) == 2 or others[0] == 1):
        return 100 * first + (10 if stamp.groups[1] == "1" else others[0])
    return -1 if others else first


def _is_dated(number: int) -> bool:
    year, month = divmod(number, 100)
    is_day = (is_year(year // 100) or 70 <= year // 100 <= 150) and 1 <= year % 100 <= 12 and 1 <= month <= 31
    is_month = (is_year(year) and 1 <= month <= 13) or (70 <= year <= 150 and 1 <= month <= 12)
    return is_year(number) or is_day or is_month


def _counts(numbers: list[int]) -> bool:
    """Whether numbers mostly go up, or down, by one even step, starting again now and then."""
    steps = [later - earlier for earlier, later in pairwise(numbers) if later != earlier]
    return any(steps.count(step) >= MOST_STEPS * len(steps) for step in (1, -1, 5, 10))
