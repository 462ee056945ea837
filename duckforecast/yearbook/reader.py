"""Reads files into tidy series."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import itemgetter

from duckforecast.yearbook.cells.units import split_unit
from duckforecast.yearbook.errors import NoTableError, YearbookError
from duckforecast.yearbook.files.formats import open_file
from duckforecast.yearbook.files.sheet import Sheet, address, runs
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.structure.blocks import find_blocks
from duckforecast.yearbook.structure.captions import Captions, read_captions
from duckforecast.yearbook.structure.kinds import kinds_of
from duckforecast.yearbook.structure.layout import find_layouts
from duckforecast.yearbook.table import Observation, Period, Table, read_table
from duckforecast.yearbook.totals import mark_part_years


@dataclass
class SheetReading:
    name: str | None
    tables: list[Table] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)


@dataclass
class Reading:
    file: str
    format: str
    sheets: list[SheetReading]


@dataclass
class Series:
    sheet: str | None
    labels: tuple[str, ...]
    observations: list[Observation]


def read_files(files: Iterable[tuple[str, bytes]], settings: Settings) -> list[Series]:
    """Takes each file's name and content. A series that several files or tables print becomes one."""
    return merge([read_file(name, data, settings) for name, data in files], settings)


def read_file(name: str, data: bytes, settings: Settings) -> Reading:
    with _naming(name):
        opened = open_file(data, settings)
    sheets = []
    for sheet in opened.sheets:
        with _naming(_place(name, sheet.name)):
            sheets.append(_read_sheet(name, sheet, settings))
    if not any(sheet.tables for sheet in sheets):
        first = max(sheets, key=lambda sheet: sheet.skipped[0][0] != "all")
        raise NoTableError(f"{_place(name, first.name)}: no table over time was found: {first.skipped[0][1]}")
    sheets += [SheetReading(hidden, skipped=[("all", "it is hidden")]) for hidden in opened.hidden]
    return Reading(name, opened.format, sheets)


def _place(file: str, sheet: str | None) -> str:
    return file if sheet is None else f"{file}, sheet {sheet!r}"


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except YearbookError as error:
        raise YearbookError(f"{place}: {error}") from None


def _read_sheet(file: str, sheet: Sheet, settings: Settings) -> SheetReading:
    reading, missing = SheetReading(sheet.name), frozenset(settings.missing or ())
    kinds = [kinds_of(row, missing) for row in sheet.rows]
    captions = Captions([], None)
    for block in find_blocks(sheet, kinds, settings):
        try:
            for layout in find_layouts(sheet, kinds, block, settings):
                own = read_captions(sheet, layout.head.titles, [*layout.head.rows, *block.below])
                captions = own.after(captions)
                table = read_table(file, sheet, kinds, layout, captions, settings)
                mark_part_years(table)
                if any(table.series.values()):
                    reading.tables.append(table)
        except NoTableError as error:
            reading.skipped.append((runs("row", block.body, whole=True), str(error)))
        if block.below:
            reading.skipped.append((runs("row", block.below, whole=True), "remarks under the table"))
    if not reading.tables and not reading.skipped:
        reading.skipped.append(("all", "it has no rows of figures"))
    _name_by_title(reading.tables)
    return reading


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


def merge(readings: Sequence[Reading], settings: Settings) -> list[Series]:
    parts: dict[tuple[str | None, tuple[str, ...]], list[tuple[str, list[Observation]]]] = {}
    for reading in readings:
        for sheet in reading.sheets:
            for table in sheet.tables:
                for labels, observations in table.series.items():
                    parts.setdefault((sheet.name, labels), []).append((reading.file, observations))
    return [Series(sheet, labels, _once_each(sheet, labels, each, settings)) for (sheet, labels), each in parts.items()]


def _once_each(
    sheet: str | None, labels: tuple[str, ...], parts: list[tuple[str, list[Observation]]], settings: Settings
) -> list[Observation]:
    """A figure printed twice counts once, and a known one replaces an unknown."""
    if len(parts) == 1 and len(set(map(itemgetter(0), only := parts[0][1]))) == len(only):
        return only
    kept: dict[Period, Observation] = {}
    for file, observations in parts:
        for each in observations:
            earlier = kept.setdefault(each[0], each)
            if earlier is each or each[1] is None or each[1] == earlier[1]:
                continue
            if earlier[1] is None or settings.duplicates == "last":
                kept[each[0]] = each
            elif settings.duplicates != "first":
                other = next(name for name, among in parts if any(one is earlier for one in among))
                raise YearbookError(
                    f"{_place(file, sheet)}: {'/'.join(labels)!r} has two values for the {each[0].name} "
                    f"of {each[0].start}: "
                    f"{earlier[1]:.15g} in cell {address(*earlier[4:])}{'' if other == file else f' of {other}'} "
                    f"and {each[1]:.15g} in cell {address(*each[4:])}; if a column tells them apart, name it in "
                    "label_columns :=, and otherwise keep one with duplicates := 'first' or 'last'"
                )
    return list(kept.values())
