"""Recognises the sheets of a workbook that hold its contents or notes, and no data."""

import re
from collections import Counter
from collections.abc import Sequence

from duckforecast.readers.text.sheet import Sheet, text_of
from duckforecast.readers.yearbook.cells.vocabulary import folded
from duckforecast.readers.yearbook.structure.kinds import TIME, kinds_of

_CONTENTS_OR_NOTES = re.compile(
    r"(?:[\W\d_]*(?:(?:table of |list of |workbook )?contents?|toc|list of tables|(?:explanatory |foot|table )?notes?|"
    r"cover(?: ?(?:sheet|page))?|read ?me|about|meta ?data|definitions|glossary|[ei]nquiries|(?:revision|change) ?log|"
    r"inhalt(?:sverzeichnis)?|titel(?:seite|blatt)?|impressum|erläuterungen|hinweise|sommaire|table des matières|"
    r"notas|toelichting|inhoud|innehåll|目[次錄录]|表紙|封面|[備备附脚]?[註注](?:記|釋|释)?|[說说説]明|凡例|"
    r"목차|주석|메타정보)){1,2}[\W\d_]*"
)
_CATALOGUE_HEADING = re.compile(
    r"series (?:start|end)|no\.? (?:of )?obs\w*\.?|latest data.*|(?:work)?sheet(?: name)?|tab name|# of series|"
    r"(?:first|last) obs\w*|pages?|seite|頁次?|ページ"
)
_MAY_BE_A_TIME = re.compile(r"(?<![\d.])(?:19|20)\d\d(?:[01]\d(?:[0-3]\d)?)?(?!\d)|^\d\d?[-/.]\d\d?[-/.]\d|\d ?[年月]")
_TITLE_CELLS = 3


def is_named_as_notes(sheet: Sheet) -> bool:
    return bool(_CONTENTS_OR_NOTES.fullmatch(folded(sheet.name or "")))


def lists_tables(sheet: Sheet, others: Sequence[str]) -> bool:
    """Whether its title or its header is that of a table of contents, or it lists numbered sheets by name."""
    texts = [folded(text) for text in sheet.top_texts()]
    if any(_CONTENTS_OR_NOTES.fullmatch(text) for text in texts[:_TITLE_CELLS]):
        return True
    numbered = {folded(name) for name in others if re.search(r"\D.*\d", name)}
    return any(text in numbered or _CATALOGUE_HEADING.fullmatch(text) for text in texts)


def may_hold_times(sheet: Sheet) -> bool:
    """Whether some row or column has two cells that could be times, in any form."""
    columns: Counter[int] = Counter()
    for row in sheet.rows:
        kinds = kinds_of(row, frozenset())
        found = [at for at, cell in enumerate(row) if kinds[at] == TIME or _is_short_and_dated(text_of(cell))]
        columns.update(found)
        if len(found) > 1 or any(columns[at] > 1 for at in found):
            return True
    return False


def has_run_of_times(sheet: Sheet) -> bool:
    """Whether rows start with times, or one row has many, as in a table of data and not in a list of tables."""
    rows = ([text for cell in row if (text := text_of(cell))] for row in sheet.rows)
    dated = [[_is_short_and_dated(text) for text in row] for row in rows if row]
    return sum(row[0] for row in dated) > len(dated) / 3 or any(sum(row) > 3 for row in dated)


def _is_short_and_dated(text: str) -> bool:
    return len(text) < 40 and bool(_MAY_BE_A_TIME.search(text))
