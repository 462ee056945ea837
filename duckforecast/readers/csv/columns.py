"""Gives each column its type. A column gets a type only when every value has one reading in that type."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from duckforecast.errors import DuckforecastError
from duckforecast.readers.csv.cells import PARSERS, Parser, in_ascii, parse_period, parse_serial_month
from duckforecast.readers.csv.date_order import likely_orders
from duckforecast.readers.csv.duckdb_types import cast_type
from duckforecast.readers.csv.records import Records
from duckforecast.readers.csv.roles import (
    SPREADSHEET_ERRORS,
    Role,
    Roles,
    interval_end,
    keeps_keys_apart,
    start_of_interval,
    without_units,
)
from duckforecast.readers.csv.settings import Settings

NULLS = {"", "null", "NULL", "Null"}  # As dbt reads a seed.
_NOT_AVAILABLE = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan"}  # Kept in a column of text: NA is Namibia.
MISSING = NULLS | _NOT_AVAILABLE
_VALUES_SAMPLED = 200  # Enough to tell whether a column is mostly numbers or dates.
LONGEST_CELL_SHOWN = 60
_SQL_TYPES = {bool: "BOOLEAN", int: "BIGINT", float: "DOUBLE", date: "DATE", datetime: "TIMESTAMP"}

Reading = dict[str, Any]  # The value of each distinct cell of a column.


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: str
    values: list[Any]
    setting: str | None = None  # The decimal mark or date order that it was read with.
    ambiguity: str | None = None  # The values are only one of several readings, and must not be used.
    why_text: str | None = None  # What kept a column of mostly numbers or dates as text.
    note: str | None = None
    odd_cell: str | None = None  # The cell that `why_text` names, if it names one.
    is_cast: bool = False  # The values are still text, for DuckDB to cast.


def type_columns(records: Records, settings: Settings, roles: Roles | None = None) -> list[Column]:
    """A seed has no `roles`. A column's type depends only on its distinct cells, and not on their order."""
    as_text = {name.lower() for name in settings.text}
    if unknown := as_text - {name.lower() for name in records.names}:
        raise DuckforecastError(f"{settings.file_name} lists '{min(unknown)}' as text, but there is no such column.")
    readers = []
    for name, cells in zip(records.names, records.columns, strict=True):
        reader = _ColumnReader(name, cells, records.row_numbers, settings, roles)
        if name.lower() not in as_text:
            reader.find_readings()
        readers.append(reader)
    # A column that reads only one way shows how the whole file was written.
    evidence = {choice for reader in readers if len(reader.readings) == 1 for choice in reader.readings}
    return [reader.column(evidence, records.delimiter) for reader in readers]


def missing_cells(role: Role | None) -> set[str]:
    """The cells that are NULL among numbers or dates."""
    return MISSING | SPREADSHEET_ERRORS if role in ("value", "regressor") else MISSING


class _ColumnReader:
    def __init__(
        self, name: str, cells: list[str], row_numbers: Sequence[int | str], settings: Settings, roles: Roles | None
    ) -> None:
        self._is_source = roles is not None
        self._role: Role | None = roles.of(name) if roles else None
        self._name, self._cells, self._row_numbers, self._settings = name, cells, row_numbers, settings
        self._texts: Mapping[str, str] = {}  # What to parse, for each distinct cell that is not missing.
        self._key = "decimal"  # The setting that chooses among the readings.
        self._key_numbers: Reading | None = None
        self.readings: dict[str, Reading] = {}  # By the value of that setting.

    def find_readings(self) -> None:
        missing = missing_cells(self._role)
        self._texts = {cell: in_ascii(cell) for cell in dict.fromkeys(self._cells) if cell not in missing}
        if self._role == "time":
            end = interval_end(self._texts.values())
            self._texts = {cell: start_of_interval(text, end) for cell, text in self._texts.items()}
            if periods := self._read(parse_period) or self._serial_months():
                self.readings = {"period": periods}
                return
        self._try_parsers()
        if not self.readings and self._role in ("value", "regressor"):
            self._texts = without_units(self._texts)
            self._try_parsers()
        if self._role == "key" and self.readings and self._key == "decimal":
            as_written = self._read(PARSERS["decimal"]["."])
            self.readings, self._texts = {}, {}  # A key is no evidence of how the file writes its numbers.
            self._key_numbers = as_written if as_written and keeps_keys_apart(as_written) else None

    def _try_parsers(self) -> None:
        for self._key in PARSERS:
            attempts = {choice: self._read(parse) for choice, parse in self._parsers(self._key).items()}
            self.readings = {choice: reading for choice, reading in attempts.items() if reading}
            if self.readings:
                return

    def column(self, evidence: set[str], delimiter: str) -> Column:
        if self._key_numbers and (numbers := _of_one_type(self._key_numbers)):
            return self._typed(numbers, setting=".")
        column = self._column(evidence, delimiter)
        if column.sql_type != "VARCHAR" or not self._is_source:
            return column
        has_points = self._settings.decimal == "." or (self._settings.decimal is None and delimiter == ",")
        if sql_type := cast_type(self._texts.keys(), self._role, has_points):
            values = [cell if cell in self._texts else None for cell in self._cells]
            return Column(self._name, sql_type, values, is_cast=True)
        return self._with_cause(column) if self._role in ("time", "value") else column

    def _with_cause(self, column: Column) -> Column:
        """Text where times or numbers must be. Plain words were named by mistake, and the call's own check says so."""
        cell = next((cell for cell in self._texts if any(map(str.isdigit, cell))), None)
        if column.why_text or cell is None:
            return column
        spelling = "dates like 2024-01-31" if self._role == "time" else "numbers like -1234.5, all in one unit"
        return replace(column, why_text=f"{self._place(cell)} cannot be read. Write {spelling}", odd_cell=cell)

    def _column(self, evidence: set[str], delimiter: str) -> Column:
        if self._texts and all(text.lower() in ("true", "false") for text in self._texts.values()):
            return self._typed({cell: text.lower() == "true" for cell, text in self._texts.items()})
        if not self.readings:
            return self._text(*self._stray_value())
        if list(self.readings) == ["ymd"] and self._settings.date_order is None:
            cell = next(iter(self._texts))
            return self._text(
                f"{self._place(cell)} starts with a short year, which may be a Republic of China "
                f"year. If it is a Western one, put {self._settings.advice('date_order', ['ymd'])}",
                cell,
            )
        choice, *others = self._choices(evidence)
        reading = _of_one_type(self.readings[choice])
        if reading is None:
            return self._text(f"the values in column '{self._name}' cannot share one type")
        if not others:
            return self._typed(reading, setting=choice)
        other = self.readings[others[0]]
        cell = next(cell for cell, value in self.readings[choice].items() if value != other[cell])
        advice = self._settings.advice(self._key, [choice, *others])
        if self._key == "decimal" and delimiter == "," and not evidence & self.readings.keys():
            # Programs that separate cells with commas write decimal points.
            note = f"{self._place(cell)} was read as {reading[cell]}. To be explicit, put {advice}."
            return self._typed(reading, setting=choice, note=note if "," in cell else None)
        ambiguity = f"{self._place(cell)} can be {reading[cell]} or {other[cell]}. Put {advice}."
        return self._typed(reading, ambiguity=ambiguity)

    def _parsers(self, key: str) -> dict[str, Parser]:
        given = getattr(self._settings, key)
        return {choice: parse for choice, parse in PARSERS[key].items() if given in (None, choice)}

    def _read(self, parse: Parser) -> Reading | None:
        reading = {}
        for cell, text in self._texts.items():
            reading[cell] = parse(text)
            if reading[cell] is None:
                return None
        return reading

    def _serial_months(self) -> Reading | None:
        """One or two such numbers can be chance, in a column that counts periods."""
        return self._read(parse_serial_month) if len(self._texts) > 2 else None

    def _choices(self, evidence: set[str]) -> list[str]:
        """The values of the setting that are still possible, less those that give the same reading as another."""
        choices = [choice for choice in self.readings if choice in evidence] or list(self.readings)
        if self._key == "date_order" and len(choices) > 1:
            choices = likely_orders(self._name, {choice: self.readings[choice].values() for choice in choices})
        first, *others = choices
        return [first, *(choice for choice in others if self.readings[choice] != self.readings[first])]

    def _stray_value(self) -> tuple[str | None, str | None]:
        sample = list(self._texts.values())[:_VALUES_SAMPLED]
        parsers = [parse for group in PARSERS.values() for parse in group.values()]
        parsers += [parse_period] if self._role == "time" else []
        counts = [sum(parse(text) is not None for text in sample) for parse in parsers]
        fewest = 1 if self._role in ("time", "value") else len(sample) / 2
        if not sample or max(counts) < fewest:
            return None, None
        parse = parsers[counts.index(max(counts))]
        stray = next((cell for cell, text in self._texts.items() if parse(text) is None), None)
        if stray is None:
            return f"the values in column '{self._name}' do not fit the settings in {self._settings.file_name}", None
        return f"{self._place(stray)} is not a number or date like the others", stray

    def _place(self, cell: str) -> str:
        row = f"row {self._row_numbers[self._cells.index(cell)]} of " if self._row_numbers else ""
        return f"'{cell[:LONGEST_CELL_SHOWN]}' in {row}column '{self._name}'"

    def _text(self, why_text: str | None, odd_cell: str | None = None) -> Column:
        values = [None if cell in NULLS else cell for cell in self._cells]
        return Column(self._name, "VARCHAR", values, why_text=why_text, odd_cell=odd_cell)

    def _typed(self, reading: Reading, **remarks: Any) -> Column:
        first = next(iter(reading.values()))
        sql_type = "TIMESTAMPTZ" if isinstance(first, datetime) and first.tzinfo else _SQL_TYPES[type(first)]
        return Column(self._name, sql_type, list(map(reading.get, self._cells)), **remarks)


def _of_one_type(reading: Reading) -> Reading | None:
    """Widen integers among decimals and dates among times, unless that would change or invent something."""
    values = reading.values()
    kinds = set(map(type, values))
    if kinds == {int, float}:
        exact = all(float(value) == value for value in values)
        return {cell: float(value) for cell, value in reading.items()} if exact else None
    if datetime in kinds:
        times = {cell: datetime.fromisoformat(value.isoformat()) for cell, value in reading.items()}
        return times if len({time.tzinfo is None for time in times.values()}) == 1 else None
    return reading
