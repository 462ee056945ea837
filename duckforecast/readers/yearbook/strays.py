"""Finds a note above a header that was taken for a heading, so that a series ends just where another begins."""

from collections.abc import Sequence
from itertools import pairwise

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.vocabulary import AVERAGE, COMPARISON, NOT_OBSERVED, folded
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.table import Observation, Table

_MOST_SUSPECTS = 3  # Each costs a reading of the sheet.
_SAME_LEVEL = 2  # The factor by which most series may move from one period to the next.
_USUAL_STEPS = 2  # How many of its largest other steps a series near zero may move.

Places = dict[tuple[int, int], int]  # Cells, each with the first column of its table's figures.


def suspects(sheet: Sheet, tables: Sequence[Table], settings: Settings) -> dict[str, Places]:
    """Each heading that starts in the middle of a top row, with its places: a long table has it on every page."""
    found: dict[str, Places] = {}
    for table in tables:
        layout, row = table.layout, min(table.layout.head.rows, default=-1)
        if len(layout.head.rows) < 2 or row not in layout.headings or layout.headings[row][0]:
            continue
        cells = [column for column in layout.values if sheet.text(row, column)]
        if len(cells) <= _MOST_SUSPECTS and row not in (settings.header_rows or ()) and (layout.across or tables[1:]):
            for column in cells:
                found.setdefault(sheet.text(row, column), {})[row, column] = layout.values[0]
    return {text: found[text] for text in [text for text in found if not _is_meant(text)][:_MOST_SUSPECTS]}


def _is_meant(heading: str) -> bool:
    """Projections, growth rates and averages must not become part of the series before them."""
    return any(words.search(folded(heading)) for words in (NOT_OBSERVED, COMPARISON, AVERAGE))


def joins_series(first: Sequence[Table], second: Sequence[Table]) -> bool:
    """Whether the second reading has all the figures in fewer series, with no overlap or jump at the joins."""
    before, after = _series(first), _series(second)
    if len(after) >= len(before) or sum(map(len, after.values())) < sum(map(len, before.values())):
        return False
    owner = {each[4:]: labels for labels, series in before.items() for each in series}
    are_smooth = []
    for series in after.values():
        joins, steps = [], [0.0]
        for one, other in pairwise(sorted(series, key=lambda each: (each[0].name, each[0].start))):
            is_join = owner.get(one[4:]) != owner.get(other[4:])
            if is_join and one[0] == other[0]:
                return False
            if one[0].name == other[0].name and one[1] is not None and other[1] is not None:
                if is_join:
                    joins.append((one[1], other[1]))
                else:
                    steps.append(abs(other[1] - one[1]))
        are_smooth += [
            abs(later - earlier) <= _USUAL_STEPS * max(steps)
            or (earlier != 0 and 1 / _SAME_LEVEL <= abs(later / earlier) <= _SAME_LEVEL)
            for earlier, later in joins
            if earlier or later
        ]
    return 2 * sum(are_smooth) > len(are_smooth)


def _series(tables: Sequence[Table]) -> dict[tuple[str, ...], list[Observation]]:
    joined: dict[tuple[str, ...], list[Observation]] = {}
    for table in tables:
        for labels, series in table.series.items():
            joined.setdefault(labels, []).extend(series)
    return joined
