"""Dates a table from its title, or from the name of its sheet or file."""

import re
from pathlib import PurePath

from duckforecast.readers.errors import NoTableError, YearbookError
from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.vocabulary import time_words
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.structure.captions import Captions, times_in, times_in_name
from duckforecast.readers.yearbook.structure.layout import Layout
from duckforecast.readers.yearbook.times.calendars import settle_calendar
from duckforecast.readers.yearbook.times.stamps import FINENESS, Stamp
from duckforecast.readers.yearbook.times.timeline import Line

FILE_NAME = "the file's name"
MONTH_OR_SPAN = "a title that may name a span of years"
_LONGEST_SPAN = 10  # In years.


def find_context(
    file: str, sheet: Sheet, layout: Layout, captions: Captions, surroundings: str, settings: Settings
) -> tuple[Stamp, str]:
    """The time of a table that names no year in its rows or columns, and where it was found."""
    lines = [*layout.down, *layout.across]
    corner = [sheet.text(row, column) for row in layout.head.rows for column in range(layout.values[0])]
    if not lines:
        _refuse_unread_times(sheet, layout)
    sources = {
        "the title": times_in([*captions.titles, *corner]),
        "the sheet's title": times_in(captions.of_sheet),
        "the sheet's name": times_in_name(sheet.name or ""),
        FILE_NAME: times_in_name(PurePath(file).stem) if lines or layout.labels else [],
    }
    if settings.year:
        sources = {"the year argument": [(str(settings.year), Stamp("year", settings.year))]}
    for source, found in sources.items():
        texts = [words for words, _ in found]
        cited = [f"{words!r} in {source}" for words in texts]
        line = Line(0, texts, [stamp for _, stamp in found], cited.__getitem__)
        settle_calendar([line], surroundings, settings)
        stamps = [stamp for stamp in line.stamps if stamp]
        if len({stamp.year for stamp in stamps}) == 1:
            stamp = max(stamps, key=lambda stamp: FINENESS[stamp.period])
            if any(line.has("month") for line in lines):
                stamp = Stamp("year", stamp.year)
            elif "title" in source and not lines and not settings.period and all(map(_may_be_span, texts)):
                named = (each for name in ("the sheet's name", FILE_NAME) for _, each in sources[name])
                source = source if stamp in named else MONTH_OR_SPAN
            return stamp._replace(note=f"dated by {source}") if source == FILE_NAME else stamp, source
    if lines:
        raise no_year(lines[0].cite(next(at for at, stamp in enumerate(lines[0].stamps) if stamp)))
    raise NoTableError(
        "no row or column holds times, and no title names one; "
        "say where they are with time_columns := or time_rows :=, or give the year, as in year := 2021"
    )


def _may_be_span(words: str) -> bool:
    """2006-08 is August 2006, or the years from 2006 to 2008."""
    match = re.fullmatch(r"(\d{4})[-/](\d\d)", words)
    return bool(match and 0 < (int(match[2]) - int(match[1])) % 100 <= _LONGEST_SPAN)


def no_year(cell: str) -> YearbookError:
    return YearbookError(f"nothing says which year {cell} is in; put the year above it, or give it as in year := 2021")


def _refuse_unread_times(sheet: Sheet, layout: Layout) -> None:
    for column in (*layout.labels, *layout.values):
        if any(time_words(sheet.text(row, column)) for row in layout.head.rows):
            row = next((row for row in layout.rows if sheet.text(row, column)), layout.rows[0])
            raise YearbookError(
                f"{sheet.cite(row, column)} is headed as a time but is not a year, quarter, month, week or day; "
                "write it as in 2021-01-05, or read the file with read_csv"
            )
