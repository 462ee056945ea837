"""Gives each column its type. A column gets a type only when every value has one reading in that type."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from duckforecast.csv_tables.cells import PARSERS, Parser, in_ascii, parse_period, parse_serial_month
from duckforecast.csv_tables.date_order import likely_orders
from duckforecast.csv_tables.records import Records
from duckforecast.csv_tables.settings import Settings
from duckforecast.errors import DuckforecastError

_NULLS = {"", "null", "NULL", "Null"}  # As dbt reads a seed.
_NOT_AVAILABLE = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan"}  # Kept in a column of text: NA is Namibia.
MISSING = _NULLS | _NOT_AVAILABLE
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


def type_columns(records: Records, settings: Settings, time_name: str | None = None) -> list[Column]:
    """`time_name` is the column that is known to hold times, if one is."""
    as_text = {name.lower() for name in settings.text}
    if unknown := as_text - {name.lower() for name in records.names}:
        raise DuckforecastError(f"{settings.file_name} lists '{min(unknown)}' as text, but there is no such column.")
    readers = []
    for name, cells in zip(records.names, records.columns, strict=True):
        reader = _ColumnReader(name, cells, records.row_numbers, settings)
        if name.lower() not in as_text:
            reader.find_readings(holds_times=name.lower() == (time_name or "").lower())
        readers.append(reader)
    # A column that reads only one way shows how the whole file was written.
    evidence = {choice for reader in readers if len(reader.readings) == 1 for choice in reader.readings}
    return [reader.column(evidence, records.delimiter) for reader in readers]


class _ColumnReader:
    def __init__(self, name: str, cells: list[str], row_numbers: Sequence[int], settings: Settings) -> None:
        self._name, self._cells, self._row_numbers, self._settings = name, cells, row_numbers, settings
        self._texts: dict[str, str] = {}  # What to parse, for each distinct cell that is not missing.
        self._key = "decimal"  # The setting that chooses among the readings.
        self.readings: dict[str, Reading] = {}  # By the value of that setting.

    def find_readings(self, holds_times: bool) -> None:
        self._texts = {cell: in_ascii(cell) for cell in dict.fromkeys(self._cells) if cell not in MISSING}
        if holds_times and (periods := self._read(parse_period) or self._serial_months()):
            self.readings = {"period": periods}
            return
        for self._key in PARSERS:
            attempts = {choice: self._read(parse) for choice, parse in self._parsers(self._key).items()}
            self.readings = {choice: reading for choice, reading in attempts.items() if reading}
            if self.readings:
                return

    def column(self, evidence: set[str], delimiter: str) -> Column:
        if self._texts and all(text.lower() in ("true", "false") for text in self._texts.values()):
            return self._typed({cell: text.lower() == "true" for cell, text in self._texts.items()})
        if not self.readings:
            return self._text(self._stray_value())
        if list(self.readings) == ["ymd"] and self._settings.date_order is None:
            return self._text(
                f"{self._place(next(iter(self._texts)))} starts with a short year, which may be a Republic of China "
                f"year. If it is a Western one, put {self._settings.advice('date_order', ['ymd'])}"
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

    def _stray_value(self) -> str | None:
        sample = list(self._texts.values())[:_VALUES_SAMPLED]
        parsers = [parse for group in PARSERS.values() for parse in group.values()]
        counts = [sum(parse(text) is not None for text in sample) for parse in parsers]
        if not sample or 2 * max(counts) < len(sample):
            return None
        parse = parsers[counts.index(max(counts))]
        stray = next((cell for cell, text in self._texts.items() if parse(text) is None), None)
        if stray is None:
            return f"the values in column '{self._name}' do not fit the settings in {self._settings.file_name}"
        return f"{self._place(stray)} is not a number or date like the others"

    def _place(self, cell: str) -> str:
        row = self._row_numbers[self._cells.index(cell)]
        return f"'{cell[:LONGEST_CELL_SHOWN]}' in row {row} of column '{self._name}'"

    def _text(self, why_text: str | None) -> Column:
        values = [None if cell in _NULLS else cell for cell in self._cells]
        return Column(self._name, "VARCHAR", values, why_text=why_text)

    def _typed(self, reading: Reading, **remarks: str | None) -> Column:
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
