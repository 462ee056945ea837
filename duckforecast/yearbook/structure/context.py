"""Dates a table from its title, or from the name of its sheet or file."""

from pathlib import PurePath

from duckforecast.yearbook.cells.vocabulary import time_words
from duckforecast.yearbook.errors import NoTableError, YearbookError
from duckforecast.yearbook.files.sheet import Sheet
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.structure.captions import Captions, times_in, times_in_name
from duckforecast.yearbook.structure.layout import Layout
from duckforecast.yearbook.times.calendars import settle_calendar
from duckforecast.yearbook.times.stamps import FINENESS, Stamp
from duckforecast.yearbook.times.timeline import Line

FILE_NAME = "the file's name"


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
            return stamp._replace(note=f"dated by {source}") if source == FILE_NAME else stamp, source
    if lines:
        raise no_year(lines[0].cite(next(at for at, stamp in enumerate(lines[0].stamps) if stamp)))
    raise NoTableError(
        "no row or column holds times, and no title names one; "
        "say where they are with time_columns := or time_rows :=, or give year :="
    )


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
