"""What the columns of a table's body hold."""

import re
from collections.abc import Sequence

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.sheet import Sheet, letters, text_of
from duckforecast.readers.yearbook.cells.vocabulary import CODE_HEADING, IDEOGRAPH, SERIAL_HEADING, folded, time_words
from duckforecast.readers.yearbook.structure.kinds import BLANK, MARK, NUMBER, TEXT, TIME
from duckforecast.readers.yearbook.times.eras import era_named

_ZERO_PADDED = re.compile(r"0\d*[1-9]\d*")
_SAMPLE_ROWS = 200  # Enough to show what a column holds, without a pass over a long table.


def filled_down(texts: Sequence[str]) -> list[str]:
    above = ""
    return [above := text or above for text in texts]


class Columns:
    def __init__(self, sheet: Sheet, kinds: list[str], rows: list[int], header: Sequence[int] = ()) -> None:
        self.sheet, self.rows, self.header, self.width = sheet, rows, header, len(kinds[0])
        joined = "".join([kinds[row] for row in rows])
        self.kinds = [joined[column :: self.width] for column in range(self.width)]
        self.filled = [column for column, kind in enumerate(self.kinds) if kind.strip()]

    def is_empty(self, column: int) -> bool:
        return not self.kinds[column].strip()

    def has_figures(self, column: int) -> bool:
        kind = self.kinds[column]
        words = kind.count(TEXT) + kind.count(TIME)
        return kind.count(NUMBER) >= max(words, 1) or kind.count(NUMBER) + kind.count(MARK) > 2 * words

    def texts(self, column: int) -> list[str]:
        rows = self.sheet.rows
        return [cell.strip() if type(cell := rows[row][column]) is str else text_of(cell) for row in self.rows]

    def names_eras(self, column: int) -> bool:
        """Whether a column holds only names of Japanese eras, for the years beside it."""
        first = self.kinds[column].find(TEXT)
        if first < 0 or not era_named(self.sheet.text(self.rows[first], column)):
            return False
        return all(era_named(text) for text in set(self.texts(column)) if text)

    def with_eras(self, column: int) -> list[str]:
        """The column's texts, each joined to its era if the column before names one."""
        if column == 0 or not self.names_eras(column - 1):
            return self.texts(column)
        eras = filled_down(self.texts(column - 1))
        return [
            era + text if re.match(r"(?:\d\d?|元)(?![\d月])", text) else text
            for era, text in zip(eras, self.texts(column), strict=True)
        ]

    def heading(self, column: int) -> str:
        return folded(" ".join(text for row in self.header if (text := self.sheet.text(row, column))))

    def time_words(self, column: int) -> frozenset[str]:
        """The first column's heading may also name the columns, as in a cell split by a diagonal."""
        is_first = column == self.filled[0]
        own = [time_words(self.sheet.text(row, column), alone=not is_first) for row in self.header]
        headed = frozenset().union(*own) if is_first or TIME in self.kinds[column] else time_words(self.heading(column))
        return headed | self.suffix_words(column + 1) if is_first or not self.heading(column) else headed

    def suffix_words(self, column: int) -> frozenset[str]:
        """The time words of a column that holds nothing else, as where 年 and 月 have cells of their own."""
        if column >= self.width or not self.kinds[column].strip() or set(self.kinds[column]) - {BLANK, TEXT}:
            return frozenset()
        texts = {text_of(self.sheet.rows[row][column]) for row in self.rows[:_SAMPLE_ROWS]} - {""}
        words = [time_words(text) if IDEOGRAPH.match(text) and len(text) < 3 else frozenset() for text in texts]
        return frozenset().union(*words) if all(words) and texts != {"日"} else frozenset()

    def is_code(self, column: int) -> bool:
        heading = self.heading(column)
        if CODE_HEADING.search(heading) or (column == self.filled[0] and SERIAL_HEADING.fullmatch(heading)):
            return True
        cells = (self.sheet.rows[row][column] for row in self.rows[:_SAMPLE_ROWS])
        return any(isinstance(cell, str) and _ZERO_PADDED.fullmatch(cell) for cell in cells)

    def check(self, argument: str, given: Sequence[int]) -> None:
        if empty := [column for column in given if column >= self.width or self.is_empty(column)]:
            raise YearbookError(f"{argument} names column {letters(empty[0])}, which is empty")
