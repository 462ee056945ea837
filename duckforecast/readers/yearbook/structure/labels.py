"""Gives each row and column of figures its labels and its unit."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import NamedTuple

from duckforecast.readers.text.sheet import Cell, Sheet, letters, text_of
from duckforecast.readers.yearbook.cells.units import bare_unit, is_unit, split_unit, stated_unit
from duckforecast.readers.yearbook.cells.vocabulary import COMPARISON, REMARK, UNIT_HEADING, folded, tidy, time_words
from duckforecast.readers.yearbook.structure.layout import Layout

_LOOK_BACK = 500  # Rows in which a label that comes again shows that a section has begun.
_DEEPEST = 8  # Sections within sections.
_RATE = re.compile(r"[%％]|(?:[增長减減]|變動|伸び?|増加)率|증감[률율]")
_DITTO = frozenset(('"', "〃", "″", "同上"))


class Name(NamedTuple):
    labels: tuple[str, ...] = ()
    unit: str | None = None


@lru_cache(maxsize=1 << 14)
def name_of(texts: tuple[str, ...]) -> Name:
    """From the outermost text to the innermost, whose unit wins."""
    labels: list[str] = []
    unit = None
    for text in texts:
        label, own = split_unit(tidy(text))
        if stated_unit(label):
            label, own = "", stated_unit(label)
        is_rate = _RATE.search(label) and not re.search(r"\d ?[%％]", label)
        unit = own or ("%" if is_rate else unit)
        if label and label not in labels[-1:]:
            labels.append(label)
    return Name(tuple(labels), unit)


def column_names(sheet: Sheet, layout: Layout, extra: dict[int, str]) -> list[Name]:
    """`extra` is the text that stood among the times, by position."""
    headings, units = dict(layout.headings), [""] * len(layout.values)
    for row, texts in reversed(layout.headings.items()):
        if len(headings) + len(layout.across) > 1 and _are_units(sheet, layout, row, texts):
            units = [unit or bare_unit(text) for unit, text in zip(units, headings.pop(row), strict=True)]
    names = []
    for at, column in enumerate(layout.values):
        name = name_of((*(texts[at] for texts in headings.values()), extra.get(at, "")))
        if not name.labels and not layout.across and not units[at] and len(layout.values) > 1:
            name = name._replace(labels=(name.unit or f"column {letters(column)}",))
        names.append(Name(name.labels, units[at] or name.unit))
    return names


def _are_units(sheet: Sheet, layout: Layout, row: int, texts: list[str]) -> bool:
    """The word for a unit may start a row of units, but may also head a column."""
    known = [is_unit(text) for text in texts if text]
    stub = (sheet.text(row, at) for at in range(layout.panel.start, layout.values[0]) if at != layout.unit)
    if any(UNIT_HEADING.fullmatch(folded(text).rstrip(":")) for text in stub) and row != layout.head.rows[0]:
        return any(known) or len(set(texts)) < len(texts) or not layout.labels
    return bool(known) and all(known)


def row_names(sheet: Sheet, layout: Layout, sections: dict[int, str], extra: dict[int, str]) -> list[Name]:
    """`sections` are the rows that only name what follows them, by position."""
    outlines = [_Outline() for _ in layout.labels]
    paths: list[tuple[str, ...]] = [()] * len(outlines)
    section: list[str] = []
    names, unit = [], None
    for at, row in enumerate(layout.rows):
        cells = sheet.rows[row]
        if at in sections:
            if at - 1 not in sections:
                depth = next(count for count in range(1, len(layout.rows) + 1) if at + count not in sections)
                del section[max(0, len(section) - depth) :]
            section = [*section, sections[at]][-_DEEPEST:]
            outlines, paths = [_Outline() for _ in outlines], [()] * len(outlines)
        else:
            changed = False
            for level, column in enumerate(layout.labels):
                if (text := text_of(cells[column])) and text not in _DITTO:
                    path = outlines[level].place(text, indent(cells[column]))
                    changed, paths[level] = True, path
                elif changed and not text:
                    paths[level] = ()
        texts = sum(paths, tuple(section))
        name = name_of((*texts, extra[at]) if at in extra else texts)
        if layout.unit is not None:
            unit = unit if (text := text_of(cells[layout.unit])) in _DITTO or not text else tidy(text)
            name = Name(name.labels, unit or name.unit)
        names.append(name)
    return names


class _Outline:
    """The labels above a label that are indented less."""

    def __init__(self) -> None:
        self.indents: list[int] = []
        self.texts: list[str] = []

    def place(self, text: str, depth: int) -> tuple[str, ...]:
        while self.indents and self.indents[-1] >= depth:
            del self.indents[-1], self.texts[-1]
        self.indents.append(depth)
        self.texts.append(text)
        return tuple(self.texts)


def indent(cell: Cell) -> int:
    if not isinstance(cell, str) or not cell[:1].isspace():
        return 0
    return sum({"\u3000": 2, "\t": 4, "\n": 0}.get(space, 1) for space in cell[: len(cell) - len(cell.lstrip())])


def find_sections(sheet: Sheet, layout: Layout, figureless: Sequence[int]) -> tuple[dict[int, str], dict[int, str]]:
    """Of the positions without figures or times, those that name a section, and those that are remarks."""
    sections: dict[int, str] = {}
    remarks = {}
    for at in figureless:
        row = layout.rows[at]
        filled = [(column, text) for column in layout.panel if (text := sheet.text(row, column))]
        if not filled:
            continue
        column, text = filled[0]
        following = sheet.rows[layout.rows[at + 1]] if at + 1 < len(layout.rows) else None
        if REMARK.search(folded(text)) or following is None:
            remarks[at] = text
        elif column not in layout.labels or (len(filled) == 1 and _stands_alone(sheet, layout, at, column, sections)):
            sections[at] = (
                text if len(filled) == 1 or not is_unit(filled[1][1]) else f"{text} [{bare_unit(filled[1][1])}]"
            )
    corner = [
        sheet.text(row, column)
        for row in layout.head.rows
        for column in layout.labels
        if sheet.text(layout.rows[0], column)
    ]
    if list(sections) == [0] and not layout.down and all(not text or time_words(text) for text in corner):
        del sections[0]  # It heads the column of labels.
    return sections, remarks


def _stands_alone(sheet: Sheet, layout: Layout, at: int, column: int, sections: dict[int, str]) -> bool:
    """Whether a label without figures heads the rows after it, where indenting or filling down would not show it."""
    row = layout.rows[at]
    cell, following = sheet.rows[row][column], sheet.rows[layout.rows[at + 1]][column]
    if not text_of(following) or indent(following) > indent(cell):
        return False
    if (
        at == 0
        or sections
        or layout.rows[at + 1] - row < row - layout.rows[at - 1]
        or text_of(cell).endswith((":", "："))
    ):
        return True
    return any(sheet.rows[earlier][column] == following for earlier in layout.rows[max(0, at - _LOOK_BACK) : at])


def distinguished(names: Sequence[Name], times: Sequence[Hashable] | None) -> list[Name]:
    """Makes the names of one period differ: by unit, by the label that a rate belongs to, or else by number.

    Without `times`, only units are considered.
    """
    units: dict[tuple[str, ...], set[str | None]] = {}
    for name in set(names):
        units.setdefault(name.labels, set()).add(name.unit)
    names = [with_unit(name) if len(units[name.labels]) > 1 else name for name in names]
    if times is None:
        return list(names)
    counts = Counter(zip(names, times, strict=True))
    seen: Counter[Hashable] = Counter()
    result, owner = [], None
    for name, time in zip(names, times, strict=True):
        if counts[name, time] == 1 or not name.labels:
            owner = name
        elif owner and (name.unit == "%" or COMPARISON.search(folded(name.labels[-1]))):
            name = name._replace(labels=(*owner.labels, name.labels[-1]))
        seen[name, time] += 1
        if seen[name, time] > 1 and name.labels:
            name = name._replace(labels=(*name.labels[:-1], f"{name.labels[-1]} ({seen[name, time]})"))
        result.append(name)
    return result


def with_unit(name: Name) -> Name:
    return name._replace(labels=(*name.labels, name.unit)) if name.unit else name
