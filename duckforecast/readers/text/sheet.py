"""A grid of cells, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.limits import MAX_CELLS

_TOP_ROWS = 15

Cell = str | float  # A spreadsheet's date is ISO text.
Merges = dict[tuple[int, int], tuple[int, int]]  # From a merged range's first row and column to its last.


class Percent(float):
    """A spreadsheet's number that is shown with a percent sign, scaled as it is shown."""


@dataclass
class Sheet:
    """All rows are equally long. A text file is one sheet with no name."""

    name: str | None
    rows: list[list[Cell]]
    merges: Merges = field(default_factory=dict)
    delimiter: str | None = None
    cut_short: int | None = None  # The last row, if it has too few fields and no line end.
    encoding: str | None = None
    superscripts: dict[tuple[int, int], str] = field(default_factory=dict)  # Such cells' text, as it is printed.

    def text(self, row: int, column: int) -> str:
        return text_of(self.rows[row][column])

    def top_texts(self) -> list[str]:
        """The text in the first rows, where the titles and the header are."""
        return [cell.strip() for row in self.rows[:_TOP_ROWS] for cell in row if isinstance(cell, str) and cell]

    def cite(self, row: int, column: int) -> str:
        text = self.text(row, column)
        return f"cell {address(row, column)} ({text if len(text) <= 40 else text[:40] + '…'!r})"


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else f"{cell:.15g}"


def column_index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def address(row: int, column: int) -> str:
    return f"{letters(column)}{row + 1}"


def runs(noun: Literal["row", "column"], indexes: Sequence[int], *, whole: bool = False) -> str:
    """As in 'columns B-D, F'. If `whole`, gaps are passed over."""
    name = letters if noun == "column" else lambda row: str(row + 1)
    groups = groupby(enumerate(indexes), key=lambda each: whole or each[1] - each[0])
    spans = [[index for _, index in group] for _, group in groups]
    named = ", ".join(name(span[0]) + (f"-{name(span[-1])}" if span[-1] > span[0] else "") for span in spans)
    return named and f"{noun}{'s' if indexes[-1] > indexes[0] else ''} {named}"


def check_extent(cells: int) -> None:
    if cells > MAX_CELLS:
        raise YearbookError(
            f"its rows and columns span {cells:,} cells, past the limit of {MAX_CELLS:,}; "
            "delete stray cells far from the table, or split the file"
        )
