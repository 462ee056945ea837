"""Reads a table given as text, and writes what was read in a short form that a person can check."""

import io

import openpyxl

from duckforecast.readers.yearbook.reader import read_files
from duckforecast.readers.yearbook.settings import parse_settings

_TIMES = {
    "year": "{0:%Y}",
    "half_year": "{0:%Y-%m}H",
    "quarter": "{0:%Y-%m}Q",
    "month": "{0:%Y-%m}",
    "week": "{0}W",
    "day": "{0}",
    "part_year": "{0:%Y-%m}..",
}


def read(content, file="table.csv", **arguments):
    data = content.encode() if isinstance(content, str) else content
    return read_files([(file, data)], parse_settings(arguments))


def summary(content, **arguments):
    """A line for each series, as in 'sheet: a | b [unit]: 2021=5 2021-01=?(note)'. A quarter is 2021-04Q."""
    lines = []
    for series in read(content, **arguments):
        units = dict.fromkeys(unit for _, _, unit, *_ in series.observations)
        values = (
            f"{_TIMES[period.name].format(period.start)}={'?' if value is None else f'{value:.12g}'}"
            + (f"({note})" if note else "")
            for period, value, _, note, *_ in series.observations
        )
        name = " | ".join(series.labels) + "".join(f" [{unit}]" for unit in units if any(units))
        lines.append(f"{f'{series.sheet}: ' if series.sheet else ''}{name}: {' '.join(values)}")
    return lines


def xlsx(sheets, adjust=None):
    """A workbook of {name: rows}, which `adjust` may format before it is saved."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    if adjust:
        adjust(workbook)
    workbook.save(file := io.BytesIO())
    return file.getvalue()
