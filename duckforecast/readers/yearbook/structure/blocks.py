"""Divides a sheet into tables, each with the rows above its figures and the remarks below them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import takewhile

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.units import is_unit, stated_unit
from duckforecast.readers.yearbook.cells.vocabulary import REMARK, folded, time_words
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.structure.kinds import BLANK, NUMBER, TEXT, TIME
from duckforecast.readers.yearbook.structure.number_headers import MAX_HEADER_ROWS, is_header
from duckforecast.readers.yearbook.times.eras import is_era_code
from duckforecast.readers.yearbook.times.stamps import Digits, read_stamp

_LONGEST_FIGURE = 16  # Longer text beside a year under the table is a remark on that year.
_FIGURES = re.compile("[nm]")
_IN_PLACE_OF_FIGURE = re.compile(
    r"not? (?:available|applicable|data)|confidential|suppressed|withheld|closed|pending|tb[acd]|"
    r"(?:about|approx\.?|ca?\.|~|約|约) ?[\d.,]+"
)


@dataclass
class Block:
    """Row numbers, with blank rows left out. `body` runs from the first row of figures to the last."""

    above: list[int] = field(default_factory=list)
    body: list[int] = field(default_factory=list)
    below: list[int] = field(default_factory=list)


def find_blocks(sheet: Sheet, kinds: list[str], settings: Settings) -> list[Block]:
    blocks, pending = [Block()], []
    fixed = settings.header_rows
    for row, kind in enumerate(kinds):
        if not kind.strip():
            continue
        block = blocks[-1]
        earlier = block.above[-MAX_HEADER_ROWS:] if block.body else None
        if fixed is not None and row <= max(fixed, default=-1):
            pending.append(row)
        elif (
            _has_figures(kind)
            and not _is_times_and_missing(kind, settings)
            and (fixed is not None or not is_header(sheet, kinds, row, pending, earlier))
        ):
            if not block.body:
                if fixed is None:
                    block.body = _rows_with_words_for_figures(sheet, kinds, pending, row)
                block.above = pending[: len(pending) - len(block.body)]
            elif (
                pending
                and not _shares_times(kinds, pending, fixed)
                and any(_starts_table(sheet, kinds, each, block) for each in pending)
            ):
                block.below, above = _divide(sheet, kinds, pending, block)
                worded = _rows_with_words_for_figures(sheet, kinds, above, row)
                blocks.append(Block(above[: len(above) - len(worded)], worded))
            else:
                block.body += pending
            blocks[-1].body.append(row)
            pending = []
        else:
            pending.append(row)
    last = blocks[-1]
    while last.body and pending and pending[0] == last.body[-1] + 1 and _awaits_figures(sheet, kinds, pending[0], last):
        last.body.append(pending.pop(0))
    last.below = pending
    return [block for block in blocks if block.body]


def _has_figures(kind: str) -> bool:
    """A number at the start of a row may be a year or a footnote's number."""
    cells = kind.strip()
    if NUMBER not in cells and cells.count(TIME) > 3:
        return False  # Among Roman months, X is no mark.
    return bool(_FIGURES.search(cells, 1)) or (cells[0] == NUMBER and (TIME in cells or (cells == NUMBER != kind[0])))


def _is_times_and_missing(kind: str, settings: Settings) -> bool:
    """A header stays one when `missing` names some of its headings."""
    return bool(settings.missing) and NUMBER not in kind and kind.count(TIME) > 1


def _shares_times(kinds: list[str], between: list[int], header: tuple[int, ...] | None) -> bool:
    """Whether the user named a header with times, and the rows `between` two runs of figures bring no others."""

    def has_times(rows: Iterable[int]) -> bool:
        return any(TIME in kinds[row] or NUMBER in kinds[row] for row in rows if row < len(kinds))

    return header is not None and has_times(header) and not has_times(between)


def _rows_with_words_for_figures(sheet: Sheet, kinds: list[str], above: list[int], first: int) -> list[int]:
    """The last rows of `above` that are data, and not a header.

    They are dated as the first row of figures is or, where rows have no times, hold words for a missing figure.
    """
    dated = [at for at, kind in enumerate(kinds[first]) if kind == TIME]
    if not dated:
        start = len(kinds[first]) - len(kinds[first].lstrip())
        text = sheet.text(first, start)
        dated = [start] if re.fullmatch(r"\d{4,8}(?:\.\d\d)?(?:[^\d.,].*)?", text) or is_era_code(text) else []
    figured = [match.start() for match in _FIGURES.finditer(kinds[first]) if match.start() not in dated]

    def is_data(row: int) -> bool:
        is_dated_alike = all(_form(sheet.text(row, at)) == _form(sheet.text(first, at)) is not None for at in dated)
        has_words = any(kinds[row][at] == TEXT for at in figured) and all(kinds[row][at] != TIME for at in figured)
        return is_dated_alike and has_words

    def stands_for_figures(row: int) -> bool:
        texts = [text for at in figured if (text := sheet.text(row, at))]
        return row != above[0] and bool(texts) and all(_IN_PLACE_OF_FIGURE.fullmatch(folded(text)) for text in texts)

    return list(takewhile(is_data if dated else stands_for_figures, reversed(above)))[::-1]


def _form(text: str) -> object:
    """What two times of one column have in common, and a time in a header's corner does not."""
    if is_era_code(text):
        return "era"
    time = read_stamp(text)
    if isinstance(time, Digits):
        return len(time.groups), max(2, *map(len, time.groups))
    return time and (time.period, time.year is None)


def _awaits_figures(sheet: Sheet, kinds: list[str], row: int, block: Block) -> bool:
    """A period at the end whose figures are blank, or are a few words."""
    start = len(kinds[row]) - len(kinds[row].lstrip())
    time, *others = (sheet.text(row, at) for at in range(start, len(kinds[row])))
    if len(time) > 2 and _form(time) == _form(sheet.text(block.body[-1], start)) is not None:
        pairs = zip(others, kinds[block.body[-1]][start + 1 :], strict=True)
        if all(len(text) < _LONGEST_FIGURE and above != BLANK for text, above in pairs if text):
            return True
    labelled = all(kind != TEXT or above == TEXT for kind, above in zip(kinds[row], kinds[block.body[-1]], strict=True))
    return labelled and (TIME in kinds[row] or NUMBER in kinds[row])


def _starts_table(sheet: Sheet, kinds: list[str], row: int, block: Block) -> bool:
    """Whether a row without figures is a new header, and not a section's name or a row of words for numbers."""
    kind, cells = kinds[row], kinds[row].replace(BLANK, "")
    if _has_figures(kind) or (len(cells) > 1 and any(sheet.rows[each] == sheet.rows[row] for each in block.above)):
        return True
    figured = {match.start() for each in block.body[-5:] for match in _FIGURES.finditer(kinds[each], 1)}
    over = [at for at in sorted(figured) if kind[at] != BLANK and not stated_unit(sheet.text(row, at))]
    texts = {sheet.text(row, at) for at in over}
    if not over or len(cells) < 2 or all(map(is_unit, texts)):
        return False
    if any(kind[at] == TIME for at in over):
        return True
    if cells[0] in (TIME, NUMBER):
        return False
    stub = sheet.text(row, len(kind) - len(kind.lstrip()))
    return row - 1 != block.body[-1] or bool(time_words(stub)) or (len(texts) > 1 and kind[0] == BLANK)


def _divide(sheet: Sheet, kinds: list[str], between: list[int], block: Block) -> tuple[list[int], list[int]]:
    """The remarks under one table, and the rows above the next."""
    header = next(at for at, row in enumerate(between) if _starts_table(sheet, kinds, row, block))
    cut = 0
    for at, row in enumerate(between[:header]):
        text = folded(" ".join(sheet.text(row, column) for column in range(len(kinds[row]))))
        attached = row == block.body[-1] + at + 1 and between[header] - row > header - at
        if REMARK.search(text) or attached:
            cut = at + 1
    return between[:cut], between[cut:]
