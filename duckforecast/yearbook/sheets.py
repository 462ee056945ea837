"""Reads the tables of one sheet."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace

from duckforecast.yearbook.cells.units import split_unit
from duckforecast.yearbook.checks import check_table, check_undated_block
from duckforecast.yearbook.errors import NoTableError
from duckforecast.yearbook.files.sheet import Sheet, runs
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.structure.blocks import find_blocks
from duckforecast.yearbook.structure.captions import Captions, read_captions
from duckforecast.yearbook.structure.kinds import BLANK, kinds_of, restore_superscripts, with_era_years
from duckforecast.yearbook.structure.layout import find_layouts
from duckforecast.yearbook.structure.metadata import find_metadata
from duckforecast.yearbook.table import Period, Table, read_table
from duckforecast.yearbook.times.eras import is_japanese
from duckforecast.yearbook.totals import mark_part_years


@dataclass
class SheetReading:
    name: str | None
    tables: list[Table] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # Where, and why.

    @property
    def has_figures(self) -> bool:
        return bool(self.tables) or any(where != "all" for where, _ in self.skipped)


def read_sheet(file: str, sheet: Sheet, settings: Settings) -> SheetReading:
    reading, missing = SheetReading(sheet.name), frozenset(settings.missing or ())
    restore_superscripts(sheet)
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
