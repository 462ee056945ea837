"""Divides a sheet into tables, each with the rows above its figures and the remarks below them."""

import re
from dataclasses import dataclass, field

from duckforecast.yearbook.cells.units import is_unit, stated_unit
from duckforecast.yearbook.cells.vocabulary import REMARK, folded, time_words
from duckforecast.yearbook.files.sheet import Sheet
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.structure.kinds import BLANK, NUMBER, TEXT, TIME
from duckforecast.yearbook.structure.number_headers import MAX_HEADER_ROWS, is_header

_FIGURES = re.compile("[nm]")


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
        elif _has_figures(kind) and (fixed is not None or not is_header(sheet, kinds, row, pending, earlier)):
            if not block.body:
                block.above = pending
            elif pending and any(_starts_table(sheet, kinds, each, block) for each in pending):
                block.below, above = _divide(sheet, kinds, pending, block)
                blocks.append(Block(above))
            else:
                block.body += pending
            blocks[-1].body.append(row)
            pending = []
        else:
            pending.append(row)
    last = blocks[-1]
    while last.body and pending and pending[0] == last.body[-1] + 1 and _awaits_figures(kinds, pending[0], last):
        last.body.append(pending.pop(0))
    last.below = pending
    return [block for block in blocks if block.body]


def _has_figures(kind: str) -> bool:
    """A number at the start of a row may be a year or a footnote's number."""
    cells = kind.strip()
    if NUMBER not in cells and cells.count(TIME) > 3:
        return False  # Among Roman months, X is no mark.
    return bool(_FIGURES.search(cells, 1)) or (cells[0] == NUMBER and (TIME in cells or (cells == NUMBER != kind[0])))


def _awaits_figures(kinds: list[str], row: int, block: Block) -> bool:
    """A period at the end whose figures are blank."""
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
