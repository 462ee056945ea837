"""Decides whether a column that holds no times holds values, labels, units or notes."""

import re
from collections.abc import Sequence

from duckforecast.readers.yearbook.cells.units import is_unit
from duckforecast.readers.yearbook.cells.vocabulary import (
    ATTRIBUTE_HEADING,
    NOTE_HEADING,
    RELEASE,
    TOTAL,
    UNIT_HEADING,
    WEEKDAY,
    folded,
)
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.structure.columns import Columns, filled_down
from duckforecast.readers.yearbook.structure.kinds import BLANK, NUMBER
from duckforecast.readers.yearbook.times.timeline import Line

VALUE, LABEL, UNIT, NOTE = "value", "label", "unit", "note"

# Both shares were chosen on the example tables in the tests.
_MOSTLY_DISTINCT = 0.75  # If more of the rows differ in time and labels, no other label is needed.
_FULL_GRID = 0.8  # A label comes with at least this share of the times and other labels. A measure does not.
_WEEKDAY = re.compile(rf"{WEEKDAY}|[一二三四五六日]")
_MOST_FLAGS = 26  # One for each letter.
_FLAGS = re.compile(r"\(?[a-fprsu*†]{1,2}\)?")
_STATUS = re.compile(
    r"(?:prov(?:isional|isoire)?|prel(?:im(?:inary)?)?|rev(?:ised)?|est(?:imated?)?|final|actual|d[ée]finiti(?:f|ve)|"
    r"vorläufig|endgültig)\.?|[速確]報値?|[暫確]定[値值]?|初步|잠정|확정"
)
_STATUS_HEADING = re.compile(r"codes|status|statut|qualifiers?|quality|qualité|estado")
_REVISION_FLAGS = re.compile(r"\(?[pr*†]\)?")


class Roles:
    """`of` gives each column its role, or the reason that it is skipped. Columns to the left are decided first."""

    def __init__(
        self, columns: Columns, others: Sequence[int], down: Sequence[Line], dated: set[int], settings: Settings
    ) -> None:
        self._columns, self._others, self._down, self._given = columns, others, down, settings.label_columns
        self._worded = [column for column in others if column not in dated and not columns.has_figures(column)]
        self._stub_end = (
            down[0].index if down else min(dated.intersection(others) or self._worded[:1] or others[1:2], default=0)
        )
        self._seen: set[str] = set()
        self.of: dict[int, str] = {}
        for column in others:
            self.of[column] = (
                LABEL if column in (self._given or ()) else VALUE if column in dated else self._role(column)
            )
            self._seen.add(self.of[column])

    def _role(self, column: int) -> str:
        heading = self._columns.heading(column)
        if NOTE_HEADING.fullmatch(heading):
            return NOTE
        if column in self._worded:
            return self._of_words(column, heading)
        if not heading and _only_marks(self._columns, column) and self._columns.header:
            return NOTE
        if self._given is not None or TOTAL.fullmatch(heading):
            return VALUE
        if ATTRIBUTE_HEADING.fullmatch(heading) and self._is_constant_in_each_series(column):
            return "it describes the series, and is the same at every time"
        return self._of_numbers(column)

    def _is_constant_in_each_series(self, column: int) -> bool:
        if not self._down or len(self._others) - len(self._worded) < 2:
            return False
        labels = [filled_down(self._columns.texts(each)) for each in self._worded]
        rows = set(zip(*labels, self._columns.texts(column), strict=True))
        return len(rows) == len({row[:-1] for row in rows})

    def _of_numbers(self, column: int) -> str:
        columns, down = self._columns, self._down
        is_code, in_stub = columns.is_code(column), column < self._stub_end
        if not is_code and not in_stub:
            may_label = down and VALUE not in self._seen and column != self._others[-1]
            return LABEL if may_label and self._tells_rows_apart(column, in_a_grid=True) else VALUE
        texts = [text for text in columns.texts(column) if text]
        counts_rows = len(texts) > 2 and any(texts == [str(at + first) for at in range(len(texts))] for first in (0, 1))
        is_unnamed = is_code or not down or not columns.heading(column)
        if counts_rows and is_unnamed and (down or self._worded) and not (down and self._tells_rows_apart(column)):
            return "it numbers the rows"
        if not down:
            return LABEL if is_code or LABEL not in self._seen else VALUE
        if self._tells_rows_apart(column) and (is_code or len(self._others) > len(self._worded) + 1):
            return LABEL
        if is_code:
            return "it identifies rows, not series" if len(set(texts)) == len(columns.rows) > 1 else LABEL
        return VALUE

    def _tells_rows_apart(self, column: int, *, in_a_grid: bool = False) -> bool:
        """Whether rows repeat their time and labels but for this column; if `in_a_grid`, with the same ones."""
        columns = self._columns
        if not any(line.has("year") and all(stamp.year for stamp in line.stamps if stamp) for line in self._down):
            return False
        keyed = (*(line.index for line in self._down), *self._worded, *(at for at in self.of if self.of[at] == LABEL))
        keys = list(zip(*(filled_down(columns.texts(each)) for each in set(keyed)), strict=True))
        if (distinct := len(set(keys))) > _MOSTLY_DISTINCT * len(keys):
            return False
        own = filled_down(columns.texts(column))
        if not in_a_grid:
            return True
        combinations, possible = len(set(zip(keys, own, strict=True))), distinct * len(set(own))
        return distinct > 1 and len(set(own)) > 1 and combinations >= _FULL_GRID * possible

    def _holds_status(self, column: int, heading: str, texts: set[str]) -> bool:
        """Whether a column flags figures as provisional and the like. As a label, it would split each series."""
        if not self._down or len(texts) > _MOST_FLAGS:
            return False
        are_words = all(_STATUS.fullmatch(folded(text)) for text in texts)
        are_codes = VALUE in self._seen and _STATUS_HEADING.fullmatch(heading) and max(map(len, texts)) <= 2
        if not are_codes and not (are_words and len(texts) > 1):
            return False
        others = (*(line.index for line in self._down), *(each for each in self._worded if each != column))
        keys = list(zip(*(filled_down(self._columns.texts(each)) for each in others), strict=True))
        return len(set(keys)) == len(keys)

    def _of_words(self, column: int, heading: str) -> str:
        columns, after_values = self._columns, VALUE in self._seen
        kind, distinct = columns.kinds[column], set(columns.texts(column)) - {""}
        is_sparse = kind.count(BLANK) > len(kind) / 2
        if holds_marks(columns, column) or (after_values and all(_FLAGS.fullmatch(folded(text)) for text in distinct)):
            return NOTE
        if self._holds_status(column, heading, distinct):
            return NOTE
        are_units = sum(map(is_unit, distinct)) > len(distinct) / 2
        # In Chinese the word for a unit also heads a column of agencies.
        may_be_units = (
            are_units or after_values or len(distinct) == 1 or heading.isascii() or max(map(len, distinct)) < 3
        )
        is_headed = UNIT_HEADING.fullmatch(heading) and may_be_units
        if UNIT not in self._seen and (is_headed or (are_units and not heading and LABEL in self._seen)):
            return UNIT
        if self._down and all(_WEEKDAY.fullmatch(folded(text)) for text in distinct):
            return "it names the weekday"
        if any(abs(line.index - column) == 1 for line in self._down) and columns.suffix_words(column):
            return "it holds only the words of the times"
        if any(line.index == column + 1 for line in self._down) and columns.names_eras(column):
            return "it names the era of the years"
        if RELEASE.search(heading) and all(text[0].isdigit() for text in distinct):
            return "it dates the release"
        if self._given is not None:
            return VALUE if NUMBER in kind else "it is not among label_columns"
        ends_row = self._down and column == self._others[-1]
        if (NUMBER in kind and after_values and not columns.is_code(column)) or (NUMBER in kind and ends_row):
            return VALUE
        return NOTE if after_values and is_sparse else LABEL


def holds_marks(columns: Columns, column: int) -> bool:
    """Whether a column is empty but for marks of revised figures, as a narrow one before the figures is."""
    return BLANK in columns.kinds[column] and _only_marks(columns, column)


def _only_marks(columns: Columns, column: int) -> bool:
    if NUMBER in columns.kinds[column]:
        return False
    return all(_REVISION_FLAGS.fullmatch(folded(text)) for text in set(columns.texts(column)) if text)
