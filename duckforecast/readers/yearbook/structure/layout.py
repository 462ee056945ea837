"""Finds what each row and column of a table is for."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

from duckforecast.readers.errors import NoTableError, YearbookError
from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.vocabulary import RELEASE, folded, time_words
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.structure.blocks import Block
from duckforecast.readers.yearbook.structure.captions import split_time
from duckforecast.readers.yearbook.structure.columns import Columns
from duckforecast.readers.yearbook.structure.header import Head, find_head
from duckforecast.readers.yearbook.structure.kinds import BLANK
from duckforecast.readers.yearbook.structure.roles import LABEL, NOTE, UNIT, VALUE, Roles, holds_marks
from duckforecast.readers.yearbook.structure.spans import centred_runs, spread, uneven_runs
from duckforecast.readers.yearbook.structure.time_search import dated_columns, find_time_columns, heads_times, redundant
from duckforecast.readers.yearbook.times.timeline import Line, read_line


@dataclass
class Layout:
    """`down` runs along `rows`; `across` and each of `headings` run along `values`."""

    head: Head
    rows: list[int]
    panel: range
    down: list[Line]
    values: list[int] = field(default_factory=list)
    labels: list[int] = field(default_factory=list)
    notes: dict[int, list[int]] = field(default_factory=dict)  # The value columns that each speaks of.
    unit: int | None = None
    across: list[Line] = field(default_factory=list)
    headings: dict[int, list[str]] = field(default_factory=dict)
    words: list[tuple[int, int]] = field(default_factory=list)  # The cells among the times that were read as labels.
    skipped_rows: dict[int, str] = field(default_factory=dict)  # Each with the reason.
    skipped_columns: dict[int, str] = field(default_factory=dict)


def find_layouts(sheet: Sheet, kinds: list[str], block: Block, settings: Settings) -> list[Layout]:
    """Several, where a table is folded into panels side by side."""
    body = Columns(sheet, kinds, block.body)
    figured = [column for column in body.filled[1:] if body.has_figures(column)] or body.filled[:1]
    narrow = (column - 1 for column in figured if column > 1 and holds_marks(body, column - 1))
    head = find_head(sheet, kinds, block, sorted({*figured, *narrow}), settings)
    columns = Columns(sheet, kinds, head.opening + block.body, head.rows)
    columns.check("label_columns", settings.label_columns or ())
    dated = dated_columns(kinds, columns, settings)
    down = find_time_columns(columns, dated, settings)
    layouts = []
    for panel in _panels(columns, down, dated):
        layout = Layout(head, columns.rows, panel, [line for line in down if line.index in panel])
        _assign_columns(layout, columns, dated, settings)
        if layout.values:
            _align_stub(layout, columns)
            _read_header(layout, columns, settings)
            layouts.append(layout)
    if not layouts:
        raise NoTableError("it has no column of figures")
    return layouts


def _panels(columns: Columns, down: list[Line], dated: set[int]) -> list[range]:
    timed = {line.index for line in down}
    figured = {column for column in columns.filled if column not in timed and columns.has_figures(column)}
    first = min((column for column in columns.filled if column not in figured), default=0)
    yearly = [line for line in down if line.has("year")]
    restarts = {line.index for line in yearly[1:] if _never_agree(yearly[0], line)}
    starts, after_figures = [0], False
    for column in columns.filled:
        if column in figured:
            after_figures = column > first
        elif after_figures and column < max(figured) and (not timed or column <= max(timed)):
            repeats = columns.heading(column) == columns.heading(first) != ""
            is_stub = columns.kinds[column].count(BLANK) < len(columns.rows) / 2 or column in timed
            between_dates = not timed and column - 1 in dated and column + 1 in dated
            if repeats or column in restarts or (is_stub and (columns.is_empty(column - 1) or between_dates)):
                starts.append(column)
                after_figures = False
    return [range(start, stop) for start, stop in pairwise([*starts, columns.width])]


def _never_agree(one: Line, other: Line) -> bool:
    """Whether two columns of one kind of period name different years in every row."""
    pairs = [(a, b) for a, b in zip(one.stamps, other.stamps, strict=True) if a and b and a.year and b.year]
    gaps = (abs((a.year or 0) - (b.year or 0)) if a.period == b.period != "day" else 0 for a, b in pairs)
    return bool(pairs) and all(0 < gap < 999 for gap in gaps)  # A wider gap is one between calendars.


def _assign_columns(layout: Layout, columns: Columns, dated: set[int], settings: Settings) -> None:
    timed = {line.index for line in layout.down}
    for line in redundant(layout.down) if settings.time_columns is None else ():
        layout.down.remove(line)
        layout.skipped_columns[line.index] = "another column holds the time"
    others = [at for at in layout.panel if at not in timed and (not columns.is_empty(at) or at in dated)]
    roles = Roles(columns, others, layout.down, dated, settings).of
    layout.values, layout.labels, units, notes = (
        [column for column in others if roles[column] == role] for role in (VALUE, LABEL, UNIT, NOTE)
    )
    layout.unit = units[0] if units else None
    for column in notes if layout.values else ():
        before = [at for at in layout.values if at < column]
        if roles.get(column + 1) == VALUE and _heading_column(columns, column + 1, notes) == column:
            layout.notes[column] = [column + 1]
        else:
            closes_row = len(before) == len(layout.values) and len(notes) == 1 and columns.heading(column)
            layout.notes[column] = layout.values if closes_row or not before else before[-1:]
    layout.skipped_columns |= {at: why for at, why in roles.items() if why not in (VALUE, LABEL, UNIT, NOTE)}


def _heading_column(columns: Columns, column: int, notes: Sequence[int]) -> int:
    """A heading over a narrow column for marks and one of figures is printed in the first of them."""
    is_narrow = column > 0 and (column - 1 in notes or columns.is_empty(column - 1))
    return column - 1 if is_narrow and not columns.heading(column) and columns.heading(column - 1) else column


def _align_stub(layout: Layout, columns: Columns) -> None:
    """Moves a year or a label that is printed beside the middle of its rows up to the first of them."""
    lines = {line.index: line for line in layout.down}
    stub = sorted(at for at in (*lines, *layout.labels) if at < layout.values[0])
    figured = [at for at, kind in enumerate(columns.kinds[layout.values[0]]) if kind != BLANK]
    for outer, inner in reversed(list(pairwise(stub))):
        if not figured or columns.kinds[outer][: figured[0] + 1].strip():
            continue
        texts, cells = columns.texts(outer), [columns.sheet.rows[row] for row in layout.rows]
        parts = (texts, columns.texts(inner), range(figured[0], len(texts)))
        for run, source in (uneven_runs(*parts) if outer in lines else ()) or centred_runs(*parts):
            cells[source][outer], cells[run[0]][outer] = "", cells[source][outer]
            if line := lines.get(outer):
                line.stamps[source], line.stamps[run[0]] = None, line.stamps[source]
        if outer in lines:
            lines[outer].texts = columns.texts(outer)


def _read_header(layout: Layout, columns: Columns, settings: Settings) -> None:
    sheet, rows = columns.sheet, layout.head.rows
    if stray := [row for row in settings.time_rows or () if row not in rows]:
        raise YearbookError(f"time_rows names row {stray[0] + 1}, which is not in the header; give header_rows too")
    headed = [_heading_column(columns, column, list(layout.notes)) for column in layout.values]
    headed = [column if column not in layout.values else own for column, own in zip(headed, layout.values, strict=True)]
    for row, texts in zip(rows, spread(sheet, rows, headed), strict=True):
        stub = " ".join(sheet.text(row, column) for column in range(layout.panel.start, headed[0]))
        if row != rows[0] and RELEASE.search(folded(stub)) and not time_words(stub):
            layout.skipped_rows[row] = "it dates the release"
        elif _numbers_columns(texts) and (texts[0].startswith(("(", "（")) or _are_named(layout)):
            layout.skipped_rows[row] = "it numbers the columns"
        elif not _take_times(layout, row, texts, partial(_cite, sheet, row, headed), stub, settings):
            layout.headings[row] = texts


def _take_times(
    layout: Layout, row: int, texts: list[str], cite: "partial[str]", stub: str, settings: Settings
) -> bool:
    if settings.time_rows is not None and row not in settings.time_rows:
        return False
    has_years = any(line.has("year") for line in (*layout.down, *layout.across))
    words = time_words(stub, alone=False) - ({"year"} if has_years else set())
    line = read_line(row, texts, cite, words, settings)
    if line.share < 1 and not any(each.has("month") and each.has("year") for each in layout.down):
        parts = [(text, "") if stamp else split_time(text) for text, stamp in zip(texts, line.stamps, strict=True)]
        mixed = read_line(row, [time for time, _ in parts], cite, words, settings)
        has_several = len(set(mixed.stamps) - {None}) > 1
        if mixed.share > max(line.share, 0.5) and has_several and not (has_years and mixed.has("year")):
            line, texts = mixed, [label for _, label in parts]
    if not line.share or not (settings.time_rows or heads_times(line, layout.down, layout.across, words, settings)):
        return False
    layout.across.append(line)
    if texts is not line.texts:
        layout.headings[row] = texts
    return True


def _cite(sheet: Sheet, row: int, columns: list[int], at: int) -> str:
    return sheet.cite(row, columns[at])


def _numbers_columns(texts: Sequence[str]) -> bool:
    numbers = (folded(text).strip("()") for text in texts)
    first = next(numbers)
    return first in ("1", "2", "3") and all(number == str(at) for at, number in enumerate(numbers, int(first) + 1))


def _are_named(layout: Layout) -> bool:
    """Whether the header's rows so far tell all the columns apart."""
    rows = [*layout.headings.values(), *(line.texts for line in layout.across)]
    return len(set(zip(*rows, strict=True))) == len(layout.values) > 1
