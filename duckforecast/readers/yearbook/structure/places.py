"""Gives each row and each column of figures its name and its part of the time."""

from itertools import takewhile
from operator import itemgetter
from typing import NamedTuple

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.sheet import Sheet, address
from duckforecast.readers.yearbook.cells.units import caption_unit
from duckforecast.readers.yearbook.settings import Settings, also_skipping
from duckforecast.readers.yearbook.structure.kinds import BLANK, MARK, NUMBER
from duckforecast.readers.yearbook.structure.labels import Name, column_names, distinguished, find_sections, row_names
from duckforecast.readers.yearbook.structure.layout import Layout
from duckforecast.readers.yearbook.times.axis import read_axis
from duckforecast.readers.yearbook.times.fiscal import settle_fiscal_years
from duckforecast.readers.yearbook.times.stamps import FINENESS, Stamp
from duckforecast.readers.yearbook.times.timeline import Axis, Line

NO_TIME = "it has no time"


class Place(NamedTuple):
    """A row or a column of figures."""

    at: int
    name: Name
    stamp: Stamp | None


def place_rows(sheet: Sheet, kinds: list[str], layout: Layout, columns: list[int], settings: Settings) -> list[Place]:
    """`columns` are those whose figures belong to a period."""
    in_values = itemgetter(*columns)

    def has_figures(row: int) -> bool:
        """Words count as figures where the row has a label."""
        kind = "".join(in_values(kinds[row]))
        if NUMBER in kind or MARK in kind:
            return True
        is_labelled = any(kinds[row][column] != BLANK for column in layout.labels)
        return is_labelled and any(_is_word(sheet, row, at) for at in columns)

    figured = [has_figures(row) for row in layout.rows]
    timeless = [at for at, has in enumerate(figured) if not has and not any(line.stamps[at] for line in layout.down)]
    sections, remarks = find_sections(sheet, layout, timeless)
    layout.skipped_rows |= {layout.rows[at]: "it is a remark" for at in remarks}
    for line in layout.down:
        line.texts = ["" if at in sections or at in remarks else text for at, text in enumerate(line.texts)]
    axis = _axis(layout.down, layout, settings) if layout.down else Axis([None] * len(figured))
    for at in axis.totals:
        if _totals_several_series(sheet, layout, at):
            axis.stamps[at], axis.skipped[at] = None, "it sums several series"
    layout.words += [(layout.rows[at], index) for at, index in _sources(axis, layout.down)]
    names = row_names(sheet, layout, sections, axis.labels)
    periods = {stamp.period for stamp, has in zip(axis.stamps, figured, strict=True) if stamp and has}
    places, left_out = [], set(timeless)
    for at, (row, stamp) in enumerate(zip(layout.rows, axis.stamps, strict=True)):
        if figured[at] and layout.down and not stamp:
            layout.skipped_rows[row] = axis.skipped.get(at, NO_TIME)
        elif figured[at] or (at not in left_out and stamp and stamp.period in periods and not _heads_finer(axis, at)):
            if row == sheet.cut_short:
                raise YearbookError(
                    f"the file is truncated: it ends in the middle of row {row + 1}; download or save it again"
                )
            places.append(Place(row, names[at], stamp))
    _refuse_undated(sheet, layout, figured, axis, names, settings)
    return _distinct(places, by_number=not layout.down)


def _sources(axis: Axis, lines: list[Line]) -> list[tuple[int, int]]:
    """The position and the line of each label that stood among the times."""
    labelled = sorted(at for at in axis.labels.keys() - axis.companions if axis.stamps[at])
    return [(at, line.index) for at in labelled for line in lines if line.texts[at] == axis.labels[at]]


def _totals_several_series(sheet: Sheet, layout: Layout, at: int) -> bool:
    """In a table that prints labels on every row, a total without one does not belong to the last label."""
    if at < 2 or any(sheet.text(layout.rows[at], column) for column in layout.labels):
        return False
    earlier = (layout.rows[at - 1], layout.rows[at - 2])
    return any(all(sheet.text(row, column) for row in earlier) for column in layout.labels)


def _axis(lines: list[Line], layout: Layout, settings: Settings) -> Axis:
    axis = read_axis(lines, settings, fills=lines is layout.down)
    straddles = any(stamp.straddles for line in (*layout.down, *layout.across) for stamp in set(line.stamps) if stamp)
    settle_fiscal_years(axis.stamps, lines, straddles, settings)
    return axis


def _refuse_undated(
    sheet: Sheet, layout: Layout, figured: list[bool], axis: Axis, names: list[Name], settings: Settings
) -> None:
    """A first row with no time, but with a label that comes again, means that the times stand beside other rows."""
    first = figured.index(True) if True in figured else None
    if first is None or not layout.down or axis.stamps[first] or first in axis.skipped:
        return
    if names[first].labels and names[first] in names[first + 1 :]:
        where = address(layout.rows[first], layout.down[0].index)
        undated = takewhile(lambda at: not axis.stamps[at], range(first, len(figured)))
        raise YearbookError(
            f"cell {where} is blank, but its row has figures. If each time stands beside the middle of its rows, move "
            "it to the first of them. If this row has no time, leave it out with "
            f"{also_skipping(settings, rows=(layout.rows[at] for at in undated))}"
        )


def _is_word(sheet: Sheet, row: int, column: int) -> bool:
    text = sheet.text(row, column)
    return bool(text) and not caption_unit(text)


def _heads_finer(axis: Axis, at: int) -> bool:
    stamp, following = axis.stamps[at], axis.stamps[at + 1 : at + 2]
    if at + 1 in axis.labels:
        return True
    return any(stamp and each and FINENESS[each.period] > FINENESS[stamp.period] for each in following)


def place_columns(sheet: Sheet, layout: Layout, settings: Settings) -> list[Place]:
    axis = _axis(layout.across, layout, settings) if layout.across else Axis([None] * len(layout.values))
    dates_itself = any(line.has("year") for line in layout.across)
    if dates_itself:  # Other columns than periods, such as a rank or a weight, belong to none of them.
        for at in [
            at for at in axis.labels.keys() - axis.companions if not any(line.stamps[at] for line in layout.across)
        ]:
            axis.stamps[at], axis.skipped[at] = None, f"{axis.labels[at]!r} is not a period"
    layout.words += [(index, layout.values[at]) for at, index in _sources(axis, layout.across)]
    names, places = column_names(sheet, layout, axis.labels), []
    for at, (column, stamp) in enumerate(zip(layout.values, axis.stamps, strict=True)):
        if at in axis.skipped or (dates_itself and not stamp):
            layout.skipped_columns[column] = axis.skipped.get(at, NO_TIME)
        else:
            places.append(Place(column, names[at], stamp))
    return _distinct(places, by_number=True)


def _distinct(places: list[Place], *, by_number: bool) -> list[Place]:
    """Rows of one label and period are duplicates, which the caller must settle; other namesakes are told apart."""
    times = [place.stamp and place.stamp._replace(note="") for place in places] if by_number else None
    names = distinguished([place.name for place in places], times)
    return [
        place if place.name is name else place._replace(name=name) for place, name in zip(places, names, strict=True)
    ]
