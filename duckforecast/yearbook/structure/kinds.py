"""Sorts cells into kinds, by which rows and columns are then told apart."""

from functools import lru_cache

from duckforecast.yearbook.cells.figures import PLAIN, Printed, split_figure
from duckforecast.yearbook.files.sheet import Cell, Sheet, text_of
from duckforecast.yearbook.times.digits import is_year
from duckforecast.yearbook.times.eras import is_era_code
from duckforecast.yearbook.times.stamps import Digits, read_stamp

# A row's kinds are a string with one of these for each cell.
BLANK, NUMBER, MARK, TIME, TEXT = " ", "n", "m", "t", "x"


def restore_superscripts(sheet: Sheet) -> None:
    """Keeps a footnote mark from becoming a digit of a time or a figure. Labels stay as the library read them."""
    for (row, column), text in sheet.superscripts.items():
        if _kind(text, frozenset()) in (TIME, NUMBER):
            sheet.rows[row][column] = text


def with_era_codes(row: list[Cell], kinds: str) -> str:
    """The kinds in a Japanese table, where a row of H30, R1 and R2 holds years, and not revised figures."""
    first = kinds.find(NUMBER)
    if first < 0 or not is_era_code(text_of(row[first])):
        return kinds
    are_codes = [is_era_code(text_of(cell)) for cell in row]
    marked = "".join(TIME if is_code else kind for is_code, kind in zip(are_codes, kinds, strict=True))
    return marked if sum(are_codes) > 1 and NUMBER not in marked else kinds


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
