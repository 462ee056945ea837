"""Looks in a table's series for the signs that a misreading leaves, whatever the layout that caused it.

A sign that shows which rows were misread leads to a second reading without them. Any other is a refusal.
"""

from collections import defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import accumulate, pairwise
from statistics import median

from duckforecast.readers.errors import NoTableError, YearbookError
from duckforecast.readers.text.sheet import Sheet, letters
from duckforecast.readers.yearbook.cells.vocabulary import AVERAGE, COMPARISON, MONTH_NAMES, folded
from duckforecast.readers.yearbook.settings import Settings, also_missing
from duckforecast.readers.yearbook.structure.labels import name_of
from duckforecast.readers.yearbook.table import Observation, Table
from duckforecast.readers.yearbook.times.digits import is_year
from duckforecast.readers.yearbook.times.spacing import EVIDENCE
from duckforecast.readers.yearbook.times.stamps import MONTHS_IN

Misread = dict[tuple[int, int], str]  # The cells to leave out, each with the reason.


def find_misread(sheet: Sheet, table: Table, settings: Settings) -> Misread:
    if misread := _summary_rows(table):
        return misread
    _refuse_word_in_a_hole(sheet, table, settings)
    if settings.time_columns is None:
        _leave_out_lone_header(table)
        _refuse_years_as_values(sheet, table)
        _refuse_rows_after_the_last_year(sheet, table, settings)
    if settings.header_rows is None:
        _refuse_heading_twice_in_one_period(sheet, table)
    return {}


def _with_label(table: Table, text: str) -> Iterator[tuple[list[Observation], list[Observation]]]:
    """Each series that has a cell's text among its labels, with the series that differs only in lacking it."""
    own = name_of((text,)).labels
    for labels, series in table.series.items():
        if series and own and own[0] in labels:
            rest = tuple(label for label in labels if label != own[0]) or ("value",)
            if other := table.series.get(rest):
                yield series, other


def _last_rows(table: Table) -> tuple[list[dict[int, float]], dict[int, dict[int, float]]]:
    """The figures of the dated rows, and of the rows after them that have a word for a time, by row and column."""
    layout = table.layout
    worded = {row for row, _ in layout.words}.intersection(layout.rows)
    if not worded or not layout.down:
        return [], {}
    figures: dict[int, dict[int, float]] = defaultdict(dict)
    for series in table.series.values():
        for _, value, _, _, row, column in series:
            if value is not None:
                figures[row][column] = value
    dated = sorted(figures.keys() - worded)
    if not dated or min(worded) < dated[-1]:  # Words under earlier periods too are labels.
        return [], {}
    return [figures[row] for row in dated], {row: figures[row] for row in sorted(worded) if figures[row]}


def _summary_rows(table: Table) -> Misread:
    """Short series after the last period, whose figures are the mean, sum or extreme of the periods above them."""
    dated, after = _last_rows(table)
    if len(dated) < 3 or (len(dated[-1]) < 3 and _are_parts(dated[-1], list(after.values()))):
        return {}
    # A row that repeats the last period, or is all zeros, agrees with an extreme by chance.
    candidates = {row: each for row, each in after.items() if each != dated[-1] and any(each.values())}
    summaries = [row for row, figures in candidates.items() if _summarises(figures, dated)]
    # A few rows beside a summary, such as a count or a deviation, speak of the same periods.
    rows = after if summaries and len(after) <= len(summaries) + 2 else summaries
    return {(row, column): "it summarises several periods" for row in rows for column in table.layout.panel}


def _summarises(figures: dict[int, float], dated: list[dict[int, float]]) -> bool:
    agreed: set[tuple[str, int]] | None = None
    for column, figure in figures.items():
        values = [row[column] for row in reversed(dated) if column in row] or [figure]
        rounding = 0.51 * 10.0 ** -len(f"{figure:.10g}".partition(".")[2])
        found = {("sum", 0): sum(values), ("mean", 0): sum(values) / len(values)}
        if len(figures) > 2:  # In fewer columns, one of so many statistics would agree by chance.
            found |= {("min", 0): min(values), ("max", 0): max(values), ("median", 0): median(values)}
            found |= {("mean", count): total / count for count, total in enumerate(accumulate(values), 1) if count > 2}
        agreeing = {name for name, value in found.items() if abs(value - figure) <= rounding}
        agreed = agreeing if agreed is None else agreed & agreeing
    return bool(agreed)


def _are_parts(whole: dict[int, float], rows: list[dict[int, float]]) -> bool:
    """Whether rows could be the districts or classes of the period above them."""
    fits = [abs(sum(row.get(column, 0) for row in rows)) <= 1.01 * abs(value) for column, value in whole.items()]
    return len(rows) > 1 and 2 * sum(fits) > len(fits)


def _refuse_rows_after_the_last_year(sheet: Sheet, table: Table, settings: Settings) -> None:
    """Under years by months, a few such rows more often speak of all the years than of the last."""
    dated, after = _last_rows(table)
    if table.layout.across and len(dated) >= EVIDENCE > len(after) > 0 and not _are_parts(dated[-1], [*after.values()]):
        cells = [cell for cell in table.layout.words if cell[0] in after]
        raise YearbookError(
            f"{sheet.cite(*cells[0])} follows the last year, and may speak of that year or of several. Leave such rows "
            f"out with {also_missing(settings, (sheet.text(*cell) for cell in cells))}, or date them to the last year "
            f"with time_columns := {[letters(line.index) for line in table.layout.down]}"
        )


def _refuse_word_in_a_hole(sheet: Sheet, table: Table, settings: Settings) -> None:
    """A word among the times names a short series, just where a long one lacks a period: it is a damaged time."""
    cells: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for cell in table.layout.words:
        cells[sheet.text(*cell)].append(cell)
    if len(cells) > len(table.periods):  # So many are labels.
        return
    damaged = []
    for text in cells:
        pairs = [] if AVERAGE.search(folded(text)) else list(_with_label(table, text))
        are_short = bool(pairs) and all(2 * len(short) < len(long) for short, long in pairs)
        if are_short and all(_is_in_hole(text, each, long) for short, long in pairs for each in short):
            damaged.append(text)
    if damaged:
        raise YearbookError(
            f"{sheet.cite(*cells[damaged[0]][0])} stands where a period is missing, but is not a time; correct it, "
            f"or leave out its figures with {also_missing(settings, damaged)}"
        )


def _is_in_hole(word: str, odd: Observation, series: list[Observation]) -> bool:
    """Whether the figures before and after `odd` in the sheet are two of the series' steps apart.

    At either end of the series, the word must have most of the letters of the month that would come there.
    """
    ordered = sorted(series, key=lambda each: each[4:])
    at = sum(each[4:] < odd[4:] for each in ordered)
    name = ordered[max(0, at - 1)][0].name
    if name not in (*MONTHS_IN, "year"):
        return False
    months = [12 * each[0].start.year + each[0].start.month for each in ordered]
    step = min((later - earlier or 12 for earlier, later in pairwise(months)), key=abs)
    if 0 < at < len(ordered):
        return name == ordered[at][0].name and months[at] - months[at - 1] == 2 * step
    beyond = months[-1] + step if at else months[0] - step
    names = [each for each, month in MONTH_NAMES.items() if (month - beyond) % 12 == 0]
    return name == "month" and any(SequenceMatcher(None, folded(word), each).quick_ratio() > 0.6 for each in names)


def _leave_out_lone_header(table: Table) -> None:
    """An export with no rows is one line of years, of which the first would date the others."""
    if len(table.rows) == len(table.periods) == 1 and table.layout.down and not table.layout.head.rows:
        years = [min(table.periods).start.year, *(each[1] for series in table.series.values() for each in series)]
        if len(years) > 2 and {(later or 0) - (earlier or 0) for earlier, later in pairwise(years)} in ({1}, {-1}):
            raise NoTableError("it has a header of years, but no figures under it")


def _refuse_years_as_values(sheet: Sheet, table: Table) -> None:
    """Values that are consecutive years, and not those of their own rows, date the figures to their right."""
    layout = table.layout
    for series in table.series.values() if layout.down else ():
        if len(series) < EVIDENCE or not is_year(int(series[0][1] or 0)) or series[0][5] == table.columns[-1]:
            continue
        row, column = series[0][4:]
        values = [each[1] for each in series if each[1] is not None and each[5] == column]
        steps = {later - earlier for earlier, later in pairwise(values)}
        is_own_year = abs(values[0] - series[0][0].start.year) <= 1
        if len(values) >= EVIDENCE and steps in ({1}, {-1}) and not values[0] % 1 and not is_own_year:
            times = [letters(line.index) for line in layout.down]
            raise YearbookError(
                f"{sheet.cite(row, column)} and the cells under it are consecutive years. If they date the figures to "
                f"their right, give time_columns := {[*times, letters(column)]}; if they are figures, give "
                f"time_columns := {times}"
            )


def _refuse_heading_twice_in_one_period(sheet: Sheet, table: Table) -> None:
    """A series of one point, named like a long one, whose column has no time of its own: it may be the next time's."""
    layout = table.layout
    if layout.down or not layout.across or len(table.periods) < 3:
        return
    row = layout.across[0].index
    merged = {at for (top, left), (_, right) in sheet.merges.items() if top == row for at in range(left, right + 1)}
    last = max((at for at in table.columns if sheet.text(row, at)), default=0)
    for (*outer, label), series in table.series.items():
        if len(series) != 1 or not label.endswith(" (2)") or series[0][2] == "%" or COMPARISON.search(folded(label)):
            continue
        column, namesake = series[0][5], table.series.get((*outer, label.removesuffix(" (2)")), ())
        if column < last and column not in merged and not sheet.text(row, column) and len(namesake) > 2:
            raise YearbookError(
                f"{sheet.cite(layout.head.rows[-1], column)} repeats a heading of the time to its left, so it may "
                "belong to the time to its right. Write its time above it, or keep it with the time to its left with "
                f"header_rows := {[each + 1 for each in layout.head.rows]}"
            )
