"""Finds the rows that describe each series, between its name and its first figure.

Databases export lines such as 'Series Start' and 'No. Obs' there. Their numbers and dates are not data.
"""

import re
from dataclasses import dataclass

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.vocabulary import RELEASE, UNIT_HEADING, folded, time_words
from duckforecast.readers.yearbook.structure.kinds import BLANK, NUMBER, TEXT, TIME
from duckforecast.readers.yearbook.structure.number_headers import MAX_HEADER_ROWS
from duckforecast.readers.yearbook.times.eras import is_era_code
from duckforecast.readers.yearbook.times.timeline import is_bare_code

_KEY = re.compile(
    r"(?:^|\b)(?:id|idbank|identifi\w+|code|key|mnemonic|frequency|fréquence|périodicité|frecuencia|type|source|"
    r"start|end|first|last|obs|observations|collection|multiplier|magnitude|scale|decimals|currency|base|"
    r"publication|mise à jour|dimension|stand)\b|コード|코드|代[碼码]|[頻频]率|期種|収録|[開开]始|更新"
)
_YEAR_FIRST = re.compile(r"(?:1[89]|20)\d\d(?:\.?\d\d)*(?:[^\d.,].*)?")


@dataclass
class Metadata:
    header: tuple[int, ...]  # The rows with the names and units, and any that tell namesakes apart.
    left_out: list[int]
    stop: int  # The row after the table.


def find_metadata(sheet: Sheet, kinds: list[str], start: int) -> Metadata | None:
    """Looks at the table from row `start`. None unless such rows hold numbers or dates. Words alone are a header."""
    filled = [row for row, kind in enumerate(kinds[start : start + 2 * MAX_HEADER_ROWS], start) if kind.strip()]
    first = next((row for row in filled if _starts_with_time(sheet, kinds, row)), None)
    if first is None:
        return None
    stub = len(kinds[first]) - len(kinds[first].lstrip())
    rows = [row for row in filled if row < first and kinds[row][stub + 1 :].strip()]
    keys = {row: folded(sheet.text(row, stub)).rstrip(": ") for row in rows}
    described = [row for row in rows if kinds[row][stub] == TEXT and not time_words(keys[row])]
    worded = [row for row in rows if _holds_words(sheet, kinds, row, stub + 1)]
    numeric = [row for row in described if row not in worded and _holds_numbers(kinds[row][stub + 1 :], keys[row])]
    if not numeric or not worded or (worded[0] > numeric[0] and not _is_key(keys[numeric[0]])):
        return None
    # Unknown keys count too, if words and numbers take turns in one run of rows, or stand above the times' heading.
    takes_turns = any(row in described and row > numeric[0] for row in worded) and rows[-1] - worded[0] < len(rows)
    time_headings = [row for row in filled if row < first and row not in rows and time_words(sheet.text(row, stub))]
    is_above_heading = bool(time_headings) and numeric[-1] < time_headings[-1]
    if not takes_turns and not is_above_heading and not any(_is_key(keys[row]) for row in numeric):
        return None
    if any(row not in worded and row not in described for row in rows):
        return None  # A row of times or ages heads the columns, so the table is of another kind.

    width = max(len(kinds[row][stub + 1 :].replace(BLANK, "")) for row in worded)
    worded = [row for row in worded if len(kinds[row][stub + 1 :].replace(BLANK, "")) > 1 or width <= 2]
    units = [row for row in rows if UNIT_HEADING.fullmatch(keys[row])][:1]
    candidates = [row for row in worded if row not in units]
    plain = [row for row in candidates if not _is_key(keys[row])]
    names = [row for row in plain if row == plain[0] or (not keys[row] and row < numeric[0])]
    columns = [at for at in range(stub + 1, len(kinds[first])) if kinds[first][at] != TEXT]
    for row in candidates:
        if not names or _distinct(sheet, [*names, row], columns) > _distinct(sheet, names + units, columns):
            names.append(row)
    header = sorted({*names, *units, *time_headings})
    if not names:
        return None
    top = min(header[0], numeric[0])
    left_out = [row for row in filled if top <= row < first and row not in header]
    return Metadata(tuple(header), left_out, _end_of_table(sheet, kinds, first))


def _end_of_table(sheet: Sheet, kinds: list[str], first: int) -> int:
    """A row of headings between two dated rows starts another table."""
    last_dated, has_headings = first, False
    for row in range(first, len(kinds)):
        cells = kinds[row].replace(BLANK, "")
        if cells and (cells[0] == TIME or _starts_with_time(sheet, kinds, row)):
            if has_headings:
                return last_dated + 1
            last_dated = row
        elif len(cells) > 1 and set(cells) == {TEXT}:
            has_headings = True
    return len(kinds)


def _starts_with_time(sheet: Sheet, kinds: list[str], row: int) -> bool:
    cells = kinds[row].lstrip()
    text = sheet.text(row, len(kinds[row]) - len(cells))
    return cells[0] == TIME or is_era_code(text) or (cells[0] == NUMBER and bool(_YEAR_FIRST.fullmatch(text)))


def _is_key(key: str) -> bool:
    return bool(_KEY.search(key.replace("_", " ")) or UNIT_HEADING.fullmatch(key) or RELEASE.search(key))


def _holds_words(sheet: Sheet, kinds: list[str], row: int, start: int) -> bool:
    """Among names, a code such as M2 is one too."""
    others = [at for at, kind in enumerate(kinds[row]) if at >= start and kind not in (TEXT, BLANK)]
    return TEXT in kinds[row][start:] and all(is_bare_code(sheet.text(row, at)) for at in others)


def _holds_numbers(kinds: str, key: str) -> bool:
    """The header already leaves out a row that dates the release."""
    return NUMBER in kinds or (TIME in kinds and _is_key(key) and not RELEASE.search(key))


def _distinct(sheet: Sheet, rows: list[int], columns: list[int]) -> int:
    headings = {tuple(sheet.text(row, column) for row in rows) for column in columns}
    return len(headings)
