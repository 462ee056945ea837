"""Reads one table: each figure with its labels, its period and its unit."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import reduce
from typing import NamedTuple

from duckforecast.readers.errors import NoTableError, YearbookError
from duckforecast.readers.text.sheet import Percent, Sheet, letters, text_of
from duckforecast.readers.yearbook.cells.figures import PLAIN, Figure, find_decimal, read_figure
from duckforecast.readers.yearbook.cells.units import unclaimed_unit, units_by_label
from duckforecast.readers.yearbook.cells.vocabulary import tidy
from duckforecast.readers.yearbook.settings import Settings, also_missing, also_skipping
from duckforecast.readers.yearbook.structure.captions import Captions
from duckforecast.readers.yearbook.structure.context import find_context, no_year
from duckforecast.readers.yearbook.structure.labels import Name, with_unit
from duckforecast.readers.yearbook.structure.layout import Layout
from duckforecast.readers.yearbook.structure.places import Place, place_columns, place_rows
from duckforecast.readers.yearbook.times.axis import joined
from duckforecast.readers.yearbook.times.calendars import settle_calendar
from duckforecast.readers.yearbook.times.fiscal import FiscalYear, find_fiscal_year, read_year_ends
from duckforecast.readers.yearbook.times.stamps import Stamp


class Period(NamedTuple):
    start: date
    name: str
    last_month: int | None = None  # Of a part-year, several of which may start together.


# The period, value, unit, note, row and column. A plain tuple, since there may be millions.
Observation = tuple[Period, float | None, str | None, str | None, int, int]


@dataclass
class Table:
    layout: Layout
    captions: Captions
    unit: str | None = None  # Of the figures whose labels give none.
    decimal: str = "."
    calendar: str | None = None
    time_source: str | None = None  # Where the year came from, if not from the rows and columns.
    fiscal_year: FiscalYear | None = None
    rows: list[int] = field(default_factory=list)  # Those whose figures were read.
    columns: list[int] = field(default_factory=list)
    periods: set[Period] = field(default_factory=set)
    series: dict[tuple[str, ...], list[Observation]] = field(default_factory=dict)


def read_table(
    file: str, sheet: Sheet, kinds: list[str], layout: Layout, captions: Captions, settings: Settings
) -> Table:
    table = Table(layout, captions)
    header = (text_of(cell) for row in layout.head.rows for cell in sheet.rows[row])
    surroundings = " ".join((*captions.titles, captions.unit or "", *header, sheet.name or ""))
    lines = [*layout.down, *layout.across]
    table.calendar = settle_calendar(lines, surroundings, settings)
    read_year_ends(lines, surroundings)
    table.fiscal_year = find_fiscal_year(lines, surroundings, settings) if lines else None
    if table.fiscal_year:
        settings = replace(settings, fiscal_year="end" if table.fiscal_year.named_for_end else "start")
    context = Stamp("year", settings.year) if settings.year else None  # For the times before the first printed year.
    if not any(line.has("year") for line in lines):
        context, table.time_source = find_context(file, sheet, layout, captions, surroundings, settings)
    columns = place_columns(sheet, layout, settings)
    table.columns = [column.at for column in columns]
    rows = place_rows(sheet, kinds, layout, table.columns, settings) if columns else []
    table.rows = [row.at for row in rows]
    if not rows:
        raise NoTableError("none of its figures belongs to a period")
    table.decimal = settings.decimal_separator or find_decimal(sheet, table.rows, table.columns, surroundings)
    if listed := units_by_label(captions.unit):
        rows, columns = _with_listed_units(rows, listed), _with_listed_units(columns, listed)
    table.unit = unclaimed_unit(captions.unit, {place.name.unit for place in (*rows, *columns)})
    _fill(table, sheet, rows, columns, context, settings)
    return table


def _with_listed_units(places: list[Place], listed: dict[str, str]) -> list[Place]:
    """Gives each row or column the unit that the unit line lists for its label."""
    named = []
    for place in places:
        unit = next((listed[label] for label in reversed(place.name.labels) if label in listed), place.name.unit)
        named.append(place._replace(name=Name(place.name.labels, unit)))
    return named


def _period(fiscal_year: FiscalYear | None, *stamps: Stamp | None) -> tuple[Period | None, str | None]:
    """The period, unless there is no such day, and its note. Raises LookupError if a year or a month is not given."""
    stamp = reduce(joined, filter(None, stamps), Stamp())
    if fiscal_year and stamp.year:
        stamp = fiscal_year.dated(stamp)
    if not stamp.year or (stamp.period == "day" and not stamp.month):
        raise LookupError
    wraps = stamp.last_month is not None and stamp.last_month < (stamp.month or 0)
    year, day = stamp.year + stamp.years_on - wraps, stamp.day or 1
    try:
        is_numbered_week = stamp.period == "week" and not stamp.month
        start = date.fromisocalendar(year, day, 1) if is_numbered_week else date(year, stamp.month or 1, day)
    except ValueError:
        return None, None
    return Period(start, stamp.period, stamp.last_month), stamp.note or None


def _fill(
    table: Table, sheet: Sheet, rows: list[Place], columns: list[Place], context: Stamp | None, settings: Settings
) -> None:
    """The loop over every cell, so whatever a row or a column has in common is worked out once."""
    layout, missing = table.layout, frozenset(settings.missing or ())
    plain = PLAIN[table.decimal].fullmatch if not missing else lambda _: None
    has_point = table.decimal == "."
    targets: dict[Name, list[tuple[int, list[Observation], str | None]]] = {}
    times: dict[Stamp | None, list[tuple[Period | None, str | None]]] = {}
    value: float | None
    for row, name, stamp in rows:
        if name not in targets:
            targets[name] = _targets(table, name, columns, settings)
        if stamp not in times:
            try:
                by_stamp = {
                    each: _period(table.fiscal_year, context, stamp, each)
                    for each in {column.stamp for column in columns}
                }
            except LookupError:
                cited = sheet.cite(row, layout.down[0].index if layout.down else columns[0].at)
                if context:
                    raise YearbookError(f"nothing says which month {cited} is in; put the month above it") from None
                raise no_year(cited) from None
            table.periods.update(period for period, _ in by_stamp.values() if period)
            times[stamp] = [by_stamp[column.stamp] for column in columns]
        cells, remarks = sheet.rows[row], _remarks(sheet, layout, row) if layout.notes else {}
        for (column, observations, unit), (period, time_note) in zip(targets[name], times[stamp], strict=True):
            cell, note = cells[column], None
            if type(cell) is str and plain(cell):
                value = float(cell.replace(",", "") if has_point else cell.replace(".", "").replace(",", "."))
            elif type(cell) is float and not missing:
                value = cell
            elif figure := _figure(sheet, row, column, table.decimal, missing):
                value, own_unit, note = figure
                unit = settings.unit or own_unit or unit
            else:
                raise _not_a_number(sheet, table, row, column, settings)
            if time_note or remarks:
                note = "; ".join(filter(None, (note, remarks.get(column), time_note))) or None
            if period:
                observations.append((period, value, unit, note, row, column))
            elif value:
                raise YearbookError(
                    f"{sheet.cite(row, column)} is dated on a day that does not exist; correct its date, or leave out "
                    f"its row with {also_skipping(settings, rows=[row])}"
                )


def _targets(
    table: Table, row: Name, columns: list[Place], settings: Settings
) -> list[tuple[int, list[Observation], str | None]]:
    """For each column: its place, the series that its figure in this row joins, and that figure's unit."""
    (row_labels, row_unit), series, given, default = row, table.series, settings.unit, table.unit
    is_rate = row_unit in ("%", "％")
    targets = []
    for at, (column_labels, column_unit), _ in columns:
        unit = row_unit if is_rate else column_unit or row_unit
        labels = row_labels + column_labels or with_unit(Name((), unit)).labels or ("value",)
        targets.append((at, series.setdefault(labels, []), given or unit or default))
    return targets


def _remarks(sheet: Sheet, layout: Layout, row: int) -> dict[int, str]:
    remarks: dict[int, str] = {}
    for column, targets in layout.notes.items():
        text = tidy(sheet.text(row, column))
        for target in targets if text else ():
            remarks[target] = f"{remarks.get(target, '')} {text}".strip()
    return remarks


def _figure(sheet: Sheet, row: int, column: int, decimal: str, missing: frozenset[str]) -> Figure | None:
    cell, text = sheet.rows[row][column], sheet.text(row, column)
    if not text or text in missing:
        return Figure(None, note=text or None)
    if not isinstance(cell, str):
        return Figure(float(cell), "%" if isinstance(cell, Percent) else None)
    return read_figure(text, decimal)


def _not_a_number(sheet: Sheet, table: Table, row: int, column: int, settings: Settings) -> YearbookError:
    """Its advice covers every such cell of the table, so that following it once is enough."""
    cells = (sheet.rows[each][at] for each in table.rows for at in table.columns)
    texts = dict.fromkeys(cell.strip() for cell in cells if isinstance(cell, str))
    unread = [text for text in texts if text not in (settings.missing or ()) and not read_figure(text, table.decimal)]
    advice = f"read it as unknown with {also_missing(settings, unread)}"
    other = "," if table.decimal == "." else "."
    if read_figure(sheet.text(row, column), other):
        if all(read_figure(text, other) for text in texts):
            advice = f"give decimal_separator := '{other}'"
        problem = f"does not fit the decimal mark {table.decimal!r} that the table is read with"
        return YearbookError(f"{sheet.cite(row, column)} {problem}; correct it, or {advice}")
    if len(table.columns) > 1 and not table.layout.across:
        labels = [letters(each) for each in sorted([*table.layout.labels, column])]
        advice += f". If its column holds labels, give label_columns := {labels}"
    return YearbookError(f"{sheet.cite(row, column)} is not a number; correct it, or {advice}")
