"""Finds the cells of a CSV file that a spreadsheet would run as formulas."""

import csv
import mmap
import re
from collections.abc import Sequence
from pathlib import Path

_FORMULA = re.compile(r"\s*[=+@-].", re.DOTALL)
_SIGNED_NUMBER = re.compile(r"\s*[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
# Matches wherever a formula could start, but not at a negative number, so that most files need no parsing.
_POSSIBLE_FORMULA = re.compile(rb'(?:\A|[,\n])"?\s*(?:[=@]|[+-](?!\d+(?:\.\d+)?(?:e[+-]\d+)?[,\n]))')
_FLOAT_TYPES = ("float", "double")  # Their -inf and -nan are numbers, and not a user's text.
_LONGEST_CELL = 2**31 - 1


def first_formula(path: Path, types: Sequence[str]) -> str | None:
    """The first cell that would be run. `types` are DuckDB's ids of the columns' types."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if not _POSSIBLE_FORMULA.search(content):
            return None
    csv.field_size_limit(_LONGEST_CELL)
    with path.open(encoding="utf-8", newline="") as text:
        for row_number, row in enumerate(csv.reader(text)):
            for cell, kind in zip(row, types, strict=False):
                is_text = row_number == 0 or kind not in _FLOAT_TYPES
                if is_text and _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
                    return cell
    return None
