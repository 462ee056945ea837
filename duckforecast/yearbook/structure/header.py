"""Tells a table's header from its titles, and spreads each heading over the columns that it spans."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise

from duckforecast.yearbook.cells.units import is_unit, split_unit, stated_unit
from duckforecast.yearbook.cells.vocabulary import time_words
from duckforecast.yearbook.files.sheet import Sheet
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.structure.blocks import Block
from duckforecast.yearbook.structure.kinds import BLANK, NUMBER, TIME
from duckforecast.yearbook.structure.number_headers import MAX_HEADER_ROWS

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
            if is_title or not touches:
                break
        rows.insert(0, row)
    return rows


def spread(sheet: Sheet, rows: Sequence[int], columns: Sequence[int]) -> list[list[str]]:
    """For each header row, the heading over each of `columns`."""
    printed = [[sheet.text(row, column) for column in columns] for row in rows]
    spread_rows: list[list[str]] = []
    groups = [0] * len(columns)  # Columns under the same headings so far share a number.
    for level, row in enumerate(rows):
        below = [tuple(each[at] for each in printed[level + 1 :]) for at in range(len(columns))]
        texts, merged = _merged(sheet, row, columns, printed[level])
        for _, members in groupby(range(len(columns)), key=groups.__getitem__):
            span = list(members)
            if merged.intersection(span) or not _spread_centred(texts, below, span):
                _spread_right(texts, below, span, merged)
        spread_rows.append(texts)
        changes = [at > 0 and (groups[at], texts[at]) != (groups[at - 1], texts[at - 1]) for at in range(len(columns))]
        groups = list(accumulate(changes))
    return spread_rows


def _merged(sheet: Sheet, row: int, columns: Sequence[int], printed: list[str]) -> tuple[list[str], set[int]]:
    """The row with merged cells written out, and the positions that a merge accounts for."""
    texts, merged = list(printed), set()
    for (top, left), (bottom, right) in sheet.merges.items():
        if top <= row <= bottom:
            for at in range(bisect_left(columns, left), bisect_right(columns, right)):
                merged.add(at)
                texts[at] = sheet.text(top, left) if top == row else ""
    return texts, merged


def _spread_right(texts: list[str], below: list[tuple[str, ...]], span: list[int], merged: set[int]) -> None:
    for at in span[1:]:
        if not texts[at] and any(below[at]) and not merged & {at, at - 1}:
            texts[at] = texts[at - 1]


def _spread_centred(texts: list[str], below: list[tuple[str, ...]], span: list[int]) -> bool:
    for start in range(min(3, len(span))):
        if found := centred_runs(texts, below, range(span[start], span[-1] + 1)):
            for run, source in found:
                texts[run.start : run.stop] = [texts[source]] * len(run)
            return True
    return False


def centred_runs(outer: Sequence[str], inner: Sequence[Sequence[str]], span: range) -> list[tuple[range, int]]:
    """Where inner labels repeat in runs with one outer label each, wherever it is printed: each run, and that place."""
    starts = [at for at in span if inner[at] == inner[span.start] and any(inner[at])]
    runs = [range(start, stop) for start, stop in pairwise([*starts, span.stop])]
    printed = [[at for at in run if outer[at]] for run in runs]
    are_alike = all(inner[at] == inner[first] for run in runs for at, first in zip(run, runs[0], strict=False))
    if len(runs) < 2 or not are_alike or any(len(each) != 1 for each in printed) or len(runs[-1]) > len(runs[0]):
        return []
    offsets = {each[0] - run.start for run, each in zip(runs, printed, strict=True) if len(run) == len(runs[0])}
    return [(run, each[0]) for run, each in zip(runs, printed, strict=True)] if len(offsets) == 1 else []
