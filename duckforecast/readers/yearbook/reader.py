"""Reads files into tidy series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from duckforecast.quoting import literal
from duckforecast.readers.errors import NoTableError, YearbookError
from duckforecast.readers.text.sheet import Sheet, address, runs
from duckforecast.readers.yearbook.formats import open_file
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.sheets import SheetReading, read_sheet
from duckforecast.readers.yearbook.structure.context import FILE_NAME, MONTH_OR_SPAN
from duckforecast.readers.yearbook.structure.side_sheets import (
    has_run_of_times,
    is_named_as_notes,
    lists_tables,
    may_hold_times,
)
from duckforecast.readers.yearbook.table import Observation, Period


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
    try:
        opened = open_file(data, settings)
    except YearbookError as error:
        raise YearbookError(f"{name}: {error}") from None
    sheets = _read_sheets(name, opened.sheets, settings)
    _settle_spans(name, sheets)
    if not any(sheet.tables for sheet in sheets):
        first = max(sheets, key=lambda sheet: sheet.has_figures)
        raise NoTableError(f"{_place(name, first.name)}: no table over time was found: {first.skipped[0][1]}")
    sheets += [SheetReading(hidden, skipped=[("all", "it is hidden")]) for hidden in opened.hidden]
    return Reading(name, opened.format, sheets)


def _settle_spans(file: str, sheets: list[SheetReading]) -> None:
    """A title's 2006-08 is a month beside tables of other single months, and a span of years beside any others."""
    tables = [(sheet, table) for sheet in sheets for table in sheet.tables]
    unsure = [(sheet, table) for sheet, table in tables if table.time_source == MONTH_OR_SPAN]
    months = {each.start for _, table in tables if table.time_source for each in table.periods if each.name == "month"}
    for sheet, table in unsure:
        month = min(table.periods).start
        if any(0 < abs((other - month).days) < 366 for other in months):
            continue
        if len(unsure) == len(tables):
            raise YearbookError(
                f"{_place(file, sheet.name)}: {month:%Y-%m} in the title may be a month or a span of years, and no row "
                f"or column holds times; give period := 'month' if it is a month, or else year := {month.year}"
            )
        sheet.tables = [each for each in sheet.tables if each is not table]
        why = f"{month:%Y-%m} in its title seems to span years; if it is a month, give period := 'month'"
        sheet.skipped.append((runs("row", table.rows, whole=True), why))


def _place(file: str, sheet: str | None) -> str:
    return file if sheet is None else f"{file}, sheet {sheet!r}"


def _read_sheets(file: str, sheets: list[Sheet], settings: Settings) -> list[SheetReading]:
    """Beside sheets of data, a sheet of contents or notes neither adds rows nor stops the reading."""
    readings, errors = {}, {}
    for sheet in sheets:
        try:
            readings[sheet.name] = read_sheet(file, sheet, settings)
        except YearbookError as error:
            errors[sheet.name] = error
    if len(sheets) > 1 and not settings.sheet:
        reasons = {sheet.name: _why_not_data(sheet, sheets, readings) for sheet in sheets}
        if any(not why and (name in errors or readings[name].has_figures) for name, why in reasons.items()):
            for name, why in reasons.items():
                if why:
                    readings[name] = SheetReading(name, skipped=[("all", f"{why}; name it in sheet := to read it")])
                    errors.pop(name, None)
    if errors:
        name, problem = next(iter(errors.items()))
        readable = [reading.name for reading in readings.values() if reading.tables]
        advice = f". To read only the other sheets, give sheet := {literal(readable)}" if readable else ""
        raise YearbookError(f"{_place(file, name)}: {problem}{advice}")
    return [readings[sheet.name] for sheet in sheets]


def _why_not_data(sheet: Sheet, sheets: list[Sheet], readings: dict[str | None, SheetReading]) -> str | None:
    """A sheet that could not be read is missing from `readings`."""
    reading = readings.get(sheet.name)
    if reading and not reading.tables:
        return None
    tables = reading.tables if reading else []
    if is_named_as_notes(sheet) and not any(table.layout.across for table in tables):
        return "it holds contents or notes"
    if any(len(series) > 1 for table in tables for series in table.series.values()):
        return None
    is_list = lists_tables(sheet, [other.name or "" for other in sheets if other is not sheet])
    if reading is None:
        if not may_hold_times(sheet):
            return "it holds no times"
        return "it holds contents or notes" if is_list and not has_run_of_times(sheet) else None
    if is_list:
        return "it holds contents or notes"
    others_are_dated = any(table.time_source != FILE_NAME for each in readings.values() for table in each.tables)
    if others_are_dated and all(table.time_source == FILE_NAME for table in tables):
        return "it holds no times"
    return None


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
