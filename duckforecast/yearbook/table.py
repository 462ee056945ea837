"""Reads one table: each figure with its labels, its period and its unit."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import reduce
from typing import NamedTuple

from duckforecast.yearbook.cells.figures import PLAIN, Figure, find_decimal, read_figure
from duckforecast.yearbook.cells.units import unclaimed_unit, units_by_label
from duckforecast.yearbook.cells.vocabulary import tidy
from duckforecast.yearbook.errors import NoTableError, YearbookError
from duckforecast.yearbook.files.sheet import Percent, Sheet, text_of
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.structure.captions import Captions
from duckforecast.yearbook.structure.context import find_context, no_year
from duckforecast.yearbook.structure.labels import Name, with_unit
from duckforecast.yearbook.structure.layout import Layout
from duckforecast.yearbook.structure.places import Place, place_columns, place_rows
from duckforecast.yearbook.times.axis import joined
from duckforecast.yearbook.times.calendars import settle_calendar
from duckforecast.yearbook.times.fiscal import FiscalYear, find_fiscal_year, read_year_ends
from duckforecast.yearbook.times.stamps import Stamp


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
    context = None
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
                raise no_year(sheet.cite(row, (layout.down[0].index if layout.down else columns[0].at))) from None
            table.periods.update(period for period, _ in by_stamp.values() if period)
            times[stamp] = [by_stamp[column.stamp] for column in columns]
        cells, remarks = sheet.rows[row], _remarks(sheet, layout, row) if layout.notes else {}
        for (column, observations, unit), (period, time_note) in zip(targets[name], times[stamp], strict=True):
            cell, note = cells[column], None
            if type(cell) is str and plain(cell):
                value = float(cell.replace(",", "") if has_point else cell.replace(".", "").replace(",", "."))
            elif type(cell) is float and not missing:
                value = cell
            else:
                value, own_unit, note = _figure(sheet, row, column, table.decimal, missing)
                unit = settings.unit or own_unit or unit
            if time_note or remarks:
                note = "; ".join(filter(None, (note, remarks.get(column), time_note))) or None
            if period:
                observations.append((period, value, unit, note, row, column))
            elif value:
                raise YearbookError(
                    f"{sheet.cite(row, column)} is dated on a day that does not exist; correct its date"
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


def _figure(sheet: Sheet, row: int, column: int, decimal: str, missing: frozenset[str]) -> Figure:
    cell, text = sheet.rows[row][column], sheet.text(row, column)
    if not text or text in missing:
        return Figure(None, note=text or None)
    if not isinstance(cell, str):
        return Figure(float(cell), "%" if isinstance(cell, Percent) else None)
    if figure := read_figure(text, decimal):
        return figure
    if read_figure(text, "," if decimal == "." else "."):
        raise YearbookError(
            f"{sheet.cite(row, column)} does not fit the decimal mark {decimal!r} that the table is read with; "
            "correct it, or give decimal_separator :="
        )
    raise YearbookError(
        f"{sheet.cite(row, column)} is not a number; correct it, read it as unknown with missing := [{text[:40]!r}], "
        "or name its column in label_columns :="
    )
