"""Finds the columns and the header rows that hold a table's times."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.sheet import letters
from duckforecast.readers.yearbook.cells.vocabulary import AGE_HEADING, COMPARISON, RELEASE, folded
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.structure.columns import Columns
from duckforecast.readers.yearbook.structure.kinds import BLANK, NUMBER, TIME
from duckforecast.readers.yearbook.structure.number_headers import MOST_STEPS
from duckforecast.readers.yearbook.times.digits import FIRST_USUAL_ROC_YEAR
from duckforecast.readers.yearbook.times.stamps import Stamp, read_stamp
from duckforecast.readers.yearbook.times.timeline import Line, is_bare_code, read_line

_NEARLY_ALL = 0.8  # Of a column of times. The rest may be totals and remarks.
_MONTH, _YEAR = 31, 12 * 31  # In days, counting every month as 31 so that steps are even.
_USUAL_STEPS = (1, 7, _MONTH, 3 * _MONTH, _YEAR, 5 * _YEAR)
_REMARKED = re.compile(r"(.{1,30})[(（]([^\d()（）]+)[)）]")


def dated_columns(kinds: list[str], columns: Columns, settings: Settings) -> set[int]:
    """The columns with a time in their heading, which hold values whatever those look like."""
    if settings.time_columns and not settings.time_rows:
        return set()
    return {
        column
        for row in columns.header
        for column in range(columns.filled[0] + (not _opens_run_of_times(columns, row)), columns.width)
        if kinds[row][column] in (TIME, NUMBER) and (columns.has_figures(column) or columns.is_empty(column))
    }


def _opens_run_of_times(columns: Columns, row: int) -> bool:
    """Whether the first column is headed by a time like the next two. If not, a time in that corner is the table's."""
    texts = [columns.sheet.text(row, column) for column in columns.filled[:3]]
    if len(set(texts)) < 3 or columns.is_code(columns.filled[0]):
        return False
    if all(re.fullmatch(r"(?:19|20)\d\d", text) for text in texts):
        return int(texts[0]) + int(texts[2]) == 2 * int(texts[1])
    forms = {(stamp.period, not stamp.year) if isinstance(stamp, Stamp) else None for stamp in map(read_stamp, texts)}
    return len(forms) == 1 and None not in forms


def find_time_columns(columns: Columns, dated: set[int], settings: Settings) -> list[Line]:
    def read(column: int, words: frozenset[str]) -> Line:
        line = read_line(column, columns.with_eras(column), partial(_cite, columns, column), words, settings)
        _read_remarked(line)
        return line

    if settings.time_columns is not None:
        columns.check("time_columns", settings.time_columns)
        lines = [read(column, columns.time_words(column)) for column in sorted(set(settings.time_columns))]
        if empty := next((line for line in lines if not line.share), None):
            raise YearbookError(f"time_columns names column {letters(empty.index)}, which holds no times")
        return lines
    found: list[Line] = []
    after_figures = False
    previous = -1
    for column in () if _rows_hold_years(columns, settings) else columns.filled:
        kind, words = columns.kinds[column].replace(BLANK, ""), columns.time_words(column)
        heading = columns.heading(column)
        follows = bool(found and columns.header) and found[-1].index == previous and not heading
        previous = column
        is_code = columns.is_code(column) and not kind.count(TIME) and bool(heading) and not words
        dates_release = RELEASE.search(heading) and (column != columns.filled[0] or len(columns.header) == 1)
        is_ruled_out = column in dated or column in (settings.label_columns or ()) or dates_release
        leads = not after_figures and not found and not is_code and not AGE_HEADING.search(heading)
        may_be_eras = NUMBER not in kind and ("year" in words or (leads and settings.calendar == "japanese"))
        may_be_spans = NUMBER not in kind and bool(found) and (follows or bool(words))
        if column > 0 and columns.names_eras(column - 1) and NUMBER in kind:
            kind = TIME * len(kind)
        if after_figures and not is_ruled_out and (first := _starts_again(columns, found, column)):
            line = read(column, columns.time_words(first.index))
            if line.share > 0.5 and line.has("year") and _moves_like_times(line):
                found.append(line)
                after_figures = False
                continue
        if not is_ruled_out and (
            TIME in kind or may_be_eras or may_be_spans or (NUMBER in kind and (words or follows or leads))
        ):
            line = read(column, columns.time_words(found[-1].index) - {"year", "date"} if follows else words)
            is_known = any(columns.heading(each.index) == heading for each in found)
            is_measure = _is_a_measure(line, kind, found, follows, after_figures and not is_known)
            is_class = heading and not words and all(map(is_bare_code, set(line.texts) - {""}))
            if not is_measure and not is_class and _holds_times(line, kind, words, follows, bool(dated)):
                found.append(line)
                continue
        after_figures |= columns.has_figures(column) and column != columns.filled[0] and not is_code
    return found


def _rows_hold_years(columns: Columns, settings: Settings) -> bool:
    """Whether the rows that the user named hold the whole time. If they hold only months, a column may hold years."""
    rows = [row for row in settings.time_rows or () if row in columns.header]
    stamps = [read_stamp(columns.sheet.text(row, column)) for row in rows for column in columns.filled[1:]]
    lack_years = any(stamps) and all(isinstance(stamp, Stamp) and stamp.year is None for stamp in stamps if stamp)
    return settings.time_rows is not None and not lack_years


def _starts_again(columns: Columns, found: list[Line], column: int) -> Line | None:
    """The first time column, if the table seems to go on at `column`: its headings repeat, or it follows a gap."""
    if not found or column == columns.filled[-1]:
        return None
    first = found[0].index
    if columns.heading(column) == columns.heading(first) != "":
        return found[0]
    repeats_next = columns.heading(column + 1) == columns.heading(first + 1) != ""
    is_unheaded = not columns.heading(column) and (not columns.header or bool(columns.heading(column + 1)))
    if not repeats_next and not (is_unheaded and columns.is_empty(column - 1)):
        return None
    are_years = all(re.fullmatch(r"(?:1[7-9]|20)\d\d", text) for text in columns.texts(column) if text)
    return found[0] if are_years or (repeats_next and is_unheaded) else None


def _read_remarked(line: Line) -> None:
    """Reads a time that a few words in brackets follow, which become its note."""
    for at, text in enumerate(line.texts):
        remarked = None if line.stamps[at] else _REMARKED.fullmatch(text)
        if remarked and isinstance(stamp := read_stamp(remarked[1]), Stamp) and not COMPARISON.search(folded(text)):
            line.stamps[at] = stamp._replace(note=f"{stamp.note} {remarked[2]}".strip())


def _cite(columns: Columns, column: int, at: int) -> str:
    return columns.sheet.cite(columns.rows[at], column)


def _is_a_measure(line: Line, kind: str, found: list[Line], follows: bool, among_figures: bool) -> bool:
    """Small numbers are months or days only beside the other times, and under a blank heading only if years repeat."""
    if TIME in kind or not found or line.has("year"):
        return False
    return among_figures or (follows and len(set(found[-1].texts) - {""}) == len(line.texts))


def _holds_times(line: Line, kind: str, words: frozenset[str], follows: bool, has_dated_header: bool) -> bool:
    stamps = [stamp for stamp in line.stamps if stamp]
    years = [stamp.year for stamp in stamps if stamp.year is not None]
    if not stamps:
        return False
    if TIME not in kind and NUMBER not in kind:
        return line.share >= _NEARLY_ALL  # Such as H29 or 1-3, which only the whole line shows to be times.
    if TIME in kind:
        if has_dated_header and "year" not in words and years and max(years) < FIRST_USUAL_ROC_YEAR:
            return False  # Terms, such as 5年.
        opens_with_year = bool(years) and TIME in kind[:2] and not has_dated_header
        is_mostly_time = line.share >= 0.5 and (
            kind.count(TIME) >= kind.count(NUMBER) or _moves_like_times(line) or follows
        )
        is_headed = bool(words) and not (has_dated_header and words == {"any"})  # As in 'geo\time'.
        return is_mostly_time or is_headed or opens_with_year
    if len(stamps) < _NEARLY_ALL * kind.count(NUMBER):
        return False
    if words:
        return True
    if follows:
        return not years or _moves_like_times(line)
    return line.share >= 0.5 and bool(years) and years[0] >= FIRST_USUAL_ROC_YEAR and _moves_like_times(line)


def _moves_like_times(line: Line) -> bool:
    """Whether bare numbers move as times do: mostly by one step."""
    stamps = [stamp for stamp in line.stamps if stamp and stamp.year]
    places = [((stamp.year or 0) * 12 + (stamp.month or 1)) * _MONTH + (stamp.day or 1) for stamp in stamps]
    steps = [abs(later - earlier) for earlier, later in pairwise(places) if later != earlier]
    are_gregorian = all((stamp.year or 0) > 999 for stamp in stamps)
    if len(steps) < 2:
        return are_gregorian or steps in ([_MONTH], [_YEAR])
    if are_gregorian and places in (sorted(places), sorted(places, reverse=True)):
        return True
    return any(steps.count(step) >= MOST_STEPS * len(steps) for step in _USUAL_STEPS)


def redundant(lines: Sequence[Line]) -> list[Line]:
    """Of columns that each give a whole time, such as a period's first and last day, all but the most varied."""
    yearly = [line for line in lines if line.has("year")]
    whole = [line for line in yearly if line.has("month")]
    if not whole:
        return []
    best = max(yearly, key=lambda line: (len(set(line.stamps) - {None}), line in whole, -line.index))
    return [line for line in whole if line is not best and any(map(all, zip(line.stamps, best.stamps, strict=True)))]


def heads_times(
    line: Line, down: Sequence[Line], above: Sequence[Line], words: frozenset[str], settings: Settings
) -> bool:
    """A header row holds times only if it says something that the rows do not."""
    stamps = {stamp for stamp in line.stamps if stamp}
    in_rows = {part for part in ("year", "month", "day") if any(each.has(part) for each in down)}
    in_header = {part for part in ("year", "month") if any(each.has(part) for each in above)}
    is_bare = all(text.strip("()").isdigit() for text, stamp in zip(line.texts, line.stamps, strict=True) if stamp)
    if years := [stamp.year for stamp in stamps if stamp.year is not None]:
        are_usual = min(years) >= FIRST_USUAL_ROC_YEAR
        if "year" in in_rows:
            also_has_years = line.share > 0.5 and len(years) > 1 and are_usual and (min(years) > 999 or not is_bare)
            if also_has_years and not settings.time_columns:
                column, row = letters(down[0].index), line.index + 1
                raise YearbookError(
                    f"years run both down column {column} and across row {row}; "
                    f"give time_columns := '{column}' or time_rows := {row}"
                )
            return False
        if is_bare and min(years) < 1000:
            return line.share >= 0.5 and ("year" in words or (are_usual and (bool(words) or _moves_like_times(line))))
        return line.share >= 0.5 or len(stamps) > 1 or not down
    others = Counter(text for text, stamp in zip(line.texts, line.stamps, strict=True) if text and not stamp)
    each_has_companions = len(stamps) > 1 and max(others.values(), default=0) >= len(stamps)  # Jan, Share, Feb, Share
    if not stamps or (line.share < 0.5 and len(stamps) < 3 and not each_has_companions):
        return False
    if line.has("day") and not line.has("month"):
        return "day" not in in_rows and ("month" in in_rows | in_header or not is_bare or bool(words & {"day", "date"}))
    if "month" in in_rows:
        return False
    return not is_bare or bool(words & {"month", "quarter"}) or "year" in in_header or len(stamps) == 12
