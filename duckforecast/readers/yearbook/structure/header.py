"""Tells a table's header from its titles."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.units import is_unit, split_unit, stated_unit
from duckforecast.readers.yearbook.cells.vocabulary import time_words
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.structure.blocks import Block
from duckforecast.readers.yearbook.structure.kinds import BLANK, NUMBER, TIME
from duckforecast.readers.yearbook.structure.number_headers import MAX_HEADER_ROWS

_KEYED = re.compile(r"[^(（]*[^\d(（][:：︰]|[^(（]*[:：︰]$")  # As in 'Updated: 5 May'.


@dataclass
class Head:
    """`opening` are the rows between the header and the first figures: a section's name, or a year."""

    titles: list[int]
    rows: list[int]
    opening: list[int]


def find_head(sheet: Sheet, kinds: list[str], block: Block, figured: Sequence[int], settings: Settings) -> Head:
    """`figured` are the columns of figures, less any that starts the rows."""

    def over_figures(row: int) -> list[int]:
        filled = [at for at in range(len(kinds[row])) if kinds[row][at] != BLANK]
        is_keyed = _KEYED.match(sheet.text(row, filled[0])) and len(filled) <= 3
        if is_keyed or (len(filled) <= 3 and any(_states_unit(sheet.text(row, at)) for at in filled)):
            return []
        return [at for at in figured if kinds[row][at] != BLANK and not _is_aside(sheet.text(row, at), len(filled))]

    above = block.above
    if settings.header_rows is not None and above and above[0] <= max(settings.header_rows, default=-1):
        rows = [row for row in above if row in settings.header_rows]
    else:
        rows = _header_rows(sheet, kinds, {row: over_figures(row) for row in above[-MAX_HEADER_ROWS:]}, figured)
    if not rows:
        opening = [row for row in above[-1:] if kinds[row].strip() in (TIME, NUMBER) and row + 1 == block.body[0]]
        return Head([row for row in above if row not in opening], [], opening)
    head = Head([row for row in above if row < rows[-1] and row not in rows], rows, [])
    for row in (row for row in above if row > rows[-1]):
        texts = [text for at in range(len(kinds[row])) if (text := sheet.text(row, at))]
        if any(map(stated_unit, texts)):
            head.titles.append(row)
        elif not head.opening and settings.header_rows is None and any(map(time_words, texts)):
            head.rows.append(row)
        else:
            head.opening.append(row)
    return head


def _states_unit(text: str) -> bool:
    """Alone, and not in the brackets of a heading."""
    label, unit = split_unit(text)
    return bool(stated_unit(text)) and not (label and unit)


def _names_stub(sheet: Sheet, kinds: list[str], row: int) -> bool:
    texts = [sheet.text(row, at) for at, kind in enumerate(kinds[row]) if kind != BLANK]
    return not any(_KEYED.match(text) or stated_unit(text) for text in texts)


def _heads_columns(sheet: Sheet, kinds: list[str], row: int, column: int, figured: Sequence[int]) -> bool:
    """A lone cell over the header is a title, unless it is a time at its start or is merged over only some of it."""
    if (row, column) in sheet.merges and (column > figured[0] or sheet.merges[row, column][1] < figured[-1]):
        return True
    return column == figured[0] and kinds[row][column] in (TIME, NUMBER)


def _tells_times_apart(sheet: Sheet, kinds: list[str], header: list[int], column: int) -> bool:
    """Whether a column needs the cell above the header, as the only one that repeats an earlier column's time."""
    timed = [at for at, kind in enumerate(kinds[header[0]]) if kind in (TIME, NUMBER)]
    headings = [tuple(sheet.text(row, at) for row in header) for at in timed]
    repeating = [at for place, at in enumerate(timed) if headings.index(headings[place]) < place]
    return repeating[:1] == [column] and 2 * len(repeating) < len(timed)


def _is_aside(text: str, cells_in_row: int) -> bool:
    return cells_in_row <= 3 and bool(_KEYED.match(text))


def _is_unit_line(sheet: Sheet, row: int, filled: list[int], figured: Sequence[int]) -> bool:
    """One unit in two languages above the header, perhaps once for each printed page."""
    texts = [sheet.text(row, column) for column in filled]
    are_units = all(text.startswith(("(", "（")) and is_unit(text) for text in texts)
    is_pair = len(set(texts)) == 2 and filled[1] == filled[0] + 1 and texts[0].isascii() != texts[1].isascii()
    return are_units and is_pair and 2 * len(filled) < len(figured)


def _header_rows(sheet: Sheet, kinds: list[str], over: dict[int, list[int]], figured: Sequence[int]) -> list[int]:
    rows: list[int] = []
    for row in reversed(over):
        alone = len(kinds[row].replace(BLANK, "")) == 1
        if not rows:
            is_section = alone and len(figured) > 1 and any(len(over[each]) > 1 for each in over if each < row)
            if over[row] and not is_section:
                rows.append(row)
            continue
        touches = row + 1 == rows[0] or (row + 2 == rows[0] and not kinds[rows[0] + 1].strip() and not alone)
        if not over[row]:
            if touches and len(over.get(row - 1, ())) > len(figured) / 2 and _names_stub(sheet, kinds, row):
                rows.insert(0, row)
                continue
            break
        if not over.get(row - 1) and _is_unit_line(sheet, row, over[row], figured):
            break
        if not touches and len({sheet.text(row, column) for column in over[row]}) == 1:
            break  # A title, perhaps once for each printed page.
        if len(over[row]) == 1:
            is_title = alone and not over.get(row - 1) and not _heads_columns(sheet, kinds, row, over[row][0], figured)
            if (is_title and not _tells_times_apart(sheet, kinds, rows, over[row][0])) or not touches:
                break
        rows.insert(0, row)
    return rows
