"""Sorts cells into kinds, by which rows and columns are then told apart."""

import re
from functools import lru_cache
from itertools import pairwise

from duckforecast.readers.text.sheet import Cell, Sheet, text_of
from duckforecast.readers.yearbook.cells.figures import PLAIN, Printed, split_figure
from duckforecast.readers.yearbook.times.digits import is_year
from duckforecast.readers.yearbook.times.eras import continue_eras, is_era_code
from duckforecast.readers.yearbook.times.stamps import Digits, Stamp, read_stamp

# A row's kinds are a string with one of these for each cell.
BLANK, NUMBER, MARK, TIME, TEXT = " ", "n", "m", "t", "x"
_MAY_BE_ERA_YEAR = re.compile(r"\d\d?|[RＲ]\d\d?(?:\.\d\d?)?")


def restore_superscripts(sheet: Sheet) -> None:
    """Keeps a footnote mark from becoming a digit of a time or a figure. Labels stay as the library read them."""
    for (row, column), text in sheet.superscripts.items():
        if _kind(text, frozenset()) in (TIME, NUMBER):
            sheet.rows[row][column] = text


def with_era_years(row: list[Cell], kinds: str) -> str:
    """The kinds in a Japanese table, where R1 after H30, or 30 after 平成29年, is a year and not a figure."""
    first = kinds.find(NUMBER)
    if first < 0 or len(kinds.replace(BLANK, "")) < 3 or not _MAY_BE_ERA_YEAR.fullmatch(text_of(row[first])):
        return kinds
    texts = [text_of(cell) for cell in row]
    written = continue_eras(texts, reads_codes=True)
    if any(kind == NUMBER and text == full for kind, text, full in zip(kinds, texts, written, strict=True)):
        return kinds
    stamps = [read_stamp(text) for text in written]
    years = [stamp.year or 0 for stamp in stamps if isinstance(stamp, Stamp)]
    steps = {later - earlier for earlier, later in pairwise(years)}
    are_codes = is_era_code(texts[first]) and sum(map(is_era_code, texts)) > 1
    if not are_codes and not (len(years) > 2 and steps <= {1, 5}):
        return kinds
    return "".join(kind if text == full else TIME for kind, text, full in zip(kinds, texts, written, strict=True))


def kinds_of(row: list[Cell], missing: frozenset[str]) -> str:
    point, comma = PLAIN["."].fullmatch, PLAIN[","].fullmatch
    return "".join(
        [NUMBER if not isinstance(cell, str) or point(cell) or comma(cell) else _kind(cell, missing) for cell in row]
    )


@lru_cache(maxsize=1 << 16)
def _kind(cell: str, missing: frozenset[str]) -> str:
    if not (text := cell.strip().strip("\u200b")):
        return BLANK
    if text in missing:
        return MARK
    if figure := split_figure(text):
        return NUMBER if isinstance(figure, Printed) else MARK
    stamp = read_stamp(text)
    if isinstance(stamp, Digits) and len(stamp.groups) == 2:  # 15-19 and 0-4 are classes, not months.
        first, second = map(int, stamp.groups)
        is_month = first > 31 and 1 <= second <= 12
        return TIME if is_month or is_year(first) or is_year(second) or stamp.separator == "/" else TEXT
    return TIME if stamp else TEXT
