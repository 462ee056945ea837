"""Sorts cells into kinds, by which rows and columns are then told apart."""

from functools import lru_cache

from duckforecast.yearbook.cells.figures import PLAIN, Printed, split_figure
from duckforecast.yearbook.files.sheet import Cell
from duckforecast.yearbook.times.digits import is_year
from duckforecast.yearbook.times.stamps import Digits, read_stamp

# A row's kinds are a string with one of these for each cell.
BLANK, NUMBER, MARK, TIME, TEXT = " ", "n", "m", "t", "x"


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
