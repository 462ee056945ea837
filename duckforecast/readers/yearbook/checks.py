"""Checks a reading against its sheet, and refuses one that fails.

The rules that find a layout are guesses. These checks know nothing of particular layouts, so they also catch the
wrong guesses about a layout that the reader has never met. Each works on rows, columns or series, not on cells.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.sheet import Sheet, address, letters
from duckforecast.readers.yearbook.cells.vocabulary import MONTH_NAMES, PART_OF_YEAR, folded
from duckforecast.readers.yearbook.settings import Settings, also_skipping
from duckforecast.readers.yearbook.structure.blocks import Block
from duckforecast.readers.yearbook.structure.kinds import NUMBER
from duckforecast.readers.yearbook.structure.places import NO_TIME
from duckforecast.readers.yearbook.table import Table
from duckforecast.readers.yearbook.times.spacing import EVIDENCE, period_of_dates
from duckforecast.readers.yearbook.times.stamps import FINENESS

_DAYS_IN_NEXT_PERIOD = {"day": 28, "month": 89}  # The shortest month, and the shortest quarter.
_YEAR_IN_TEXT = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def check_table(sheet: Sheet, kinds: list[str], table: Table, settings: Settings) -> None:
    _check_every_figure_is_explained(sheet, kinds, table, settings)
    if settings.label_columns is None:
        _check_labels_are_not_figures(sheet, table)
        _check_labels_are_not_times(sheet, table)
    if settings.period is None:
        _check_labels_are_not_periods(sheet, table)
        _check_spacing(table)


def _check_every_figure_is_explained(sheet: Sheet, kinds: list[str], table: Table, settings: Settings) -> None:
    """Each number of the body is a value, a time, a label or a note, or its row or column is left out for a reason."""
    layout = table.layout
    rows = {*table.rows, *_explained(layout.skipped_rows)}
    columns = {*table.columns, *_explained(layout.skipped_columns), *layout.labels, *layout.notes, layout.unit}
    columns |= {line.index for line in layout.down}
    unread = [(row, column) for row in layout.rows if row not in rows for column in table.columns]
    others = [column for column in layout.panel if column not in columns]
    patterns = {kinds[row]: row for row in reversed(table.rows)} if others else {}
    unread += [(row, column) for column in others for row in sorted(patterns.values())]
    if unread := [(row, column) for row, column in unread if kinds[row][column] == NUMBER]:
        timeless = dict.fromkeys(row for row, _ in unread if row not in rows)
        raise YearbookError(
            f"{sheet.cite(*unread[0])} is a figure, but no time was found for it; write the time of its "
            f"{'row' if timeless else 'column'}, or leave it out with "
            f"{also_skipping(settings, rows=timeless, columns=(column for _, column in unread))}"
        )


def _explained(skipped: dict[int, str]) -> list[int]:
    """One row or column without a time is a total or a weight. Several are data whose times were not found."""
    timeless = [at for at, why in skipped.items() if why == NO_TIME]
    return [at for at in skipped if at not in timeless or len(timeless) == 1]


def _check_labels_are_not_figures(sheet: Sheet, table: Table) -> None:
    """If a label with digits changes with every time, so that no series has two values, it is a figure or a time."""
    layout = table.layout
    if not layout.down or len(table.periods) < EVIDENCE or any(len(each) > 1 for each in table.series.values()):
        return
    for column in layout.labels:
        texts = [sheet.text(row, column) for row in table.rows]
        numbered = [row for row, text in zip(table.rows, texts, strict=True) if re.search(r"\d", text)]
        if 2 * len(numbered) > len(texts) and 2 * len(set(texts)) > len(texts):
            others = [letters(each) for each in layout.labels if each != column]
            raise YearbookError(
                f"{sheet.cite(numbered[0], column)} was read as a label, but its column changes with every time, so "
                f"no series has two values. Leave the column out with label_columns := {others}, "
                f"or keep it with label_columns := {[letters(each) for each in layout.labels]}"
            )


def _check_labels_are_not_times(sheet: Sheet, table: Table) -> None:
    """If a table has one period, and most of its rows or columns are named for a year, its times were not read."""
    if len(table.periods) > 1:
        return
    layout = table.layout
    lines = [[(row, column) for row in table.rows] for column in layout.labels]
    lines += [[(row, column) for column in table.columns] for row in layout.headings]
    for cells in lines:
        filled = [cell for cell in cells if sheet.text(*cell)]
        dated = [cell for cell in filled if _YEAR_IN_TEXT.search(sheet.text(*cell))]
        if len({sheet.text(*cell) for cell in dated}) >= EVIDENCE and 2 * len(dated) >= len(filled):
            raise YearbookError(
                f"{sheet.cite(*dated[0])} was read as a label, but it and its neighbours look like times in a form "
                "that cannot be read. Write them as 2021, 2021Q1 or 2021-01. If they are labels, "
                f"give label_columns := {[letters(each) for each in layout.labels]}"
            )


def _check_labels_are_not_periods(sheet: Sheet, table: Table) -> None:
    """A yearly series that is named for a quarter or a month is a part of the year that was not understood."""
    if any(period.name != "year" for period in table.periods):
        return
    layout = table.layout
    labels = {label for each in table.series for label in each}
    named = {label for label in labels if len(label) < 30 and PART_OF_YEAR.search(folded(label))}
    months = {label for label in labels if folded(label).rstrip(".") in MONTH_NAMES}
    if len(months) >= EVIDENCE:  # A few may be names, such as Jan and May.
        named |= months
    if len(named) < 2:
        return
    cells = [(row, column) for row in layout.head.rows for column in table.columns]
    cells += [(row, column) for row in table.rows for column in layout.labels]
    cell = next((cell for cell in cells if any(label in sheet.text(*cell) for label in named)), None)
    raise YearbookError(
        f"{sheet.cite(*cell) if cell else repr(min(named))} seems to name a part of the year in a form that cannot be "
        "read. Write such headings as Q1 or M01, or read each as a yearly series with period := 'year'"
    )


def _check_spacing(table: Table) -> None:
    """The times of the whole table set its period. A series of a long table may still run at a slower pace."""
    names = {period.name for period in table.periods}
    if len(names) != 1 or not names <= {"day", "month"} or not table.layout.labels:
        return
    (name,) = names
    for labels, observations in table.series.items():
        if not EVIDENCE <= len(observations) < len(table.periods):
            continue
        if abs((observations[1][0].start - observations[0][0].start).days) < _DAYS_IN_NEXT_PERIOD[name]:
            continue
        days = sorted({each[0].start for each in observations})
        steps = {12 * (later.year - earlier.year) + later.month - earlier.month for earlier, later in pairwise(days)}
        spacing = period_of_dates(days)
        if len(days) >= EVIDENCE and len(steps) == 1 and FINENESS[spacing] < FINENESS[name]:
            raise YearbookError(
                f"{'/'.join(labels)!r} has one value each {spacing.replace('_', ' ')}, from cell "
                f"{address(*observations[0][4:])}, but the table's other times are {name}s. Move those rows to a "
                f"table of their own, or keep them as {name}s with period := '{name}'"
            )


def check_undated_block(sheet: Sheet, kinds: list[str], block: Block, earlier: Sequence[Table]) -> None:
    """Figures with no times of their own, under all the periods of the table above, may be more of that table."""
    if not earlier or earlier[-1].layout.down or not earlier[-1].layout.across or len(earlier[-1].columns) < 2:
        return
    table = earlier[-1]
    figured = {at for kind in {kinds[row] for row in block.body} for at, each in enumerate(kind) if each == NUMBER}
    if figured.issuperset(table.columns) and figured.issubset([*table.layout.values, *table.layout.labels]):
        row = next(row for row in block.body if kinds[row][table.columns[0]] == NUMBER)
        last = address(table.layout.rows[-1], len(kinds[row]) - 1)
        raise YearbookError(
            f"{sheet.cite(row, table.columns[0])} stands under the times of the table above, but has a header of its "
            f"own with no times. Read both as one table with header_rows := "
            f"{[each + 1 for each in table.layout.head.rows]}, or only the first with range := 'A1:{last}'"
        )
