"""Reads the tables of one sheet."""

from collections.abc import Collection, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from duckforecast.readers.errors import NoTableError, YearbookError
from duckforecast.readers.text.sheet import Sheet, address, runs
from duckforecast.readers.yearbook.cells.units import is_unit, split_unit
from duckforecast.readers.yearbook.cells.vocabulary import LINK
from duckforecast.readers.yearbook.checks import check_table, check_undated_block
from duckforecast.readers.yearbook.dashes import mark_absent_rates
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.signs import Misread, find_misread
from duckforecast.readers.yearbook.strays import joins_series, suspects
from duckforecast.readers.yearbook.structure.blocks import find_blocks
from duckforecast.readers.yearbook.structure.captions import Captions, read_captions
from duckforecast.readers.yearbook.structure.kinds import BLANK, kinds_of, restore_superscripts, with_era_years
from duckforecast.readers.yearbook.structure.layout import find_layouts
from duckforecast.readers.yearbook.structure.metadata import find_metadata
from duckforecast.readers.yearbook.structure.number_headers import MAX_HEADER_ROWS
from duckforecast.readers.yearbook.table import Period, Table, read_table
from duckforecast.readers.yearbook.times.eras import is_japanese
from duckforecast.readers.yearbook.totals import mark_part_years


@dataclass
class SheetReading:
    name: str | None
    tables: list[Table] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # Where, and why.
    misread: Misread = field(default_factory=dict)

    @property
    def has_figures(self) -> bool:
        return bool(self.tables) or any(where != "all" for where, _ in self.skipped)


def read_sheet(file: str, sheet: Sheet, settings: Settings) -> SheetReading:
    """Reads it again wherever the result shows that some cells were misread."""
    restore_superscripts(sheet)
    _blank_links(sheet)
    left_out: Misread = {}
    while (reading := _read_once(file, sheet, settings)).misread:
        sheet = _without(sheet, reading.misread)
        left_out |= reading.misread
    skipped = list(dict.fromkeys((f"row {row + 1}", why) for (row, _), why in left_out.items()))
    for text, places in suspects(sheet, reading.tables, settings).items():
        without = _without(sheet, places)
        for (row, _), first in places.items() if is_unit(text) else ():  # It is the unit of all the columns.
            without.rows[row][first] = text
        with suppress(YearbookError):
            if joins_series(reading.tables, (second := _read_once(file, without, settings)).tables):
                sheet, reading = without, second
                skipped += [(f"cell {address(*at)}", f"as a heading, {text!r} would split series") for at in places]
    reading.skipped += skipped
    return reading


def _without(sheet: Sheet, cells: Collection[tuple[int, int]]) -> Sheet:
    rows = [list(row) for row in sheet.rows]
    for row, column in cells:
        rows[row][column] = ""
    return replace(sheet, rows=rows, merges={at: last for at, last in sheet.merges.items() if at not in cells})


def _read_once(file: str, sheet: Sheet, settings: Settings) -> SheetReading:
    reading, missing = SheetReading(sheet.name), frozenset(settings.missing or ())
    kinds = [kinds_of(row, missing) for row in sheet.rows]
    if settings.calendar is None and _is_from_japan(sheet):
        settings = replace(settings, calendar="japanese")
    if settings.calendar == "japanese":
        kinds = [with_era_years(row, each) for row, each in zip(sheet.rows, kinds, strict=True)]
    start = 0
    while settings.header_rows is None and settings.time_rows is None and (found := find_metadata(sheet, kinds, start)):
        rows = set(range(start, found.stop)) - set(found.left_out)
        _read_tables(reading, file, sheet, _only(kinds, rows), replace(settings, header_rows=found.header))
        reading.skipped.append((runs("row", found.left_out), "metadata about the series"))
        start = found.stop
    _read_tables(reading, file, sheet, _only(kinds, range(start, len(kinds))) if start else kinds, settings)
    if not reading.tables and not reading.skipped:
        reading.skipped.append(("all", "it has no rows of figures"))
    _name_by_title(reading.tables)
    return reading


def _blank_links(sheet: Sheet) -> None:
    """A link back to the contents that stands above the figures is not their heading."""
    for row in sheet.rows[:MAX_HEADER_ROWS]:
        row[1:] = ["" if isinstance(cell, str) and LINK.fullmatch(cell.lower()) else cell for cell in row[1:]]


def _only(kinds: list[str], rows: Container[int]) -> list[str]:
    """The kinds as if all other rows were blank."""
    return [kind if row in rows else BLANK * len(kind) for row, kind in enumerate(kinds)]


def _read_tables(reading: SheetReading, file: str, sheet: Sheet, kinds: list[str], settings: Settings) -> None:
    captions = Captions([], None)
    for block in find_blocks(sheet, kinds, settings):
        try:
            for layout in find_layouts(sheet, kinds, block, settings):
                own = read_captions(sheet, layout.head.titles, [*layout.head.rows, *block.below])
                captions = own.after(captions)
                table = read_table(file, sheet, kinds, layout, captions, settings)
                if not layout.down and not layout.across and not own.titles:
                    check_undated_block(sheet, kinds, block, reading.tables)
                check_table(sheet, kinds, table, settings)
                reading.misread |= find_misread(sheet, table, settings)
                mark_absent_rates(sheet, table)
                mark_part_years(table)
                if any(table.series.values()):
                    reading.tables.append(table)
        except NoTableError as error:
            check_undated_block(sheet, kinds, block, reading.tables)
            reading.skipped.append((runs("row", block.body, whole=True), str(error)))
        if block.below:
            reading.skipped.append((runs("row", block.below, whole=True), "remarks under the table"))


def _is_from_japan(sheet: Sheet) -> bool:
    return sheet.encoding in ("cp932", "shift_jis", "euc_jp", "iso2022_jp") or is_japanese(" ".join(sheet.top_texts()))


def _name_by_title(tables: Sequence[Table]) -> None:
    """Where tables on one sheet give different figures the same labels and period, their titles tell them apart."""
    if len(tables) < 2:
        return
    seen: dict[tuple[tuple[str, ...], Period], tuple[float, Table]] = {}
    clashes = (
        (earlier := seen.setdefault((labels, period), (value, table)))[0] != value and earlier[1] is not table
        for table in tables
        for labels, observations in table.series.items()
        for period, value, *_ in observations
        if value is not None
    )
    if any(clashes):
        shared = set.intersection(*(set(table.captions.titles) for table in tables))
        for table in tables:
            own = [title for title in table.captions.titles if title not in shared]
            if title := (split_unit(own[-1])[0] if own else table.captions.unit):
                table.series = {(title, *labels): each for labels, each in table.series.items()}
